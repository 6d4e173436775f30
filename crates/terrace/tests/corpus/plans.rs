//! What a plan says, against what the operation then does.

use rand::Rng;
use terrace::{Bdd, Context, Op, Operation, Strategy};

use crate::oracle::{Table, rng};
use crate::strategy::{every_strategy, rounds};

fn noise(seed: u64, variables: u32) -> Table {
    let mut rng = rng(seed);
    Table::from_fn(variables, |_| rng.random())
}

/// Two random functions of alternating variables, whose product reaches its bound.
fn interleaved(ctx: &Context, variables: u32) -> [Bdd; 2] {
    [0, 1].map(|offset| {
        let f = noise(offset.into(), variables).bdd(ctx);
        f.rename((0..variables).map(|v| (v, 2 * v + offset)))
            .unwrap()
    })
}

#[test]
fn an_operation_keeps_to_its_predicted_plan() {
    every_strategy(|ctx| {
        let mut rng = rng(41);
        for op in Op::all().cycle().take(rounds(128)) {
            let variables = rng.random_range(2..=9);
            let [f, g] = [(); 2].map(|()| Table::random(&mut rng, variables).bdd(ctx));
            let (plan, before) = (ctx.predict(op, &f, &g), ctx.stats());
            let (result, after) = (f.apply(op, &g).unwrap(), ctx.stats());
            let [earlier, later] = [&before, &after].map(|stats| stats.of(Operation::Apply));
            let is_pooled = plan.strategy() == Strategy::Pool;
            assert_eq!(
                later.pooled() - earlier.pooled(),
                is_pooled.into(),
                "{plan:?}"
            );
            let sweeps = matches!(plan.strategy(), Strategy::Compact | Strategy::Streaming);
            assert_eq!(
                [
                    later.internal() - earlier.internal() - u64::from(is_pooled),
                    later.external() - earlier.external()
                ],
                [plan.is_internal(), !plan.is_internal()].map(|kind| u64::from(kind && sweeps)),
                "{plan:?}"
            );
            let unreduced = later.unreduced_nodes() - earlier.unreduced_nodes();
            assert!(
                result.node_count().max(unreduced) <= plan.result_bound(),
                "{plan:?}"
            );
            assert!(result.cuts().width() <= plan.width_bound(), "{plan:?}");
            assert!(plan.scratch_bound() > 0 || after.bytes_spilled() == before.bytes_spilled());
        }
    });
}

#[test]
fn scratch_space_stays_within_its_bound() {
    let ctx = Context::builder().memory(8 << 20).build().unwrap();
    let [f, g] = interleaved(&ctx, 12);
    let plan = ctx.predict(Op::XOR, &f, &g);
    assert!(!plan.is_internal());
    assert_eq!(ctx.stats().spilled_operations(), 0);
    let result = f.xor(&g).unwrap();
    let stats = ctx.stats();
    assert!((1..=plan.scratch_bound()).contains(&stats.peak_scratch()));
    assert!(result.node_count() <= plan.result_bound());
    assert_eq!(
        (stats.spilled_operations(), stats.mispredicted_operations()),
        (1, 0)
    );
}

#[test]
fn a_trial_that_fails_starts_again_once_and_is_counted() {
    let builder = Context::builder().memory(64 << 20);
    let ctx = builder.build_adjusted(|settings| {
        (
            settings.thresholds.promised_nodes,
            settings.thresholds.trial_nodes,
        ) = (0, 256);
        (
            settings.thresholds.pool_nodes,
            settings.thresholds.trial_share,
        ) = (0, 10);
    });
    let (ctx, tables) = (ctx.unwrap(), [1, 2].map(|seed| noise(seed, 6)));
    let f = tables[0]
        .bdd(&ctx)
        .rename((0..6).map(|v| (v, 2 * v)))
        .unwrap();
    let g = tables[1]
        .bdd(&ctx)
        .rename((0..6).map(|v| (v, 2 * v + 1)))
        .unwrap();
    let (plan, before) = (ctx.predict(Op::XOR, &f, &g), ctx.stats());
    assert!(plan.is_trial() && !plan.is_internal());
    let (result, after) = (f.xor(&g).unwrap(), ctx.stats());
    let half = |row: usize| (0..6).map(|v| (row >> (2 * v) & 1) << v).sum::<usize>();
    Table::from_fn(12, |row| {
        tables[0].rows[half(row)] != tables[1].rows[half(row >> 1)]
    })
    .assert_bdd(&result);
    let restarted = after.restarted_work() - before.restarted_work();
    assert!(
        (1..after.work() - before.work()).contains(&restarted),
        "{restarted}"
    );
    let applied = after.of(Operation::Apply);
    assert_eq!(
        (
            applied.internal(),
            applied.external(),
            applied.mispredicted()
        ),
        (0, 1, 0)
    );
    assert_eq!(ctx.predict(Op::XOR, &f, &g).strategy(), Strategy::Streaming);
}

#[test]
fn a_diagram_that_is_used_again_returns_from_disk() {
    let ctx = Context::builder().memory(16 << 20).build().unwrap();
    let (table, x) = (noise(3, 15), ctx.var(7).unwrap());
    let f = table.bdd(&ctx);
    drop(ctx.reserve(15 << 20).unwrap());
    assert!(ctx.stats().bytes_spilled() > 0, "the spike evicted nothing");
    let expected = Table::from_fn(15, |row| table.rows[row] != (row >> 7 & 1 == 1));
    assert_eq!(ctx.predict(Op::XOR, &f, &x).strategy(), Strategy::Compact);
    let before = ctx.stats().memory();
    expected.assert_bdd(&f.xor(&x).unwrap());
    ctx.trim();
    assert!(ctx.stats().memory() >= before + 16 * f.node_count());
}

#[test]
fn the_least_recently_used_diagram_leaves_first() {
    let ctx = Context::builder().memory(16 << 20).build().unwrap();
    let [old, new] = [4, 5].map(|seed| noise(seed, 15).bdd(&ctx));
    old.count(15).unwrap();
    ctx.trim();
    // Leaves room for one of them.
    let spike = ctx
        .reserve(ctx.memory_limit() - (2 << 20) - ctx.stats().memory() + 4096)
        .unwrap();
    assert!(ctx.stats().bytes_spilled() > 0, "the spike evicted nothing");
    drop(spike);
    ctx.trim();
    let grows = |f: &Bdd| {
        let before = ctx.stats().memory();
        f.count(15).unwrap();
        ctx.trim();
        ctx.stats().memory() > before
    };
    assert_eq!([grows(&old), grows(&new)], [false, true]);
}
