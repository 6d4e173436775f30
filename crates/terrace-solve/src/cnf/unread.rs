//! Dropping the gates that nothing reads.
//!
//! If all the clauses of a variable together allow it exactly one value, whatever the others are,
//! they are a gate and constrain nothing: they go without changing the count. A hidden variable
//! needs only some value. Either may leave its inputs unread in turn, so a circuit goes from the
//! outputs down, as far as no constraint looks at it.

use terrace::{Context, Result};

use super::propagate::{Clauses, Literal, occurrences, span};
use crate::charged::Table;

/// A variable is passed over if it has more pairs of opposite clauses than this, and more than one
/// clause on each side.
const MOST_PAIRS: usize = 1 << 12;
/// A gate other than AND or OR is checked row by row, if it has no more inputs than this.
const MOST_INPUTS: usize = 8;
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
    let (span, occurrences) = (span(clauses), occurrences(ctx, clauses)?);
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
        let is_busy = low.min(high) > 1 && low * high > MOST_PAIRS;
        if low + high == 0 || is_busy || need(variable) == Need::Stay {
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

/// Whether one of the clauses holds without `variable`, whatever the values of the others.
fn clash_elsewhere(a: &[Literal], b: &[Literal], variable: usize) -> bool {
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    let clashes = |&own: &Literal| own.variable() != variable && long.binary_search(&!own).is_ok();
    short.iter().any(clashes)
}

/// Whether some clause always forces `variable`. Every pair of opposite clauses clashes elsewhere.
fn is_forced(lows: &[&[Literal]], highs: &[&[Literal]], variable: usize) -> bool {
    // In an AND or OR, each short clause clashes with another input of the long one.
    let is_and = |long: &[&[Literal]], short: &[&[Literal]]| {
        matches!(long, [long] if long.len() == short.len() + 1)
            && short.iter().all(|clause| clause.len() == 2)
    };
    if is_and(lows, highs) || is_and(highs, lows) {
        return true;
    }
    // Each input has a bit, and each clause gives the rows in which it forces.
    let (mut inputs, mut is_covered) = (Vec::new(), [false; 1 << MOST_INPUTS]);
    for clause in lows.iter().chain(highs) {
        let (mut mask, mut values) = (0, 0);
        for literal in clause.iter().filter(|own| own.variable() != variable) {
            let known = inputs.iter().position(|&own| own == literal.variable());
            let bit = known.unwrap_or(inputs.len());
            if bit == MOST_INPUTS {
                return false;
            }
            inputs.extend(known.is_none().then_some(literal.variable()));
            mask |= 1 << bit;
            values |= usize::from(!literal.is_positive()) << bit;
        }
        for (row, is_covered) in is_covered.iter_mut().enumerate() {
            *is_covered |= row & mask == values;
        }
    }
    is_covered.iter().all(|&is_covered| is_covered)
}
