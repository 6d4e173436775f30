//! Variable orders from the structure of clauses. Each lists a part's variables from the top.

use terrace::{Context, Result};

use super::elimination::by_elimination;
use super::parts::Part;
use crate::charged::{Table, optional};
use crate::order_choice::add_distinct;

/// Up to this many variables, no order can make a diagram large.
const ANY_ORDER_WILL_DO: usize = 10;
const ELIMINATIONS: u64 = 4;
const FORCE_ROUNDS: usize = 50;

pub(super) fn declared(ctx: &Context, part: &Part<'_>) -> Result<Table<u32>> {
    Table::collect(ctx, 0..part.variables.len() as u32)
}

/// Distinct orders, the most promising first, without those that the budget has no room to find.
pub(super) fn candidates(ctx: &Context, part: &Part<'_>) -> Result<Vec<Table<u32>>> {
    let (declared, mut orders) = (declared(ctx, part)?, Vec::new());
    if declared.len() > ANY_ORDER_WILL_DO {
        for seed in 0..ELIMINATIONS {
            // Another seed would need about as much.
            let Some(order) = optional(by_elimination(ctx, part, seed))? else {
                break;
            };
            add_distinct(&mut orders, [order]);
        }
        let starts = orders.first().into_iter().chain([&declared]);
        let forced = starts.map(|start| optional(force(ctx, part, start)));
        let forced = forced.collect::<Result<Vec<_>>>()?;
        add_distinct(&mut orders, forced.into_iter().flatten());
    }
    add_distinct(&mut orders, [declared]);
    Ok(orders)
}

/// FORCE (Aloul, Markov and Sakallah, 2003): each variable moves to the mean of its clauses'
/// centres, again and again. Gives the order in which the clauses spanned least.
fn force(ctx: &Context, part: &Part<'_>, start: &[u32]) -> Result<Table<u32>> {
    let copy = || Table::collect(ctx, start.iter().copied());
    let (mut order, mut best, mut least_span) = (copy()?, copy()?, u64::MAX);
    let mut places = Table::filled(ctx, 0, order.len())?;
    let mut pulls = Table::filled(ctx, (0.0, 0.0), order.len())?;
    for _ in 0..FORCE_ROUNDS {
        ctx.check_limits()?;
        for (place, &variable) in (0_u32..).zip(&order) {
            places[variable as usize] = place;
        }
        pulls.fill((0.0, 0.0));
        let mut span = 0;
        for clause in part.clauses() {
            let own = clause.iter().map(|l| u64::from(places[l.variable()]));
            let centre = own.clone().sum::<u64>() as f64 / clause.len() as f64;
            span += own.clone().max().unwrap_or(0) - own.min().unwrap_or(0);
            for literal in clause {
                let (sum, count) = &mut pulls[literal.variable()];
                (*sum, *count) = (*sum + centre, *count + 1.0);
            }
        }
        if span < least_span {
            least_span = span;
            best.copy_from_slice(&order);
        }
        let goal = |variable: usize| pulls[variable].0 / pulls[variable].1;
        order.sort_unstable_by(|&a, &b| {
            let (a, b) = (a as usize, b as usize);
            (goal(a).total_cmp(&goal(b))).then_with(|| places[a].cmp(&places[b]))
        });
    }
    Ok(best)
}
