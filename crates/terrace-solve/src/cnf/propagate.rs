//! Unit propagation, with assumptions that can be taken back.

use std::ops::Not;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Literal(u32);

/// Sorted, and with no variable twice.
pub(super) type Clause = Vec<Literal>;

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

    fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for Literal {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

pub(super) struct Propagator<'a> {
    clauses: &'a [Clause],
    /// The clauses of each literal.
    occurrences: Vec<Vec<u32>>,
    /// For each clause, its literals that the trail has not made false.
    open: Vec<usize>,
    is_true: Vec<bool>,
    /// The true literals, in the order in which they were found.
    pub(super) trail: Vec<Literal>,
    /// The clauses that take no part.
    pub(super) ignored: Vec<bool>,
    /// The clauses visited so far.
    pub(super) steps: u64,
}

impl<'a> Propagator<'a> {
    pub(super) fn new(clauses: &'a [Clause], variable_count: usize) -> Self {
        let mut occurrences = vec![Vec::new(); 2 * variable_count];
        for (number, clause) in (0..).zip(clauses) {
            clause
                .iter()
                .for_each(|literal| occurrences[literal.index()].push(number));
        }
        Self {
            clauses,
            occurrences,
            open: clauses.iter().map(Vec::len).collect(),
            is_true: vec![false; 2 * variable_count],
            trail: Vec::new(),
            ignored: vec![false; clauses.len()],
            steps: 0,
        }
    }

    pub(super) fn is_true(&self, literal: Literal) -> bool {
        self.is_true[literal.index()]
    }

    pub(super) fn is_assigned(&self, literal: Literal) -> bool {
        self.is_true(literal) || self.is_true(!literal)
    }

    /// Makes `literals` true, and all that follows. Returns false on a contradiction.
    pub(super) fn assume(&mut self, literals: impl IntoIterator<Item = Literal>) -> bool {
        let (mut pending, mut consistent) = (Vec::from_iter(literals), true);
        while let Some(literal) = pending.pop().filter(|_| consistent) {
            if self.is_assigned(literal) {
                consistent = self.is_true(literal);
                continue;
            }
            self.is_true[literal.index()] = true;
            self.trail.push(literal);
            for &number in &self.occurrences[(!literal).index()] {
                let number = number as usize;
                self.steps += 1;
                self.open[number] -= 1;
                if self.open[number] <= 1 && !self.ignored[number] {
                    let mut literals = self.clauses[number].iter().copied();
                    let last = literals.find(|&other| !self.is_true[(!other).index()]);
                    consistent &= last.is_some();
                    pending.extend(last);
                }
            }
        }
        consistent
    }

    /// What follows from `literals`, or `None` if they are contradictory. They do not stay true.
    pub(super) fn probe(
        &mut self,
        literals: impl IntoIterator<Item = Literal>,
    ) -> Option<Vec<Literal>> {
        let before = self.trail.len();
        let consistent = self.assume(literals);
        let implied = self.trail.split_off(before);
        for &literal in &implied {
            self.is_true[literal.index()] = false;
            for &number in &self.occurrences[(!literal).index()] {
                self.open[number as usize] += 1;
            }
        }
        consistent.then_some(implied)
    }
}
