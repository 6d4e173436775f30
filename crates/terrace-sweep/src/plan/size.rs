//! From a bound on requests to bytes.

use em_primitives::{Bytes, Grouper};
use terrace_cuts::bounds::Bound;
use terrace_diagram::Ptr;

use super::{Demand, Pattern};

/// What the hash table of the streaming sweep takes for each key.
pub(crate) const TABLE: Bytes = Grouper::memory_for(1);
/// The headers and smallest buffers of one queue and its stack, and a share of the level tables.
pub(super) const PER_QUEUE: Bytes = Bytes::new(512);
/// What a sweep needs for each thread, however small it is.
const PER_LANE: Bytes = Bytes::kib(28);
/// The same for the compact sweep.
const LEAST_COMPACT: Bytes = Bytes::kib(40);
/// What the buffers of the smallest result take beyond their need.
const LEAST_COPY: Bytes = Bytes::kib(3);
/// A buffer that grows by doubling, and is recycled at up to twice the size asked for.
const GROWN: u64 = 4;
/// A buffer whose size is known in advance.
const SIZED: u64 = 2;
/// With wide addresses, Reduce holds for each request an answer, a candidate node, its fate, its number, the merged node
/// and its new pointer.
const REDUCE: Bytes = Bytes::new(SIZED * (8 + 16 + 8 + 4 + 16 + 8 + TABLE.get()));
/// A node on the trail, with the numbers of two arcs, and in the result.
const UNREDUCED_NODE: Bytes = Bytes::new(GROWN * (16 + 16));

/// The most that an operation can come to. `u64::MAX` stands for no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Size {
    /// The requests between two levels, the distinct ones of a level, and those of all levels.
    pub(crate) queue: u64,
    pub(crate) width: u64,
    pub(crate) nodes: u64,
    pub(crate) depth: u64,
    pub(crate) request: Bytes,
}

impl Size {
    #[inline(always)]
    pub(super) fn of(demand: &Demand<'_>, bound: Option<Bound>) -> Self {
        let (depth, request) = match demand.pattern {
            Pattern::States { levels, state } => (levels as u64, state),
            _ => (
                demand.sum(|operand| operand.depth as u64),
                Bytes::of::<Ptr>(demand.operands.len() as u64),
            ),
        };
        let [queue, width, nodes] = bound.map_or([u64::MAX; 3], |bound| {
            [bound.queue(), bound.width(), bound.nodes(depth)]
        });
        Self {
            queue,
            width,
            nodes,
            depth,
            request,
        }
    }

    /// The queues and tables of the streaming sweep, in a budget of `limit`.
    pub(super) fn streaming(&self, lanes: usize, parts: usize, limit: Bytes) -> Bytes {
        let apply = self.request * (GROWN + 2 * SIZED) + TABLE * SIZED;
        let requests = apply.max(REDUCE) * self.queue;
        let per_level = PER_QUEUE * parts as u64 + requests.min(kept_buffer(limit) * 2);
        requests + (per_level * self.depth + PER_LANE) * lanes as u64
    }

    /// The trail and the result of the streaming sweep, which can always spill.
    pub(super) fn bulk(&self) -> Bytes {
        UNREDUCED_NODE * self.nodes + PER_QUEUE * self.depth
    }

    /// All that the compact sweep takes for that many `nodes`, with the result. A node has two
    /// requests and 64 bytes more, in buffers that double and are copied when they do.
    #[inline(always)]
    pub(super) fn compact(&self, nodes: u64) -> Bytes {
        (self.request * 2 + Bytes::new(64)) * 3 * nodes + PER_QUEUE * self.depth + LEAST_COMPACT
    }

    /// A result into which that many `nodes` are copied, and reduced again if need be.
    #[inline(always)]
    pub(super) fn copy(&self, nodes: u64) -> Bytes {
        Bytes::new(64) * nodes + Bytes::new(128) * self.depth + LEAST_COPY
    }

    /// A `value` for each of that many `nodes`, level by level.
    pub(super) fn fold(&self, nodes: u64, value: Bytes) -> Bytes {
        (value + Bytes::new(8)) * SIZED * nodes + Bytes::new(128) * (self.depth + 2)
    }
}

/// The largest buffer that a finished level keeps for the next operation.
#[inline]
pub(crate) fn kept_buffer(limit: Bytes) -> Bytes {
    (limit / (1 << 15)).min(Bytes::kib(32))
}
