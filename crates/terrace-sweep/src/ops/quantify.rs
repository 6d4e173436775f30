//! Existential quantification, ZDD projection and the relational product.

use std::hint::select_unpredictable as select;

use terrace_diagram::{Diagram, Kind, Node, Ptr, Variable};

use super::{Op, Operand};
use crate::policy::product::{Product, Rooted, follow_both};
use crate::sweep::drive::{descend, descend_compactly, finish, in_memory, open};
use crate::sweep::workspace::Workspace;
use crate::sweep::{Descent, Nested, Policy, Request, Slot, Slots};
use crate::{Engine, Operation, Result};

/// Larger operands seldom get through the compact sweep, whose work would then be lost.
const MAX_COMPACT: usize = 1 << 14;

/// A product in which a quantified node of a BDD with a true child is true at once.
struct Pruned<'a, Q> {
    product: Product<'a, 2>,
    quantified: Q,
}

impl<Q: Fn(Variable) -> bool + Sync> Rooted<2> for Pruned<'_, Q> {
    #[inline(always)]
    fn route(&self, slots: Slots<'_>, key: [Ptr; 2]) -> Request<2> {
        self.product.route(slots, key)
    }
}

impl<Q: Fn(Variable) -> bool + Sync> Policy<2> for Pruned<'_, Q> {
    /// Whether the level is pruned.
    type Rule = bool;

    fn rule(&self, variable: Variable, _: Slot) -> bool {
        self.kind(0) == Kind::Bdd && (self.quantified)(variable)
    }

    fn kind(&self, operand: usize) -> Kind {
        self.product.kind(operand)
    }

    #[inline(always)]
    fn expand(
        &self,
        prunes: bool,
        slots: Slots<'_>,
        _: &[Ptr; 2],
        children: [Node; 2],
    ) -> [Request<2>; 2] {
        let [low, high] = follow_both(self, slots, children);
        let is_true = prunes & ((low.slot == Slot::TRUE) | (high.slot == Slot::TRUE));
        let prune = |child: Request<2>| Request {
            slot: select(is_true, Slot::TRUE, child.slot),
            ..child
        };
        [prune(low), prune(high)]
    }
}

impl Engine {
    /// Combines two diagrams of one `kind` by `op`, and in the same sweep replaces every node of
    /// the sorted `variables` by the disjunction or union of its children.
    pub fn apply_exists(
        &self,
        kind: Kind,
        op: Op,
        [f, g]: [Operand<'_>; 2],
        variables: &[u32],
    ) -> Result<Diagram> {
        let quantified = |variable: Variable| variables.binary_search(&variable.0).is_ok();
        let outcomes = op.absorbing(f.negated, g.negated).outcomes(kind);
        let policy = Pruned {
            product: Product {
                outcomes,
                kinds: [kind; 2],
            },
            quantified,
        };
        // The plan covers the outer sweep. What an inner one sweeps does not exist yet.
        let plan = self.plan_apply(kind, op, f, g);
        self.run(Operation::Quantify, plan, |job, workspace| {
            let (mut readers, roots) = open([f.diagram, g.diagram])?;
            if let Some(operands) = in_memory(&readers, roots)
                && operands
                    .0
                    .iter()
                    .map(|operand| operand.nodes.len())
                    .sum::<usize>()
                    <= MAX_COMPACT
                && descend_compactly(job, workspace, &policy, &operands)? == Descent::Complete
            {
                let Workspace {
                    compact,
                    nested,
                    output,
                    ..
                } = workspace;
                let nested =
                    nested.get_or_insert_with(|| Box::new(Nested::new(self.storage().budget())));
                if nested.ascend(job, (compact, output), kind, &quantified)? {
                    return output.finish(job, compact.root(0));
                }
                workspace.free_compact();
            }
            let (mut sweep, _) = descend(job, workspace, &policy, (&mut readers, roots))?;
            drop(readers);
            sweep.ascend_quantifying(job, workspace, kind, quantified)?;
            finish(job, workspace, sweep)
        })
    }
}
