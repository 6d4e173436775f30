//! Counting one part, by searches that split it and by diagrams in turn, until one has the count.
//!
//! Nothing in the clauses says which will end first. Most parts are easy for the first search, so it
//! starts alone. From then on each search has a fixed number of steps for each unit of work on
//! diagrams. A search that runs out of memory drops out, since diagrams can spill.

use terrace::{BigRational, Context, Result};

use super::branching::Rule;
use super::cache::Count;
use super::conjoin::{Attempt, Contest};
use super::orders;
use super::parts::Part;
use super::split::Splitter;
use super::weights::Weights;
use crate::charged::{Table, optional};
use crate::order::inverse;

/// The steps that the first search has to itself for each literal. They take about as long as
/// finding orders for the diagrams.
const HEAD_START: u64 = 1_000;
/// The searches, with their steps for each unit of work on diagrams.
const SEARCHES: [(Rule, u64); 2] = [(Rule::Tree, 16), (Rule::Sweep, 3)];

/// What the ways that ended first have taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Effort {
    pub(super) nodes: u64,
    pub(super) splits: u64,
}

pub(super) fn count_part(
    ctx: &Context,
    part: &Part<'_>,
    shown: &[bool],
    weights: &Weights,
    effort: &mut Effort,
) -> Result<Count> {
    let clauses = optional(part.copy_clauses(ctx))?;
    let start = |(rule, _): (Rule, u64)| match &clauses {
        Some(clauses) => optional(Splitter::new(ctx, (part, clauses), shown, weights, rule)),
        None => Ok(None),
    };
    let mut searches = [start(SEARCHES[0])?, None];
    let head_start = HEAD_START * part.clauses().map(|own| own.len() as u64).sum::<u64>();
    if let Some(count) = advance(&mut searches[0], head_start, effort)? {
        return Ok(count);
    }

    let orders = orders::candidates(ctx, part)?;
    let is_shown = |local: usize| shown[part.variables[local] as usize];
    let attempt =
        |order: &Table<u32>| Attempt::new(ctx, part, inverse(Some(ctx), order)?, is_shown);
    let mut contest = Contest::new(ctx, orders.iter().map(attempt))?;
    searches[1] = start(SEARCHES[1])?;
    let before = ctx.stats().work();
    let (winner, f) = loop {
        if let Some(winner) = contest.round()? {
            break winner;
        }
        let work = ctx.stats().work() - before;
        for (search, (_, steps)) in searches.iter_mut().zip(SEARCHES) {
            if let Some(count) = advance(search, work.saturating_mul(steps), effort)? {
                return Ok(count);
            }
        }
    };
    drop((contest, searches));
    effort.nodes += f.node_count();
    let order = &orders[winner];
    let levels = (0..order.len() as u32).filter(|&level| is_shown(order[level as usize] as usize));
    let weights = |level: u32| {
        let variable = part.variables[order[level as usize] as usize];
        weights.of(variable as usize).clone().map(BigRational::from)
    };
    let sum = f.exact_weighted_count(levels, weights)?;
    Ok((!f.is_false()).then(|| sum.to_integer()))
}

/// Gives the count if the search finds it before its steps so far pass `allowance`.
fn advance(
    search: &mut Option<Splitter<'_>>,
    allowance: u64,
    effort: &mut Effort,
) -> Result<Option<Count>> {
    let Some(splitter) = search else {
        return Ok(None);
    };
    let outcome = optional(splitter.advance(allowance))?;
    match outcome {
        Some(Some(_)) => effort.splits += splitter.splits,
        Some(None) => {}
        None => *search = None,
    }
    Ok(outcome.flatten())
}
