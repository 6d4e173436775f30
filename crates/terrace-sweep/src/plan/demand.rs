//! What a plan is made from: the operation's demand, and the resources at hand.

use em_primitives::Bytes;
use terrace_cuts::Granularity;
use terrace_cuts::bounds::Bound;
use terrace_diagram::{Level, Node};

use super::{Thresholds, Window};

/// How the queues and tables of an operation get their memory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Mode {
    /// Internal when the predicted memory is at most half of what is free, otherwise external.
    #[default]
    Auto,
    /// Reserve the predicted memory of a product in advance, and fail if the budget cannot. What has
    /// no bound, as a quantifier has not, and a count that does not fit run as in external mode.
    Internal,
    /// Reserve nothing: take memory as it is needed, and spill when there is none.
    External,
}

/// The facts about an operation that can open a faster way for it.
#[derive(Clone, Copy)]
pub(crate) enum Pattern {
    /// The result is an operand or a constant.
    Known,
    /// A sweep of which nothing more is known.
    Product,
    /// A binary operator on BDDs. Its second operand reaches at least as deep as its first.
    Operator(Option<Shortcut>),
    /// A sweep that gains from reading its last operand ahead of the level.
    Filter,
    /// A sweep that runs further sweeps on its way up, which no cut of its operands bounds.
    Nested,
    /// A sweep of one diagram against itself, for which no useful bound is known.
    Moves,
    /// A sweep whose requests carry values, which no cut bounds.
    Values,
    /// Swaps of neighbouring levels, among that many nodes in memory.
    Swaps(Window),
    /// A sweep without operands, whose requests are states.
    States { levels: usize, state: Bytes },
    /// A value for each node, from the bottom up, of at most `value` or always exactly that.
    Fold { value: Bytes, is_exact: bool },
    /// A pass that looks after its own memory.
    Scan,
}

/// This `terminal` of the first operand gives `result`, and the other gives the second operand.
#[derive(Clone, Copy)]
pub(crate) struct Shortcut {
    pub(crate) terminal: bool,
    pub(crate) result: bool,
}

/// What is known of an operand without reading its nodes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Shape<'a> {
    pub(crate) nodes: u64,
    pub(crate) width: u64,
    pub(crate) depth: usize,
    /// From the bottom up, if the operand is in memory.
    pub(crate) levels: Option<&'a [Level]>,
    /// Whether it is in memory with narrow addresses, which only the streaming sweep reads.
    pub(crate) is_narrow: bool,
}

impl Shape<'_> {
    pub(super) fn bytes(&self) -> Bytes {
        let nodes = self.nodes >> u32::from(self.is_narrow);
        Bytes::of::<Node>(nodes) + Bytes::of::<Level>(self.depth as u64)
    }

    /// What making it wide takes.
    #[inline(always)]
    pub(super) fn widening(&self) -> Bytes {
        match self.is_narrow {
            // A recycled buffer can be twice as large, and there is a table of pages.
            true => self.bytes() * 5,
            false => Bytes::ZERO,
        }
    }
}

/// Which cuts a bound is taken from.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Precision {
    /// The largest of each operand, in constant time.
    Whole,
    /// Those at each boundary between levels.
    ByLevel,
}

/// The bound of an operation, if it has one of that precision.
pub(crate) type Bounds<'a> = &'a (dyn Fn(Precision) -> Option<Bound> + Sync);

/// What an operation asks for.
#[derive(Clone, Copy)]
pub(crate) struct Demand<'a> {
    pub(crate) pattern: Pattern,
    pub(crate) operands: &'a [Shape<'a>],
    pub(crate) bound: Bounds<'a>,
}

impl Demand<'_> {
    pub(crate) fn without_operands(pattern: Pattern) -> Self {
        Self {
            pattern,
            operands: &[],
            bound: &|_| None,
        }
    }

    #[inline(always)]
    pub(super) fn sum(&self, of: impl Fn(&Shape<'_>) -> u64) -> u64 {
        self.operands.iter().map(of).sum()
    }
}

/// What the context can offer now.
#[derive(Clone, Copy)]
pub(crate) struct Resources<'a> {
    pub(crate) mode: Mode,
    pub(crate) granularity: Granularity,
    pub(crate) thresholds: &'a Thresholds,
    pub(crate) threads: usize,
    pub(crate) limit: Bytes,
    pub(crate) block: Bytes,
    /// What is free without evicting a diagram.
    pub(crate) available: Bytes,
    /// What the diagrams that could be evicted hold, the operands among them.
    pub(crate) evictable: Bytes,
    pub(crate) trials: Trials,
}

/// How trials have fared in this context.
#[derive(Clone, Copy)]
pub(crate) struct Trials {
    /// All work, and how much of it was given up.
    pub(crate) work: u64,
    pub(crate) restarted_work: u64,
    /// The fewest nodes in the operands of an operation that started again.
    pub(crate) smallest_failure: u64,
    /// Whether this very operation is starting again.
    pub(crate) has_failed: bool,
}
