//! Questions about two diagrams that need only the way down, and stop at the first witness.

use terrace_cuts::bounds;
use terrace_diagram::{Kind, Ptr};

use super::apply::Binary;
use crate::Result;
use crate::policy::{Formula, Goal, Mismatch, Op, Product};
use crate::runtime::Operation;
use crate::sweep::{Argument, Engine, Operand, Sweeper, Task};

/// Whether two diagrams of one kind are the same function or family.
pub fn equals(engine: &Engine, [f, g]: [Argument<'_>; 2]) -> Result<bool> {
    if f.value().is_some() || g.value().is_some() {
        return Ok(f.value() == g.value());
    }
    if f.root.is_same(g.root) {
        return Ok(f.negated == g.negated);
    }
    let (answer, _) = engine.compute(
        Operation::Compare,
        Formula::Equal,
        [f, g],
        &|sweeper, operands| {
            Ok((
                engine.constant(have_one_shape(engine, sweeper, operands)?),
                false,
            ))
        },
    )?;
    Ok(answer.value() == Some(true))
}

fn have_one_shape(engine: &Engine, sweeper: Sweeper<'_>, [f, g]: [Operand<'_>; 2]) -> Result<bool> {
    let negated = f.negated != g.negated;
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
            let task = Task::new(Operation::Compare, operands, &policy, &bound);
            Ok(sweeper.sweep(&task)?.root() == Ptr::FALSE)
        }
    }
}

/// Whether the conjunction or difference `op` of two diagrams of one `kind` is true anywhere,
/// without building it.
pub fn is_satisfiable(
    engine: &Engine,
    kind: Kind,
    op: Op,
    arguments: [Argument<'_>; 2],
) -> Result<bool> {
    let (answer, _) = engine.compute(
        Operation::Compare,
        Formula::Witness(kind, op),
        arguments,
        &|sweeper, [f, g]| {
            let binary = Binary::new(engine, kind, op, f, g);
            let policy = Product {
                goal: Goal::Witness,
                ..binary.product()
            };
            let bound = |precision| binary.bound(precision);
            let task = Task::new(Operation::Compare, binary.operands, &policy, &bound);
            Ok((sweeper.sweep(&task)?, false))
        },
    )?;
    Ok(answer.value() == Some(true))
}
