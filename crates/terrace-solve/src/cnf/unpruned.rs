//! The clauses as they were before the redundant ones went.
//!
//! A gate that has lost a clause no longer looks like one. Those that lie within a part follow from
//! it, unless another part has no model, so its gates can be recovered from them.

use terrace::{Context, Result};

use super::parts::Part;
use super::propagate::{Clauses, Literal, span};
use crate::charged::Lists;

/// The copy may take the budget divided by this. It stays while every part is counted.
const BUDGET_DIVISOR: u64 = 16;

pub(super) struct Unpruned {
    clauses: Clauses,
    /// For each variable, the clauses that start with it.
    starts: Lists<u32>,
}

impl Unpruned {
    /// `None` if it would take too much of the budget.
    pub(super) fn new(ctx: &Context, clauses: &Clauses) -> Result<Option<Self>> {
        let words = clauses.iter().map(|own| own.len() + 3).sum::<usize>() + span(clauses);
        if (words * size_of::<u32>()) as u64 > ctx.memory_limit() / BUDGET_DIVISOR {
            return Ok(None);
        }
        let numbered = clauses.iter().zip(0..);
        let firsts = numbered.filter_map(|(own, number)| Some((own.first()?.variable(), number)));
        Ok(Some(Self {
            clauses: clauses.compacted(ctx)?,
            starts: Lists::grouped(ctx, span(clauses), firsts)?,
        }))
    }

    /// They name variables as the part does, and include all its clauses.
    pub(super) fn within(&self, ctx: &Context, part: &Part<'_>) -> Result<Clauses> {
        let local = |literal: &Literal| {
            let place = part.variables.binary_search(&(literal.variable() as u32));
            Some(Literal::new(place.ok()?, literal.is_positive()))
        };
        let mut within = Clauses::with_capacity(ctx, 0, 0)?;
        for &variable in part.variables {
            ctx.check_limits()?;
            for &number in &self.starts[variable as usize] {
                let literals = self.clauses[number as usize].iter().map(local);
                if literals.clone().all(|literal| literal.is_some()) {
                    within.push(literals.flatten())?;
                }
            }
        }
        Ok(within)
    }
}
