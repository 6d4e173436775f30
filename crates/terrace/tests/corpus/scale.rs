//! Diagrams that are very deep, or larger than their budget.

use terrace::{Bdd, Context, Op, Result};

const DEPTH: u32 = 100_000;

fn deep_chains() -> Result<()> {
    let (ctx, last) = (Context::new()?, DEPTH - 1);
    let all = |variables: &mut dyn Iterator<Item = u32>| ctx.cube(variables.map(|v| (v, true)));
    let (even, odd) = (|| (0..DEPTH).step_by(2), || (1..DEPTH).step_by(2));
    let (cube, odd_cube) = (all(&mut (0..DEPTH))?, all(&mut odd())?);
    assert!(all(&mut even())?.and(&odd_cube)?.equals(&cube)?);
    assert_eq!(cube.count(DEPTH)?, 1_u32.into());
    assert!(cube.exists(even())?.equals(&odd_cube)?);
    assert!(
        cube.restrict(even().map(|v| (v, true)))?
            .equals(&odd_cube)?
    );
    assert!(cube.entails(&odd_cube)? && !cube.is_disjoint(&odd_cube)?);
    let shifted = odd_cube.rename(odd().zip(even()))?;
    assert!(shifted.equals(&all(&mut even())?)?);
    let all_but = |absent| ctx.cube((0..DEPTH).map(|v| (v, v != absent)));
    let swapped = all_but(0)?.rename([(0, last), (last, 0)])?;
    assert!(swapped.equals(&all_but(last)?)?);
    assert_eq!(
        ctx.cardinality(0..DEPTH, 1..=1)?.count(DEPTH)?,
        DEPTH.into()
    );

    let set = cube.to_zdd(0..DEPTH)?;
    assert!(set.change(0..DEPTH)?.equals(&ctx.unit_family())?);
    assert!(set.project(odd())?.equals(&ctx.family([odd()])?)?);
    assert!(set.is_subset(&ctx.power_set(0..DEPTH)?)?);
    Ok(())
}

#[test]
#[ignore = "long"]
fn a_chain_of_100_000_levels_needs_no_stack() {
    let thread = std::thread::Builder::new().stack_size(256 << 10);
    thread.spawn(deep_chains).unwrap().join().unwrap().unwrap();
}

/// Whether the variables `step * bit` and `step * (WIDTH + bit)` agree, for every bit.
fn wide_agreement(ctx: &Context, step: u32) -> Result<Bdd> {
    const WIDTH: u32 = 16;
    let var = |bit| ctx.var(step * (bit + 1));
    let same = |bit| var(bit)?.apply(Op::XNOR, &var(WIDTH + bit)?);
    ctx.and_all((0..WIDTH).map(same).collect::<Result<Vec<_>>>()?)
}

#[test]
fn levels_that_get_no_request_hold_no_memory() -> Result<()> {
    let peak = |offset: u32| -> Result<u64> {
        let ctx = Context::builder().memory(1 << 30).threads(1);
        let ctx = ctx.build_adjusted(|settings| settings.thresholds.compact = 0)?;
        let f = ctx.var(0)?.and(&wide_agreement(&ctx, 2)?)?;
        let cube = ctx.cube((1..=32).map(|bit| (2 * bit + offset, true)))?;
        assert!(f.and(&ctx.var(0)?.or(&cube)?)?.equals(&f)?);
        Ok(ctx.stats().peak_memory())
    };
    let (on_its_levels, between_them) = (peak(0)?, peak(1)?);
    assert!(
        between_them < on_its_levels + on_its_levels / 10,
        "{between_them} against {on_its_levels}"
    );
    Ok(())
}

#[test]
fn quantifying_half_the_variables_of_a_diagram_on_disk_keeps_the_budget() -> Result<()> {
    const WIDTH: u32 = 18;
    let ctx = Context::builder().memory(8 << 20).build()?;
    let agreement = |step| -> Result<Bdd> {
        let same = |bit| ctx.var(bit)?.apply(Op::XNOR, &ctx.var(WIDTH + bit)?);
        let bits = (0..WIDTH).step_by(step).map(same);
        ctx.and_all(bits.collect::<Result<Vec<_>>>()?)
    };
    let equal = agreement(1)?;
    assert_eq!(equal.node_count(), 3 * (1 << WIDTH) - 3);
    let spilled = ctx.stats().bytes_spilled();
    let rest = equal.exists((1..2 * WIDTH).step_by(2))?;
    assert!(rest.equals(&agreement(2)?)?);
    let stats = ctx.stats();
    assert!(stats.bytes_spilled() > spilled);
    assert!(stats.peak_memory() <= ctx.memory_limit());
    Ok(())
}
