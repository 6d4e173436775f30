//! What the operations of an engine have predicted and done.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A kind of operation, for statistics.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operation {
    /// A binary operator.
    Apply,
    /// If-then-else.
    IfThenElse,
    /// A test of equality, implication, inclusion or disjointness.
    Compare,
    /// A change to one diagram: restriction, onset, offset, change, expansion or conversion.
    Transform,
    /// Quantification, projection or a relational product.
    Quantify,
    /// Construction, by a builder, from a state machine or from a file.
    Build,
    /// A count or another answer read from a diagram.
    Query,
    /// Sifting, or a renaming that changes the order.
    Reorder,
}

impl Operation {
    /// Every kind.
    pub const ALL: &[Self] = &[
        Self::Apply,
        Self::IfThenElse,
        Self::Compare,
        Self::Transform,
        Self::Quantify,
        Self::Build,
        Self::Query,
        Self::Reorder,
    ];
}

/// The operations of one kind, apart from those whose result is an operand, a constant or a copy.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OperationStats {
    pub(crate) internal: u64,
    pub(crate) external: u64,
    pub(crate) pooled: u64,
    pub(crate) mispredicted: u64,
    pub(crate) spilled: u64,
    pub(crate) unbounded: u64,
    pub(crate) predicted_peak: u64,
    pub(crate) real_peak: u64,
    pub(crate) over_bound: u64,
    pub(crate) unreduced_nodes: u64,
    pub(crate) result_nodes: u64,
}

impl OperationStats {
    /// One operation that took that many `steps` in the pool, and made that many `new_nodes`.
    #[inline(always)]
    pub(crate) fn of_pooled(steps: u64, new_nodes: u64) -> Self {
        Self {
            internal: 1,
            pooled: 1,
            unreduced_nodes: steps,
            result_nodes: new_nodes,
            ..Self::default()
        }
    }

    /// How many of the internal ones were done in the pool, which has no queues to predict.
    pub fn pooled(&self) -> u64 {
        self.pooled
    }

    /// How many were planned as internal: their bound fitted, and they were promised its memory.
    /// That includes the [`pooled`](Self::pooled) ones.
    pub fn internal(&self) -> u64 {
        self.internal
    }

    /// How many were not. They spill only if they really run out of memory.
    pub fn external(&self) -> u64 {
        self.external
    }

    /// How many were planned as internal, and yet spilled a queue or table or started again.
    pub fn mispredicted(&self) -> u64 {
        self.mispredicted
    }

    /// How many wrote to scratch space, by evicting a diagram too, or ran while another did.
    pub fn spilled(&self) -> u64 {
        self.spilled
    }

    /// How many had a queue without a bound: state machines, moves of variables, and the inner
    /// sweeps of quantifiers.
    pub fn unbounded(&self) -> u64 {
        self.unbounded
    }

    /// The largest bound on a queue, in requests, or `u64::MAX` if some queue had none.
    pub fn predicted_peak(&self) -> u64 {
        self.predicted_peak
    }

    /// The most requests that a queue really held.
    pub fn real_peak(&self) -> u64 {
        self.real_peak
    }

    /// How many queues exceeded their own bound. Anything but zero is a bug in Terrace.
    pub fn over_bound(&self) -> u64 {
        self.over_bound
    }

    /// The nodes that they visited, before reduction.
    pub fn unreduced_nodes(&self) -> u64 {
        self.unreduced_nodes
    }

    /// The nodes of all their results together. In the pool, only those that are new.
    pub fn result_nodes(&self) -> u64 {
        self.result_nodes
    }

    #[inline(always)]
    fn counters(&mut self) -> [(&mut u64, Combine); COUNTERS] {
        let (sum, max): (Combine, Combine) = (u64::wrapping_add, u64::max);
        [
            (&mut self.internal, sum),
            (&mut self.external, sum),
            (&mut self.pooled, sum),
            (&mut self.mispredicted, sum),
            (&mut self.spilled, sum),
            (&mut self.unbounded, sum),
            (&mut self.predicted_peak, max),
            (&mut self.real_peak, max),
            (&mut self.over_bound, sum),
            (&mut self.unreduced_nodes, sum),
            (&mut self.result_nodes, sum),
        ]
    }

    fn add(&mut self, others: [u64; COUNTERS]) {
        for ((counter, combine), other) in self.counters().into_iter().zip(others) {
            *counter = combine(*counter, other);
        }
    }
}

const COUNTERS: usize = 11;
type Combine = fn(u64, u64) -> u64;

/// The statistics of all kinds of operation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    by_kind: [OperationStats; Operation::ALL.len()],
}

impl Tally {
    /// The statistics of one kind.
    pub fn of(&self, operation: Operation) -> OperationStats {
        self.by_kind[operation as usize]
    }

    /// The statistics of all kinds together.
    pub fn total(&self) -> OperationStats {
        let mut total = OperationStats::default();
        for mut stats in self.by_kind {
            total.add(stats.counters().map(|(counter, _)| *counter));
        }
        total
    }
}

/// A tally that any thread can read while one at a time adds to it, without a locked instruction.
#[derive(Debug, Default)]
pub(crate) struct SharedTally([[AtomicU64; COUNTERS]; Operation::ALL.len()]);

impl SharedTally {
    #[inline(always)]
    pub(crate) fn record(&self, operation: Operation, mut stats: OperationStats) {
        for (shared, (counter, combine)) in self.0[operation as usize].iter().zip(&stats.counters())
        {
            shared.store(combine(shared.load(Relaxed), **counter), Relaxed);
        }
    }

    pub(crate) fn add_to(&self, tally: &mut Tally) {
        for (stats, shared) in tally.by_kind.iter_mut().zip(&self.0) {
            stats.add(shared.each_ref().map(|counter| counter.load(Relaxed)));
        }
    }
}
