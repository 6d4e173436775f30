//! The records of fixed size. This is the only user of bincode.

use bincode::config::{self, Config};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use terrace_cuts::{Cuts, Terminals};

use super::blocks::{BlockReader, BlockWriter};
use super::{Result, malformed};

const LARGEST: usize = 64;

fn encoding() -> impl Config {
    config::standard()
        .with_little_endian()
        .with_fixed_int_encoding()
        .with_limit::<LARGEST>()
}

/// Integers without padding, so that the size in memory is the size in the file.
pub(super) trait Record: Serialize + DeserializeOwned {
    fn write(&self, out: &mut BlockWriter) -> Result<()> {
        let mut bytes = [0; LARGEST];
        let len = bincode::serde::encode_into_slice(self, &mut bytes, encoding())
            .map_err(|error| malformed(error.to_string()))?;
        debug_assert_eq!(len, size_of::<Self>());
        out.write(&bytes[..len])
    }

    fn read(input: &mut BlockReader) -> Result<Self> {
        let bytes = &mut [0; LARGEST][..size_of::<Self>()];
        input.read(bytes)?;
        let (record, _) = bincode::serde::decode_from_slice(bytes, encoding())
            .map_err(|error| malformed(error.to_string()))?;
        Ok(record)
    }
}

impl Record for u32 {}
impl Record for u64 {}
impl Record for Header {}
impl Record for Summary {}
impl Record for LevelRecord {}

pub(super) const BDD: u32 = 0;
pub(super) const ZDD: u32 = 1;
/// In place of the length of a name.
pub(super) const UNNAMED: u64 = u64::MAX;

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Header {
    pub(super) kind: u32,
    pub(super) variables: u32,
    pub(super) names: u64,
    pub(super) ids: u64,
    pub(super) roots: u64,
}

/// What a diagram says of itself before its levels.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Summary {
    pub(super) root: u64,
    pub(super) nodes: u64,
    width: u64,
    one_level: [u64; 4],
}

impl Summary {
    /// The 2-level cuts are left out, because a context's granularity decides how tight they are.
    pub(super) fn new(root: crate::Ptr, cuts: &Cuts) -> Self {
        Self {
            root: root.to_bits(),
            nodes: cuts.nodes(),
            width: cuts.width(),
            one_level: Terminals::ALL.map(|terminals| cuts.one_level(terminals)),
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(super) struct LevelRecord {
    pub(super) variable: u32,
    pub(super) width: u32,
    pub(super) incoming: u64,
    pub(super) to_false: u32,
    pub(super) to_true: u32,
}
