//! Saving and loading the native file.

mod canonical;

use std::path::Path;

use em_primitives::{Buffer, Reservation};
use terrace_diagram::file::{Failure, FileError, FileReader, FileWriter, Labels};
use terrace_diagram::{Diagram, Kind, NodeList, Ptr};

use self::canonical::canonical_arcs;
use crate::ops::{Draft, reduce_draft};
use crate::plan::Pattern;
use crate::runtime::{NODES_PER_CHECK, Operation};
use crate::sweep::Engine;
use crate::sweep::Operand;
use crate::{Error, Result};

/// All that a file holds.
#[derive(Debug)]
pub struct Loaded {
    /// The kind of the diagrams.
    pub kind: Kind,
    /// The variables.
    pub labels: Labels,
    /// The diagrams and their names.
    pub roots: Vec<(Option<String>, Diagram)>,
    /// The memory of the labels and names.
    pub charge: Reservation,
}

fn blame(path: &Path) -> impl Fn(Failure) -> Error + Copy {
    move |failure| match failure {
        Failure::File(cause) => FileError::new(path, cause).into(),
        Failure::Storage(error) => error.into(),
    }
}

/// Writes `roots` to `path` in canonical order. `labels` must include their variables.
pub fn save<'a>(
    engine: &Engine,
    path: &Path,
    kind: Kind,
    labels: &Labels,
    roots: impl ExactSizeIterator<Item = (Option<&'a str>, Operand<'a>)>,
) -> Result<()> {
    let (blame, budget) = (blame(path), engine.storage().budget());
    let mut out = FileWriter::create(path, budget, kind, labels, roots.len()).map_err(blame)?;
    for (name, f) in roots {
        engine.read(
            Operation::Query,
            f.diagram,
            Pattern::Scan,
            |job, _, reader| {
                let root = f.value().map_or(f.diagram.root(), Ptr::terminal);
                out.diagram(name, (root, &f.cuts()), (reader.levels(), f.negated))
                    .map_err(blame)?;
                if root.value().is_some() {
                    return Ok(());
                }
                canonical_arcs(job, reader, root, f.negated, |target| {
                    out.arc(target).map_err(blame)
                })
            },
        )?;
    }
    out.finish().map_err(blame)
}

/// Reads a file. With `one`, it must hold one diagram, of that kind.
pub fn load(engine: &Engine, path: &Path, one: Option<Kind>) -> Result<Loaded> {
    let blame = blame(path);
    let mut input = FileReader::open(path, engine.storage().budget()).map_err(blame)?;
    if let Some(kind) = one {
        input.expect_one(kind).map_err(blame)?;
    }
    let (kind, mut roots) = (input.kind(), Vec::new());
    for _ in 0..input.roots() {
        roots.push(load_diagram(engine, &mut input, path)?);
    }
    let (labels, charge) = input.finish().map_err(blame)?;
    Ok(Loaded {
        kind,
        labels,
        roots,
        charge,
    })
}

/// The engine gets what its own sweep makes of the nodes, so it trusts nothing in the file.
fn load_diagram(
    engine: &Engine,
    input: &mut FileReader,
    path: &Path,
) -> Result<(Option<String>, Diagram)> {
    let claims = input.diagram().map_err(blame(path))?;
    let mut nodes = NodeList::new(engine.storage());
    let mut levels = Buffer::new(engine.storage().budget());
    levels.grow_to(claims.levels.len())?;
    for &level in claims.levels.iter() {
        for position in level.nodes() {
            if position % NODES_PER_CHECK == 0 {
                engine.control().check()?;
            }
            nodes.push(input.node(&levels).map_err(blame(path))?)?;
        }
        levels.push(level)?;
    }
    let (mut draft, root) = Draft::of_parts(engine, nodes, levels, claims.root());
    let diagram = reduce_draft(engine, input.kind(), &mut draft, root)?;
    drop(draft);
    claims.confirm(&diagram).map_err(blame(path))?;
    Ok((claims.name, diagram))
}
