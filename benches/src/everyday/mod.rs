//! What programs do around a package: very many operations, written as plainly as a newcomer would.

mod net;
mod network;

pub(crate) use net::Net;
pub(crate) use network::Network;

use anyhow::Result;

use crate::Loop;
use crate::adapters::{BooleanPackage, QuantifyingPackage};
use crate::words::{ONES, WORD_BITS, word};

/// The sets that take turns in [`Loop::Visited`].
const SETS: usize = 4;

fn literal<P: BooleanPackage>(package: &P, variable: u32, value: bool) -> Result<P::Diagram> {
    let x = package.variable(variable)?;
    if value { Ok(x) } else { package.not(&x) }
}

/// From the last of the ascending `literals` up.
fn cube<P: BooleanPackage>(
    package: &P,
    literals: impl DoubleEndedIterator<Item = (u32, bool)>,
) -> Result<P::Diagram> {
    literals
        .rev()
        .try_fold(package.constant(true), |below, (variable, value)| {
            package.and(&literal(package, variable, value)?, &below)
        })
}

fn cube_of_word<P: BooleanPackage>(package: &P, word: u64) -> Result<P::Diagram> {
    cube(
        package,
        (0..WORD_BITS).map(|bit| (bit, word >> bit & 1 == 1)),
    )
}

fn is_false<P: BooleanPackage>(package: &P, f: &P::Diagram) -> Result<bool> {
    package.equal(f, &package.constant(false))
}

impl Loop {
    pub(crate) fn variables(self, n: u32) -> u32 {
        match self {
            Self::Insert | Self::Visited => WORD_BITS,
            Self::Register => 2 * n,
            Self::Deep => 3 * n,
            Self::Ladder | Self::Clauses => n,
        }
    }

    pub(crate) fn run<P: QuantifyingPackage>(self, package: &P, n: u32) -> Result<String> {
        match self {
            Self::Insert => insert(package, n),
            Self::Register => register(package, n),
            Self::Deep => deep(package, n),
            Self::Visited => visited(package, n),
            Self::Ladder => ladder(package, n),
            Self::Clauses => clauses(package, n),
        }
    }
}

fn insert<P: BooleanPackage>(package: &P, n: u32) -> Result<String> {
    let mut set = package.constant(false);
    for number in 0..n {
        set = package.or(&set, &cube_of_word(package, word(number))?)?;
    }
    package.count(&set, WORD_BITS)
}

/// Bit 0 is the newest. Bit `i` is variable `2i` now, and `2i + 1` after the step.
fn register<P: QuantifyingPackage>(package: &P, bits: u32) -> Result<String> {
    let now = |bit: u32| package.variable(2 * bit);
    let mut relation = package.constant(true);
    for bit in (0..bits).rev() {
        let source = match bit {
            0 => package.same(&now(bits - 1)?, &now(bits - 2)?)?,
            _ => now(bit - 1)?,
        };
        relation = package.and(
            &package.same(&package.variable(2 * bit + 1)?, &source)?,
            &relation,
        )?;
    }
    let pairs: Vec<_> = (0..bits).map(|bit| (2 * bit + 1, 2 * bit)).collect();
    let current: Vec<_> = pairs.iter().map(|&(_, current)| current).collect();
    let (quantified, renaming) = (package.variable_set(&current)?, package.renaming(&pairs));
    let mut new = cube(package, current.iter().map(|&variable| (variable, false)))?;
    let mut all = new.clone();
    while !is_false(package, &new)? {
        let image = package.rename(
            &package.and_exists(&new, &relation, &quantified)?,
            &renaming,
        )?;
        new = package.and_not(&image, &all)?;
        all = package.or(&all, &new)?;
    }
    let fixed = cube(package, pairs.iter().map(|&(next, _)| (next, false)))?;
    package.count(&package.and(&all, &fixed)?, 2 * bits)
}

fn deep<P: QuantifyingPackage>(package: &P, n: u32) -> Result<String> {
    let (mut choices, mut expected) = (package.constant(true), package.constant(true));
    for y in (0..n).rev().map(|triple| 3 * triple) {
        let (a, b) = (package.variable(y + 1)?, package.variable(y + 2)?);
        let branch = |value, f| package.and(&literal(package, y, value)?, f);
        choices = package.and(
            &package.or(&branch(true, &a)?, &branch(false, &b)?)?,
            &choices,
        )?;
        expected = package.and(&package.or(&a, &b)?, &expected)?;
    }
    let quantified: Vec<_> = (0..n).map(|triple| 3 * triple).collect();
    let found = package.exists(&choices, &package.variable_set(&quantified)?)?;
    Ok(if package.equal(&found, &expected)? {
        "equal"
    } else {
        "different"
    }
    .into())
}

/// Every word comes twice, and belongs to one of several sets.
fn visited<P: BooleanPackage>(package: &P, n: u32) -> Result<String> {
    let (mut sets, mut added) = (vec![package.constant(false); SETS], 0);
    for number in (0..n).flat_map(|number| [number, number / 2]) {
        let (cube, set) = (
            cube_of_word(package, word(number))?,
            &mut sets[number as usize % SETS],
        );
        if !is_false(package, &package.and_not(&cube, set)?)? {
            *set = package.or(set, &cube)?;
            added += 1;
        }
    }
    Ok(added.to_string())
}

/// The answer is each number of ones that "exactly [`ONES`]" accepts.
fn ladder<P: BooleanPackage>(package: &P, n: u32) -> Result<String> {
    let mut exactly = vec![package.constant(false); ONES as usize + 1];
    exactly[0] = package.constant(true);
    for variable in (0..n).rev() {
        let (one, zero) = (
            literal(package, variable, true)?,
            literal(package, variable, false)?,
        );
        for ones in (0..exactly.len()).rev() {
            exactly[ones] = package.and(&zero, &exactly[ones])?;
            if ones > 0 {
                exactly[ones] =
                    package.or(&exactly[ones], &package.and(&one, &exactly[ones - 1])?)?;
            }
        }
    }
    let mut accepted = Vec::new();
    for ones in ONES - 1..=ONES + 1 {
        let assignment = cube(package, (0..n).map(|variable| (variable, variable < ones)))?;
        if !is_false(package, &package.and(&assignment, &exactly[ONES as usize])?)? {
            accepted.push(ones.to_string());
        }
    }
    Ok(accepted.join(" "))
}

fn clauses<P: BooleanPackage>(package: &P, n: u32) -> Result<String> {
    let mut all = package.constant(true);
    for variable in 1..n {
        let clause = package.or(
            &literal(package, variable - 1, false)?,
            &package.variable(variable)?,
        )?;
        all = package.and(&all, &clause)?;
    }
    package.count(&all, n)
}
