//! Binary operators and if-then-else.

use terrace_cuts::bounds;
use terrace_cuts::{Granularity, Terminals};
use terrace_diagram::{Diagram, Kind};

use super::overlap::apply_compactly;
use super::{Op, Operand};
use crate::policy::op::Outcomes;
use crate::policy::product::Product;
use crate::sweep::drive::{in_memory, open, stream};
use crate::sweep::express::Entry;
use crate::{Engine, Operation, Plan, Result};

impl Engine {
    /// Combines two diagrams of one `kind`, and says whether the result is to be negated. For ZDDs
    /// `op` must give false for false and false.
    #[inline(always)]
    pub fn apply(
        &self,
        kind: Kind,
        op: Op,
        f: Operand<'_>,
        g: Operand<'_>,
    ) -> Result<(Diagram, bool)> {
        if let Some(result) = self.without_sweep(kind, op, f, g) {
            return Ok(result);
        }
        match kind {
            Kind::Bdd => {
                self.apply_to_bdds(op.absorbing(f.negated, g.negated), f.diagram, g.diagram)
            }
            Kind::Zdd => Ok((self.apply_to_zdds(op, f.diagram, g.diagram)?, false)),
        }
    }

    #[inline]
    fn apply_to_bdds(&self, op: Op, f: &Diagram, g: &Diagram) -> Result<(Diagram, bool)> {
        if let Some(result) = self.stack(op, f, g)? {
            return Ok(result);
        }
        let plan = || self.plan_apply(Kind::Bdd, op, f.into(), g.into());
        let arcs = |diagram: &Diagram| diagram.cuts().one_level(Terminals::Both);
        let ceiling = arcs(f).saturating_mul(arcs(g));
        if let (Some(f), Some(g)) = (f.fixed(), g.fixed())
            && self.is_small(ceiling)
        {
            // A bound from node counts is no product of cuts.
            let is_rough = self.settings().granularity == Granularity::NodeCount;
            let entry = Entry {
                operation: Operation::Apply,
                ceiling: if is_rough { u64::MAX } else { ceiling },
                bound: &|| plan().queue,
            };
            if let Some(result) = self.express(Some(entry), |job, workspace| {
                apply_compactly(job, workspace, op, &[f, g])
            })? {
                return Ok(result);
            }
        }
        self.apply_to_large_bdds(op, [f, g], plan())
    }

    #[inline(never)]
    fn apply_to_large_bdds(
        &self,
        op: Op,
        operands: [&Diagram; 2],
        plan: Plan,
    ) -> Result<(Diagram, bool)> {
        self.run(Operation::Apply, plan, |job, workspace| {
            let (mut readers, roots) = open(operands)?;
            if let Some((operands, _)) = in_memory(&readers, roots)
                && let Some(result) = apply_compactly(job, workspace, op, &operands)?
            {
                return Ok(result);
            }
            let policy: Product<'_, _> = Product {
                outcomes: op.outcomes(Kind::Bdd),
                kinds: [Kind::Bdd; 2],
            };
            Ok((
                stream(job, workspace, &policy, (&mut readers, roots), |_| {
                    Kind::Bdd
                })?,
                false,
            ))
        })
    }

    #[inline(never)]
    fn apply_to_zdds(&self, op: Op, f: &Diagram, g: &Diagram) -> Result<Diagram> {
        let plan = self.plan_apply(Kind::Zdd, op, f.into(), g.into());
        if let Some(operands) = self.as_filtering(op, f, g)
            && let Some(result) = self.filter(op, plan, operands)?
        {
            return Ok(result);
        }
        let policy: Product<'_, _> = Product {
            outcomes: op.outcomes(Kind::Zdd),
            kinds: [Kind::Zdd; 2],
        };
        self.sweep((Operation::Apply, plan), &policy, [f, g], |_| Kind::Zdd)
    }

    /// The result, where it depends on one operand alone.
    #[inline]
    fn without_sweep(
        &self,
        kind: Kind,
        op: Op,
        f: Operand<'_>,
        g: Operand<'_>,
    ) -> Option<(Diagram, bool)> {
        let constant =
            |operand: Operand<'_>| operand.value().filter(|&value| kind == Kind::Bdd || !value);
        let (operand, values) = match (constant(f), constant(g)) {
            (Some(left), _) => (g, [op.eval(left, false), op.eval(left, true)]),
            (_, Some(right)) => (f, [op.eval(false, right), op.eval(true, right)]),
            _ if f.diagram.is_same(g.diagram) => (
                f,
                [false, true].map(|left| op.eval(left, left ^ f.negated ^ g.negated)),
            ),
            _ => return None,
        };
        Some(match values {
            [low, high] if low == high => (self.constant(low), false),
            [low, _] => (operand.diagram.clone(), operand.negated != low),
        })
    }

    /// If `f` then `g` else `h`, for BDDs.
    pub fn ite(&self, [f, g, h]: [Operand<'_>; 3]) -> Result<Diagram> {
        static OUTCOMES: [Outcomes; 8] = {
            let (mut all, mut negations) = ([Outcomes::new(0, 3, Kind::Bdd); 8], 0);
            while negations < 8 {
                let (mut table, mut row) = (0, 0);
                while row < 8 {
                    table |= (0b1100_1010 >> (row ^ negations) & 1) << row;
                    row += 1;
                }
                all[negations] = Outcomes::new(table, 3, Kind::Bdd);
                negations += 1;
            }
            all
        };
        let negations = [f, g, h]
            .iter()
            .fold(0, |bits, operand| bits << 1 | usize::from(operand.negated));
        let operands = [f.diagram, g.diagram, h.diagram];
        let bound = bounds::ite(&f.cuts(), &g.cuts(), &h.cuts(), self.settings().granularity);
        let policy: Product<'_, _> = Product {
            outcomes: &OUTCOMES[negations],
            kinds: [Kind::Bdd; 3],
        };
        self.sweep(
            (Operation::IfThenElse, self.plan_over(operands, bound)),
            &policy,
            operands,
            |_| Kind::Bdd,
        )
    }
}
