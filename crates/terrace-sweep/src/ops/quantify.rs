//! Existential quantification, ZDD projection and the relational product.

use terrace_diagram::Kind;

use super::apply::Binary;
use crate::Result;
use crate::plan::Pattern;
use crate::policy::{Formula, Op, Quantify, Union};
use crate::runtime::Operation;
use crate::sweep::{Argument, Engine, Root, Signed, Task};

/// Takes the conjunction of two BDDs or the union of two ZDDs, and in the same pass
/// replaces every node of the sorted `variables` by the disjunction or union of its children.
pub fn apply_exists(
    engine: &Engine,
    kind: Kind,
    arguments: [Argument<'_>; 2],
    variables: &[u32],
) -> Result<Signed<Root>> {
    let formula = Formula::Exists(kind, variables);
    let op = if kind == Kind::Bdd { Op::AND } else { Op::OR };
    engine.compute(
        Operation::Quantify,
        formula,
        arguments,
        &|sweeper, [f, g]| {
            let binary = Binary::new(engine, kind, op, f, g);
            // This bounds the outer sweep. What an inner one sweeps does not exist yet.
            let bound = |precision| binary.bound(precision);
            let policy = Quantify {
                product: binary.product(),
                variables,
            };
            let task = Task {
                inner: Some(&Union(kind)),
                pattern: Pattern::Nested,
                ..Task::new(Operation::Quantify, binary.operands, &policy, &bound)
            };
            Ok((sweeper.sweep(&task)?, false))
        },
    )
}
