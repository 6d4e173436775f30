//! From an operation's bound and the free memory to the way in which it runs. Nothing here has an
//! effect, so a prediction is the same call.

mod choose;
mod demand;
mod fanout;
mod pooling;
mod sifting;
mod size;
mod thresholds;

pub(crate) use choose::choose;
pub use demand::Mode;
pub(crate) use demand::{Bounds, Demand, Pattern, Precision, Resources, Shape, Shortcut, Trials};
pub(crate) use fanout::{Fanout, MAX_LANES};
pub(crate) use pooling::{
    Allowance, FLAT_ROOT, History, LARGEST_POOL, LEAST_POOL, Measure, Reach, Standing, Swept,
    choose_pool,
};
pub(crate) use sifting::{NODES_PER_REQUEST, Window};
pub(crate) use size::{TABLE, kept_buffer};
pub use thresholds::Thresholds;

use em_primitives::Bytes;

use size::Size;

pub(crate) const MAX_OPERANDS: usize = 3;

/// The way in which an operation runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// The result is an operand or a constant.
    Immediate,
    /// A recursion in the pool of nodes that diagrams share, which costs what it touches. If it
    /// touches too much, the operation starts again as a sweep, which the rest of the plan describes.
    Pool,
    /// One BDD lies wholly above the other, and the result is a copy of both.
    Concatenation,
    /// A sweep over plain arrays in memory, on one thread.
    Compact,
    /// A sweep of any size, whose data can go through disk.
    Streaming,
}

/// What a plan says of the memory of its queues and tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Guarantee {
    /// The bound fits, so they neither spill nor run out: the paper's internal mode.
    Promise,
    /// They cannot spill and are likely to fit. If they do not, the operation starts again.
    Trial,
    /// They take memory as they need it, and spill when there is none.
    None,
}

/// The levels of two BDDs that the compact sweep copies instead of sweeping them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Copies {
    pub(crate) prefix: Option<Prefix>,
    /// How many levels of the second operand, from the bottom.
    pub(crate) suffix: usize,
}

/// The `nodes` of an `operand` above its lowest `depth` levels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Prefix {
    pub(crate) operand: usize,
    pub(crate) depth: usize,
    nodes: u64,
}

/// How an operation will run and what it can need, known before it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plan {
    strategy: Strategy,
    pub(crate) guarantee: Guarantee,
    size: Size,
    pub(crate) fanout: Fanout,
    /// What is set aside for the queues and tables.
    pub(crate) reserved: Bytes,
    /// Diagrams are evicted before the start, until this much is free.
    pub(crate) made_available: Bytes,
    /// The operands that return from disk.
    pub(crate) loads: [bool; MAX_OPERANDS],
    /// Whether the last operand stays in memory, for the policy to read at will.
    pub(crate) looks_ahead: bool,
    pub(crate) copies: Copies,
    limit: Bytes,
    available: Bytes,
}

impl Plan {
    #[inline(always)]
    fn promised(self, reserved: Bytes) -> Self {
        Self {
            guarantee: Guarantee::Promise,
            reserved,
            made_available: reserved,
            ..self
        }
    }

    /// The same for an operation that starts in the pool.
    pub(crate) fn pooled(self) -> Self {
        Self {
            strategy: Strategy::Pool,
            fanout: Fanout::NONE,
            ..self
        }
    }

    /// For operands whose cuts cannot be had.
    pub(crate) fn unbounded(resources: &Resources<'_>) -> Self {
        choose(&Demand::without_operands(Pattern::Scan), resources)
    }

    /// Whether that `operand` must have wide nodes.
    #[inline(always)]
    pub(crate) fn reads_wide(&self, operand: usize) -> bool {
        self.strategy != Strategy::Streaming || (self.looks_ahead && operand == 1)
    }

    fn memory(&self) -> Bytes {
        self.memory_for(self.size.queue)
    }

    /// What the streaming sweep needs if at most `queue` requests wait.
    pub(crate) fn memory_for(&self, queue: u64) -> Bytes {
        Size { queue, ..self.size }.streaming(self.fanout.lanes, self.fanout.parts, self.limit)
    }

    /// The way in which the operation starts.
    #[inline]
    pub fn strategy(&self) -> Strategy {
        self.strategy
    }

    /// How many threads it uses.
    pub fn threads(&self) -> usize {
        self.fanout.lanes
    }

    /// The most requests that the queue can hold.
    #[inline]
    pub fn queue_bound(&self) -> u64 {
        self.size.queue
    }

    /// The most nodes that a level of the result can have, even before reduction.
    pub fn width_bound(&self) -> u64 {
        self.size.width
    }

    /// The most nodes that the result can have, even before reduction.
    pub fn result_bound(&self) -> u64 {
        self.size.nodes
    }

    /// The most bytes by which the scratch space in use can grow, if no other operation runs
    /// meanwhile. That includes diagrams which are evicted to make room. Zero means no spill.
    pub fn scratch_bound(&self) -> u64 {
        // Every level also asks for a block.
        let own = self.memory() * 2 + self.size.bulk() + self.limit / 64;
        let need = match (self.strategy, self.guarantee) {
            (Strategy::Immediate, _) => return 0,
            (Strategy::Pool, _) => own + self.limit / 4,
            (Strategy::Compact, Guarantee::Promise) => self.made_available,
            _ => own,
        };
        if need <= self.available / 2 && !self.loads.contains(&true) {
            return 0;
        }
        // Extents are rounded up.
        (own + self.limit + (own + self.limit) / 4).get()
    }

    /// The most memory that the queues and tables of a streaming sweep can take. The result is not
    /// included: it can always spill.
    pub fn bytes(&self) -> u64 {
        self.memory().get()
    }

    /// Whether the queues and tables are sure to stay in memory, given what the budget has free now.
    #[inline]
    pub fn is_internal(&self) -> bool {
        self.guarantee == Guarantee::Promise
    }

    /// Whether the bound is too loose to promise the compact sweep, which is tried all the same. If
    /// it outgrows its memory, the operation starts again as a streaming sweep.
    pub fn is_trial(&self) -> bool {
        self.guarantee == Guarantee::Trial
    }
}
