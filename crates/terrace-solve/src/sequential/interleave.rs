//! An order for the product of two circuits, from an order for each.
//!
//! The reachable states of the product tie each latch to what stands for it in the other circuit, so
//! those must be near. The first circuit keeps its order. A latch of the second goes below one that
//! behaves alike, and any other latch follows what it follows in its own order.

use terrace::{Context, Result};

use crate::charged::Table;
use crate::order::inverse;

/// For each latch of the second circuit, the position of one of the first with the same signature.
pub(super) fn lookalikes(
    ctx: &Context,
    [ours, theirs]: [&[u64]; 2],
) -> Result<Table<Option<usize>>> {
    let mut sorted = Table::collect(ctx, ours.iter().copied().zip(0..))?;
    sorted.retain(|&mut (signature, _)| signature != 0);
    sorted.sort_unstable();
    let find = |signature: &u64| {
        let found = sorted.binary_search_by_key(signature, |&(signature, _)| signature);
        found.ok().map(|place| sorted[place].1)
    };
    Table::collect(ctx, theirs.iter().map(find))
}

/// The level of each source of the first circuit and then of each latch of the second. `anchor`
/// gives the source of the first that goes with one of the second, if there is one.
pub(super) fn interleave(
    ctx: &Context,
    [ours, theirs]: [&[u32]; 2],
    inputs: usize,
    anchor: impl Fn(usize) -> Option<usize>,
) -> Result<Table<u32>> {
    // The level in the first order, the place among those that follow it, and the source.
    let mut keys = Table::collect(ctx, ours.iter().zip(0..).map(|(&level, n)| (level, 0, n)))?;
    let mut level = 0;
    for (&source, place) in inverse(Some(ctx), theirs)?.iter().zip(1_u32..) {
        level = anchor(source as usize).map_or(level, |anchor| ours[anchor]);
        if let Some(latch) = (source as usize).checked_sub(inputs) {
            keys.push((level, place, (ours.len() + latch) as u32))?;
        }
    }
    keys.sort_unstable();
    let order = Table::collect(ctx, keys.iter().map(|&(.., source)| source))?;
    inverse(Some(ctx), &order)
}
