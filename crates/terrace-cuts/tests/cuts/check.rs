//! Each bound against the sweep that it predicts. A check returns how close the sweep came.

use std::fmt::Debug;

use terrace_cuts::bounds::{self, Bound};
use terrace_cuts::{Cuts, Granularity, LevelArcs, Terminals};

use crate::model::{self, Diagram, Kind, Operator, Skipped, Swept};

pub(crate) const COARSE_TO_FINE: [Granularity; 3] = [
    Granularity::NodeCount,
    Granularity::OneLevel,
    Granularity::TwoLevel,
];

/// A diagram with what the crate knows of it.
#[derive(Clone, Debug)]
pub(crate) struct Operand {
    pub(crate) diagram: Diagram,
    pub(crate) cuts: Cuts,
    pub(crate) levels: Vec<(u32, LevelArcs)>,
}

impl From<Diagram> for Operand {
    fn from(diagram: Diagram) -> Self {
        Self {
            cuts: diagram.cuts(),
            levels: diagram.levels(),
            diagram,
        }
    }
}

/// Queue, node queue and width.
type Shape = [u64; 3];

/// For each part of a [`Shape`], the real value as a share of its tightest bound.
pub(crate) type Closeness = [f64; 3];

pub(crate) fn shape(bound: Bound) -> Shape {
    [bound.queue(), bound.node_queue(), bound.width()]
}

fn assert_within(inner: Shape, outer: Shape, case: &dyn Debug) {
    assert!(
        (0..3).all(|i| inner[i] <= outer[i]),
        "{inner:?} exceeds {outer:?} for {case:?}"
    );
}

fn within(
    swept: &Swept,
    bound_at: impl Fn(Granularity) -> Bound,
    by_level: Option<Bound>,
    case: &dyn Debug,
) -> Closeness {
    let result = &swept.unreduced;
    let real = [
        swept.peak,
        result.two_level(Terminals::Neither),
        result.width(),
    ];
    let [by_count, by_one, mut tightest] = COARSE_TO_FINE.map(|at| shape(bound_at(at)));
    assert_within(by_one, by_count, case);
    assert_within(tightest, by_one, case);
    if let Some(by_level) = by_level.map(shape) {
        tightest = std::array::from_fn(|i| tightest[i].min(by_level[i]));
    }
    assert_within(real, tightest, case);
    assert_within(real, shape(bounds::reduce(swept.peak)), case);
    std::array::from_fn(|i| real[i] as f64 / tightest[i].max(1) as f64)
}

pub(crate) fn apply(kind: Kind, op: Operator, f: &Operand, g: &Operand) -> Closeness {
    let (left, right) = op.live(kind);
    let bound_at = |granularity| match kind {
        Kind::Bdd => bounds::bdd_apply(&f.cuts, &g.cuts, left, right, granularity),
        Kind::Zdd => bounds::zdd_apply(&f.cuts, &g.cuts, left, right, granularity),
    };
    let (f_levels, g_levels) = (f.levels.iter().copied(), g.levels.iter().copied());
    let by_level = (f.cuts.nodes() > 0 && g.cuts.nodes() > 0).then(|| match kind {
        Kind::Bdd => bounds::bdd_apply_by_level(f_levels, g_levels, left, right),
        Kind::Zdd => bounds::zdd_apply_by_level(f_levels, g_levels, left, right),
    });
    let case = (kind, op, f, g);
    let constant_time = bound_at(Granularity::OneLevel).queue();
    assert!(
        by_level.is_none_or(|bound| bound.queue() <= constant_time),
        "{case:?}"
    );
    let swept = model::apply(kind, op, &f.diagram, &g.diagram, Skipped::Emitted);
    within(&swept, bound_at, by_level, &case)
}

pub(crate) fn product<const N: usize>(operands: [&Operand; N]) -> Closeness {
    let swept = model::parity(operands.map(|operand| &operand.diagram));
    let bound_at = |granularity| bounds::product(&operands.map(|each| each.cuts), granularity);
    let (result, bound) = (&swept.unreduced, bound_at(Granularity::TwoLevel));
    let all_arcs = [
        result.one_level(Terminals::Both),
        result.two_level(Terminals::Both),
        0,
    ];
    assert_within(all_arcs, shape(bound), &operands);
    within(&swept, bound_at, None, &operands)
}

pub(crate) fn ite([f, g, h]: [&Operand; 3]) -> Closeness {
    let swept = model::ite([&f.diagram, &g.diagram, &h.diagram]);
    within(
        &swept,
        |at| bounds::ite(&f.cuts, &g.cuts, &h.cuts, at),
        None,
        &[f, g, h],
    )
}

pub(crate) fn quantify(f: &Operand, variable: u32, kept: bool) -> Closeness {
    let swept = model::quantify(&f.diagram, variable, kept);
    let bound_at = |at| bounds::quantify_one(&f.cuts, Terminals::new(!kept, kept), at);
    within(&swept, bound_at, None, &(f, variable, kept))
}

/// Fixes the variables in the bit set `fixed` to their bits in `values`.
pub(crate) fn restrict(f: &Operand, fixed: u32, values: u32) -> Closeness {
    let value_of = |level: u32| (fixed >> level & 1 == 1).then_some(values >> level & 1 == 1);
    let swept = model::restrict(&f.diagram, value_of, Skipped::Emitted);
    within(
        &swept,
        |at| bounds::traverse(&f.cuts, at),
        None,
        &(f, fixed, values),
    )
}

/// The paper's bound for a ZDD union, with its "+1" correction, from the given kind of cut.
pub(crate) fn paper_union(f: &Cuts, g: &Cuts, cut: fn(&Cuts, Terminals) -> u64) -> PaperBound {
    let corrected = |cuts| {
        let all = cut(cuts, Terminals::Both);
        all + u64::from(all == cut(cuts, Terminals::True))
    };
    let (a, b) = (cut(f, Terminals::Neither), cut(g, Terminals::Neither));
    PaperBound {
        all_arcs: corrected(f) * corrected(g),
        internal: corrected(f) * b + a * corrected(g) - a * b,
    }
}

pub(crate) struct PaperBound {
    pub(crate) all_arcs: u64,
    pub(crate) internal: u64,
}
