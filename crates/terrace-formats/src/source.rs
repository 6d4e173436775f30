//! The entry points for reading.

use std::fmt;
use std::path::Path;

use crate::error::{Cause, Result, Warning, Warnings, malformed, unsupported};
use crate::{Circuit, Cnf, DiagramKind, Format, NodeTable, Qbf};
use crate::{aiger, blif, dddmp, decode, dimacs, format, libbdd, qcir};

/// What a file holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Input {
    /// From BLIF or AIGER.
    Circuit(Circuit),
    /// From DIMACS.
    Cnf(Cnf),
    /// From QCIR or QDIMACS.
    Qbf(Qbf),
    /// From DDDMP or lib-bdd.
    Diagram(NodeTable),
}

/// What was read, and the warnings that a user should see.
#[derive(Clone, Debug)]
pub struct Parsed<T> {
    value: T,
    warnings: Vec<Warning>,
}

impl<T> Parsed<T> {
    pub(crate) fn new(value: T, warnings: Vec<Warning>) -> Self {
        Self { value, warnings }
    }

    /// What was read.
    pub fn value(&self) -> &T {
        &self.value
    }

    /// The first twenty warnings, then one that counts the rest.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// What was read, without the warnings.
    pub fn into_value(self) -> T {
        self.value
    }

    /// What was read, and the warnings.
    pub fn into_parts(self) -> (T, Vec<Warning>) {
        (self.value, self.warnings)
    }
}

/// A file in memory, decompressed and decoded, ready to be parsed.
pub struct Source {
    name: String,
    bytes: Vec<u8>,
}

impl Source {
    /// Loads a file, or standard input for `-`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = match path.to_string_lossy() {
            name if name == "-" => "standard input".into(),
            name => name,
        };
        let bytes = decode::load(path).map_err(|error| error.in_file(&name))?;
        Self::from_bytes(&name, bytes)
    }

    /// Takes the content of a file. `name` appears in messages and supplies the extension.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Self> {
        let bytes = decode::decode(bytes.into()).map_err(|error| error.in_file(name))?;
        let name = name.to_owned();
        Ok(Self { name, bytes })
    }

    /// The decoded content, for a caller that knows further formats.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// The format, judged by the content and failing that by the extension.
    pub fn format(&self) -> Option<Format> {
        format::detect(&self.name, &self.bytes)
    }

    /// Parses whatever the file holds.
    pub fn input(&self) -> Result<Parsed<Input>> {
        self.parse(|format, warnings| match format {
            Format::Dimacs => dimacs::parse_cnf(&self.bytes, warnings).map(Input::Cnf),
            Format::Qcir | Format::Qdimacs => self.parse_qbf(format, warnings).map(Input::Qbf),
            Format::Blif | Format::Aiger => {
                self.parse_circuit(format, warnings).map(Input::Circuit)
            }
            Format::Dddmp | Format::LibBdd => {
                self.parse_diagram(format, warnings).map(Input::Diagram)
            }
        })
    }

    /// Parses BLIF or AIGER.
    pub fn circuit(&self) -> Result<Parsed<Circuit>> {
        self.parse(|format, warnings| self.parse_circuit(format, warnings))
    }

    /// Parses DIMACS.
    pub fn cnf(&self) -> Result<Parsed<Cnf>> {
        self.parse(|format, warnings| match format {
            Format::Dimacs => dimacs::parse_cnf(&self.bytes, warnings),
            found => wrong_kind("a CNF formula", found),
        })
    }

    /// Parses QCIR or QDIMACS. Plain DIMACS is a formula whose variables are all existential.
    pub fn qbf(&self) -> Result<Parsed<Qbf>> {
        self.parse(|format, warnings| self.parse_qbf(format, warnings))
    }

    /// Parses DDDMP or lib-bdd. Only the extension `.zdd` makes a lib-bdd file a ZDD.
    pub fn diagram(&self) -> Result<Parsed<NodeTable>> {
        self.parse(|format, warnings| self.parse_diagram(format, warnings))
    }

    fn parse_diagram(&self, format: Format, warnings: &mut Warnings) -> Result<NodeTable> {
        let mut table = match (format, format::extension(&self.name).as_deref()) {
            (Format::Dddmp, _) => dddmp::parse(&self.bytes)?,
            (Format::LibBdd, Some("zdd")) => {
                libbdd::parse(&self.bytes, DiagramKind::Zdd, warnings)?
            }
            (Format::LibBdd, _) => libbdd::parse(&self.bytes, DiagramKind::Bdd, warnings)?,
            (found, _) => return wrong_kind("a diagram", found),
        };
        table.shrink_to_fit();
        Ok(table)
    }

    fn parse_qbf(&self, format: Format, warnings: &mut Warnings) -> Result<Qbf> {
        match format {
            Format::Qcir => qcir::parse(&self.bytes, warnings),
            Format::Qdimacs | Format::Dimacs => dimacs::parse_qbf(&self.bytes, warnings),
            found => wrong_kind("a quantified formula", found),
        }
    }

    fn parse_circuit(&self, format: Format, warnings: &mut Warnings) -> Result<Circuit> {
        match format {
            Format::Blif => blif::parse(&self.bytes, warnings),
            Format::Aiger => aiger::parse(&self.bytes, warnings),
            found => wrong_kind("a circuit", found),
        }
    }

    fn parse<T>(&self, by: impl FnOnce(Format, &mut Warnings) -> Result<T>) -> Result<Parsed<T>> {
        let mut warnings = Warnings::default();
        let value = match self.format() {
            _ if self.bytes.trim_ascii().is_empty() => Err(malformed(None, "the file is empty")),
            _ if self.bytes.starts_with(&terrace_diagram::file::MAGIC) => Err(unsupported(
                None,
                "this is a .tdd file, which is read only as diagrams, by name and uncompressed",
            )),
            Some(format) => by(format, &mut warnings),
            None => Err(Cause::UnknownFormat.at(None)),
        };
        Ok(Parsed {
            value: value.map_err(|error| error.in_file(&self.name))?,
            warnings: warnings.in_file(&self.name),
        })
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Source({:?}, {} bytes)", self.name, self.bytes.len())
    }
}

fn wrong_kind<T>(expected: &'static str, found: Format) -> Result<T> {
    Err(Cause::WrongKind { expected, found }.at(None))
}

/// Reads a file of any format, or standard input for `-`, and says what it holds.
pub fn read(path: impl AsRef<Path>) -> Result<Parsed<Input>> {
    Source::open(path)?.input()
}

/// Reads BLIF or AIGER.
pub fn read_circuit(path: impl AsRef<Path>) -> Result<Parsed<Circuit>> {
    Source::open(path)?.circuit()
}

/// Reads DIMACS.
pub fn read_cnf(path: impl AsRef<Path>) -> Result<Parsed<Cnf>> {
    Source::open(path)?.cnf()
}

/// Reads QCIR or QDIMACS.
pub fn read_qbf(path: impl AsRef<Path>) -> Result<Parsed<Qbf>> {
    Source::open(path)?.qbf()
}

/// Reads DDDMP or lib-bdd.
pub fn read_diagram(path: impl AsRef<Path>) -> Result<Parsed<NodeTable>> {
    Source::open(path)?.diagram()
}
