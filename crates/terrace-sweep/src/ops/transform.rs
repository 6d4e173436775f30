//! Operations that rewire one diagram on chosen levels.

use terrace_cuts::bounds;
use terrace_diagram::{Diagram, Kind, Level, Node, Ptr, Variable};

use super::{Op, Operand};
use crate::policy::op::Outcomes;
use crate::policy::product::{Product, Rooted, follow_both};
use crate::sweep::{Policy, Request, Slot, Slots};
use crate::{Engine, Operation, Result};

/// Where an arc of a rewired node goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branch {
    /// To the old low child.
    Low,
    /// To the old high child.
    High,
    /// To the false terminal.
    False,
}

const UNCHANGED: [Branch; 2] = [Branch::Low, Branch::High];

/// A product whose first operand is rewired level by level.
struct Rewired<'a, W, const N: usize> {
    product: Product<'a, N>,
    wiring: W,
}

impl<W: Fn(Variable) -> [Branch; 2] + Sync, const N: usize> Rooted<N> for Rewired<'_, W, N> {
    #[inline(always)]
    fn route(&self, slots: Slots<'_>, key: [Ptr; N]) -> Request<N> {
        self.product.route(slots, key)
    }
}

impl<W: Fn(Variable) -> [Branch; 2] + Sync, const N: usize> Policy<N> for Rewired<'_, W, N> {
    type Rule = [Branch; 2];

    fn rule(&self, variable: Variable, _: Slot) -> Self::Rule {
        (self.wiring)(variable)
    }

    fn kind(&self, operand: usize) -> Kind {
        self.product.kind(operand)
    }

    #[inline(always)]
    fn expand(
        &self,
        rule: Self::Rule,
        slots: Slots<'_>,
        _: &[Ptr; N],
        mut children: [Node; N],
    ) -> [Request<N>; 2] {
        let targets = [children[0].low, children[0].high, Ptr::FALSE];
        children[0] = Node {
            low: targets[rule[0] as usize],
            high: targets[rule[1] as usize],
        };
        follow_both(self, slots, children)
    }
}

impl Engine {
    /// Fixes variables of a BDD to the values that `value_of` gives.
    ///
    /// A fixed node stays as a node with one child, which Reduce drops by the ZDD rule. Forwarding
    /// its incoming arcs instead would break the bound.
    pub fn restrict(
        &self,
        f: &Diagram,
        value_of: impl Fn(u32) -> Option<bool> + Sync,
    ) -> Result<Diagram> {
        static IDENTITY: Outcomes = Outcomes::new(0b10, 1, Kind::Bdd);
        let wiring = |variable: Variable| match value_of(variable.0) {
            None => UNCHANGED,
            Some(false) => [Branch::Low, Branch::False],
            Some(true) => [Branch::High, Branch::False],
        };
        let policy = Rewired {
            product: Product {
                outcomes: &IDENTITY,
                kinds: [Kind::Bdd],
            },
            wiring,
        };
        let plan = self.plan_over([f], bounds::traverse(f.cuts(), self.settings().granularity));
        let kind_at = |variable: Variable| {
            if value_of(variable.0).is_some() {
                Kind::Zdd
            } else {
                Kind::Bdd
            }
        };
        self.sweep((Operation::Transform, plan), &policy, [f], kind_at)
    }

    /// Gives the nodes of a ZDD the low and high arcs of `wiring` on each of the sorted
    /// `variables`, also where the ZDD skips them.
    pub fn rewire(&self, f: &Diagram, variables: &[u32], wiring: [Branch; 2]) -> Result<Diagram> {
        let wiring = |variable: Variable| {
            if variables.binary_search(&variable.0).is_ok() {
                wiring
            } else {
                UNCHANGED
            }
        };
        self.along(f.into(), Kind::Zdd, variables, wiring, Kind::Zdd)
    }

    /// The diagram of the other kind for the same function over the sorted `domain`, which holds
    /// every variable of `f`.
    pub fn convert(&self, f: Operand<'_>, from: Kind, domain: &[u32]) -> Result<Diagram> {
        let to = if from == Kind::Bdd {
            Kind::Zdd
        } else {
            Kind::Bdd
        };
        self.along(f, from, domain, |_| UNCHANGED, to)
    }

    /// Sweeps `f` beside a chain of `variables`, which makes every request stop at each of them.
    fn along(
        &self,
        f: Operand<'_>,
        from: Kind,
        variables: &[u32],
        wiring: impl Fn(Variable) -> [Branch; 2] + Sync,
        to: Kind,
    ) -> Result<Diagram> {
        let chain = self.chain(
            variables
                .iter()
                .rev()
                .map(|&variable| (variable, [true, true])),
        )?;
        let outcomes = Outcomes::new(Op::AND.absorbing(f.negated, false).table(), 2, Kind::Zdd);
        let policy = Rewired {
            product: Product {
                outcomes: &outcomes,
                kinds: [from, Kind::Bdd],
            },
            wiring,
        };
        // A request pairs a pointer of `f` with the next node of the chain. An arc of `f` that
        // crosses a boundary is one such request, or two where a level has doubled it.
        let arcs = bounds::product(&[*f.diagram.cuts()], self.settings().granularity).queue();
        let arcs = arcs.saturating_add(1);
        let plan = self.plan_with([f.diagram, &chain], arcs.saturating_mul(2), arcs);
        self.sweep(
            (Operation::Transform, plan),
            &policy,
            [f.diagram, &chain],
            |_| to,
        )
    }

    /// The same nodes under other variables, in one scan. `rename` must keep their order.
    pub fn relabel(&self, f: &Diagram, rename: impl Fn(u32) -> u32 + Sync) -> Result<Diagram> {
        if f.depth() == 0 {
            return Ok(f.clone());
        }
        self.run(
            Operation::Transform,
            self.plan_with([f], 0, 0),
            |job, workspace| {
                let reader = f.reader()?;
                let renamed = |level: &Level| Level {
                    variable: Variable(rename(level.variable.0)),
                    ..*level
                };
                workspace
                    .output
                    .copy(job, &reader, reader.levels().iter().map(renamed), *f.cuts())
            },
        )
    }
}
