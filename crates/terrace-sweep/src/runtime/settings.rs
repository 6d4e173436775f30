//! What can be chosen about an engine.

use std::num::NonZeroUsize;

use em_primitives::{Bytes, StorageBuilder};
use terrace_cuts::Granularity;
use terrace_diagram::MAX_WIDTH;

/// How the queues and tables of an operation get their memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Internal when the budget can reserve the predicted memory, otherwise external.
    #[default]
    Auto,
    /// Reserve the predicted memory in advance, and fail if the budget cannot.
    Internal,
    /// Reserve nothing: take memory as it is needed, and spill when there is none.
    External,
}

/// The settings of an engine.
#[derive(Clone, Debug)]
pub struct Settings {
    /// The budget and scratch space. The engine sets the headroom.
    pub storage: StorageBuilder,
    /// The part of the budget that only buffers which cannot spill may use.
    pub headroom: Bytes,
    /// The most threads that work at once.
    pub threads: NonZeroUsize,
    /// Whether operations reserve their memory.
    pub mode: Mode,
    /// Which cuts the bounds use.
    pub granularity: Granularity,
    /// The sizes at which the strategy changes.
    pub thresholds: Thresholds,
}

impl Settings {
    /// The smallest budget.
    pub const MIN_MEMORY: Bytes = Bytes::mib(8);
    /// The headroom that one thread needs for its windows on spilled sequences.
    pub(crate) const HEADROOM_PER_THREAD: Bytes = Bytes::mib(1);

    /// The headroom that suits a budget of `memory`.
    pub fn headroom_for(memory: Bytes) -> Bytes {
        (memory / 16).clamp(
            Self::HEADROOM_PER_THREAD * 2,
            Self::HEADROOM_PER_THREAD * 256,
        )
    }
}

/// The sizes at which the strategy changes. Tests lower them so that toy inputs take every path.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    /// Operands in memory with fewer nodes than this together take the compact sweep.
    pub compact: u64,
    /// Operands at least this wide are swept in parts, on several threads.
    pub sharded: u64,
    /// Levels of at least this many requests wake the other threads.
    pub parallel: u64,
    /// A level has a part for this many nodes of the operands.
    pub part: u64,
    /// The most parts of a level, beyond those that the threads need.
    pub max_parts: usize,
    /// Runs of two to this power neighbouring nodes go to the same part.
    pub run_bits: u32,
    /// Up to this many tags or arrivals take 16 bits each on the trail.
    pub narrow: u64,
    /// The most nodes or incoming arcs of a level. Pointers allow no more than the default.
    pub max_width: u64,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            compact: 1 << 18,
            sharded: 8192,
            parallel: 2048,
            part: 8192,
            max_parts: 128,
            run_bits: 6,
            narrow: 1 << 16,
            max_width: MAX_WIDTH,
        }
    }
}
