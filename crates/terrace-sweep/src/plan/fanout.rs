//! How a streaming sweep spreads over threads, and its levels over parts.

use em_primitives::Bytes;

use super::Resources;
use super::size::PER_QUEUE;

/// Beyond this the queues from every lane to every part cost more than another thread gains.
pub(crate) const MAX_LANES: usize = 32;
/// With a few parts for each thread, one that is ahead takes work from one that is behind.
const PARTS_PER_LANE: usize = 2;
/// The most queues of one level. Pushing to more at once is slow.
const MAX_LEVEL_QUEUES: u64 = 256;
/// The most queues of one lane, which have 32-bit ids.
const MAX_LANE_QUEUES: u64 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fanout {
    /// One for each thread.
    pub(crate) lanes: usize,
    /// The most parts of a level on the way down, where each has a queue in each lane.
    pub(crate) parts: usize,
}

impl Fanout {
    pub(super) const NONE: Self = Self { lanes: 1, parts: 1 };

    pub(crate) fn least_parts(self) -> usize {
        if self.lanes > 1 {
            self.lanes * PARTS_PER_LANE
        } else {
            1
        }
    }
}

impl Resources<'_> {
    /// For `depth` levels of about that `width`. Every lane has a queue for every part of every
    /// level, so a small budget affords few of both.
    #[inline]
    pub(crate) fn fanout(&self, width: u64, depth: u64) -> Fanout {
        if width < self.thresholds.sharded {
            return Fanout::NONE;
        }
        let queues = ((self.limit / 8).get() / PER_QUEUE.get()).min(MAX_LANE_QUEUES);
        let queues = (queues / depth.max(1)).max(1) as usize;
        let lanes = self.threads.min((queues / PARTS_PER_LANE).isqrt()).max(1);
        let parts = self
            .parts(Fanout { lanes, parts: 1 }, width)
            .min(queues / lanes);
        Fanout { lanes, parts }
    }

    /// The parts for a level of that many `requests`, as far as the budget has buffers for them.
    pub(crate) fn parts(&self, fanout: Fanout, requests: u64) -> usize {
        let queues = ((self.limit / 4).get() / self.block.get()).min(MAX_LEVEL_QUEUES);
        let parts = (requests / self.thresholds.part).min(queues / fanout.lanes as u64);
        (parts as usize)
            .min(self.thresholds.max_parts)
            .max(fanout.least_parts())
    }

    /// The parts for a level on the way down, each of which reads the same `shared` nodes.
    pub(crate) fn apply_parts(&self, fanout: Fanout, requests: u64, shared: Bytes) -> usize {
        match shared <= self.limit / 8 {
            true => self.parts(fanout, requests).min(fanout.parts),
            false => fanout.least_parts(),
        }
    }

    /// The parts in which that many `nodes` are merged on the way up.
    pub(crate) fn reduce_parts(&self, fanout: Fanout, nodes: u64) -> usize {
        match nodes < self.thresholds.parallel {
            true => 1,
            false => self.parts(fanout, nodes / 2),
        }
    }
}
