//! Writing a file, part by part.

use std::path::Path;

use em_primitives::Budget;
use terrace_cuts::Cuts;

use super::blocks::BlockWriter;
use super::records::{BDD, Header, LevelRecord, Record, Summary, UNNAMED, ZDD};
use super::{FileCause, Labels, Result};
use crate::{Kind, Level, Ptr};

/// A file that is being written. Until it is finished, an older file of its name stays as it is.
#[derive(Debug)]
pub struct FileWriter(BlockWriter);

impl FileWriter {
    /// Starts a file of `roots` diagrams.
    pub fn create(
        path: &Path,
        budget: &Budget,
        kind: Kind,
        labels: &Labels,
        roots: usize,
    ) -> Result<Self> {
        let mut writer = Self(BlockWriter::create(path, budget)?);
        let header = Header {
            kind: if kind == Kind::Bdd { BDD } else { ZDD },
            variables: labels.count,
            names: labels.names.len() as u64,
            ids: labels.ids.len() as u64,
            roots: roots as u64,
        };
        header.write(&mut writer.0)?;
        for (variable, name) in &labels.names {
            variable.write(&mut writer.0)?;
            writer.name(Some(name))?;
        }
        for (variable, id) in &labels.ids {
            variable.write(&mut writer.0)?;
            id.write(&mut writer.0)?;
        }
        Ok(writer)
    }

    fn name(&mut self, name: Option<&str>) -> Result<()> {
        (name.map_or(UNNAMED, |name| name.len() as u64)).write(&mut self.0)?;
        self.0.write(name.unwrap_or_default().as_bytes())
    }

    /// Starts a diagram. `root` and `cuts` have the negation applied, and `levels` has not.
    pub fn diagram(
        &mut self,
        name: Option<&str>,
        (root, cuts): (Ptr, &Cuts),
        (levels, negated): (&[Level], bool),
    ) -> Result<()> {
        self.name(name)?;
        Summary::new(root, cuts).write(&mut self.0)?;
        levels.iter().try_for_each(|level| {
            let arcs = level.arcs(negated);
            let record = LevelRecord {
                variable: level.variable.0,
                width: level.width,
                incoming: level.incoming,
                to_false: arcs.to_false() as u32,
                to_true: arcs.to_true() as u32,
            };
            record.write(&mut self.0)
        })
    }

    /// Adds the next arc of the diagram: of each node from the bottom up, the low and the high one.
    #[inline]
    pub fn arc(&mut self, target: Ptr) -> Result<()> {
        self.0.write(&target.to_bits().to_le_bytes())
    }

    /// Makes the file durable and gives it its name.
    pub fn finish(self) -> Result<()> {
        Ok(self.0.finish().map_err(FileCause::Write)?)
    }
}
