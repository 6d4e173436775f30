//! Errors and warnings: a file, a line and a cause.

use std::fmt;
use std::io;

use crate::{Limit, printable};

/// The result of reading or writing a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read or written. Displays as `file:line: cause`, safe for a terminal.
#[derive(Debug)]
pub struct Error {
    place: Place,
    cause: Cause,
}

/// What went wrong, without the place.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The operating system refused, or compressed data is damaged.
    #[error("{0}")]
    Io(io::Error),
    /// Neither the content nor the extension is that of a known format.
    #[error("not a BLIF, AIGER, DIMACS, QCIR, QDIMACS, DDDMP or lib-bdd file")]
    UnknownFormat,
    /// The file holds another kind of input than was asked for.
    #[error("expected {expected}, but this is a {found} file")]
    WrongKind {
        /// What was asked for, such as "a circuit".
        expected: &'static str,
        /// The file's format.
        found: crate::Format,
    },
    /// The file breaks the rules of its format.
    #[error("{0}")]
    Malformed(String),
    /// The input is valid, but cannot be honoured.
    #[error("{0}")]
    Unsupported(String),
    /// Gates or models depend on themselves. Holds the first names along the cycle.
    #[error("cycle through {}", .0.join(" -> "))]
    Cycle(Vec<String>),
    /// The input is beyond a limit on size or nesting.
    #[error("beyond the limit of {0}")]
    Limit(Limit),
    /// Terrace could not build, read, save or load the diagrams, or a file did not fit its budget.
    #[error(transparent)]
    Diagram(terrace::Error),
}

impl Error {
    /// The file's name, unless the error did not come from reading one.
    pub fn file(&self) -> Option<&str> {
        self.place.file.as_deref()
    }

    /// The line, counted from 1. Binary data has none: its cause names the record instead.
    pub fn line(&self) -> Option<u32> {
        self.place.line
    }

    /// What went wrong.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }

    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.place.file = Some(file.to_owned());
        self
    }
}

impl Cause {
    pub(crate) fn at(self, line: impl Into<Option<u32>>) -> Error {
        Error {
            place: Place::line(line.into()),
            cause: self,
        }
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        Cause::Io(error).at(None)
    }
}

impl From<terrace::Error> for Error {
    fn from(error: terrace::Error) -> Self {
        Cause::Diagram(error).at(None)
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.place.describe(f, &self.cause.to_string())
    }
}

pub(crate) fn malformed(line: impl Into<Option<u32>>, cause: impl Into<String>) -> Error {
    Cause::Malformed(cause.into()).at(line)
}

pub(crate) fn unsupported(line: impl Into<Option<u32>>, cause: impl Into<String>) -> Error {
    Cause::Unsupported(cause.into()).at(line)
}

/// Something odd in a file that was read all the same. Displays as `file:line: message`, safe for
/// a terminal.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Warning {
    place: Place,
    message: String,
}

impl Warning {
    /// The line, counted from 1.
    pub fn line(&self) -> Option<u32> {
        self.place.line
    }

    /// What is odd, and how it was read.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.place.describe(f, &self.message)
    }
}

/// Collects the first warnings of a file and counts the rest.
#[derive(Default)]
pub(crate) struct Warnings {
    kept: Vec<Warning>,
    dropped: usize,
}

impl Warnings {
    const KEPT: usize = 20;

    pub(crate) fn add(&mut self, line: impl Into<Option<u32>>, message: impl FnOnce() -> String) {
        if self.kept.len() < Self::KEPT {
            self.push(line.into(), message());
        } else {
            self.dropped += 1;
        }
    }

    fn push(&mut self, line: Option<u32>, message: String) {
        let place = Place::line(line);
        self.kept.push(Warning { place, message });
    }

    pub(crate) fn in_file(mut self, file: &str) -> Vec<Warning> {
        if self.dropped > 0 {
            self.push(None, format!("and {} more warnings", self.dropped));
        }
        for warning in &mut self.kept {
            warning.place.file = Some(file.to_owned());
        }
        self.kept
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Place {
    file: Option<String>,
    line: Option<u32>,
}

impl Place {
    fn line(line: Option<u32>) -> Self {
        Self { file: None, line }
    }

    fn describe(&self, f: &mut fmt::Formatter<'_>, message: &str) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{}:{line}: ", printable(file))?,
            (Some(file), None) => write!(f, "{}: ", printable(file))?,
            (None, Some(line)) => write!(f, "line {line}: ")?,
            (None, None) => {}
        }
        write!(f, "{}", printable(message))
    }
}
