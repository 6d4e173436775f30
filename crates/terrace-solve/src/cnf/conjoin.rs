//! The schedule by which clauses are conjoined, and the race between orders.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;

use terrace::{Bdd, Context, Result};

use super::Part;
use crate::race::Race;

/// A conjunction copies its result, so a piece waits until the next is within this factor of it.
const IMBALANCE: u64 = 8;

/// The conjunction of a range of the schedule.
struct Piece {
    f: Bdd,
    first: usize,
}

/// The conjunction of a part under one order, which can be interrupted and taken up again.
pub(super) struct Attempt<'a> {
    part: &'a Part,
    levels: Vec<u32>,
    /// The clauses by their top variables, from the bottom up.
    schedule: Vec<usize>,
    /// For each level that is to be quantified, the range of the schedule that uses it.
    hidden: HashMap<u32, Range<usize>>,
    /// These cover the schedule up to `taken`.
    pieces: Vec<Piece>,
    taken: usize,
}

impl<'a> Attempt<'a> {
    pub(super) fn new(part: &'a Part, levels: Vec<u32>, is_shown: impl Fn(usize) -> bool) -> Self {
        let mut schedule: Vec<usize> = (0..part.clauses.len()).collect();
        schedule.sort_by_cached_key(|&number| {
            let own = part.clauses[number]
                .iter()
                .map(|literal| levels[literal.variable()]);
            Reverse((own.clone().min(), own.max()))
        });
        let mut hidden = HashMap::new();
        for (step, &number) in schedule.iter().enumerate() {
            let variables = part.clauses[number]
                .iter()
                .map(|literal| literal.variable());
            for variable in variables.filter(|&variable| !is_shown(variable)) {
                hidden.entry(levels[variable]).or_insert(step..step).end = step + 1;
            }
        }
        Self {
            part,
            levels,
            schedule,
            hidden,
            pieces: Vec::new(),
            taken: 0,
        }
    }

    /// `f` and `g`, which together are the clauses of `steps`, without the hidden variables that no
    /// other clause has.
    fn join(&self, f: &Bdd, g: &Bdd, steps: Range<usize>) -> Result<Bdd> {
        if self.hidden.is_empty() {
            return f.and(g);
        }
        let is_inside = |uses: &Range<usize>| steps.start <= uses.start && uses.end <= steps.end;
        let support = f.support()?.into_iter().chain(g.support()?);
        f.and_exists(
            g,
            support.filter(|level| self.hidden.get(level).is_some_and(is_inside)),
        )
    }

    /// Merges the pieces that are due and takes the next clause, or gives the result. After an
    /// error, the next call goes on with the operation that failed.
    fn step(&mut self, ctx: &Context) -> Result<Option<Bdd>> {
        loop {
            let next = self.schedule.get(self.taken);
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
                    let literals = self.part.clauses[number].iter();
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

/// The position of the attempt that ends first, and its result.
pub(super) fn race(ctx: &Context, attempts: Vec<Attempt<'_>>) -> Result<(usize, Bdd)> {
    let mut race = Race::new(ctx, attempts.into_iter().enumerate());
    loop {
        let outcome =
            race.round(|(position, attempt)| Ok(attempt.step(ctx)?.map(|f| (*position, f))))?;
        if let Some(winner) = outcome {
            return Ok(winner);
        }
    }
}
