//! Existential quantification, ZDD projection and the relational product.

use terrace_diagram::{Diagram, Kind};

use super::Operand;
use super::apply::Binary;
use crate::Result;
use crate::plan::Work;
use crate::policy::{Op, Quantify, Union};
use crate::runtime::Operation;
use crate::sweep::{Engine, Task};

/// Combines two diagrams of one `kind` by `op`, and in the same sweep replaces every node of the
/// sorted `variables` by the disjunction or union of its children.
pub fn apply_exists(
    engine: &Engine,
    kind: Kind,
    op: Op,
    [f, g]: [Operand<'_>; 2],
    variables: &[u32],
) -> Result<Diagram> {
    let binary = Binary::new(engine, kind, op, f, g);
    // This bounds the outer sweep. What an inner one sweeps does not exist yet.
    let bound = |precision| binary.bound(precision);
    let policy = Quantify {
        product: binary.product(),
        variables,
    };
    let task = Task::new(Operation::Quantify, binary.operands, &policy, &bound);
    engine.sweep(&Task {
        inner: Some(&Union(kind)),
        work: Work::Nested,
        ..task
    })
}
