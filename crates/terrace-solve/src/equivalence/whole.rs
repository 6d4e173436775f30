//! Whole diagrams of the points, over the sources.

use terrace::{Bdd, Context, Error, Result, Sifting};

use super::miter::{Miter, Point};
use crate::charged::Table;
use crate::logic::{Evaluation, Keeper, Schedule, Sifted};
use crate::race::{WorkLimit, is_out_of_space};

/// The diagrams change with the next gate, so a rough order will do.
const SIFTING_EFFORT: u64 = 100;

/// What the diagrams say of a point.
pub(super) enum Verdict {
    Equal,
    /// For these values of the sources.
    Different(Table<bool>),
}

/// Compares the first two `diagrams` where the third is true.
pub(super) fn verdict(
    ctx: &Context,
    diagrams: &[Bdd],
    keeper: &impl Keeper,
    sources: usize,
) -> Result<Verdict> {
    let (f, g, care) = (&diagrams[0], &diagrams[1], &diagrams[2]);
    if f.equals(g)? {
        return Ok(Verdict::Equal);
    }
    let Some(path) = ((f ^ g) & care)?.satisfying_assignment()? else {
        return Ok(Verdict::Equal);
    };
    let mut values = Table::with_capacity(ctx, sources)?;
    for source in 0..sources {
        values.push(path.binary_search(&(keeper.level(source)?, true)).is_ok())?;
    }
    Ok(Verdict::Different(values))
}

/// Decides one `point` in an order of its own, which starts depth-first and is sifted, unless that
/// takes more than `work`.
pub(super) fn alone(
    ctx: &Context,
    miter: &Miter,
    point: &Point,
    work: u64,
) -> Result<Option<Verdict>> {
    let attempt = || {
        let schedule = Schedule::new(ctx, &miter.graph, &[point.signals])?;
        let mut levels = Table::filled(ctx, u32::MAX, miter.sources)?;
        let mut next = 0..;
        for (source, level) in schedule.sources().rev().zip(&mut next) {
            levels[source] = level;
        }
        let unused = levels.iter_mut().filter(|level| **level == u32::MAX);
        unused.zip(next).for_each(|(level, free)| *level = free);
        let keeper = Sifted::new(ctx, &levels, Sifting::new().effort(SIFTING_EFFORT))?;
        let mut evaluation = Evaluation::new(ctx, &schedule, keeper)?;
        let (_limit, mut found) = (WorkLimit::set(ctx, work), None);
        while !evaluation.is_done() {
            evaluation.step(ctx, |keeper, _, diagrams| {
                found = Some(verdict(ctx, &diagrams, keeper, miter.sources)?);
                Ok(())
            })?;
        }
        Ok(found)
    };
    match attempt() {
        Err(Error::WorkLimitExceeded) => Ok(None),
        Err(error) if is_out_of_space(&error) => Ok(None),
        outcome => outcome,
    }
}
