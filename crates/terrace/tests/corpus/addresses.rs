//! Levels that span several pages of narrow addresses, and sweeps that mix both widths.

use num_bigint::BigUint;
use terrace::{Bdd, Context, Op, Result};
use terrace_sweep::Thresholds;

/// Its widest levels have two pages of nodes.
const WIDTH: u32 = 17;

fn context(memory: u64, narrow_pages: u64) -> Result<Context> {
    let builder = Context::builder().memory(memory).threads(2);
    builder.build_adjusted(|settings| {
        settings.thresholds = Thresholds {
            pool_nodes: 0,
            narrow_pages,
            ..settings.thresholds
        }
    })
}

/// Whether the variables `bit` and `WIDTH + partner(bit)` agree, for each of the `bits`.
fn agreement(
    ctx: &Context,
    bits: impl Iterator<Item = u32>,
    partner: fn(u32) -> u32,
) -> Result<Bdd> {
    let same = |bit| {
        ctx.var(bit)?
            .apply(Op::XNOR, &ctx.var(WIDTH + partner(bit))?)
    };
    ctx.and_all(bits.map(same).collect::<Result<Vec<_>>>()?)
}

fn power_of_two(exponent: u32) -> BigUint {
    BigUint::from(1_u32) << exponent
}

#[test]
fn a_large_diagram_takes_eight_bytes_a_node() -> Result<()> {
    let ctx = context(1 << 30, u64::MAX)?;
    let equal = agreement(&ctx, 0..WIDTH, |bit| bit)?;
    ctx.trim();
    assert_eq!(equal.node_count(), 3 * (1 << WIDTH) - 3);
    assert_eq!(ctx.stats().memory() / equal.node_count(), 8);
    Ok(())
}

#[test]
#[ignore = "long"]
fn results_do_not_depend_on_where_addresses_turn_wide() -> Result<()> {
    // The diagrams take 37 to 43 pages, and the sweeps up to a dozen more.
    for (pages, memory) in [0, 40, 42, 43, 45, 46, 48, 50, u64::MAX]
        .into_iter()
        .zip([8 << 20, 1 << 30].into_iter().cycle())
    {
        let ctx = context(memory, pages)?;
        let equal = agreement(&ctx, 0..WIDTH, |bit| bit)?;
        let mirrored = agreement(&ctx, 0..WIDTH, |bit| WIDTH - 1 - bit)?;
        assert_eq!(equal.node_count(), 3 * (1 << WIDTH) - 3);
        // Both hold for the palindromes.
        let either = power_of_two(WIDTH + 1) - power_of_two(WIDTH.div_ceil(2));
        assert_eq!(equal.or(&mirrored)?.count(2 * WIDTH)?, either);

        let others = (0..WIDTH).filter(|bit| ![3, WIDTH - 1].contains(bit));
        let rest = equal.exists([3, WIDTH - 1])?;
        assert!(rest.equals(&agreement(&ctx, others, |bit| bit)?)?);
        let reversed = equal.rename([(WIDTH, 2 * WIDTH - 1), (2 * WIDTH - 1, WIDTH)])?;
        assert_eq!(
            reversed.and(&equal)?.count(2 * WIDTH)?,
            power_of_two(WIDTH - 1)
        );

        let family = equal.to_zdd(0..2 * WIDTH)?;
        let sizes = ctx.cardinality(0..2 * WIDTH, 4..=4)?.to_zdd(0..2 * WIDTH)?;
        for pairs in [family.intersection(&sizes)?, sizes.intersection(&family)?] {
            assert_eq!(pairs.count()?, (WIDTH * (WIDTH - 1) / 2).into());
        }
        for word in [0, 70_001, 131_071] {
            let both = |flipped| move |v: u32| (word >> (v % WIDTH) & 1 == 1) != (v == flipped);
            assert!(equal.eval(both(u32::MAX))? && !equal.eval(both(20))?);
        }
        assert_eq!(ctx.stats().bytes_spilled() > 0, memory == 8 << 20);
    }
    Ok(())
}
