//! Counting models without one diagram of them all.
//!
//! `unread` gates go, before and after `simplify`, and the parts that are left are counted apart and
//! multiplied. In each, searches and diagrams take `turns`.

use num_bigint::BigInt;
use terrace::{BigRational, Context};
use terrace_formats::Cnf;

use super::parts::Parts;
use super::propagate::{Clauses, Literal};
use super::shown_variables;
use super::simplify::{Fate, Simplified};
use super::turns::{Effort, Job};
use super::unpruned::Unpruned;
use super::unread::{Need, drop_unread};
use super::weights::{Product, Weights};
use crate::Result;
use crate::charged::{Table, optional};

/// What [`cnf_count`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CnfCount {
    value: BigRational,
    is_satisfiable: bool,
    effort: Effort,
}

impl CnfCount {
    /// The number of models, or the sum of their weights.
    pub fn value(&self) -> &BigRational {
        &self.value
    }

    /// Whether there is a model. Weights can sum to 0 even so.
    pub fn is_satisfiable(&self) -> bool {
        self.is_satisfiable
    }

    /// The nodes of the diagrams from which parts were counted.
    pub fn diagram_nodes(&self) -> u64 {
        self.effort.nodes
    }

    /// The splits on a variable, in the parts that were counted by splitting.
    pub fn splits(&self) -> u64 {
        self.effort.splits
    }
}

/// Counts the models of a CNF exactly, with its projection and its weights.
///
/// It builds no diagram of the whole formula, so it finishes on many for which
/// [`cnf_diagram`](crate::cnf_diagram) does not. It uses the context's work limit, and leaves it
/// lifted.
///
/// ```
/// let dimacs = "p cnf 3 2\n1 2 0\n-1 3 0\n";
/// let cnf = terrace_formats::Source::from_bytes("small.cnf", dimacs)?.cnf()?.into_value();
/// let count = terrace_solve::cnf_count(&terrace::Context::new()?, &cnf)?;
/// assert_eq!(count.value().to_string(), "4");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn cnf_count(ctx: &Context, cnf: &Cnf) -> Result<CnfCount> {
    count_within(ctx, cnf, |_| true, &[])
}

/// Counts the models in `cube` over the variables that pass `is_inside`, which share no clause with others.
pub(super) fn count_within(
    ctx: &Context,
    cnf: &Cnf,
    is_inside: impl Fn(usize) -> bool,
    cube: &[Literal],
) -> Result<CnfCount> {
    let mut shown = shown_variables(ctx, cnf)?;
    (shown.iter_mut().enumerate())
        .for_each(|(variable, is_shown)| *is_shown &= is_inside(variable));
    let mut formula = Simplified::new(ctx, cnf, cube)?;
    (formula.clauses).retain(|clause| clause.iter().all(|literal| is_inside(literal.variable())));
    let mut counter = Counter {
        ctx,
        weights: Weights::new(ctx, cnf, &shown)?,
        shown,
        product: Product::default(),
        effort: Effort::default(),
    };
    let is_satisfiable = counter.multiply_all(formula)?;
    Ok(CnfCount {
        value: match is_satisfiable {
            true => counter.weights.unscale(counter.product.finish()),
            false => BigInt::ZERO.into(),
        },
        is_satisfiable,
        effort: counter.effort,
    })
}

struct Counter<'a> {
    ctx: &'a Context,
    weights: Weights,
    /// The shown variables that `product` does not account for yet.
    shown: Table<bool>,
    product: Product,
    effort: Effort,
}

impl Counter<'_> {
    /// Says whether there is a model.
    fn multiply_all(&mut self, mut formula: Simplified) -> terrace::Result<bool> {
        let ctx = self.ctx;
        // Simplification blurs some gates, and lays others bare.
        self.drop_unread(&mut formula.clauses)?;
        formula.decide(ctx, &self.shown)?;
        if formula.is_contradictory {
            return Ok(false);
        }
        let unpruned = optional(Unpruned::new(ctx, &formula.clauses))?.flatten();
        optional(formula.drop_redundant(ctx))?;
        for (variable, &fate) in formula.fates.iter().enumerate() {
            ctx.check_limits()?;
            match fate {
                Fate::Kept => {}
                Fate::Fixed(value) => self.settle(variable, value),
                Fate::Follows(leader) => {
                    self.weights.pass_on(variable, leader);
                    self.shown[variable] = false;
                }
            }
        }
        drop(formula.fates);
        self.drop_unread(&mut formula.clauses)?;
        for part in Parts::new(ctx, formula.clauses)?.iter() {
            let job = Job {
                ctx,
                part: &part,
                unpruned: unpruned.as_ref(),
                shown: &self.shown,
                weights: &self.weights,
            };
            let Some(count) = job.count(&mut self.effort)? else {
                return Ok(false);
            };
            self.product.times(count);
            for &variable in part.variables {
                self.shown[variable as usize] = false;
            }
        }
        let mut doublings = 0_usize;
        for free in (0..self.shown.len()).filter(|&variable| self.shown[variable]) {
            let Some([low, high]) = self.weights.given(free) else {
                doublings += 1;
                continue;
            };
            ctx.check_limits()?;
            self.product.times(low + high);
        }
        self.product.times(BigInt::from(1) << doublings);
        Ok(true)
    }

    /// Accounts for a variable that weighs in every model as it does with this value.
    fn settle(&mut self, variable: usize, value: bool) {
        self.shown[variable] = false;
        if let Some(weights) = self.weights.given(variable) {
            self.product.times(weights[usize::from(value)].clone());
        }
    }

    fn drop_unread(&mut self, clauses: &mut Clauses) -> terrace::Result<()> {
        let need = |variable: usize| match (self.shown[variable], self.weights.of(variable)) {
            (false, _) => Need::SomeValue,
            (true, [low, high]) if low == high => Need::OneValue,
            (true, _) => Need::Stay,
        };
        if let Some(dropped) = optional(drop_unread(self.ctx, clauses, need))? {
            for &variable in &dropped {
                self.settle(variable as usize, true);
            }
        }
        Ok(())
    }
}
