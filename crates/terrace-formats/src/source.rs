//! The entry points for reading.

use std::fmt;
use std::path::Path;

use terrace::{Context, Reservation};

use crate::error::{Cause, Result, Warning, Warnings, malformed, unsupported};
use crate::meter::{Meter, name_bytes};
use crate::text::{self, Lines};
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

impl Input {
    /// The heap memory that this holds, as an upper estimate.
    pub fn size_in_bytes(&self) -> u64 {
        match self {
            Self::Circuit(circuit) => circuit.size_in_bytes(),
            Self::Cnf(cnf) => cnf.size_in_bytes(),
            Self::Qbf(qbf) => qbf.size_in_bytes(),
            Self::Diagram(table) => table.size_in_bytes(),
        }
    }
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
    top: Option<String>,
    context: Option<Context>,
    _charge: Option<Reservation>,
}

impl Source {
    /// Loads a file, or standard input for `-`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::load(None, path.as_ref())
    }

    /// Like [`open`](Self::open), but reading and parsing keep the memory promise of `ctx`, and
    /// heed its cancellation and deadline. What they take beyond 5 MiB is charged to its budget.
    ///
    /// What a parser returns is the caller's to charge; see [`Input::size_in_bytes`].
    pub fn open_within(ctx: &Context, path: impl AsRef<Path>) -> Result<Self> {
        Self::load(Some(ctx), path.as_ref())
    }

    /// Takes the content of a file. `name` appears in messages and supplies the extension.
    pub fn from_bytes(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Self> {
        Self::decode(None, name, |_| Ok(bytes.into()))
    }

    fn load(context: Option<&Context>, path: &Path) -> Result<Self> {
        let name = match path.to_string_lossy() {
            name if name == "-" => "standard input".into(),
            name => name,
        };
        Self::decode(context, &name, |meter| decode::load(path, meter))
    }

    fn decode(
        context: Option<&Context>,
        name: &str,
        load: impl FnOnce(&Meter) -> Result<Vec<u8>>,
    ) -> Result<Self> {
        let meter = Meter::new(context, 0);
        let bytes = load(&meter).and_then(|bytes| decode::decode(bytes, &meter));
        let source = bytes.and_then(|bytes| {
            Ok(Self {
                name: name.to_owned(),
                _charge: meter.keep(bytes.len())?,
                bytes,
                top: None,
                context: context.cloned(),
            })
        });
        source.map_err(|error| error.in_file(name))
    }

    /// Chooses the model of a BLIF file that is the circuit. Other formats have only one.
    #[must_use]
    pub fn with_top(mut self, model: impl Into<String>) -> Self {
        self.top = Some(model.into());
        self
    }

    /// Reads a list, such as a variable order: the trimmed lines that are neither blank nor start
    /// with `#`. They are decoded like the names in all other files.
    pub fn list(&self) -> Result<Parsed<Vec<String>>> {
        self.metered(|meter, warnings| {
            let mut entries = Vec::new();
            for (_, line) in Lines::new(&self.bytes) {
                meter.add(size_of::<String>() + name_bytes(line))?;
                let line = text::name(line);
                // Word processors and mainframes have line ends of their own.
                let lines = line.split(['\u{b}', '\u{c}', '\u{85}', '\u{2028}', '\u{2029}']);
                for entry in lines.map(str::trim) {
                    if !entry.is_empty() && !entry.starts_with('#') {
                        meter.add(size_of::<String>() + name_bytes(b""))?;
                        entries.push(entry.to_owned());
                    }
                }
            }
            if entries.is_empty() {
                warnings.add(None, || "the file names nothing".to_owned());
            }
            Ok(entries)
        })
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
        self.parse(|format, meter, warnings| match format {
            Format::Dimacs => dimacs::parse_cnf(&self.bytes, meter, warnings).map(Input::Cnf),
            Format::Qcir | Format::Qdimacs => {
                self.parse_qbf(format, meter, warnings).map(Input::Qbf)
            }
            Format::Blif | Format::Aiger => self
                .parse_circuit(format, meter, warnings)
                .map(Input::Circuit),
            Format::Dddmp | Format::LibBdd => self
                .parse_diagram(format, meter, warnings)
                .map(Input::Diagram),
        })
    }

    /// Parses BLIF or AIGER.
    pub fn circuit(&self) -> Result<Parsed<Circuit>> {
        self.parse(|format, meter, warnings| self.parse_circuit(format, meter, warnings))
    }

    /// Parses DIMACS.
    pub fn cnf(&self) -> Result<Parsed<Cnf>> {
        self.parse(|format, meter, warnings| match format {
            Format::Dimacs => dimacs::parse_cnf(&self.bytes, meter, warnings),
            found => wrong_kind("a CNF formula", found),
        })
    }

    /// Parses QCIR or QDIMACS. Plain DIMACS is a formula whose variables are all existential.
    pub fn qbf(&self) -> Result<Parsed<Qbf>> {
        self.parse(|format, meter, warnings| self.parse_qbf(format, meter, warnings))
    }

    /// Parses DDDMP or lib-bdd. Only the extension `.zdd` makes a lib-bdd file a ZDD.
    pub fn diagram(&self) -> Result<Parsed<NodeTable>> {
        self.parse(|format, meter, warnings| self.parse_diagram(format, meter, warnings))
    }

    fn parse_diagram(
        &self,
        format: Format,
        meter: &Meter,
        warnings: &mut Warnings,
    ) -> Result<NodeTable> {
        let mut table = match (format, format::extension(&self.name).as_deref()) {
            (Format::Dddmp, _) => dddmp::parse(&self.bytes, meter)?,
            (Format::LibBdd, Some("zdd")) => {
                libbdd::parse(&self.bytes, DiagramKind::Zdd, meter, warnings)?
            }
            (Format::LibBdd, _) => libbdd::parse(&self.bytes, DiagramKind::Bdd, meter, warnings)?,
            (found, _) => return wrong_kind("a diagram", found),
        };
        table.shrink_to_fit();
        Ok(table)
    }

    fn parse_qbf(&self, format: Format, meter: &Meter, warnings: &mut Warnings) -> Result<Qbf> {
        match format {
            Format::Qcir => qcir::parse(&self.bytes, meter, warnings),
            Format::Qdimacs | Format::Dimacs => dimacs::parse_qbf(&self.bytes, meter, warnings),
            found => wrong_kind("a quantified formula", found),
        }
    }

    fn parse_circuit(
        &self,
        format: Format,
        meter: &Meter,
        warnings: &mut Warnings,
    ) -> Result<Circuit> {
        match format {
            Format::Blif => blif::parse(&self.bytes, self.top.as_deref(), meter, warnings),
            Format::Aiger => aiger::parse(&self.bytes, meter, warnings),
            found => wrong_kind("a circuit", found),
        }
    }

    fn parse<T>(
        &self,
        by: impl FnOnce(Format, &Meter, &mut Warnings) -> Result<T>,
    ) -> Result<Parsed<T>> {
        self.metered(|meter, warnings| match self.format() {
            _ if self.bytes.trim_ascii().is_empty() => Err(malformed(None, "the file is empty")),
            _ if self.bytes.starts_with(&terrace_diagram::file::MAGIC) => Err(unsupported(
                None,
                "this is a .tdd file, which is read only as diagrams, by name and uncompressed",
            )),
            Some(format) => by(format, meter, warnings),
            None => Err(Cause::UnknownFormat.at(None)),
        })
    }

    fn metered<T>(&self, by: impl FnOnce(&Meter, &mut Warnings) -> Result<T>) -> Result<Parsed<T>> {
        let mut warnings = Warnings::default();
        let value = by(
            &Meter::new(self.context.as_ref(), self.bytes.len()),
            &mut warnings,
        );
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
