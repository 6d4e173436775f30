//! Simplification that keeps every model: fixed and equal variables, and redundant clauses.

use std::cmp::Reverse;

use terrace::{Context, Result};
use terrace_formats::Cnf;

use super::propagate::{Clauses, Literal, Propagator, span};
use crate::charged::{Table, optional};

/// Probing takes quadratic time at worst, so each pass stops after this many visits to clauses.
const STEPS_PER_PASS: u64 = 20_000_000;
const MAX_ROUNDS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Kept,
    Fixed(bool),
    /// Equal to a literal of a kept variable, which is shown if this one is.
    Follows(Literal),
}

pub(super) struct Simplified {
    /// Over kept variables only. None is empty.
    pub(super) clauses: Clauses,
    pub(super) fates: Table<Fate>,
    /// If so, there are no clauses.
    pub(super) is_contradictory: bool,
}

impl Fate {
    /// The fate of `literal`, if this is that of its variable.
    fn of(self, literal: Literal) -> Self {
        match self {
            Self::Kept => Self::Follows(literal),
            _ if literal.is_positive() => self,
            Self::Fixed(value) => Self::Fixed(!value),
            Self::Follows(leader) => Self::Follows(!leader),
        }
    }
}

impl Simplified {
    /// The clauses and the `units` as distinct sets, without tautologies.
    pub(super) fn new(ctx: &Context, cnf: &Cnf, units: &[Literal]) -> Result<Self> {
        let own = |literal: &terrace_formats::Literal| {
            Literal::new(literal.variable() as usize, literal.is_positive())
        };
        let literals = cnf.clauses().map(<[_]>::len).sum::<usize>() + units.len();
        let mut formula = Self {
            clauses: Clauses::with_capacity(ctx, cnf.clauses().len() + units.len(), literals)?,
            fates: Table::filled(ctx, Fate::Kept, cnf.variable_count() as usize)?,
            is_contradictory: false,
        };
        for clause in cnf.clauses() {
            formula.clauses.push(clause.iter().map(own))?;
        }
        units
            .iter()
            .try_for_each(|&unit| formula.clauses.push([unit]))?;
        formula.substitute(ctx)?;
        Ok(formula)
    }

    /// Finds the fates. A pass that the budget has no room for is left out.
    pub(super) fn decide(&mut self, ctx: &Context, shown: &[bool]) -> Result<()> {
        for _ in 0..MAX_ROUNDS {
            if self.is_contradictory {
                break;
            }
            match optional(self.probe(ctx, shown))? {
                Some(None) => self.is_contradictory = true,
                Some(Some(true)) => self.substitute(ctx)?,
                Some(Some(false)) | None => break,
            }
        }
        if self.is_contradictory {
            self.clauses = Clauses::with_capacity(ctx, 0, 0)?;
        }
        Ok(())
    }

    /// Tries both values of each variable. Says whether that decided a fate, or gives `None` if
    /// there is no model. After an error nothing has changed.
    fn probe(&mut self, ctx: &Context, shown: &[bool]) -> Result<Option<bool>> {
        let span = span(&self.clauses);
        let mut propagator = Propagator::new(ctx, &self.clauses)?;
        if !propagator.assume_units()? {
            return Ok(None);
        }
        let mut leads = Table::filled(ctx, false, span)?;
        let mut if_true = Table::with_capacity(ctx, span)?;
        let mut if_false = Table::with_capacity(ctx, span)?;
        let (mut equal, mut has_room) = (Table::new(ctx)?, true);
        for literal in (0..span).map(|variable| Literal::new(variable, true)) {
            if propagator.is_assigned(literal) || propagator.steps > STEPS_PER_PASS {
                continue;
            }
            ctx.check_limits()?;
            let mut guess = |guess: Literal, implied: &mut Table<Literal>| {
                implied.clear();
                propagator.probe([guess], |found| implied.extend(found.iter().copied()))
            };
            let consistent = match [
                guess(literal, &mut if_true)?,
                guess(!literal, &mut if_false)?,
            ] {
                [false, _] => propagator.assume([!literal])?,
                [_, false] => propagator.assume([literal])?,
                [true, true] => {
                    if_false.sort_unstable();
                    let mirrored = |other: &&Literal| if_false.binary_search(&!**other).is_ok();
                    let pairs = if_true[1..].iter().filter(mirrored);
                    let pairs = pairs.map(|&other| (literal, other));
                    // The next round finds the pairs that do not fit.
                    has_room = has_room && optional(equal.extend(pairs))?.is_some();
                    if_true.retain(|other| if_false.binary_search(other).is_ok());
                    propagator.assume(if_true.drain())?
                }
            };
            if !consistent {
                return Ok(None);
            }
        }
        for literal in &propagator.trail {
            self.fates[literal.variable()] = Fate::Fixed(literal.is_positive());
        }
        let mut found = !propagator.trail.is_empty();
        for (mut leader, mut follower) in equal.drain() {
            if shown[follower.variable()] && !shown[leader.variable()] {
                std::mem::swap(&mut leader, &mut follower);
            }
            let kept = |literal: Literal| self.fates[literal.variable()] == Fate::Kept;
            if kept(leader) && kept(follower) && !leads[follower.variable()] {
                self.fates[follower.variable()] = Fate::Follows(leader).of(follower);
                (found, leads[leader.variable()]) = (true, true);
            }
        }
        Ok(Some(found))
    }

    /// Rewrites the clauses, and the fates of earlier rounds, in terms of kept variables.
    fn substitute(&mut self, ctx: &Context) -> Result<()> {
        for variable in 0..self.fates.len() {
            if let Fate::Follows(leader) = self.fates[variable] {
                self.fates[variable] = self.fates[leader.variable()].of(leader);
            }
        }
        let fate = |literal: Literal| self.fates[literal.variable()].of(literal);
        let is_true = |&literal: &Literal| fate(literal) == Fate::Fixed(true);
        self.clauses.retain(|clause| !clause.iter().any(is_true));
        for number in 0..self.clauses.len() {
            self.clauses.rewrite(number, |literal| match fate(literal) {
                Fate::Follows(leader) => Some(leader),
                _ => None,
            });
            self.clauses.make_set(number);
        }
        self.clauses
            .retain(|clause| clause.windows(2).all(|pair| pair[0] != !pair[1]));
        self.is_contradictory = self.clauses.iter().any(<[_]>::is_empty);
        self.clauses.sort_distinct(ctx, |_| ())
    }

    /// Drops the clauses that follow from the others by propagation. They would tie together
    /// variables that need not be near each other.
    pub(super) fn drop_redundant(&mut self, ctx: &Context) -> Result<()> {
        self.clauses
            .sort_distinct(ctx, |clause| Reverse(clause.len()))?;
        let mut propagator = Propagator::new(ctx, &self.clauses)?;
        for (number, clause) in self.clauses.iter().enumerate() {
            if propagator.steps > STEPS_PER_PASS {
                break;
            }
            ctx.check_limits()?;
            propagator.ignored[number] = true;
            let falsified = clause.iter().map(|&literal| !literal);
            propagator.ignored[number] = !propagator.probe(falsified, |_| Ok(()))?;
        }
        let mut ignored = propagator.ignored;
        let mut ignored = ignored.drain();
        self.clauses.retain(|_| ignored.next() == Some(false));
        Ok(())
    }
}
