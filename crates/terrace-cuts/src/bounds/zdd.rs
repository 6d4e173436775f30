//! Products of ZDDs, where a waiting operand turns into False along every high arc.

use super::Bound;
use super::pair::{self, Operand, arc_pairs};
use crate::{Cuts, Granularity, Terminals};

/// A binary operator on two ZDDs. `left` and `right` are the terminals of `f` and of `g` that do
/// not shortcut it: `Both` and `Both` for union, `True` and `True` for intersection, `True` and
/// `Both` for difference. True never shortcuts, so it counts as a member of both sets.
///
/// With `a = C1[{}](f)` and `b = C1[{}](g)`, the 1-level cut of the result is at most
/// `a * (b + |right|) + b * (a + |left|)`, and the 2-level cut at most half as much again.
///
/// # Why
///
/// Take an arc of the product that crosses a boundary and whose target holds a node of `f`. The
/// last arc that `f` took crosses the boundary too, so there are `a` choices for it. At that step
/// `g` was in one of at most `b + |right|` states. Since then `f` has been waiting, which it
/// survives only along low arcs, so these two choices identify the arc. The same holds for `g`.
///
/// Where False shortcuts an operand, that operand is only ever at the end of an arc of its own, so
/// the pairs of last arcs of [`bdd_apply`](super::bdd_apply) apply too. For intersection its whole
/// formula holds, for one level and for two, and the smaller bound is taken.
#[inline]
pub fn zdd_apply(
    f: &Cuts,
    g: &Cuts,
    left: Terminals,
    right: Terminals,
    granularity: Granularity,
) -> Bound {
    let (left, right) = (with_true(left), with_true(right));
    let (f, g) = (f.seen_at(granularity), g.seen_at(granularity));
    let (f_one, g_one) = (
        Operand::new(f.one_level, left),
        Operand::new(g.one_level, right),
    );
    let mut node_queue = pair::cut_by_count(f.nodes(), left, g.nodes(), right);
    if (left, right) == (Terminals::True, Terminals::True) {
        let pairs = arc_pairs(
            Operand::new(f.two_level, left),
            Operand::new(g.two_level, right),
        );
        node_queue = node_queue.min(pairs);
    }
    Bound::new(
        queue(f_one, f_one.states(), g_one, g_one.states()),
        node_queue,
        pair::width(f_one, f.width(), g_one, g.width()),
    )
    .with_nodes(pair::state_pairs(f.nodes(), left, g.nodes(), right))
}

#[inline]
pub(super) const fn with_true(terminals: Terminals) -> Terminals {
    Terminals::new(terminals.contains(false), true)
}

/// The product's internal arcs across a boundary, given the most states that each operand has had
/// at any boundary above.
#[inline]
pub(super) fn queue(f: Operand, f_states: u64, g: Operand, g_states: u64) -> u64 {
    let shortcuts = |operand: Operand| !operand.terminals.contains(false);
    let partners = |other: Operand, states: u64| {
        if shortcuts(other) {
            states.min(other.live)
        } else {
            states
        }
    };
    let with_node_of_f = f.internal.saturating_mul(partners(g, g_states));
    let with_node_of_g = g.internal.saturating_mul(partners(f, f_states));
    let arcs = with_node_of_f.saturating_add(with_node_of_g);
    if shortcuts(f) && shortcuts(g) {
        arcs.min(arc_pairs(f, g))
    } else {
        arcs
    }
}

/// Intersection or difference of ZDDs in which the `filter` runs ahead along its low arcs, any
/// number of steps, while the `family` waits. The other ZDD bounds do not hold for such a sweep.
///
/// # Why
///
/// The target of an arc that crosses a boundary holds a node of the family below it, or True, so
/// the last arc that the family took crosses too: `C1[{T}]` choices. When the family took it, the
/// filter had stopped at the end of an arc into that level or beyond, or at a terminal:
/// `C1[{}] + 2` choices. Since then both have followed low arcs only.
#[inline]
pub fn zdd_filter(family: &Cuts, filter: &Cuts, granularity: Granularity) -> Bound {
    let arcs = family.seen_at(granularity).one_level(Terminals::True);
    let states = filter.seen_at(granularity).one_level(Terminals::Neither);
    Bound::new(
        arcs.saturating_mul(states.saturating_add(2)),
        u64::MAX,
        u64::MAX,
    )
    .with_nodes(pair::state_pairs(
        family.nodes(),
        Terminals::True,
        filter.nodes(),
        Terminals::Both,
    ))
}
