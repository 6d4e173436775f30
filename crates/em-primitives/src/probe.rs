//! Asking the system for memory before the heap does.
//!
//! A `Vec` that is refused aborts the process. So under a limit on address space or data, a budget
//! first tries whether what it grants could be mapped, with a margin for what it does not count.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use memmap2::MmapMut;

use crate::budget::Need;
use crate::{Bytes, limits};

/// This much is granted on the strength of one trial.
const INTERVAL: Bytes = Bytes::mib(1);
/// A thread that the allocator has no arena for gets a page for each allocation.
const LEAST_COST: Bytes = Bytes::kib(4);

#[derive(Debug)]
pub(crate) struct Probe {
    since_trial: AtomicU64,
}

impl Probe {
    /// `None` if the process has no limit that a trial would show.
    pub(crate) fn if_limited() -> Option<Self> {
        limits::limits_memory().then(|| Self {
            since_trial: INTERVAL.get().into(),
        })
    }

    pub(crate) fn has_room(&self, bytes: Bytes, need: Need) -> bool {
        let cost = bytes.clamp(LEAST_COST, INTERVAL).get();
        if self.since_trial.fetch_add(cost, Relaxed) + cost < INTERVAL.get() {
            return true;
        }
        // The difference is for the buffers that spilling needs.
        let margin = match need {
            Need::Essential => INTERVAL * 4,
            Need::Optional => INTERVAL * 8,
        };
        let has_room = MmapMut::map_anon((bytes + margin).fits::<u8>()).is_ok();
        if has_room {
            self.since_trial.store(0, Relaxed);
        }
        has_room
    }
}
