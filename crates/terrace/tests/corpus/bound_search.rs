//! A seeded search for operands whose queue exceeds its bound.
//!
//! It changes one arc at a time, and keeps the change unless the queue falls further below the
//! bound. `TERRACE_EXHAUSTIVE` makes it climb from many more starts.

use rand::Rng;
use terrace::{Bdd, Builder, Context, Diagram, Granularity, NodeId, Op, Operation, Zdd};
use terrace_cuts::bounds;

use crate::oracle::rng;

const GRANULARITIES: [Granularity; 3] = [
    Granularity::NodeCount,
    Granularity::OneLevel,
    Granularity::TwoLevel,
];
const LEVELS: usize = 8;
const WIDTH: usize = 4;
const TERMINALS: usize = 2;
const NODES: usize = LEVELS * WIDTH;
/// Between the variables of two levels, which leaves room for more than a filter skips at once.
const SPACING: u32 = 100;

/// The children of each node of a grid, from the bottom up. The last node is the root.
#[derive(Clone, Copy, Debug)]
struct Grid([[usize; 2]; NODES]);

impl Grid {
    fn random(rng: &mut impl Rng) -> Self {
        Self(std::array::from_fn(|node| {
            [(); 2].map(|()| Self::random_child(rng, node))
        }))
    }

    /// Short arcs make a diagram wide, and long ones make the other operand wait.
    fn random_child(rng: &mut impl Rng, node: usize) -> usize {
        let below = TERMINALS + node / WIDTH * WIDTH;
        let reach = if rng.random() { WIDTH } else { below };
        rng.random_range(below.saturating_sub(reach)..below)
    }

    fn mutate(&mut self, rng: &mut impl Rng) {
        let node = rng.random_range(0..NODES);
        self.0[node][rng.random_range(0..2)] = Self::random_child(rng, node);
    }

    fn build<D: Diagram>(&self, mut builder: Builder<D>) -> D {
        let mut ids = vec![NodeId::FALSE, NodeId::TRUE];
        for (node, &[low, high]) in self.0.iter().enumerate() {
            let variable = (LEVELS - 1 - node / WIDTH) as u32 * SPACING;
            ids.push(builder.node(variable, ids[low], ids[high]).unwrap());
        }
        builder.finish(ids[ids.len() - 1]).unwrap()
    }

    fn bdd(&self, ctx: &Context) -> Bdd {
        self.build(ctx.bdd_builder())
    }

    fn zdd(&self, ctx: &Context) -> Zdd {
        self.build(ctx.zdd_builder())
    }
}

/// Climbs at every granularity, in the compact and the streaming sweep. `trial` runs one operation
/// on a fresh context and gives its real peak and its bound. Returns the highest ratio of the two.
fn climb<const N: usize>(
    steps: usize,
    trial: impl Fn(&Context, Granularity, &[Grid; N]) -> (u64, u64),
) -> f64 {
    let starts = if std::env::var_os("TERRACE_EXHAUSTIVE").is_some() {
        120
    } else {
        6
    };
    let mut highest = 0.0_f64;
    for start in 0..starts {
        let (mut rng, granularity) = (rng(start as u64), GRANULARITIES[start % 3]);
        let (mut grids, mut height) = ([(); N].map(|()| Grid::random(&mut rng)), 0.0);
        for _ in 0..steps {
            let mut next = grids;
            for _ in 0..rng.random_range(1..=4) {
                next[rng.random_range(0..N)].mutate(&mut rng);
            }
            let builder = Context::builder()
                .memory(1 << 40)
                .threads(1)
                .granularity(granularity);
            let ctx = builder
                .build_adjusted(|settings| settings.thresholds.compact *= start as u64 % 2)
                .unwrap();
            let (real, bound) = trial(&ctx, granularity, &next);
            assert!(
                real <= bound,
                "{real} exceeds {bound} at {granularity:?} for {next:?}"
            );
            assert_eq!(ctx.stats().total().over_bound(), 0, "{next:?}");
            // The offset keeps the search from settling on a single node, whose bound is exact.
            let score = real as f64 / (bound as f64 + 6.0);
            if score >= height {
                (grids, height) = (next, score);
            }
            if real >= 4 {
                highest = highest.max(real as f64 / bound as f64);
            }
        }
    }
    highest
}

/// A search that stays far below the bound shows nothing.
#[track_caller]
fn assert_close(what: impl std::fmt::Debug, ratio: f64) {
    eprintln!("{what:?}: {ratio:.2} of the bound");
    assert!(ratio >= 0.3);
}

/// The real peak of `apply`, which gives the width of its result, and the lower of two predictions.
fn product<D: Diagram>(
    ctx: &Context,
    op: Op,
    [f, g]: &[D; 2],
    apply: impl FnOnce() -> u64,
) -> (u64, u64) {
    let plans = [
        ctx.predict(op, f, g),
        ctx.predict_by_level(op, f, g).unwrap(),
    ];
    let width = apply();
    assert!(
        plans.iter().all(|plan| width <= plan.width_bound()),
        "width {width}, {plans:?}"
    );
    (
        ctx.stats().of(Operation::Apply).real_peak(),
        plans[0].queue_bound().min(plans[1].queue_bound()),
    )
}

#[test]
fn bdd_products_stay_within_their_bounds() {
    for op in Op::all() {
        let ratio = climb(200, |ctx, _, grids: &[Grid; 2]| {
            let operands = [grids[0].bdd(ctx), !grids[1].bdd(ctx)];
            product(ctx, op, &operands, || {
                operands[0].apply(op, &operands[1]).unwrap().cuts().width()
            })
        });
        let uses_left = [false, true]
            .iter()
            .any(|&g| op.eval(false, g) != op.eval(true, g));
        let uses_right = [false, true]
            .iter()
            .any(|&f| op.eval(f, false) != op.eval(f, true));
        if uses_left && uses_right {
            assert_close(op, ratio);
        }
    }
}

type ZddOperator = fn(&Zdd, &Zdd) -> terrace::Result<Zdd>;
const FILTERS: [(Op, ZddOperator); 2] = [
    (Op::AND, Zdd::intersection),
    (Op::DIFFERENCE, Zdd::difference),
];
const UNIONS: [(Op, ZddOperator); 2] = [(Op::OR, Zdd::union), (Op::XOR, Zdd::symmetric_difference)];

#[test]
fn zdd_products_stay_within_their_bounds() {
    for (op, operator) in FILTERS.into_iter().chain(UNIONS) {
        let ratio = climb(600, |ctx, _, grids: &[Grid; 2]| {
            let operands = grids.map(|grid| grid.zdd(ctx));
            product(ctx, op, &operands, || {
                operator(&operands[0], &operands[1]).unwrap().cuts().width()
            })
        });
        assert_close(op, ratio);
    }
}

/// A plan takes the larger of this bound and the general one, which could hide a fault in it.
fn filtered(
    ctx: &Context,
    granularity: Granularity,
    (op, operator): (Op, ZddOperator),
    [f, g]: [Zdd; 2],
) -> (u64, u64) {
    operator(&f, &g).unwrap();
    let [family, filter] = if op == Op::AND && f.node_count() < g.node_count() {
        [g, f]
    } else {
        [f, g]
    };
    let bound = bounds::zdd_filter(&family.cuts(), &filter.cuts(), granularity);
    (ctx.stats().of(Operation::Apply).real_peak(), bound.queue())
}

#[test]
#[ignore = "long"]
fn a_filter_stays_within_its_own_bound() {
    for filter in FILTERS {
        let ratio = climb(2000, |ctx, granularity, grids: &[Grid; 2]| {
            filtered(ctx, granularity, filter, grids.map(|grid| grid.zdd(ctx)))
        });
        assert_close(filter.0, ratio);
    }
}

#[test]
fn a_filter_that_stops_short_of_the_family_stays_within_its_bound() {
    let ratio = climb(300, |ctx, granularity, [f, g]: &[Grid; 2]| {
        let free = 3 * SPACING + 1..4 * SPACING;
        filtered(
            ctx,
            granularity,
            FILTERS[1],
            [f.zdd(ctx), g.zdd(ctx).expand(free).unwrap()],
        )
    });
    assert_close("a long filter", ratio);
}

fn peaks(ctx: &Context, operation: Operation) -> (u64, u64) {
    let stats = ctx.stats().of(operation);
    (stats.real_peak(), stats.predicted_peak())
}

#[test]
fn other_operations_stay_within_their_bounds() {
    let ite = climb(300, |ctx, _, [f, g, h]: &[Grid; 3]| {
        f.bdd(ctx).ite(&g.bdd(ctx), &h.bdd(ctx)).unwrap();
        peaks(ctx, Operation::IfThenElse)
    });
    assert!(ite > 0.0);
    let restrict = climb(300, |ctx, _, [f]: &[Grid; 1]| {
        f.bdd(ctx)
            .restrict([(2 * SPACING, true), (5 * SPACING, false)])
            .unwrap();
        peaks(ctx, Operation::Transform)
    });
    assert_close("restrict", restrict);
    let count = climb(300, |ctx, _, [f]: &[Grid; 1]| {
        let queue = ctx.count_queue(&f.zdd(ctx)).unwrap();
        (queue.peak(), queue.bound())
    });
    assert_close("count", count);
}
