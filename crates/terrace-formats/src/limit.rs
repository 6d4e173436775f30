//! The limits on size and nesting, all far above real files.

use std::fmt;

use crate::error::{Cause, Result};

/// A limit on size or nesting. Displays with its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// Bytes in a file, after decompression.
    FileSize,
    /// How many times larger compressed data may become, after its first 32 MiB.
    Compression,
    /// Variables of a formula or diagram, and inputs of a binary AIGER file.
    Variables,
    /// Nodes in a table of diagrams.
    Nodes,
    /// Inputs that a binary AIGER file declares beyond the number its size lets it use.
    UnusedInputs,
    /// Levels of `.subckt` inside `.subckt`.
    Nesting,
    /// Instances, nets, gates and pins that flattening `.subckt` creates. Long names count as more.
    Flattening,
    /// Digits of a weight, and the size of its exponent.
    WeightDigits,
}

impl Limit {
    /// The largest value that is accepted.
    pub const fn value(self) -> u64 {
        match self {
            Self::FileSize => 1 << 30,
            Self::Compression => 200,
            Self::Variables => 1 << 24,
            Self::Nodes => 1 << 31,
            Self::UnusedInputs => 100_000,
            Self::Nesting => 1_000,
            Self::Flattening => 10_000_000,
            Self::WeightDigits => 1_000,
        }
    }

    pub(crate) fn check(self, value: u64, line: impl Into<Option<u32>>) -> Result<()> {
        if value > self.value() {
            return Err(Cause::Limit(self).at(line));
        }
        Ok(())
    }
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = match self {
            Self::FileSize => "bytes in a file",
            Self::Compression => "times the compressed size; decompress the file first",
            Self::Variables => "variables",
            Self::Nodes => "nodes",
            Self::UnusedInputs => "unused inputs",
            Self::Nesting => "levels of .subckt",
            Self::Flattening => "nets, gates and pins from flattening .subckt",
            Self::WeightDigits => "digits in a weight",
        };
        write!(f, "{} {unit}", self.value())
    }
}
