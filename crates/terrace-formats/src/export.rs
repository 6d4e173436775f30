//! The entry point for writing.

use std::io::{BufWriter, Write};
use std::path::Path;

use crate::error::{Result, unsupported};
use crate::text::Encoding;
use crate::{DiagramKind, NodeTable, dddmp, dot, libbdd};

/// A diagram format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ExportFormat {
    /// DDDMP 2.0 as text: a BDD in CUDD's form, a ZDD in OxiDD's.
    DddmpText,
    /// Binary DDDMP 2.0, for BDDs.
    DddmpBinary,
    /// lib-bdd's text. Holds one root and no names, and numbers variables by level.
    LibBddText,
    /// lib-bdd's bytes. Holds one root and no names, and numbers variables by level.
    LibBddBinary,
    /// A drawing for Graphviz.
    Dot,
    /// DDDMP text for a BDD, in the part of the format that Python's `dd.dddmp.load` takes: roots
    /// have no names, and those of variables become identifiers.
    DddmpForDd,
}

impl ExportFormat {
    /// The format that a file name asks for: `.dddmp`, `.bin.dddmp`, lib-bdd's `.bdd`, `.zdd` and
    /// `.txt`, or `.dot` and `.gv`. Refuses a name under which `kind` would be read back as the other.
    pub fn for_path(path: impl AsRef<Path>, kind: DiagramKind) -> Result<Self> {
        let name = path.as_ref().to_string_lossy();
        let lower = name.to_ascii_lowercase();
        let cause = match (lower.rsplit_once('.').unwrap_or_default(), kind) {
            ((stem, "dddmp"), _) if stem.ends_with(".bin") => return Ok(Self::DddmpBinary),
            ((_, "dddmp"), _) => return Ok(Self::DddmpText),
            ((_, "dot" | "gv"), _) => return Ok(Self::Dot),
            ((_, "txt"), DiagramKind::Bdd) => return Ok(Self::LibBddText),
            ((_, "bdd"), DiagramKind::Bdd) | ((_, "zdd"), DiagramKind::Zdd) => {
                return Ok(Self::LibBddBinary);
            }
            ((_, "bdd" | "txt"), _) => "a ZDD would be read back as a BDD; use the extension .zdd",
            ((_, "zdd"), _) => "a BDD would be read back as a ZDD; use the extension .bdd",
            _ => "the extension is none of .dddmp, .bin.dddmp, .bdd, .zdd, .txt, .dot and .gv",
        };
        Err(unsupported(None, cause).in_file(&name))
    }

    /// Refuses what this format cannot hold, as far as that is known before the diagrams are built.
    pub fn check(self, kind: DiagramKind, roots: usize, variables: u32) -> Result<()> {
        let cause = match (self, kind) {
            _ if roots == 0 => "there is no diagram to write".to_owned(),
            (Self::DddmpBinary, DiagramKind::Zdd) => {
                "binary DDDMP cannot hold a ZDD; use the text form".to_owned()
            }
            (Self::DddmpForDd, DiagramKind::Zdd) => "dd loads no ZDD from DDDMP".to_owned(),
            (Self::LibBddText | Self::LibBddBinary, _) => return libbdd::check(roots, variables),
            _ => return Ok(()),
        };
        Err(unsupported(None, cause))
    }
}

impl NodeTable {
    /// Writes the diagrams, reduced. What the format cannot hold is refused before the first byte.
    /// `out` needs no buffer. Writing takes up to 100 bytes a node besides the table.
    pub fn write(&self, format: ExportFormat, out: impl Write) -> Result<()> {
        format.check(self.kind(), self.roots().len(), self.variable_count())?;
        let out = &mut BufWriter::new(out);
        match format {
            ExportFormat::DddmpText => dddmp::write(self, Encoding::Text, out)?,
            ExportFormat::DddmpBinary => dddmp::write(self, Encoding::Binary, out)?,
            ExportFormat::LibBddText => libbdd::write(self, Encoding::Text, out)?,
            ExportFormat::LibBddBinary => libbdd::write(self, Encoding::Binary, out)?,
            ExportFormat::DddmpForDd => dddmp::write_for_dd(self, out)?,
            ExportFormat::Dot => dot::write(self, out)?,
        }
        Ok(out.flush()?)
    }
}
