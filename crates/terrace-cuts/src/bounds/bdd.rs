//! Products of BDDs.

use super::Bound;
use super::pair::{self, Operand, arc_pairs};
use crate::{CutSizes, Cuts, Granularity, Terminals};

/// A binary operator on two BDDs. `left` and `right` are the terminals of `f` and of `g` that do
/// not shortcut it: `True` for and, `False` for or, `Both` for xor.
///
/// With `a = Ci[{}](f)` and `b = Ci[{}](g)`, the `i`-level cut of the result is at most
/// `Ci[left](f) * b + a * (Ci[right](g) - b)`.
///
/// # Why
///
/// **One level.** Follow any path to an arc of the product that crosses a boundary, and note the
/// last arc that each operand took. Both cross the boundary too, and together they identify the
/// product's arc: the later one gives its level and its branch, and an operand that moved earlier
/// was waiting at its arc's target. Neither ends in a terminal that shortcuts, and at most one
/// ends in a terminal at all. The formula counts such pairs.
///
/// **Two levels.** Splitting a level gains one arc for each node `(u, v)` with one arc in and two
/// out. If two pairs of arcs lead to `(u, v)`, they have paid for that already. Otherwise `u` and
/// `v` have one arc in each, and one of them is on the level with two live arcs out, both internal
/// if the other is a terminal. That node adds one to its own operand's 2-level cut, and so adds
/// to the formula one for each arc of the other operand that it can be paired with.
///
/// **Width.** At most half of the arcs that [`product`] allows, and at most the pairs of states
/// that have a node on the level.
#[inline]
pub fn bdd_apply(
    f: &Cuts,
    g: &Cuts,
    left: Terminals,
    right: Terminals,
    granularity: Granularity,
) -> Bound {
    let (f, g) = (f.seen_at(granularity), g.seen_at(granularity));
    let (f_one, g_one) = (
        Operand::new(f.one_level, left),
        Operand::new(g.one_level, right),
    );
    let (f_two, g_two) = (
        Operand::new(f.two_level, left),
        Operand::new(g.two_level, right),
    );
    let all_arcs = f
        .one_level(Terminals::Both)
        .saturating_mul(g.one_level(Terminals::Both));
    Bound::new(
        arc_pairs(f_one, g_one),
        arc_pairs(f_two, g_two).min(pair::cut_by_count(f.nodes(), left, g.nodes(), right)),
        pair::width(f_one, f.width(), g_one, g.width()).min(sources_of(all_arcs)),
    )
    .with_nodes(pair::state_pairs(f.nodes(), left, g.nodes(), right))
}

/// The generalised cofactor of `f` by the BDD `care`: twice the arcs of a product in which both
/// terminals of `f` and False of `care` shortcut.
///
/// # Why
///
/// The sweep has a part of that product's requests. Where one branch of `care` is False, it sends
/// the other branch's request along both arcs, so no request is sent more than twice as often.
#[inline]
pub fn constrain(f: &Cuts, care: &Cuts, granularity: Granularity) -> Bound {
    let product = bdd_apply(f, care, Terminals::Neither, Terminals::True, granularity);
    Bound::new(product.queue.saturating_mul(2), u64::MAX, product.width).with_nodes(product.nodes)
}

/// Any function of any number of BDDs, computed in one sweep over tuples of their nodes.
///
/// The `i`-level cut of the result is at most the product of the operands' `Ci[Both]`, even if it
/// counts the arcs to terminals.
///
/// # Why
///
/// As in [`bdd_apply`], the last arcs of the operands identify an arc of the product. For two
/// levels, give each operand's node on the split level the weight `max(in, 2)`, and any other
/// state the number of arcs that reach it. An operand's weights add up to a 2-level cut. A node of
/// the product contributes `max(in, 2)`, at most the product of its members' weights, because one
/// of them is on the level.
#[inline]
pub fn product(operands: &[Cuts], granularity: Granularity) -> Bound {
    let times = |arcs: u64, cut: CutSizes| arcs.saturating_mul(cut.get(Terminals::Both));
    let (one_level, two_level) = operands.iter().fold((1, 1), |(one, two), operand| {
        let operand = operand.seen_at(granularity);
        (times(one, operand.one_level), times(two, operand.two_level))
    });
    let states =
        |nodes: u64, operand: &Cuts| nodes.saturating_mul(operand.nodes().saturating_add(2));
    Bound::new(one_level, two_level, sources_of(one_level))
        .with_nodes(operands.iter().fold(1, states))
}

/// If `f` then `g` else `h`, on BDDs: the [`product`] of the three.
///
/// The sweep may forget the branch that is not taken once `f` is at a terminal. The last arcs of
/// `f` and of the other branch then leave open only where the forgotten one was at that moment,
/// and it has no more states at any boundary than its `C1[Both]`. That number stands in for its
/// weights in the argument for two levels.
#[inline]
pub fn ite(f: &Cuts, g: &Cuts, h: &Cuts, granularity: Granularity) -> Bound {
    product(&[*f, *g, *h], granularity)
}

/// Quantifying one variable of a BDD, in a sweep over unordered pairs of its nodes. `kept` holds
/// the terminal that does not shortcut: `False` for exists and `True` for forall.
///
/// The `i`-level cut of the result is at most `Ci[{}] * Ci[kept]`.
///
/// # Why
///
/// This is the argument of [`bdd_apply`] with `f` on both sides, where a single node is paired
/// with itself. Since pairs are unordered, an internal arc can always be named first. A node of
/// the quantified variable is identified by its own two arcs. For two levels, a pair of distinct
/// nodes has been counted in both orders, which pays for its two arcs out. Any other request that
/// gains an arc has a single node, which gains one in `f` too.
#[inline]
pub fn quantify_one(f: &Cuts, kept: Terminals, granularity: Granularity) -> Bound {
    let f = f.seen_at(granularity);
    let pairs = |cut: CutSizes| cut.internal().saturating_mul(cut.get(kept));
    Bound::new(pairs(f.one_level), pairs(f.two_level), u64::MAX)
}

/// The most nodes on a level, if at most `arcs` arcs cross the boundary below: each sends two.
#[inline]
const fn sources_of(arcs: u64) -> u64 {
    if arcs == u64::MAX { arcs } else { arcs / 2 }
}
