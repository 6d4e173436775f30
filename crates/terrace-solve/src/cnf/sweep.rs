//! Distances from one end of a part, for a search that works its way along it.
//!
//! The end is found by walking breadth first, and starting again from the variable met last.

use terrace::{Context, Result};

use super::parts::Part;
use crate::charged::{Lists, Table};

const WALKS: usize = 3;
const UNMET: u32 = u32::MAX;

/// For each variable, how many a breadth-first walk meets before it.
pub(super) fn ranks(ctx: &Context, part: &Part<'_>) -> Result<Table<u32>> {
    let span = part.variables.len();
    let pairs = part.clauses().zip(0_u32..);
    let pairs = pairs.flat_map(|(own, number)| own.iter().map(move |l| (l.variable(), number)));
    let clauses_of = Lists::grouped(ctx, span, pairs)?;
    let mut ranks = Table::filled(ctx, UNMET, span)?;
    let mut is_met = Table::filled(ctx, false, part.clauses().len())?;
    let mut queue = Table::with_capacity(ctx, span)?;
    for _ in 0..WALKS {
        ctx.check_limits()?;
        let start = queue.pop().unwrap_or(0);
        queue.clear();
        ranks.fill(UNMET);
        is_met.fill(false);
        ranks[start as usize] = 0;
        queue.push(start)?;
        // A part is connected, so the queue gets every variable.
        for next in 0..span {
            for &number in &clauses_of[queue[next] as usize] {
                if !std::mem::replace(&mut is_met[number as usize], true) {
                    for variable in part.clause(number).iter().map(|l| l.variable()) {
                        if ranks[variable] == UNMET {
                            ranks[variable] = queue.len() as u32;
                            queue.push(variable as u32)?;
                        }
                    }
                }
            }
        }
    }
    Ok(ranks)
}
