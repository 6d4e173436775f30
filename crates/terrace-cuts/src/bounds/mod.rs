//! How large the queue of a sweep over decision diagrams can grow, known before it runs.
//!
//! A top-down sweep builds an *unreduced result*, one node for each distinct request. Its queue
//! holds the arcs from finished nodes to unfinished ones, which is a cut of that result. Every
//! bound here is proved, under these rules for the sweep:
//!
//! - A request whose operands are all terminals is resolved at once and never queued. So is one
//!   with a terminal that shortcuts the operator.
//! - A node that the operation skips, such as a restricted one, stays as a pass-through with a
//!   single request. Forwarding its incoming arcs instead breaks the bounds.
//! - A node's requests leave the queue before those of its children enter. Otherwise add 2.
//!
//! The arguments write `Ci[B]` for the maximum `i`-level cut that counts internal arcs and arcs to
//! the terminals in `B`. All arithmetic saturates at `u64::MAX`, and nothing allocates.
//!
//! ```
//! use terrace_cuts::{Cuts, Granularity, LevelArcs, Terminals, bounds};
//!
//! let variable = Cuts::from_levels([LevelArcs::new(1, 1, 1, 1)]);
//! // False shortcuts a conjunction, so only True can be paired with a node.
//! let (left, right) = (Terminals::True, Terminals::True);
//! let and = bounds::bdd_apply(&variable, &variable, left, right, Granularity::OneLevel);
//! assert_eq!((and.queue(), and.width()), (1, 1));
//! ```

mod bdd;
mod by_level;
mod pair;
mod single;
mod zdd;

pub use bdd::{bdd_apply, constrain, ite, product, quantify_one};
pub use by_level::{bdd_apply_by_level, zdd_apply_by_level};
pub use single::{
    cut_from_nodes, isomorphism, reduce, rewire, traverse, traverse_by_count,
    two_level_from_one_level, two_level_from_reduce,
};
pub use zdd::{zdd_apply, zdd_filter};

/// Upper bounds on the shape of an operation's unreduced result.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bound {
    queue: u64,
    node_queue: u64,
    width: u64,
    nodes: u64,
}

impl Bound {
    /// Each bound also limits the others: a 1-level cut is a 2-level cut, the lemma holds in the
    /// result as in any diagram, and every node of a level has an arc in the cut above it.
    #[inline]
    fn new(queue: u64, node_queue: u64, width: u64) -> Self {
        let queue = queue.min(node_queue);
        Self {
            queue,
            node_queue: node_queue.min(two_level_from_one_level(queue, queue)),
            width: width.min(queue),
            nodes: u64::MAX,
        }
    }

    #[inline]
    const fn with_nodes(self, nodes: u64) -> Self {
        Self { nodes, ..self }
    }

    /// A bound for a sweep that has either this one or `other`.
    #[inline]
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        Self {
            queue: self.queue.max(other.queue),
            node_queue: self.node_queue.max(other.node_queue),
            width: self.width.max(other.width),
            nodes: self.nodes.max(other.nodes),
        }
    }

    /// The most distinct requests in all, if the sweep has that many `levels`.
    #[inline]
    pub fn nodes(&self, levels: u64) -> u64 {
        self.nodes.min(self.width.saturating_mul(levels))
    }

    /// The most requests that wait between two levels: the 1-level cut of the result's internal
    /// arcs. A sweep that takes a whole level out of its queue at a time holds no more.
    #[inline]
    pub const fn queue(&self) -> u64 {
        self.queue
    }

    /// The most requests in the queue of a sweep that takes out one node at a time: the 2-level
    /// cut of the result's internal arcs.
    #[inline]
    pub const fn node_queue(&self) -> u64 {
        self.node_queue
    }

    /// The most distinct requests on one level.
    #[inline]
    pub const fn width(&self) -> u64 {
        self.width
    }
}
