//! Telling the formats apart.

use std::fmt;
use std::path::Path;

use crate::decode::{COMPRESSED, starts_with_false_record};
use crate::text::{Lines, words};

/// A file format that can be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// A circuit in the Berkeley Logic Interchange Format.
    Blif,
    /// An and-inverter graph, ASCII or binary.
    Aiger,
    /// A formula in conjunctive normal form.
    Dimacs,
    /// A quantified circuit.
    Qcir,
    /// A quantified formula in conjunctive normal form.
    Qdimacs,
    /// Diagrams of CUDD or OxiDD, text or binary.
    Dddmp,
    /// A diagram of lib-bdd, text or binary.
    LibBdd,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Blif => "BLIF",
            Self::Aiger => "AIGER",
            Self::Dimacs => "DIMACS",
            Self::Qcir => "QCIR",
            Self::Qdimacs => "QDIMACS",
            Self::Dddmp => "DDDMP",
            Self::LibBdd => "lib-bdd",
        })
    }
}

/// The content decides. The extension only picks the parser that explains what is wrong with
/// unrecognisable content, and marks a QDIMACS file without quantifiers.
pub(crate) fn detect(name: &str, bytes: &[u8]) -> Option<Format> {
    match (by_content(bytes), by_extension(name)) {
        (Some(Format::Dimacs), Some(Format::Qdimacs)) => Some(Format::Qdimacs),
        (content, extension) => content.or(extension),
    }
}

/// The extension in lower case, looking past that of compression.
pub(crate) fn extension(name: &str) -> Option<String> {
    let name = name.to_ascii_lowercase();
    let inner = COMPRESSED.iter().find_map(|end| name.strip_suffix(end));
    let path = Path::new(inner.unwrap_or(&name));
    Some(path.extension()?.to_str()?.to_owned())
}

fn by_extension(name: &str) -> Option<Format> {
    Some(match extension(name)?.as_str() {
        "blif" | "eblif" => Format::Blif,
        "aag" | "aig" => Format::Aiger,
        "cnf" | "dimacs" => Format::Dimacs,
        "qcir" => Format::Qcir,
        "qdimacs" | "qcnf" => Format::Qdimacs,
        "dddmp" => Format::Dddmp,
        "bdd" | "zdd" => Format::LibBdd,
        _ => return None,
    })
}

fn by_content(bytes: &[u8]) -> Option<Format> {
    if starts_with_false_record(bytes) {
        return Some(Format::LibBdd);
    }
    let mut lines = Lines::new(bytes)
        .map(|(_, line)| line.trim_ascii())
        .filter(|line| !matches!(line, [] | [b'#' | b'c', ..]));
    let line = lines.next()?;
    let keyword = line.split(|&byte| byte == b'(').next()?.trim_ascii();
    let is_keyword = |word: &&str| keyword.eq_ignore_ascii_case(word.as_bytes());
    Some(match words(line).next()? {
        b"aag" | b"aig" => Format::Aiger,
        b".ver" => Format::Dddmp,
        [b'.', ..] => Format::Blif,
        [b'|', ..] => Format::LibBdd,
        b"w" => Format::Dimacs,
        b"p" => match lines.next() {
            Some([b'a' | b'e', ..]) => Format::Qdimacs,
            _ => Format::Dimacs,
        },
        _ if ["free", "exists", "forall", "output"]
            .iter()
            .any(is_keyword) =>
        {
            Format::Qcir
        }
        _ => return None,
    })
}
