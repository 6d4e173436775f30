//! Whether some clauses of a variable define it.
//!
//! The clauses come in two sides: those that can force it to be false, and those that can force it to
//! be true. They define it if one of them always does.

use super::propagate::Literal;

/// A gate other than AND or OR is checked row by row, if it has no more inputs than this.
const MOST_INPUTS: usize = 8;
/// A variable is passed over if it has more pairs of opposite clauses than this, and more than one
/// clause on each side.
const MOST_PAIRS: usize = 1 << 12;

/// Whether sides of these sizes are too large to compare.
pub(super) fn is_busy([lows, highs]: [usize; 2]) -> bool {
    lows.min(highs) > 1 && lows * highs > MOST_PAIRS
}

/// Whether one of the clauses holds without `variable`, whatever the values of the others.
pub(super) fn clash_elsewhere(a: &[Literal], b: &[Literal], variable: usize) -> bool {
    let (short, long) = if a.len() < b.len() { (a, b) } else { (b, a) };
    let clashes = |&own: &Literal| own.variable() != variable && long.binary_search(&!own).is_ok();
    short.iter().any(clashes)
}

/// Whether some clause always forces `variable`. The clauses must be distinct.
pub(super) fn is_forced(lows: &[&[Literal]], highs: &[&[Literal]], variable: usize) -> bool {
    // In an AND or OR, each short clause clashes with another input of the long one.
    let is_and = |long: &[&[Literal]], short: &[&[Literal]]| {
        matches!(long, [long] if long.len() == short.len() + 1
            && short.iter().all(|own| own.len() == 2 && clash_elsewhere(own, long, variable)))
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
