//! The cuts that the engine reports, against known values and against their definition.

use rand::Rng;
use terrace::{
    Child, Context, Cuts, Error, Granularity, Mode, Node, Nodes, Op, Operation, Terminals, Zdd,
};

use crate::oracle::{Table, rng};
use crate::strategy::every_strategy;

fn context(granularity: Granularity) -> Context {
    Context::builder()
        .memory(64 << 20)
        .granularity(granularity)
        .build_adjusted(|settings| settings.thresholds.pool_nodes = 0)
        .unwrap()
}

/// The 1-level and the 2-level cuts, for no terminal, false, true and both.
fn sizes(cuts: Cuts) -> [[u64; 4]; 2] {
    [Cuts::one_level, Cuts::two_level]
        .map(|size| Terminals::ALL.map(|terminals| size(&cuts, terminals)))
}

#[test]
fn known_diagrams_have_their_known_cuts() {
    let ctx = context(Granularity::TwoLevel);
    let of_ones = |variables, accepts: fn(u32) -> bool| {
        Table::from_fn(variables, |row| accepts(row.count_ones()))
    };
    for (cuts, nodes, expected) in [
        (ctx.var(0).unwrap().cuts(), 1, [[1, 1, 1, 2]; 2]),
        (
            of_ones(2, |ones| ones == 1).bdd(&ctx).cuts(),
            3,
            [[2, 2, 2, 4]; 2],
        ),
        (
            of_ones(5, |ones| ones == 5).bdd(&ctx).cuts(),
            5,
            [[1, 5, 1, 6]; 2],
        ),
        (
            of_ones(5, |ones| ones != 5).bdd(&ctx).cuts(),
            5,
            [[1, 1, 5, 6]; 2],
        ),
        (
            of_ones(4, |ones| ones % 2 == 1).bdd(&ctx).cuts(),
            7,
            [[4; 4]; 2],
        ),
        (
            of_ones(3, |ones| ones >= 2).bdd(&ctx).cuts(),
            4,
            [[2, 3, 3, 4]; 2],
        ),
        (ctx.constant(true).cuts(), 0, [[0, 0, 1, 1]; 2]),
        (ctx.power_set(0..3).unwrap().cuts(), 3, [[2; 4]; 2]),
        (
            of_ones(5, |ones| ones == 2).zdd(&ctx).cuts(),
            8,
            [[3, 3, 5, 6], [4, 4, 5, 6]],
        ),
    ] {
        assert_eq!((cuts.nodes(), sizes(cuts)), (nodes, expected));
    }
}

/// Each digit is an element, and a dash is the empty set. No product runs to build it.
fn family(ctx: &Context, sets: &str) -> Zdd {
    let row = |set: &str| {
        set.chars()
            .filter_map(|digit| Some(1 << digit.to_digit(10)?))
            .sum()
    };
    let rows: Vec<usize> = sets.split(' ').map(row).collect();
    Table::from_fn(6, |row| rows.contains(&row)).zdd(ctx)
}

/// The unions that exceed the bounds of Sølvsten and van de Pol (see docs/cuts.md).
#[test]
fn the_counterexamples_to_the_papers_zdd_bounds_stay_within_ours() {
    let wide = ["5 15 25 35 125 135 235 1235", "- 5 24 245 0 05 024 0245"];
    let all_subsets = "- 0 1 2 3 01 02 03 12 13 23 012 013 023 123 0123";
    for granularity in [
        Granularity::NodeCount,
        Granularity::OneLevel,
        Granularity::TwoLevel,
    ] {
        for operands in [["3", "1 2 01 02"], [all_subsets, "-"], wide] {
            let ctx = context(granularity);
            let [f, g] = operands.map(|sets| family(&ctx, sets));
            let plans = [
                ctx.predict(Op::OR, &f, &g),
                ctx.predict_by_level(Op::OR, &f, &g).unwrap(),
            ];
            assert_eq!(ctx.stats().of(Operation::Apply).real_peak(), 0);
            let union = f.union(&g).unwrap();
            assert!(union.equals(&family(&ctx, &operands.join(" "))).unwrap());
            let real = ctx.stats().of(Operation::Apply).real_peak();
            for plan in plans {
                assert!(real.max(union.cuts().one_level(Terminals::Neither)) <= plan.queue_bound());
            }
            if operands == wide {
                assert_eq!(real, 9, "the paper's bound is 8");
            }
        }
    }
}

/// Tries every boundary between levels, and every subset of every level.
fn sizes_by_enumeration(nodes: Nodes<'_>) -> [[u64; 4]; 2] {
    let root = nodes.root();
    let nodes: Vec<Node> = nodes.map(Result::unwrap).collect();
    let cut = |terminals: Terminals, is_source: &dyn Fn(usize) -> bool| {
        let sources = (0..nodes.len()).filter(|&position| is_source(position));
        let targets = sources.flat_map(|position| [nodes[position].low(), nodes[position].high()]);
        let crosses = |target: &Child| match *target {
            Child::Terminal(value) => terminals.contains(value),
            Child::Node(position) => !is_source(position as usize),
        };
        targets.chain([root]).filter(crosses).count() as u64
    };
    let mut largest = [Terminals::ALL.map(|terminals| cut(terminals, &|_| false)); 2];
    let mut start = 0;
    for level in nodes.chunk_by(|a, b| a.variable() == b.variable()) {
        let (end, whole) = (start + level.len(), (1_u32 << level.len()) - 1);
        for subset in 1..=whole {
            let is_source = |position| {
                position >= end || (position >= start && subset >> (position - start) & 1 == 1)
            };
            for (column, terminals) in Terminals::ALL.into_iter().enumerate() {
                let size = cut(terminals, &is_source);
                for sizes in &mut largest[usize::from(subset != whole)..] {
                    sizes[column] = sizes[column].max(size);
                }
            }
        }
        start = end;
    }
    largest
}

/// Compares the cuts of built diagrams and of products with those found by enumeration.
fn on_random_diagrams(ctx: &Context, cases: usize, check: impl Fn([[u64; 4]; 2], [[u64; 4]; 2])) {
    let mut rng = rng(31);
    for _ in 0..cases {
        let variables = rng.random_range(1..=5);
        let tables = [(); 2].map(|()| Table::random(&mut rng, variables));
        let [f, g] = tables.each_ref().map(|table| table.bdd(ctx));
        // These two lie one above the other, so that their product is partly copied.
        let lower = g
            .rename((0..variables).map(|v| (v, v + variables)))
            .unwrap();
        let op = Op::from_table(rng.random());
        for h in [f.apply(op, &g).unwrap(), f.apply(op, &lower).unwrap(), f] {
            if h.cuts().width() <= 10 {
                check(sizes(h.cuts()), sizes_by_enumeration(h.nodes().unwrap()));
            }
        }
        let [f, g] = tables.each_ref().map(|table| table.zdd(ctx));
        for h in [f.union(&g).unwrap(), f.difference(&g).unwrap(), f] {
            check(sizes(h.cuts()), sizes_by_enumeration(h.nodes().unwrap()));
        }
    }
}

#[test]
fn two_level_cuts_are_exact_at_their_granularity() {
    on_random_diagrams(&context(Granularity::TwoLevel), 600, |ours, exact| {
        assert_eq!(ours, exact)
    });
}

#[test]
fn one_level_cuts_are_exact_and_two_level_cuts_never_too_small() {
    every_strategy(|ctx| {
        on_random_diagrams(ctx, 100, |[one, two], [exact_one, exact_two]| {
            assert_eq!(one, exact_one);
            assert!(
                two.iter()
                    .zip(exact_two)
                    .all(|(&ours, exact)| ours >= exact),
                "{two:?}, {exact_two:?}"
            );
        });
    });
}

#[test]
fn forcing_internal_mode_beyond_the_budget_is_an_error() {
    let tables = [1, 2].map(|seed| {
        let mut rng = rng(seed);
        Table::from_fn(13, |_| rng.random())
    });
    for mode in [Mode::Internal, Mode::Auto] {
        let ctx = Context::builder()
            .memory(8 << 20)
            .mode(mode)
            .build()
            .unwrap();
        let [f, g] = tables.each_ref().map(|table| table.bdd(&ctx));
        let plan = ctx.predict(Op::XOR, &f, &g);
        assert!(plan.bytes() > ctx.memory_limit());
        match (mode, f.xor(&g)) {
            (Mode::Internal, Err(Error::InternalModeTooLarge { needed, .. })) => {
                assert_eq!(needed.get(), plan.bytes());
                let small = f.and(&ctx.var(3).unwrap()).unwrap();
                Table::from_fn(13, |row| tables[0].rows[row] && row >> 3 & 1 == 1)
                    .assert_bdd(&small);
            }
            (Mode::Auto, Ok(result)) => {
                tables[0].apply(Op::XOR, &tables[1]).assert_bdd(&result);
                assert_eq!(ctx.stats().of(Operation::Apply).external(), 1);
            }
            (_, other) => panic!("{mode:?} gave {other:?}"),
        }
    }
}
