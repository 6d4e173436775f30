//! Unit propagation, with assumptions that can be taken back.

use std::ops::Not;

use terrace::{Context, Result};

use crate::charged::{Lists, Table};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Literal(u32);

/// The reason for a literal that was assumed.
pub(super) const NO_REASON: u32 = u32::MAX;

/// Each is sorted, and has no variable twice.
pub(super) type Clauses = Lists<Literal>;

/// One more than the largest variable in any clause.
pub(super) fn span(clauses: &Clauses) -> usize {
    let lasts = clauses.iter().filter_map(<[_]>::last);
    lasts.map(|last| last.variable() + 1).max().unwrap_or(0)
}

/// The clauses of each literal of `span` variables.
pub(super) fn occurrences(ctx: &Context, clauses: &Clauses, span: usize) -> Result<Lists<u32>> {
    let pairs = clauses
        .iter()
        .zip(0..)
        .flat_map(|(clause, number)| clause.iter().map(move |literal| (literal.index(), number)));
    Lists::grouped(ctx, 2 * span, pairs)
}

impl Literal {
    pub(super) fn new(variable: usize, is_positive: bool) -> Self {
        Self(2 * variable as u32 + u32::from(is_positive))
    }

    pub(super) fn variable(self) -> usize {
        self.index() / 2
    }

    pub(super) fn is_positive(self) -> bool {
        self.0 % 2 == 1
    }

    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

/// It takes all its memory at the start.
pub(super) struct Propagator<'a> {
    clauses: &'a Clauses,
    /// The clauses of each literal.
    pub(super) occurrences: Lists<u32>,
    /// For each clause, its literals that the trail has not made false.
    open: Table<u32>,
    is_true: Table<bool>,
    /// The literals that are yet to be made true, with their reasons.
    pending: Table<(Literal, u32)>,
    /// For each variable on the trail, the clause that implied it.
    pub(super) reasons: Table<u32>,
    /// The true literals, in the order in which they were found.
    pub(super) trail: Table<Literal>,
    /// The clauses that take no part.
    pub(super) ignored: Table<bool>,
    /// The last clause that was found false.
    pub(super) conflict: u32,
    /// The clauses visited so far.
    pub(super) steps: u64,
}

impl<'a> Propagator<'a> {
    pub(super) fn new(ctx: &Context, clauses: &'a Clauses) -> Result<Self> {
        let span = span(clauses);
        Ok(Self {
            clauses,
            open: Table::collect(ctx, clauses.iter().map(|clause| clause.len() as u32))?,
            is_true: Table::filled(ctx, false, 2 * span)?,
            // What was assumed, and the last literal of each clause.
            pending: Table::with_capacity(ctx, span + clauses.len())?,
            trail: Table::with_capacity(ctx, span)?,
            ignored: Table::filled(ctx, false, clauses.len())?,
            occurrences: occurrences(ctx, clauses, span)?,
            conflict: 0,
            reasons: Table::filled(ctx, NO_REASON, span)?,
            steps: 0,
        })
    }

    pub(super) fn is_true(&self, literal: Literal) -> bool {
        self.is_true[literal.index()]
    }

    pub(super) fn is_assigned(&self, literal: Literal) -> bool {
        self.is_true(literal) || self.is_true(!literal)
    }

    /// Makes `literals` true, and all that follows. Returns false on a contradiction.
    pub(super) fn assume(&mut self, literals: impl IntoIterator<Item = Literal>) -> Result<bool> {
        self.pending.clear();
        self.pending
            .extend(literals.into_iter().map(|literal| (literal, NO_REASON)))?;
        self.propagate()
    }

    /// The same for a literal that follows from the clause `reason`.
    pub(super) fn imply(&mut self, literal: Literal, reason: u32) -> Result<bool> {
        self.pending.clear();
        self.pending.push((literal, reason))?;
        self.propagate()
    }

    fn propagate(&mut self) -> Result<bool> {
        let mut consistent = true;
        while let Some((literal, reason)) = self.pending.pop().filter(|_| consistent) {
            if self.is_assigned(literal) {
                consistent = self.is_true(literal);
                continue;
            }
            self.is_true[literal.index()] = true;
            self.reasons[literal.variable()] = reason;
            self.trail.push(literal)?;
            for &number in &self.occurrences[(!literal).index()] {
                let number = number as usize;
                self.steps += 1;
                self.open[number] -= 1;
                if self.open[number] <= 1 && !self.ignored[number] {
                    let mut literals = self.clauses[number].iter().copied();
                    let last = literals.find(|&other| !self.is_true[(!other).index()]);
                    if last.is_none() {
                        (consistent, self.conflict) = (false, number as u32);
                    }
                    self.pending
                        .extend(last.map(|last| (last, number as u32)))?;
                }
            }
        }
        Ok(consistent)
    }

    pub(super) fn assume_units(&mut self) -> Result<bool> {
        let units = self.clauses.iter().filter(|clause| clause.len() == 1);
        self.assume(units.map(|unit| unit[0]))
    }

    /// Whether `literals` are consistent. `inspect` sees what follows from them, which does not
    /// stay true.
    pub(super) fn probe(
        &mut self,
        literals: impl IntoIterator<Item = Literal>,
        inspect: impl FnOnce(&[Literal]) -> Result<()>,
    ) -> Result<bool> {
        let before = self.trail.len();
        let consistent = self.assume(literals)?;
        inspect(&self.trail[before..])?;
        self.backtrack(before);
        Ok(consistent)
    }

    /// Takes back all but the first `kept` literals of the trail.
    pub(super) fn backtrack(&mut self, kept: usize) {
        for &literal in &self.trail[kept..] {
            self.is_true[literal.index()] = false;
            for &number in &self.occurrences[(!literal).index()] {
                self.open[number as usize] += 1;
            }
        }
        self.trail.truncate(kept);
    }
}
