//! Dropping the gates that nothing reads.
//!
//! If all the clauses of a variable together allow it exactly one value, whatever the others are,
//! they are a gate and constrain nothing: they go without changing the count. A hidden variable
//! needs only some value. Either may leave its inputs unread in turn, so a circuit goes from the
//! outputs down, as far as no constraint looks at it.

use terrace::{Context, Result};

use super::definition::{clash_elsewhere, is_busy, is_forced};
use super::propagate::{Clauses, Literal, occurrences, span};
use crate::charged::Table;

/// The literals that may be compared for each literal of the formula.
const STEPS_PER_LITERAL: usize = 200;

/// What a variable's clauses must allow, for them to go.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    /// It is hidden.
    SomeValue,
    /// It is shown, and both values weigh the same.
    OneValue,
    /// They stay, because it matters which value the variable has.
    Stay,
}

/// Gives the variables whose clauses went. After an error nothing has changed.
pub(super) fn drop_unread(
    ctx: &Context,
    clauses: &mut Clauses,
    need: impl Fn(usize) -> Need,
) -> Result<Table<u32>> {
    let span = span(clauses);
    let occurrences = occurrences(ctx, clauses, span)?;
    let mut counts = Table::collect(ctx, occurrences.iter().map(|own| own.len() as u32))?;
    let mut steps_left = STEPS_PER_LITERAL * occurrences.iter().map(<[_]>::len).sum::<usize>();
    let mut is_gone = Table::filled(ctx, false, clauses.len())?;
    let mut is_waiting = Table::filled(ctx, true, span)?;
    let mut waiting = Table::collect(ctx, 0..span as u32)?;
    let (mut dropped, mut sides) = (Table::new(ctx)?, [Table::new(ctx)?, Table::new(ctx)?]);
    while let Some(variable) = waiting.pop().filter(|_| steps_left > 0) {
        let variable = variable as usize;
        is_waiting[variable] = false;
        let literals = [false, true].map(|value| Literal::new(variable, value));
        let [low, high] = literals.map(|literal| counts[literal.index()] as usize);
        if low + high == 0 || is_busy([low, high]) || need(variable) == Need::Stay {
            continue;
        }
        ctx.check_limits()?;
        for (side, literal) in sides.iter_mut().zip(literals) {
            let own = &occurrences[literal.index()];
            steps_left = steps_left.saturating_sub(own.len());
            side.clear();
            let left = own.iter().filter(|&&number| !is_gone[number as usize]);
            side.extend(left.map(|&number| &clauses[number as usize]))?;
        }
        let [lows, highs] = [&sides[0][..], &sides[1][..]];
        let mut pairs = lows.iter().flat_map(|a| highs.iter().map(move |b| (a, b)));
        let has_a_value = pairs.all(|(a, b)| {
            steps_left = steps_left.saturating_sub(a.len().min(b.len()));
            clash_elsewhere(a, b, variable)
        });
        // With a hidden input, both values of a shown gate may belong to the same shown inputs.
        let is_defined = || {
            let mut around = lows.iter().chain(highs).copied().flatten();
            is_forced(lows, highs, variable)
                && around.all(|literal| need(literal.variable()) != Need::SomeValue)
        };
        if !has_a_value || need(variable) == Need::OneValue && !is_defined() {
            continue;
        }
        dropped.push(variable as u32)?;
        for &number in literals.iter().flat_map(|own| &occurrences[own.index()]) {
            if !std::mem::replace(&mut is_gone[number as usize], true) {
                for literal in &clauses[number as usize] {
                    counts[literal.index()] -= 1;
                    if !std::mem::replace(&mut is_waiting[literal.variable()], true) {
                        waiting.push(literal.variable() as u32)?;
                    }
                }
            }
        }
    }
    drop(sides);
    let mut is_gone = is_gone.iter();
    clauses.retain(|_| is_gone.next() == Some(&false));
    Ok(dropped)
}
