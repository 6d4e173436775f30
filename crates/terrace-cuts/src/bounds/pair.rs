//! Counting arguments that hold for products of two BDDs and of two ZDDs.

use super::cut_from_nodes;
use crate::level::less;
use crate::{CutSizes, Terminals};

/// One operand of a product: at one boundary, or at its worst over all of them.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    /// Arcs to nodes.
    pub(super) internal: u64,
    /// Arcs to nodes and to the terminals that do not shortcut.
    pub(super) live: u64,
    /// The terminals that do not shortcut.
    pub(super) terminals: Terminals,
}

impl Operand {
    #[inline]
    pub(super) fn new(cut: CutSizes, terminals: Terminals) -> Self {
        Self {
            internal: cut.internal(),
            live: cut.get(terminals),
            terminals,
        }
    }

    /// How many nodes and terminals the operand can be at, across the boundary.
    #[inline]
    pub(super) fn states(self) -> u64 {
        self.internal.saturating_add(self.terminals.count())
    }
}

/// The pairs of one live arc from each operand, without those of two arcs to terminals.
///
/// The count grows with each of its four inputs as long as `live >= internal`, so it may be taken
/// from maxima that lie at different boundaries.
#[inline]
pub(super) fn arc_pairs(f: Operand, g: Operand) -> u64 {
    let with_node_of_g = f.live.saturating_mul(g.internal);
    with_node_of_g.saturating_add(f.internal.saturating_mul(less(g.live, g.internal)))
}

/// The pairs of one node or live terminal from each operand, without those of two terminals.
#[inline]
pub(super) fn state_pairs(f_nodes: u64, left: Terminals, g_nodes: u64, right: Terminals) -> u64 {
    let with_node_of_g = f_nodes.saturating_add(left.count()).saturating_mul(g_nodes);
    with_node_of_g.saturating_add(f_nodes.saturating_mul(right.count()))
}

/// Any 1- or 2-level cut of the product, from the most nodes that it can have in all.
#[inline]
pub(super) fn cut_by_count(f_nodes: u64, left: Terminals, g_nodes: u64, right: Terminals) -> u64 {
    cut_from_nodes(state_pairs(f_nodes, left, g_nodes, right), 1)
}

/// The nodes on one level of the product, from the operands just above it and their widths there.
///
/// Each is a pair of states across that boundary, and at least one of the two is on the level.
#[inline]
pub(super) fn width(f: Operand, f_width: u64, g: Operand, g_width: u64) -> u64 {
    let on_level = f_width
        .saturating_mul(g.states())
        .saturating_add(g_width.saturating_mul(f.states()));
    on_level.min(state_pairs(
        f.internal,
        f.terminals,
        g.internal,
        g.terminals,
    ))
}
