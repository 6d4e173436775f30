//! Where a running operation has got to.

use super::Operation;

/// A moment of a long operation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    pub(super) operation: Operation,
    pub(super) level: usize,
    pub(super) levels: usize,
    pub(super) nodes: u64,
}

impl Progress {
    /// The kind of operation.
    pub fn operation(&self) -> Operation {
        self.operation
    }

    /// Its level, from 1 at the root. A sweep goes down to the last level and then up again.
    /// Sifting counts the variables that have had their turn in a pass.
    pub fn level(&self) -> usize {
        self.level
    }

    /// The number of levels.
    pub fn levels(&self) -> usize {
        self.levels
    }

    /// The nodes so far: unreduced ones on the way down, and the result's on the way up.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }
}
