//! Splitting a job into shards that share nothing.
//!
//! Every shard derives the same split from the input and the number of shards alone. So nothing
//! that chooses a split may be `optional`: where the budget is short, the shard fails.

mod circuit;
mod merge;

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

pub use circuit::circuit_count_share;
pub(crate) use circuit::{Division, readers};
pub use merge::{Finding, Incomplete, Merged, Merger, Subtotal};

/// Each shard gets about this many cubes, so that easy and hard ones even out.
const CUBES_PER_SHARD: u32 = 4;

/// Values of a few variables.
pub(crate) type Cube = Vec<(usize, bool)>;

/// One of several parts of a job. It reads and displays as `K/N`, with K from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Shard {
    number: u32,
    count: u32,
}

impl Shard {
    /// The most shards of a job.
    pub const MOST: u32 = 4096;
    /// Changes whenever a job would be split in another way, since shards of two splits do not merge.
    pub const SPLIT_VERSION: u32 = 1;

    /// The shard of that `number`, from 1, among `count`.
    pub fn new(number: u32, count: u32) -> Result<Self> {
        match (1..=count).contains(&number) && count <= Self::MOST {
            true => Ok(Self { number, count }),
            false => Err(no_shard()),
        }
    }

    /// Its place, from 1.
    pub fn number(self) -> u32 {
        self.number
    }

    /// How many the job has.
    pub fn count(self) -> u32 {
        self.count
    }

    pub(crate) fn wanted_cubes(self) -> usize {
        if self.count == 1 {
            1
        } else {
            (CUBES_PER_SHARD * self.count) as usize
        }
    }

    /// Whether it gets the piece of that `rank`. They are dealt forth and back, which is fair if
    /// they come by size.
    pub(crate) fn owns(self, rank: usize) -> bool {
        let (round, seat) = (
            rank / self.count as usize,
            (rank % self.count as usize) as u32,
        );
        self.number
            == if round % 2 == 0 {
                seat + 1
            } else {
                self.count - seat
            }
    }

    /// The one of so many `groups` that it is in, from 0, and its place among the shards of that.
    pub(crate) fn among(self, groups: u32) -> (usize, Self) {
        let (number, group) = (1 + (self.number - 1) / groups, (self.number - 1) % groups);
        let count = (self.count - group).div_ceil(groups);
        (group as usize, Self { number, count })
    }

    /// Its cubes over the variables that have the highest `scores`, and the number of all cubes.
    pub(crate) fn cubes(self, scores: impl Iterator<Item = (usize, u64)>) -> (Vec<Cube>, usize) {
        let (wanted, mut best) = (
            self.wanted_cubes().next_power_of_two().ilog2() as usize,
            Vec::new(),
        );
        for (variable, score) in scores.filter(|&(_, score)| score > 0) {
            best.insert(
                best.partition_point(|&(_, other)| other >= score),
                (variable, score),
            );
            best.truncate(wanted);
        }
        let all = 1_usize << best.len();
        // A cube goes with its opposite, since what one value switches off the other tends to leave.
        let rank = |bits: usize| {
            if all >= 2 * self.count as usize {
                bits.min(all - 1 - bits)
            } else {
                bits
            }
        };
        let cube = |bits: usize| {
            best.iter()
                .zip(0..)
                .map(|(&(variable, _), bit)| (variable, bits >> bit & 1 == 1))
                .collect()
        };
        (
            (0..all)
                .filter(|&bits| self.owns(rank(bits)))
                .map(cube)
                .collect(),
            all,
        )
    }
}

fn no_shard() -> Error {
    Error::Unsuitable(format!(
        "a shard is K/N, with K from 1 to N and N up to {}",
        Shard::MOST
    ))
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text
            .split_once('/')
            .map(|(number, count)| (number.parse(), count.parse()))
        {
            Some((Ok(number), Ok(count))) => Self::new(number, count),
            _ => Err(no_shard()),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}

/// How a job was divided.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Split {
    /// Into this many runs of outputs. Where several shards have one run, they divide it into cubes.
    Outputs(usize),
    /// By the values of a few variables, into at most this many cubes. One cube is the whole job, and
    /// with fewer cubes than shards some have nothing to do.
    Cubes(usize),
}

/// What one shard has found out about its part of a job.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Share<T> {
    pub(crate) value: T,
    pub(crate) split: Split,
}

impl<T> Share<T> {
    /// How the job was divided.
    pub fn split(&self) -> Split {
        self.split
    }

    /// The answer for this part alone.
    pub fn into_value(self) -> T {
        self.value
    }
}

/// The value that `cube` gives `variable`.
pub(crate) fn value_in(cube: &[(usize, bool)], variable: usize) -> Option<bool> {
    cube.iter()
        .find(|pair| pair.0 == variable)
        .map(|pair| pair.1)
}
