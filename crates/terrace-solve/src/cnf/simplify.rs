//! Simplification that keeps every model: fixed and equal variables, and redundant clauses.

use terrace::Context;
use terrace_formats::Cnf;

use super::propagate::{Clause, Literal, Propagator};
use crate::Result;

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
    /// Over kept variables only.
    pub(super) clauses: Vec<Clause>,
    pub(super) fates: Vec<Fate>,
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

pub(super) fn simplify(ctx: &Context, cnf: &Cnf, shown: &[bool]) -> Result<Simplified> {
    let own = |literal: &terrace_formats::Literal| {
        Literal::new(literal.variable() as usize, literal.is_positive())
    };
    let mut formula = Simplified {
        clauses: cnf
            .clauses()
            .map(|clause| clause.iter().map(own).collect())
            .collect(),
        fates: vec![Fate::Kept; shown.len()],
    };
    formula.substitute();
    for _ in 0..MAX_ROUNDS {
        let Some(found) = formula.probe(ctx, shown)? else {
            formula.clauses = vec![Clause::new()];
            return Ok(formula);
        };
        if !found {
            break;
        }
        formula.substitute();
    }
    formula.drop_redundant(ctx)?;
    Ok(formula)
}

impl Simplified {
    /// One more than the largest variable in any clause.
    fn span(&self) -> usize {
        let lasts = self.clauses.iter().filter_map(|clause| clause.last());
        lasts.map(|last| last.variable() + 1).max().unwrap_or(0)
    }

    /// Tries both values of each variable. Says whether that decided a fate, or gives `None` if
    /// there is no model.
    fn probe(&mut self, ctx: &Context, shown: &[bool]) -> Result<Option<bool>> {
        let span = self.span();
        let mut propagator = Propagator::new(&self.clauses, span);
        let units = self.clauses.iter().filter(|clause| clause.len() == 1);
        if self.clauses.iter().any(Vec::is_empty) || !propagator.assume(units.map(|unit| unit[0])) {
            return Ok(None);
        }
        let mut equal = Vec::new();
        for literal in (0..span).map(|variable| Literal::new(variable, true)) {
            if propagator.is_assigned(literal) || propagator.steps > STEPS_PER_PASS {
                continue;
            }
            ctx.check_limits()?;
            let forced = match [literal, !literal].map(|guess| propagator.probe([guess])) {
                [None, _] => vec![!literal],
                [_, None] => vec![literal],
                [Some(mut if_true), Some(mut if_false)] => {
                    if_false.sort_unstable();
                    let mirrored = |other: &&Literal| if_false.binary_search(&!**other).is_ok();
                    equal.extend(
                        if_true[1..]
                            .iter()
                            .filter(mirrored)
                            .map(|&other| (literal, other)),
                    );
                    if_true.retain(|other| if_false.binary_search(other).is_ok());
                    if_true
                }
            };
            if !propagator.assume(forced) {
                return Ok(None);
            }
        }
        for literal in &propagator.trail {
            self.fates[literal.variable()] = Fate::Fixed(literal.is_positive());
        }
        let (mut found, mut leads) = (!propagator.trail.is_empty(), vec![false; span]);
        for (mut leader, mut follower) in equal {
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
    fn substitute(&mut self) {
        for variable in 0..self.fates.len() {
            if let Fate::Follows(leader) = self.fates[variable] {
                self.fates[variable] = self.fates[leader.variable()].of(leader);
            }
        }
        self.clauses.retain_mut(|clause| {
            let mut satisfied = false;
            clause.retain_mut(
                |literal| match self.fates[literal.variable()].of(*literal) {
                    Fate::Follows(leader) => {
                        *literal = leader;
                        true
                    }
                    fixed => {
                        satisfied |= fixed == Fate::Fixed(true);
                        false
                    }
                },
            );
            clause.sort_unstable();
            clause.dedup();
            !satisfied && clause.windows(2).all(|pair| pair[0] != !pair[1])
        });
        self.clauses.sort_unstable();
        self.clauses.dedup();
    }

    /// Drops the clauses that follow from the others by propagation. They would tie together
    /// variables that need not be near each other.
    fn drop_redundant(&mut self, ctx: &Context) -> Result<()> {
        self.clauses
            .sort_by_key(|clause| std::cmp::Reverse(clause.len()));
        let mut propagator = Propagator::new(&self.clauses, self.span());
        for (number, clause) in self.clauses.iter().enumerate() {
            if propagator.steps > STEPS_PER_PASS {
                break;
            }
            ctx.check_limits()?;
            propagator.ignored[number] = true;
            propagator.ignored[number] = propagator
                .probe(clause.iter().map(|&literal| !literal))
                .is_none();
        }
        let mut ignored = propagator.ignored.into_iter();
        self.clauses.retain(|_| ignored.next() == Some(false));
        Ok(())
    }
}
