//! Questions about two diagrams that need only the way down, and stop at the first witness.

use terrace_cuts::bounds;
use terrace_diagram::{Kind, Ptr};

use super::Operand;
use super::apply::Binary;
use crate::Result;
use crate::policy::{Goal, Mismatch, Op, Product};
use crate::runtime::Operation;
use crate::sweep::{Engine, Task};

/// Whether two diagrams of one kind are the same function or family.
pub fn equals(engine: &Engine, f: Operand<'_>, g: Operand<'_>) -> Result<bool> {
    let negated = f.negated != g.negated;
    if f.value().is_some() || g.value().is_some() {
        return Ok(f.value() == g.value());
    }
    if f.diagram.is_same(g.diagram) {
        return Ok(!negated);
    }
    match f.diagram.equals_as_stored(g.diagram, negated)? {
        // Whether a scan suffices must not show, so it stops where the sweep would.
        Some(true) => engine.control().check().map(|()| true),
        Some(false) => Ok(false),
        None => {
            let bound = |_| {
                Some(bounds::isomorphism(
                    f.diagram.cuts(),
                    engine.settings().granularity,
                ))
            };
            let (operands, policy) = ([f.diagram, g.diagram], Mismatch { negated });
            Ok(engine
                .sweep(&Task::new(Operation::Compare, operands, &policy, &bound))?
                .root()
                == Ptr::FALSE)
        }
    }
}

/// Whether `op` of two diagrams of one `kind` is true anywhere, without building it.
pub fn is_satisfiable(
    engine: &Engine,
    kind: Kind,
    op: Op,
    f: Operand<'_>,
    g: Operand<'_>,
) -> Result<bool> {
    let binary = Binary::new(engine, kind, op, f, g);
    let (policy, bound) = (
        Product {
            goal: Goal::Witness,
            ..binary.product()
        },
        |precision| binary.bound(precision),
    );
    Ok(engine
        .sweep(&Task::new(
            Operation::Compare,
            binary.operands,
            &policy,
            &bound,
        ))?
        .root()
        == Ptr::TRUE)
}
