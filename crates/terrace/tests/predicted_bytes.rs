//! The queues and tables of an operation stay within the bytes of its plan.
//!
//! The allocator counts for the whole process, so this binary has a single test. Buffers of 64 KiB
//! and more are mapped and bypass it; the budget's own peak covers those.

use peak_alloc::PeakAlloc;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::{Builder, Context, Diagram, Mode, NodeId, Op, Operation, Result};

#[global_allocator]
static HEAP: PeakAlloc = PeakAlloc;

/// No plan covers the trail, of 12 bytes an unreduced node, or the result, of at most 16. Both grow
/// by doubling.
const UNPLANNED_PER_NODE: u64 = 2 * (12 + 16);
/// A sweep pays this much ahead for the next few results, and allocates none of it.
const CREDIT: u64 = 16 << 10;

/// A random truth table over every other variable. Two of them, interleaved, have a product that
/// reaches its bound.
fn operand<D: Diagram>(mut builder: Builder<D>, variables: u32, offset: u32) -> Result<D> {
    let mut rng = ChaCha8Rng::seed_from_u64(offset.into());
    let mut nodes: Vec<_> = (0..1 << variables)
        .map(|_| NodeId::terminal(rng.random()))
        .collect();
    for variable in (0..variables).rev() {
        let parent = |pair: &[NodeId]| builder.node(2 * variable + offset, pair[0], pair[1]);
        nodes = nodes.chunks(2).map(parent).collect::<Result<_>>()?;
    }
    builder.finish(nodes[0])
}

/// Runs `apply` on cold buffers, and returns the share of the plan's bytes that it surely used.
fn check<D: Diagram>(
    ctx: &Context,
    op: Op,
    [f, g]: &[D; 2],
    apply: impl Fn(&D, &D) -> Result<D>,
) -> Result<f64> {
    // The first run starts the threads.
    apply(f, g)?;
    ctx.trim();
    // The budget's peak cannot be reset, so the memory in use is raised to it.
    let _ballast = ctx.reserve(ctx.stats().peak_memory())?;
    let (plan, before) = (ctx.predict(op, f, g), ctx.stats());
    HEAP.reset_peak_usage();
    let heap_before = HEAP.current_usage();
    apply(f, g)?;
    let allocated = (HEAP.peak_usage() - heap_before) as u64;
    let after = ctx.stats();
    let charged = after.peak_memory() - before.memory();

    let [earlier, later] = [before, after].map(|stats| stats.of(Operation::Apply));
    assert_eq!(
        later.internal() - earlier.internal(),
        plan.is_internal().into()
    );
    let unplanned = UNPLANNED_PER_NODE * (later.unreduced_nodes() - earlier.unreduced_nodes());
    assert!(
        allocated.max(charged.saturating_sub(CREDIT)) <= plan.bytes() + unplanned,
        "{op:?}: {allocated} allocated and {charged} charged, but {plan:?} and {unplanned} unplanned"
    );
    // A reservation is charged whether it is used or not.
    let used = if plan.is_internal() {
        allocated
    } else {
        allocated.max(charged)
    };
    Ok(used.saturating_sub(unplanned) as f64 / plan.bytes() as f64)
}

#[test]
fn queues_and_tables_stay_within_the_predicted_bytes() -> Result<()> {
    let mut highest = 0.0_f64;
    // External mode has the same queues and reserves nothing, so its charges are what they hold.
    for (mode, threads) in [
        (Mode::Internal, 1),
        (Mode::Internal, 3),
        (Mode::External, 1),
        (Mode::External, 3),
    ] {
        for variables in [2, 4, 6, 8, 10] {
            let builder = Context::builder()
                .memory(1 << 40)
                .mode(mode)
                .threads(threads);
            let ctx = builder.build_adjusted(|settings| {
                // The compact sweep keeps the whole unreduced diagram in optional memory.
                settings.thresholds.compact = 0;
                settings.thresholds.sharded = 0;
            })?;
            let functions = [
                operand(ctx.bdd_builder(), variables, 0)?,
                operand(ctx.bdd_builder(), variables, 1)?,
            ];
            let families = [
                operand(ctx.zdd_builder(), variables, 0)?,
                operand(ctx.zdd_builder(), variables, 1)?,
            ];
            let shares = [
                check(&ctx, Op::XOR, &functions, |f, g| f.xor(g))?,
                check(&ctx, Op::AND, &functions, |f, g| f.and(g))?,
                check(&ctx, Op::OR, &families, |f, g| f.union(g))?,
                check(&ctx, Op::DIFFERENCE, &families, |f, g| f.difference(g))?,
            ];
            eprintln!("{mode:?}, {threads} threads, {variables} variables: {shares:.2?}");
            highest = shares.into_iter().fold(highest, f64::max);
        }
    }
    assert!(highest > 0.1, "no case comes near its plan: {highest}");
    Ok(())
}
