//! The one place where a bound on a queue becomes bytes, threads and a mode.

use em_primitives::Bytes;

use crate::sweep::MAX_LANES;
use crate::{Engine, Mode};

/// A buffer that grows by doubling, and is recycled at up to twice the size asked for.
const GROWN: u64 = 4;
/// A buffer whose size is known in advance.
const SIZED: u64 = 2;
/// The hash table's bytes for each request.
pub(crate) const TABLE: u64 = 8;
/// The way up holds for each request an answer, a candidate node, its fate, its number, the merged
/// node and its new pointer.
const UP: u64 = SIZED * (8 + 16 + 8 + 4 + 16 + 8 + TABLE);
/// The headers and smallest buffers of one queue and its stack, and a share of the level tables.
const PER_QUEUE: Bytes = Bytes::new(512);
/// What a sweep needs however small it is.
const PER_LANE: Bytes = Bytes::kib(16);
/// So little needs no bookkeeping: the headroom of an admitted operation covers it.
pub(crate) const COVERED_BY_HEADROOM: Bytes = Bytes::kib(256);

/// From this width on, two lanes for each thread are faster: their tables stay in the cache, and a
/// thread that is ahead takes work from one that is behind.
const HUGE_WIDTH: u64 = 300_000;
/// In less memory than this, such a level is partitioned anyway.
const HUGE_BUDGET: Bytes = Bytes::mib(512);

/// What is known of a sweep before it runs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Demand {
    /// The most requests in the queue.
    pub(crate) queue: u64,
    /// The most distinct requests on a level.
    pub(crate) width: u64,
    /// The size of a request.
    pub(crate) request: Bytes,
    /// The most levels.
    pub(crate) depth: usize,
    /// A guess at the real width, which decides whether threads can pay.
    pub(crate) likely_width: u64,
}

/// What an operation can need, known before it runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    pub(crate) queue: u64,
    width: u64,
    pub(crate) bytes: Bytes,
    pub(crate) internal: bool,
    pub(crate) lanes: usize,
    /// Whether the whole operation moves to the threads, which saves doing so for each wide level.
    pub(crate) starts_in_pool: bool,
}

impl Plan {
    /// The most requests that the queue can hold.
    pub fn queue_bound(&self) -> u64 {
        self.queue
    }

    /// The most nodes that a level of the result can have, even before reduction.
    pub fn width_bound(&self) -> u64 {
        self.width
    }

    /// The most memory that the queues and tables can take. The result is not included: no cut
    /// bounds it, and it can always spill.
    pub fn bytes(&self) -> u64 {
        self.bytes.get()
    }

    /// Whether the operation would reserve [`bytes`](Self::bytes) and keep its queues in memory,
    /// given what the budget has free now.
    pub fn is_internal(&self) -> bool {
        self.internal
    }
}

impl Engine {
    #[inline]
    pub(crate) fn plan(&self, demand: Demand) -> Plan {
        let lanes = self.lanes_for(demand.likely_width, demand.depth) as u64;
        let down = demand.request * (GROWN + 2 * SIZED) + Bytes::new(SIZED * TABLE);
        let per_request = down.max(Bytes::new(UP));
        let left_behind = (per_request * demand.queue).min(self.kept_buffer() * 2);
        let queues = demand.depth as u64 * lanes * lanes;
        let bytes =
            per_request * demand.queue + (PER_QUEUE + left_behind) * queues + PER_LANE * lanes;
        let budget = self.storage().budget();
        let internal = match self.settings().mode {
            Mode::Auto => bytes <= COVERED_BY_HEADROOM || bytes <= budget.available(),
            Mode::Internal => true,
            Mode::External => false,
        };
        Plan {
            queue: demand.queue,
            width: demand.width,
            bytes,
            internal,
            lanes: lanes as usize,
            starts_in_pool: lanes > 1,
        }
    }

    /// Every lane has a queue to every lane on every level, so a small budget affords few lanes.
    #[inline]
    pub(crate) fn lanes_for(&self, likely_width: u64, depth: usize) -> usize {
        if likely_width < self.settings().thresholds.sharded {
            return 1;
        }
        let affordable =
            (self.storage().budget().limit() / 8).get() / (PER_QUEUE * depth.max(1) as u64).get();
        let (threads, most) = (
            self.threads(),
            (affordable.isqrt() as usize).clamp(1, MAX_LANES),
        );
        let is_huge = likely_width >= HUGE_WIDTH && self.storage().budget().limit() >= HUGE_BUDGET;
        if is_huge && threads > 1 && 2 * threads <= most {
            2 * threads
        } else {
            threads.min(most)
        }
    }

    /// The largest buffer that a finished level keeps for the next operation.
    #[inline]
    pub(crate) fn kept_buffer(&self) -> Bytes {
        (self.storage().budget().limit() / (1 << 15)).min(Bytes::kib(32))
    }
}
