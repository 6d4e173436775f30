//! One level of a decision diagram, and the cut that moves past it.

use crate::CutSizes;

/// The nodes and arcs of one level of a decision diagram: all that its 1-level cuts depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct LevelArcs {
    nodes: u64,
    incoming: u64,
    to_false: u64,
    to_true: u64,
}

impl LevelArcs {
    /// A level of `nodes` nodes, which `incoming` arcs enter, and which `to_false` and `to_true`
    /// arcs leave for the terminals. The arc into the root counts, and parallel arcs count twice.
    #[inline]
    pub const fn new(nodes: u64, incoming: u64, to_false: u64, to_true: u64) -> Self {
        Self {
            nodes,
            incoming,
            to_false,
            to_true,
        }
    }

    /// The number of nodes on the level.
    #[inline]
    pub const fn nodes(self) -> u64 {
        self.nodes
    }

    /// The number of arcs that end on the level.
    #[inline]
    pub const fn incoming(self) -> u64 {
        self.incoming
    }

    /// The number of arcs from the level to the false terminal.
    #[inline]
    pub const fn to_false(self) -> u64 {
        self.to_false
    }

    /// The number of arcs from the level to the true terminal.
    #[inline]
    pub const fn to_true(self) -> u64 {
        self.to_true
    }

    /// The level after the two terminals have changed places.
    #[inline]
    #[must_use]
    pub const fn negated(self) -> Self {
        Self::new(self.nodes, self.incoming, self.to_true, self.to_false)
    }
}

/// The arcs that cross one boundary between levels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Boundary {
    internal: u64,
    to_false: u64,
    to_true: u64,
}

impl Boundary {
    pub(crate) const ABOVE_ROOT: Self = Self {
        internal: 1,
        to_false: 0,
        to_true: 0,
    };

    /// Moves from above `level` to below it.
    #[inline]
    pub(crate) fn pass(&mut self, level: LevelArcs) {
        let to_terminals = level.to_false.saturating_add(level.to_true);
        let to_nodes = less(level.nodes.saturating_mul(2), to_terminals);
        self.internal = less(self.internal, level.incoming).saturating_add(to_nodes);
        self.to_false = self.to_false.saturating_add(level.to_false);
        self.to_true = self.to_true.saturating_add(level.to_true);
    }

    #[inline]
    pub(crate) fn sizes(self) -> CutSizes {
        let with_false = self.internal.saturating_add(self.to_false);
        CutSizes::new([
            self.internal,
            with_false,
            self.internal.saturating_add(self.to_true),
            with_false.saturating_add(self.to_true),
        ])
    }
}

/// Subtraction that leaves `u64::MAX` alone, because that stands for any larger number too.
#[inline]
pub(crate) const fn less(size: u64, part: u64) -> u64 {
    if size == u64::MAX {
        size
    } else {
        size.saturating_sub(part)
    }
}
