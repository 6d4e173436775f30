//! Dividing clauses into parts that share no variable.

use std::cmp::Reverse;
use std::ops::Range;

use terrace::{Context, Result};

use super::propagate::{Clauses, Literal, span};
use crate::charged::{Table, optional};

/// Clauses that share no variable with any others.
pub(super) struct Part<'a> {
    /// The CNF's variables, ascending. The clauses name them by their positions here.
    pub(super) variables: &'a [u32],
    all: &'a Clauses,
    own: Range<usize>,
}

impl<'a> Part<'a> {
    pub(super) fn clauses(&self) -> impl ExactSizeIterator<Item = &'a [Literal]> + Clone + use<'a> {
        self.all.among(self.own.clone())
    }

    pub(super) fn copy_clauses(&self, ctx: &Context) -> Result<Clauses> {
        let literals = self.clauses().map(<[_]>::len).sum();
        let mut copy = Clauses::with_capacity(ctx, self.own.len(), literals)?;
        self.clauses()
            .try_for_each(|clause| copy.push(clause.iter().copied()))?;
        Ok(copy)
    }

    pub(super) fn clause(&self, number: u32) -> &'a [Literal] {
        &self.all[self.own.start + number as usize]
    }
}

/// The connected parts, the smallest first.
pub(super) struct Parts {
    clauses: Clauses,
    variables: Table<u32>,
    /// The numbers of variables and of clauses in each part.
    sizes: Table<[u32; 2]>,
}

impl Parts {
    /// No clause may be empty.
    pub(super) fn new(ctx: &Context, mut clauses: Clauses) -> Result<Self> {
        let roots = least_connected(ctx, &clauses)?;
        let mut clause_counts = Table::filled(ctx, 0, roots.len())?;
        for clause in clauses.iter() {
            clause_counts[roots[clause[0].variable()] as usize] += 1;
        }
        let part_of = |variable: usize| (clause_counts[roots[variable] as usize], roots[variable]);
        clauses.sort_distinct(ctx, |clause| {
            (part_of(clause[0].variable()), Reverse(clause.len()))
        })?;

        let mut variables = Table::collect(ctx, 0..roots.len() as u32)?;
        variables.retain(|&mut variable| part_of(variable as usize).0 > 0);
        variables.sort_unstable_by_key(|&variable| (part_of(variable as usize), variable));
        let (mut sizes, mut locals) = (Table::new(ctx)?, Table::filled(ctx, 0, roots.len())?);
        for members in variables.chunk_by(|&a, &b| roots[a as usize] == roots[b as usize]) {
            sizes.push([members.len() as u32, part_of(members[0] as usize).0])?;
            for (local, &variable) in (0_u32..).zip(members) {
                locals[variable as usize] = local;
            }
        }
        for number in 0..clauses.len() {
            clauses.rewrite(number, |literal| {
                let local = locals[literal.variable()] as usize;
                Some(Literal::new(local, literal.is_positive()))
            });
        }
        Ok(Self {
            clauses: optional(clauses.compacted(ctx))?.unwrap_or(clauses),
            variables,
            sizes,
        })
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Part<'_>> {
        let mut ends = [0, 0];
        self.sizes.iter().map(move |&[variables, clauses]| {
            let starts = ends;
            ends = [ends[0] + variables as usize, ends[1] + clauses as usize];
            Part {
                variables: &self.variables[starts[0]..ends[0]],
                all: &self.clauses,
                own: starts[1]..ends[1],
            }
        })
    }
}

/// For each variable, the least that clauses connect it with.
fn least_connected(ctx: &Context, clauses: &Clauses) -> Result<Table<u32>> {
    fn root(parents: &mut [u32], mut variable: usize) -> usize {
        while parents[variable] as usize != variable {
            parents[variable] = parents[parents[variable] as usize];
            variable = parents[variable] as usize;
        }
        variable
    }
    let mut parents = Table::collect(ctx, 0..span(clauses) as u32)?;
    for pair in clauses.iter().flat_map(|clause| clause.windows(2)) {
        let [a, b] = [pair[0], pair[1]].map(|literal| root(&mut parents, literal.variable()));
        parents[a.max(b)] = a.min(b) as u32;
    }
    // A parent is less than its child, so it already points to the root.
    for variable in 0..parents.len() {
        parents[variable] = parents[parents[variable] as usize];
    }
    Ok(parents)
}
