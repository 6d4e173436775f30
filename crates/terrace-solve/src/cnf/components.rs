//! What is left of a part under an assignment falls into components that share no variable.
//!
//! A component is known by its variables and by those of its clauses that have lost a literal. Its
//! other clauses are just those that have no variable outside it.

use terrace::{Context, Result};

use super::groups::{self, Groups};
use super::propagate::{Clauses, Literal, Propagator, occurrences};
use crate::charged::{Lists, Table};

/// Finds one component at a time.
pub(super) struct Components<'a> {
    clauses: &'a Clauses,
    groups: Groups,
    /// For each literal, its groups.
    memberships: Lists<u32>,
    /// For each variable, its longer clauses.
    long: Lists<u32>,
    /// The pass in which each variable, clause and group was last met.
    met: [Table<u64>; 3],
    pass: u64,
    /// For each literal of a component, the open clauses that have it.
    uses: Table<u32>,
    /// The variables of the last component, ascending.
    pub(super) variables: Table<u32>,
    shortened: Table<u32>,
    key: Table<u8>,
    /// The literals visited so far.
    pub(super) steps: u64,
}

impl<'a> Components<'a> {
    pub(super) fn new(ctx: &Context, clauses: &'a Clauses, span: usize) -> Result<Self> {
        let groups = groups::recover(ctx, clauses, span)?;
        let long = clauses.iter().zip(0..).filter(|(own, _)| own.len() != 2);
        let long = long.flat_map(|(own, number)| own.iter().map(move |l| (l.variable(), number)));
        Ok(Self {
            clauses,
            memberships: occurrences(ctx, &groups.members, span)?,
            long: Lists::grouped(ctx, span, long)?,
            met: [
                Table::filled(ctx, 0, span)?,
                Table::filled(ctx, 0, clauses.len())?,
                Table::filled(ctx, 0, groups.members.len())?,
            ],
            groups,
            pass: 0,
            uses: Table::filled(ctx, 0, 2 * span)?,
            variables: Table::with_capacity(ctx, span)?,
            shortened: Table::new(ctx)?,
            key: Table::new(ctx)?,
            steps: 0,
        })
    }

    /// Forgets which variables have been met.
    pub(super) fn start_pass(&mut self) {
        self.pass += 1;
    }

    pub(super) fn uses(&self, literal: Literal) -> u32 {
        self.uses[literal.index()]
    }

    /// Finds the component of an unassigned variable, unless this pass has met it. Propagation must
    /// be complete.
    pub(super) fn explore(&mut self, start: u32, values: &Propagator<'_>) -> Result<bool> {
        let ([variables_met, clauses_met, groups_met], pass) = (&mut self.met, self.pass);
        if variables_met[start as usize] == pass {
            return Ok(false);
        }
        self.variables.clear();
        self.shortened.clear();
        let mut meet = |variable: usize, found: &mut Table<u32>, uses: &mut [u32]| {
            if std::mem::replace(&mut variables_met[variable], pass) == pass {
                return Ok(());
            }
            uses[2 * variable..][..2].fill(0);
            found.push(variable as u32)
        };
        let (found, uses) = (&mut self.variables, &mut self.uses[..]);
        meet(start as usize, found, uses)?;
        let mut next = 0;
        while let Some(&variable) = found.get(next) {
            next += 1;
            for own in [false, true].map(|value| Literal::new(variable as usize, value)) {
                let partners = &self.groups.partners[own.index()];
                self.steps += partners.len() as u64 + 4;
                // A partner that is false would have decided this variable.
                for partner in partners.iter().filter(|&&other| !values.is_true(other)) {
                    uses[own.index()] += 1;
                    meet(partner.variable(), found, uses)?;
                }
                for group in self.memberships[own.index()]
                    .iter()
                    .map(|&own| own as usize)
                {
                    if std::mem::replace(&mut groups_met[group], pass) == pass {
                        continue;
                    }
                    let members = &self.groups.members[group];
                    self.steps += 2 * members.len() as u64;
                    let open = members.iter().filter(|&&member| !values.is_true(member));
                    let others = open.clone().count() as u32 - 1;
                    for member in open {
                        meet(member.variable(), found, uses)?;
                        uses[member.index()] += others;
                    }
                }
            }
            let long = &self.long[variable as usize];
            self.steps += long.len() as u64;
            for &number in long {
                if std::mem::replace(&mut clauses_met[number as usize], pass) == pass {
                    continue;
                }
                let clause = &self.clauses[number as usize];
                self.steps += clause.len() as u64;
                if clause.iter().any(|&literal| values.is_true(literal)) {
                    continue;
                }
                let mut open = 0;
                for literal in clause.iter().filter(|&&other| !values.is_true(!other)) {
                    meet(literal.variable(), found, uses)?;
                    uses[literal.index()] += 1;
                    open += 1;
                }
                if open < clause.len() {
                    self.shortened.push(number)?;
                }
            }
        }
        found.sort_unstable();
        Ok(true)
    }

    /// The key of the last component: the number of variables, and then the gaps in both lists, at
    /// seven bits to the byte.
    pub(super) fn key(&mut self) -> Result<&[u8]> {
        self.shortened.sort_unstable();
        self.key.clear();
        let count = [self.variables.len() as u32];
        for list in [&count[..], &self.variables, &self.shortened] {
            let mut last = 0;
            for &number in list {
                let mut gap = number - std::mem::replace(&mut last, number);
                while gap >= 0x80 {
                    self.key.push(gap as u8 | 0x80)?;
                    gap >>= 7;
                }
                self.key.push(gap as u8)?;
            }
        }
        self.steps += 4 * self.key.len() as u64;
        Ok(&self.key)
    }
}
