//! Bounds that concern one diagram, a BDD or a ZDD alike.

use super::Bound;
use crate::{CutSizes, Cuts, Granularity, Terminals};

/// A sweep along the arcs of one diagram: counting, copying, restricting.
///
/// It follows each internal arc at most once, so its queue is part of a cut of `f` itself. A
/// restricted node must send one request to the child that it keeps, not one for each branch.
#[inline]
pub fn traverse(f: &Cuts, granularity: Granularity) -> Bound {
    let f = f.seen_at(granularity);
    Bound::new(f.one_level.internal(), f.two_level.internal(), f.width()).with_nodes(f.nodes())
}

/// A sweep along the arcs of a diagram of which only the `nodes` and the `width` are known, as of
/// one that is not reduced yet.
#[inline]
pub fn traverse_by_count(nodes: u64, width: u64) -> Bound {
    Bound::new(u64::MAX, cut_from_nodes(nodes, 1), width).with_nodes(nodes)
}

/// A sweep that stops every arc of `f` at some chosen levels, and may there send it along both
/// branches: changing the elements of a ZDD, or converting between BDDs and ZDDs.
///
/// A request pairs a pointer of `f` with the next chosen level. An arc of `f` that crosses a
/// boundary is one such request, or two where a level has doubled it. One more may be at False.
#[inline]
pub fn rewire(f: &Cuts, granularity: Granularity) -> Bound {
    let arcs = f
        .seen_at(granularity)
        .one_level(Terminals::Both)
        .saturating_add(1);
    Bound::new(arcs.saturating_mul(2), u64::MAX, arcs)
}

/// A sweep that follows `f` and another diagram in step, until their shapes differ.
///
/// Until then, the requests are the arcs of `f`. The level on which it shows may have a distinct
/// request for each arc into it, and sends two for each.
#[inline]
pub fn isomorphism(f: &Cuts, granularity: Granularity) -> Bound {
    let arcs = f.seen_at(granularity).one_level.internal();
    Bound::new(arcs.saturating_mul(2), u64::MAX, arcs).with_nodes(f.nodes().saturating_add(arcs))
}

/// Reducing the result of a top-down sweep whose queue held at most `peak` requests between levels.
///
/// Reduce sends an answer up each internal arc, so its queue holds the same cuts in reverse. One
/// that works node by node, or inside a nested sweep, needs [`Bound::node_queue`].
#[inline]
pub fn reduce(peak: u64) -> Bound {
    Bound::new(peak, u64::MAX, peak)
}

/// Any 1- or 2-level cut of a diagram has at most `nodes + roots` arcs.
///
/// Such a cut has no arc back to its source side. So with `k` nodes there, at least `k` of the
/// `2k + roots` arcs that start on that side also end on it. Other cuts can be larger.
#[inline]
pub const fn cut_from_nodes(nodes: u64, roots: u64) -> u64 {
    nodes.saturating_add(roots)
}

/// `C2[B] <= C1[B] + C1[{}] / 2`, given `C1[B]` as `cut` and `C1[{}]` as `internal_cut`.
///
/// The largest cut that splits a level exceeds the cut above by one for each node with one arc in
/// and two counted arcs out. It exceeds the cut below by at most the arcs into the other nodes.
/// Both come out of the `C1[{}]` arcs that can enter the level, so one is at most half of that.
#[inline]
pub const fn two_level_from_one_level(cut: u64, internal_cut: u64) -> u64 {
    if internal_cut == u64::MAX {
        internal_cut
    } else {
        cut.saturating_add(internal_cut / 2)
    }
}

/// Upper bounds on the 2-level cuts of a reduced diagram, from counts that Reduce has at hand when
/// it does not know the in-degrees that [`two_level_cuts`](crate::two_level_cuts) needs.
///
/// Each of `levels`, in any order, is `(passing, emitted)`:
///
/// - `passing` counts the unreduced arcs from above the level to below it;
/// - `emitted` sums `max(in, out)` over the nodes emitted on the level, where `in` is the number of
///   unreduced arcs into all duplicates of the node.
///
/// `bypassing` counts the emitted arcs, that into the root among them, whose unreduced target was
/// removed as redundant. Every other emitted arc ends on the level where it ended before, so each
/// cut that it lies in has counted it.
#[inline]
pub fn two_level_from_reduce(
    levels: impl IntoIterator<Item = (CutSizes, CutSizes)>,
    bypassing: CutSizes,
) -> CutSizes {
    levels
        .into_iter()
        .map(|(passing, emitted)| passing.zip(emitted, u64::saturating_add))
        .fold(CutSizes::new([0; 4]), |largest, cut| {
            largest.zip(cut, u64::max)
        })
        .zip(bypassing, u64::saturating_add)
}
