//! What can be chosen about an engine.

use std::num::NonZeroUsize;

use em_primitives::{Bytes, StorageBuilder};
use terrace_cuts::Granularity;

use crate::plan::{Mode, Thresholds};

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
    /// Is asked now and then whether to cancel.
    pub cancel_when: Option<fn() -> bool>,
}

impl Settings {
    /// The smallest budget.
    pub const MIN_MEMORY: Bytes = Bytes::mib(8);
    /// The headroom that one thread needs for its windows on spilled sequences.
    pub(crate) const HEADROOM_PER_THREAD: Bytes = Bytes::mib(1);

    /// The most nodes of a level.
    pub(crate) fn max_width(&self) -> u64 {
        self.thresholds.max_width
    }

    /// The headroom that suits a budget of `memory`.
    pub fn headroom_for(memory: Bytes) -> Bytes {
        (memory / 16).clamp(
            Self::HEADROOM_PER_THREAD * 2,
            Self::HEADROOM_PER_THREAD * 256,
        )
    }
}
