//! The schedule by which clauses are conjoined, and the race between orders.

use std::cmp::Reverse;
use std::ops::Range;

use terrace::{Bdd, Context, Result};

use super::parts::Part;
use crate::charged::Table;
use crate::race::Race;

/// A conjunction copies its result, so a piece waits until the next is within this factor of it.
const IMBALANCE: u64 = 8;

/// A way to a diagram in many steps.
pub(super) trait Build {
    /// Gives the result after the last step. After an error, the next call goes on with the
    /// operation that failed.
    fn step(&mut self, ctx: &Context) -> Result<Option<Bdd>>;
}

/// The conjunction of a range of the schedule.
struct Piece {
    f: Bdd,
    first: u32,
}

/// The conjunction of a part under one order, which can be interrupted and taken up again.
pub(super) struct Attempt<'a> {
    part: &'a Part<'a>,
    levels: Table<u32>,
    /// The clauses by their top variables, from the bottom up.
    schedule: Table<u32>,
    /// Each level that is to be quantified, ascending, and the range of the schedule that uses it.
    hidden: Table<(u32, Range<u32>)>,
    /// These cover the schedule up to `taken`. Each is far smaller than the last, so they are few.
    pieces: Vec<Piece>,
    taken: u32,
}

impl<'a> Attempt<'a> {
    pub(super) fn new(
        ctx: &Context,
        part: &'a Part<'a>,
        levels: Table<u32>,
        is_shown: impl Fn(usize) -> bool,
    ) -> Result<Self> {
        ctx.check_limits()?;
        let keys = part.clauses().zip(0_u32..).map(|(clause, number)| {
            let own = clause.iter().map(|literal| levels[literal.variable()]);
            let ends = [own.clone().min(), own.max()];
            (Reverse(ends.map(Option::unwrap_or_default)), number)
        });
        let mut keys = Table::collect(ctx, keys)?;
        keys.sort_unstable();
        let schedule = Table::collect(ctx, keys.iter().map(|&(_, number)| number))?;
        drop(keys);

        let locals = (0..levels.len()).filter(|&local| !is_shown(local));
        let mut hidden = Table::collect(ctx, locals.map(|local| (levels[local], 0..0)))?;
        hidden.sort_unstable_by_key(|&(level, _)| level);
        for (step, &number) in (0..).zip(&schedule) {
            for literal in part.clause(number) {
                if let Some(place) = place_of(&hidden, levels[literal.variable()]) {
                    let uses = &mut hidden[place].1;
                    *uses = if uses.end == 0 { step } else { uses.start }..step + 1;
                }
            }
        }
        Ok(Self {
            part,
            levels,
            schedule,
            hidden,
            pieces: Vec::new(),
            taken: 0,
        })
    }

    /// `f` and `g`, which together are the clauses of `steps`, without the hidden variables that no
    /// other clause has.
    fn join(&self, f: &Bdd, g: &Bdd, steps: Range<u32>) -> Result<Bdd> {
        if self.hidden.is_empty() {
            return f.and(g);
        }
        let is_inside = |place: usize| {
            let uses = &self.hidden[place].1;
            steps.start <= uses.start && uses.end <= steps.end
        };
        let support = f.support()?.into_iter().chain(g.support()?);
        f.and_exists(
            g,
            support.filter(|&level| place_of(&self.hidden, level).is_some_and(is_inside)),
        )
    }
}

impl Build for Attempt<'_> {
    /// Merges the pieces that are due and takes the next clause.
    fn step(&mut self, ctx: &Context) -> Result<Option<Bdd>> {
        loop {
            let next = self.schedule.get(self.taken as usize);
            match (&self.pieces[..], next) {
                ([.., last], _) if last.f.is_false() => return Ok(Some(last.f.clone())),
                ([.., earlier, later], _)
                    if next.is_none()
                        || earlier.f.node_count() <= IMBALANCE * later.f.node_count() =>
                {
                    let first = earlier.first;
                    let f = self.join(&earlier.f, &later.f, first..self.taken)?;
                    self.pieces.truncate(self.pieces.len() - 2);
                    self.pieces.push(Piece { f, first });
                }
                (_, Some(&number)) => {
                    let literals = self.part.clause(number).iter();
                    let clause =
                        ctx.clause(literals.map(|l| (self.levels[l.variable()], l.is_positive())))?;
                    let first = self.taken;
                    let f = self.join(&clause, &ctx.constant(true), first..first + 1)?;
                    self.pieces.push(Piece { f, first });
                    self.taken += 1;
                    return Ok(None);
                }
                (pieces, None) => {
                    return ctx.and_all(pieces.iter().map(|piece| &piece.f)).map(Some);
                }
            }
        }
    }
}

fn place_of(hidden: &[(u32, Range<u32>)], level: u32) -> Option<usize> {
    hidden.binary_search_by_key(&level, |entry| entry.0).ok()
}

/// A race between attempts. It gives the position of the one that ends first, and its result.
pub(super) struct Contest<'a, B> {
    ctx: &'a Context,
    race: Race<'a, (usize, B)>,
}

impl<'a, B: Build> Contest<'a, B> {
    pub(super) fn new(ctx: &'a Context, attempts: impl Iterator<Item = Result<B>>) -> Result<Self> {
        let numbered = |(position, attempt): (usize, Result<_>)| Ok((position, attempt?));
        let race = Race::new(ctx, attempts.enumerate().map(numbered))?;
        Ok(Self { ctx, race })
    }

    pub(super) fn round(&mut self) -> Result<Option<(usize, Bdd)>> {
        self.race
            .round(|(position, attempt)| Ok(attempt.step(self.ctx)?.map(|f| (*position, f))))
    }

    pub(super) fn finish(mut self) -> Result<(usize, Bdd)> {
        loop {
            if let Some(winner) = self.round()? {
                return Ok(winner);
            }
        }
    }
}
