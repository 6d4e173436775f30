//! Builds a diagram far larger than its budget of 8 MiB, and quantifies half of its variables.
//!
//! `cargo run --release --example beyond_ram -- 21` compares two words of 21 bits. With one word
//! above the other that takes 3 · 2^21 nodes, or 96 MiB.

use terrace::{Bdd, Context, Op, Result};

/// True where the words at `0..width` and `width..2 * width` agree on `bits`.
fn agreement(ctx: &Context, width: u32, bits: impl Iterator<Item = u32>) -> Result<Bdd> {
    let same = |bit| ctx.var(bit)?.apply(Op::XNOR, &ctx.var(width + bit)?);
    ctx.and_all(bits.map(same).collect::<Result<Vec<_>>>()?)
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let width = std::env::args()
        .nth(1)
        .map_or(Ok(21), |n| n.parse::<u8>())?;
    let (ctx, width) = (Context::builder().memory(8 << 20).build()?, width.into());
    let equal = agreement(&ctx, width, 0..width)?;
    println!("{} nodes before quantifying", equal.node_count());

    let even_bits = (0..width).step_by(2);
    let rest = equal.exists(even_bits.flat_map(|bit| [bit, width + bit]))?;
    assert!(rest.equals(&agreement(&ctx, width, (1..width).step_by(2))?)?);
    println!("{} nodes after", rest.node_count());

    let stats = ctx.stats();
    let (memory, scratch) = (stats.peak_memory() >> 10, stats.peak_scratch() >> 10);
    println!("at most {memory} KiB of memory and {scratch} KiB of scratch space");
    Ok(())
}
