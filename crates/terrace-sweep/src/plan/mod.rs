//! The one place where a bound on a queue becomes bytes, threads and a mode.

use em_primitives::Bytes;

use crate::sweep::streaming::kernel::TABLE;

use crate::{Engine, Mode};

/// A buffer that grows by doubling, and is recycled at up to twice the size asked for.
const GROWN: u64 = 4;
/// A buffer whose size is known in advance.
const SIZED: u64 = 2;

/// The way up holds for each request an answer, a candidate node, its fate, its number, the merged
/// node and its new pointer.
const UP: u64 = SIZED * (8 + 16 + 8 + 4 + 16 + 8 + TABLE.get());
/// The headers and smallest buffers of one queue and its stack, and a share of the level tables.
const PER_QUEUE: Bytes = Bytes::new(512);
/// What a sweep needs however small it is.
const PER_LANE: Bytes = Bytes::kib(16);
/// So little needs no bookkeeping: the headroom of an admitted operation covers it.
pub(crate) const COVERED_BY_HEADROOM: Bytes = Bytes::kib(256);

/// With a few parts for each thread, one that is ahead takes work from one that is behind.
const PARTS_PER_LANE: usize = 2;
/// The most queues of one level. Pushing to more at once is slow.
const MAX_QUEUES: usize = 256;

/// The most queues of one lane, which 32-bit tags name.
const MAX_TAGS: u64 = 1 << 31;

/// How a sweep spreads over threads, and its levels over parts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fanout {
    pub(crate) lanes: usize,
    pub(crate) least_parts: usize,
    /// The most parts of a level on the way down, where each has a queue in each lane.
    pub(crate) most_parts: usize,
    /// The most parts that the budget has buffers for.
    affordable_parts: usize,
    part: u64,
    /// Clears the bits of an index that count within a run of neighbours.
    pub(crate) run_mask: u32,
    /// The most values that the trail keeps in 16 bits.
    pub(crate) narrow: u64,
    /// The most that an operand's level may take, for all parts to count on it being in memory.
    pub(crate) shared_window: Bytes,
}

impl Fanout {
    /// The parts for a level of that many `requests`.
    pub(crate) fn parts_for(&self, requests: u64) -> usize {
        let parts = (requests / self.part).min(self.affordable_parts as u64) as usize;
        parts.max(self.least_parts)
    }
}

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
    pub(crate) parts: usize,
    /// Whether the whole operation moves to the threads, which saves doing so for each wide level.
    pub(crate) starts_in_pool: bool,
}

impl Plan {
    /// For an operation that reserves nothing, because it gives up if memory is short.
    #[inline]
    pub(crate) fn small(queue: u64) -> Self {
        Self {
            queue,
            width: queue,
            bytes: Bytes::ZERO,
            internal: true,
            lanes: 1,
            parts: 1,
            starts_in_pool: false,
        }
    }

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
        let (lanes, parts) = self.lanes_and_parts(demand.likely_width, demand.depth);
        let (lanes, parts) = (lanes as u64, parts as u64);
        let down = demand.request * (GROWN + 2 * SIZED) + TABLE * SIZED;
        let per_request = down.max(Bytes::new(UP));
        let left_behind = (per_request * demand.queue).min(self.kept_buffer() * 2);
        let per_level = (PER_QUEUE * parts + left_behind) * lanes;
        let bytes = per_request * demand.queue + per_level * demand.depth as u64 + PER_LANE * lanes;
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
            parts: parts as usize,
            starts_in_pool: lanes > 1,
        }
    }

    /// The lanes of a sweep, and the most parts of a level. Every lane has a queue for every part
    /// of every level, so a small budget affords few of both.
    #[inline]
    pub(crate) fn lanes_and_parts(&self, likely_width: u64, depth: usize) -> (usize, usize) {
        if likely_width < self.settings().thresholds.sharded {
            return (1, 1);
        }
        let queues =
            (self.storage().budget().limit() / 8).get() / (PER_QUEUE * depth.max(1) as u64).get();
        let queues = queues.min(MAX_TAGS / depth.max(1) as u64).max(1) as usize;
        let lanes = self.threads().min((queues / PARTS_PER_LANE).isqrt()).max(1);
        let parts = self.fanout((lanes, 1)).parts_for(likely_width);
        (lanes, parts.min(queues / lanes))
    }

    pub(crate) fn fanout(&self, (lanes, most_parts): (usize, usize)) -> Fanout {
        let (thresholds, limit) = (self.settings().thresholds, self.storage().budget().limit());
        let blocks = (limit / 4).get() / self.storage().block().get();
        Fanout {
            lanes,
            least_parts: if lanes > 1 { lanes * PARTS_PER_LANE } else { 1 },
            most_parts,
            affordable_parts: (blocks.min(MAX_QUEUES as u64) as usize / lanes)
                .min(thresholds.max_parts),
            part: thresholds.part,
            run_mask: u32::MAX << thresholds.run_bits,
            narrow: thresholds.narrow,
            shared_window: limit / 8,
        }
    }

    /// The largest buffer that a finished level keeps for the next operation.
    #[inline]
    pub(crate) fn kept_buffer(&self) -> Bytes {
        (self.storage().budget().limit() / (1 << 15)).min(Bytes::kib(32))
    }
}
