//! Recovering a circuit from the clauses of a part.
//!
//! Variables become known one by one. A variable is a gate as soon as those of its clauses whose
//! other variables are all known define it, so gates form no cycle. When there is no such variable,
//! the one that looks least like a gate becomes an input. A poor guess costs time, never a model.

use std::cmp::Reverse;

use terrace::{Context, Result};

use super::definition::{clash_elsewhere, is_busy, is_forced};
use super::propagate::{Clauses, Literal, occurrences, span};
use crate::charged::{Lists, Table};

/// The clauses that may be looked at for each literal of the part.
const STEPS_PER_LITERAL: usize = 100;
/// A variable with more short clauses than this on one side is not examined for a small gate.
const MOST_SHORT_CLAUSES: usize = 48;
const LONGEST_SHORT_CLAUSE: usize = 5;

pub(super) struct Gates {
    /// For each variable, the clauses that make it true if it is a gate, which is false otherwise.
    pub(super) definitions: Lists<u32>,
    pub(super) is_gate: Table<bool>,
    /// For each variable, the most gates on a way down to an input.
    pub(super) depths: Table<u32>,
    /// The clauses that the definitions do not imply.
    pub(super) constraints: Table<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Look {
    Input,
    /// A few neighbours define it. So they do an input of an XOR.
    Either,
    And,
}

impl Gates {
    /// `may_read(gate, input)` says whether a gate may be replaced by a function of that input.
    pub(super) fn recover(
        ctx: &Context,
        clauses: &Clauses,
        may_read: impl Fn(usize, usize) -> bool,
    ) -> Result<Self> {
        let span = span(clauses);
        let occurrences = occurrences(ctx, clauses, span)?;
        let mut guesses = guesses(ctx, clauses, &occurrences)?;
        let mut steps_left = STEPS_PER_LITERAL * clauses.iter().map(<[_]>::len).sum::<usize>();
        let mut unknowns = Table::collect(ctx, clauses.iter().map(|own| own.len() as u32))?;
        let mut is_implied = Table::filled(ctx, false, clauses.len())?;
        let mut is_known = Table::filled(ctx, false, span)?;
        let mut is_gate = Table::filled(ctx, false, span)?;
        let mut depths = Table::filled(ctx, 0, span)?;
        let (mut defining, mut waiting) = (Table::new(ctx)?, Table::new(ctx)?);
        let mut sides = [Table::new(ctx)?, Table::new(ctx)?];
        loop {
            let (variable, is_guess) = match waiting.pop() {
                Some(variable) => (variable, false),
                None => match guesses.pop() {
                    Some((.., variable)) => (variable as usize, true),
                    None => break,
                },
            };
            if is_known[variable] || !is_guess && steps_left == 0 {
                continue;
            }
            ctx.check_limits()?;
            let own =
                [false, true].map(|value| &occurrences[Literal::new(variable, value).index()]);
            if !is_guess {
                let is_ready = |&&number: &&u32| unknowns[number as usize] == 1;
                let ready = own.map(|side| side.iter().filter(is_ready));
                for (side, ready) in sides.iter_mut().zip(ready.clone()) {
                    side.clear();
                    side.extend(ready.map(|&number| &clauses[number as usize]))?;
                }
                steps_left = steps_left.saturating_sub(own[0].len() + own[1].len());
                let [lows, highs] = [&sides[0][..], &sides[1][..]];
                let inputs = lows
                    .iter()
                    .chain(highs)
                    .copied()
                    .flatten()
                    .map(|l| l.variable());
                if is_busy([lows.len(), highs.len()]) || !is_forced(lows, highs, variable) {
                    continue;
                }
                // A gate that must stay is the best guess for an input.
                if !inputs.clone().all(|input| may_read(variable, input)) {
                    guesses.push((Reverse(Look::Input), 0, variable as u32))?;
                    continue;
                }
                is_gate[variable] = true;
                depths[variable] = 1 + inputs.map(|input| depths[input]).max().unwrap_or(0);
                let [lows, defined_by] = ready;
                for &number in defined_by {
                    is_implied[number as usize] = true;
                    defining.push((variable, number))?;
                }
                for number in lows.map(|&number| number as usize) {
                    let clashes =
                        |high: &&[Literal]| clash_elsewhere(&clauses[number], high, variable);
                    is_implied[number] = highs.iter().all(clashes);
                }
            }
            is_known[variable] = true;
            for number in own.into_iter().flatten().map(|&number| number as usize) {
                unknowns[number] -= 1;
                if unknowns[number] == 1 {
                    let mut variables = clauses[number].iter().map(|literal| literal.variable());
                    waiting.extend(variables.find(|&other| !is_known[other]))?;
                }
            }
        }
        let constraints = (0..clauses.len() as u32).filter(|&number| !is_implied[number as usize]);
        Ok(Self {
            definitions: Lists::grouped(ctx, span, defining.iter().copied())?,
            constraints: Table::collect(ctx, constraints)?,
            is_gate,
            depths,
        })
    }
}

/// The variables, with the likeliest input last.
fn guesses(
    ctx: &Context,
    clauses: &Clauses,
    occurrences: &Lists<u32>,
) -> Result<Table<(Reverse<Look>, usize, u32)>> {
    let side = |literal: Literal| {
        let own = occurrences[literal.index()].iter();
        own.map(|&number| &clauses[number as usize])
    };
    // For each literal, the last output that was found to imply it.
    let mut implied_by = Table::filled(ctx, None, occurrences.len())?;
    let mut guesses = Table::with_capacity(ctx, occurrences.len() / 2)?;
    for variable in 0..occurrences.len() / 2 {
        ctx.check_limits()?;
        let [low, high] = [false, true].map(|value| Literal::new(variable, value));
        let is_and = |output: Literal| {
            for literal in side(!output).filter(|pair| pair.len() == 2).flatten() {
                implied_by[literal.index()] = Some(output);
            }
            let is_input = |&own: &Literal| implied_by[(!own).index()] == Some(output);
            side(output).any(|clause| clause.iter().all(is_input))
        };
        let sizes = [low, high].map(|literal| side(literal).len());
        let look = if [low, high].into_iter().any(is_and) {
            Look::And
        } else if is_small_gate([low, high].map(side), variable) {
            Look::Either
        } else {
            Look::Input
        };
        guesses.push((Reverse(look), sizes[0] + sizes[1], variable as u32))?;
    }
    guesses.sort_unstable();
    Ok(guesses)
}

/// Whether `variable` is defined over the variables of one of its clauses, or of two as in a
/// multiplexer.
fn is_small_gate<'a>(sides: [impl Iterator<Item = &'a [Literal]>; 2], variable: usize) -> bool {
    let sides = sides.map(|side| {
        let short = side.filter(|clause| clause.len() <= LONGEST_SHORT_CLAUSE);
        Vec::from_iter(short.take(MOST_SHORT_CLAUSES + 1))
    });
    let is_forced_over = |a: &[Literal], b: &[Literal]| {
        let is_inside = |own: &Literal| a.iter().chain(b).any(|l| l.variable() == own.variable());
        let [lows, highs] = sides.each_ref().map(|side| {
            Vec::from_iter(side.iter().copied().filter(|own| own.iter().all(is_inside)))
        });
        !lows.is_empty() && is_forced(&lows, &highs, variable)
    };
    let are_cases = |a: &[Literal], b: &[Literal]| {
        a.len() == 3 && b.len() == 3 && clash_elsewhere(a, b, variable)
    };
    sides.iter().all(|side| side.len() <= MOST_SHORT_CLAUSES)
        && sides[1].iter().enumerate().any(|(at, a)| {
            let mut earlier = sides[1][..at].iter();
            is_forced_over(a, &[]) || earlier.any(|b| are_cases(a, b) && is_forced_over(a, b))
        })
}
