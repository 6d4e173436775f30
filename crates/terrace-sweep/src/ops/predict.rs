//! The plan for a binary operator.

use terrace_cuts::bounds::{self, Bound};
use terrace_cuts::{Granularity, Terminals};
use terrace_diagram::{Diagram, Kind, Level};

use super::{Op, Operand};
use crate::{Engine, Mode, Plan, Result};

/// The terminals of each operand, as it is stored, that do not decide `op` against a node.
#[inline]
fn undeciding(kind: Kind, op: Op, f: Operand<'_>, g: Operand<'_>) -> (Terminals, Terminals) {
    op.absorbing(f.negated, g.negated)
        .outcomes(kind)
        .undeciding()
}

impl Engine {
    /// The plan for [`apply`](Self::apply). It takes constant time, unless the constant-time bound
    /// does not fit; then it compares the operands boundary by boundary.
    pub fn plan_apply(&self, kind: Kind, op: Op, f: Operand<'_>, g: Operand<'_>) -> Plan {
        let (operands, granularity) = ([f.diagram, g.diagram], self.settings().granularity);
        let plan =
            self.plan_covering_filter(kind, op, operands, self.bound_from_cuts(kind, op, f, g));
        let fits = match self.settings().mode {
            Mode::Auto => plan.internal,
            Mode::Internal => plan.bytes <= self.storage().budget().available(),
            Mode::External => true,
        };
        if fits || granularity == Granularity::NodeCount {
            return plan;
        }
        self.plan_apply_by_level(kind, op, f, g).unwrap_or(plan)
    }

    /// The plan from the bound boundary by boundary, which reads the operands' tables of levels.
    pub fn plan_apply_by_level(
        &self,
        kind: Kind,
        op: Op,
        f: Operand<'_>,
        g: Operand<'_>,
    ) -> Result<Plan> {
        if f.value().is_some() || g.value().is_some() {
            let bound = self.bound_from_cuts(kind, op, f, g);
            return Ok(self.plan_covering_filter(kind, op, [f.diagram, g.diagram], bound));
        }
        let (left, right) = undeciding(kind, op, f, g);
        let readers = [f.diagram.reader()?, g.diagram.reader()?];
        let arcs = |level: &Level| (level.variable.0, level.arcs(false));
        let [f_levels, g_levels] = readers
            .each_ref()
            .map(|reader| reader.levels().iter().rev().map(arcs));
        let bound = match kind {
            Kind::Bdd => bounds::bdd_apply_by_level(f_levels, g_levels, left, right),
            Kind::Zdd => bounds::zdd_apply_by_level(f_levels, g_levels, left, right),
        };
        Ok(self.plan_covering_filter(kind, op, [f.diagram, g.diagram], bound))
    }

    #[inline]
    fn bound_from_cuts(&self, kind: Kind, op: Op, f: Operand<'_>, g: Operand<'_>) -> Bound {
        let ((left, right), granularity) =
            (undeciding(kind, op, f, g), self.settings().granularity);
        let (f, g) = (f.diagram.cuts(), g.diagram.cuts());
        match kind {
            Kind::Bdd => bounds::bdd_apply(f, g, left, right, granularity),
            Kind::Zdd => bounds::zdd_apply(f, g, left, right, granularity),
        }
    }

    /// The plan for `bound`, raised if the operation may run as a filter, which has its own.
    #[inline]
    fn plan_covering_filter(
        &self,
        kind: Kind,
        op: Op,
        [f, g]: [&Diagram; 2],
        bound: Bound,
    ) -> Plan {
        let (mut queue, mut width) = (bound.queue(), bound.width());
        if kind == Kind::Zdd
            && let Some([family, filter]) = self.as_filtering(op, f, g)
        {
            let bound =
                bounds::zdd_filter(family.cuts(), filter.cuts(), self.settings().granularity);
            (queue, width) = (queue.max(bound.queue()), width.max(bound.width()));
        }
        self.plan_with([f, g], queue, width)
    }
}
