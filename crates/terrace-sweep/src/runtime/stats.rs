//! What the operations of an engine have predicted and done.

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
    ];
}

/// The sweeps of one kind of operation. Operations that need no sweep are not counted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct OperationStats {
    pub(crate) internal: u64,
    pub(crate) external: u64,
    pub(crate) predicted_peak: u64,
    pub(crate) real_peak: u64,
    pub(crate) over_bound: u64,
    pub(crate) unreduced_nodes: u64,
    pub(crate) result_nodes: u64,
}

impl OperationStats {
    /// How many ran from start to end with their predicted memory reserved.
    pub fn internal(&self) -> u64 {
        self.internal
    }

    /// How many did not. They spill only if they really run out of memory.
    pub fn external(&self) -> u64 {
        self.external
    }

    /// The largest bound on a queue, in requests.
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

    /// The nodes of all their results together.
    pub fn result_nodes(&self) -> u64 {
        self.result_nodes
    }

    #[inline]
    fn add(&mut self, other: &Self) {
        self.internal += other.internal;
        self.external += other.external;
        self.predicted_peak = self.predicted_peak.max(other.predicted_peak);
        self.real_peak = self.real_peak.max(other.real_peak);
        self.over_bound += other.over_bound;
        self.unreduced_nodes += other.unreduced_nodes;
        self.result_nodes += other.result_nodes;
    }
}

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
        self.by_kind.iter().for_each(|stats| total.add(stats));
        total
    }

    pub(crate) fn add(&mut self, other: &Self) {
        for (stats, other) in self.by_kind.iter_mut().zip(&other.by_kind) {
            stats.add(other);
        }
    }

    #[inline]
    pub(crate) fn record(&mut self, operation: Operation, stats: &OperationStats) {
        self.by_kind[operation as usize].add(stats);
    }
}
