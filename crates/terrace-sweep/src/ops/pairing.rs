//! Operations on two diagrams that nest on every variable.

use terrace_diagram::{Diagram, Kind, Ptr};

use crate::Result;
use crate::plan::Pattern;
use crate::policy::{Formula, Intersection, Pairing, Pairs, Stages, Touch, Union};
use crate::runtime::Operation;
use crate::sweep::{Argument, Engine, Root, Signed, Task};

/// Relates each set of one family to each set of another.
pub fn pair(
    engine: &Engine,
    pairing: Pairing,
    arguments: [Argument<'_>; 2],
) -> Result<Signed<Root>> {
    let (operation, formula) = (Operation::Quantify, Formula::Pairing(pairing));
    engine.compute(operation, formula, arguments, &|sweeper, [f, g]| {
        let operands = [f.diagram, g.diagram];
        let stages = stages(engine, operands, pairing.stages(), 0)?;
        let policy = Pairs { pairing, stages };
        let task = Task {
            inner: Some(if pairing.unites() {
                &Union(Kind::Zdd)
            } else {
                &Intersection
            }),
            pattern: Pattern::Nested,
            ..Task::new(operation, operands, &policy, &|_| None)
        };
        Ok((sweeper.sweep(&task)?, false))
    })
}

/// The disjunction of those paths of a BDD, to either terminal, that agree with some model of another.
pub fn touched_paths(engine: &Engine, arguments: [Argument<'_>; 2]) -> Result<Signed<Root>> {
    let operation = Operation::Quantify;
    engine.compute(
        operation,
        Formula::Touch,
        arguments,
        &|sweeper, [f, care]| {
            let operands = [f.diagram, care.diagram];
            let policy = Touch {
                outside: Ptr::terminal(care.negated),
                stages: stages(engine, operands, 2, 1)?,
            };
            let task = Task {
                inner: Some(&Union(Kind::Bdd)),
                pattern: Pattern::Nested,
                ..Task::new(operation, operands, &policy, &|_| None)
            };
            Ok((sweeper.sweep(&task)?, false))
        },
    )
}

fn stages(engine: &Engine, [f, g]: [&Diagram; 2], count: usize, result: usize) -> Result<Stages> {
    let (f, g) = (f.reader()?, g.reader()?);
    Stages::new(
        engine.storage().budget(),
        [f.levels(), g.levels()],
        count,
        result,
    )
}
