//! Operations that change one diagram on chosen levels.

use terrace_cuts::bounds;
use terrace_diagram::{Diagram, Kind, Level, Variable};

use super::chain;
use crate::Result;
use crate::plan::Pattern;
use crate::policy::{Branch, Formula, Op, Outcomes, Product, Restrict, Rewire};
use crate::runtime::Operation;
use crate::sweep::{Argument, Engine, Operand, Root, Signed, Task};

/// Fixes variables of a BDD to their values in the sorted `assignment`.
pub fn restrict(
    engine: &Engine,
    f: Argument<'_>,
    assignment: &[(u32, bool)],
) -> Result<Signed<Root>> {
    engine.compute(
        Operation::Transform,
        Formula::Restrict(assignment),
        [f],
        &|sweeper, [f]| {
            let bound = |_| {
                Some(bounds::traverse(
                    f.diagram.cuts(),
                    engine.settings().granularity,
                ))
            };
            let policy = Restrict(assignment);
            Ok((
                sweeper.sweep(&Task::new(
                    Operation::Transform,
                    [f.diagram],
                    &policy,
                    &bound,
                ))?,
                f.negated,
            ))
        },
    )
}

/// The first BDD with the others in the places of the sorted `variables`. No one sweep does that, so
/// `in_turn` computes the same from simpler operations.
pub fn compose(
    engine: &Engine,
    arguments: &[Argument<'_>],
    variables: &[u32],
    in_turn: &dyn Fn() -> Result<Signed<Root>>,
) -> Result<Signed<Root>> {
    engine.compute_many(
        Operation::Transform,
        Formula::Compose(variables),
        arguments,
        in_turn,
    )
}

/// Gives the nodes of a ZDD the low and high arcs of `wiring` on each of the sorted `variables`,
/// also where the ZDD skips them.
pub fn rewire(
    engine: &Engine,
    f: Argument<'_>,
    variables: &[u32],
    wiring: [Branch; 2],
) -> Result<Signed<Root>> {
    engine.compute(
        Operation::Transform,
        Formula::Rewire(variables, wiring),
        [f],
        &|sweeper, [f]| {
            let product = Product::new(Outcomes::of(Op::AND, Kind::Zdd), Kind::Zdd);
            let policy = Rewire {
                product,
                from: Kind::Zdd,
                variables,
                wiring,
            };
            Ok((
                along_chain(engine, f.diagram, &policy, |task| sweeper.sweep(task))?,
                false,
            ))
        },
    )
}

/// The diagram of the other kind for the same function over the sorted `variables`, which include
/// those of `f`.
pub fn convert(engine: &Engine, f: Operand<'_>, from: Kind, variables: &[u32]) -> Result<Diagram> {
    let to = if from == Kind::Bdd {
        Kind::Zdd
    } else {
        Kind::Bdd
    };
    let product = Product::new(
        Outcomes::of(Op::AND.absorbing(f.negated, false), Kind::Zdd),
        to,
    );
    let policy = Rewire {
        product,
        from,
        variables,
        wiring: [Branch::Low, Branch::High],
    };
    along_chain(engine, f.diagram, &policy, |task| engine.sweep(task))
}

fn along_chain(
    engine: &Engine,
    f: &Diagram,
    policy: &Rewire<'_>,
    sweep: impl FnOnce(&Task<'_, 2>) -> Result<Diagram>,
) -> Result<Diagram> {
    let links = policy.variables.iter().rev();
    let chain = chain(engine, links.map(|&variable| (variable, [true, true])))?;
    let bound = |_| Some(bounds::rewire(f.cuts(), engine.settings().granularity));
    sweep(&Task::new(
        Operation::Transform,
        [f, &chain],
        policy,
        &bound,
    ))
}

/// The same nodes under other variables. `rename` must keep their order.
pub fn relabel(
    engine: &Engine,
    f: Argument<'_>,
    rename: &dyn Fn(u32) -> u32,
) -> Result<Signed<Root>> {
    if f.value().is_some() {
        return Ok((f.root.clone(), f.negated));
    }
    engine.compute(
        Operation::Transform,
        Formula::Relabel(rename),
        [f],
        &|_, [f]| {
            let copy = with_variables(engine, f.diagram, &|_, variable| rename(variable))?;
            Ok((copy, f.negated))
        },
    )
}

/// A copy of `f` with the variables that `label` gives for the place of a level, from the top, and
/// its old variable.
pub(super) fn with_variables(
    engine: &Engine,
    f: &Diagram,
    label: &dyn Fn(usize, u32) -> u32,
) -> Result<Diagram> {
    let relabelled = |(below, level): (usize, &Level)| Level {
        variable: Variable(label(f.depth() - 1 - below, level.variable.0)),
        ..*level
    };
    engine.read(
        Operation::Transform,
        f,
        Pattern::Scan,
        |job, output, reader| {
            let levels = reader.levels().iter().enumerate().map(relabelled);
            output.copy(job, &reader, levels, *f.cuts())
        },
    )
}
