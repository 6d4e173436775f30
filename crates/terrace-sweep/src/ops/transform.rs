//! Operations that change one diagram on chosen levels.

use terrace_cuts::bounds;
use terrace_diagram::{Diagram, Kind, Level, Variable};

use super::{Operand, chain};
use crate::Result;
use crate::plan::Work;
use crate::policy::{Branch, Op, Outcomes, Product, Restrict, Rewire};
use crate::runtime::Operation;
use crate::sweep::{Engine, Task};

/// Fixes variables of a BDD to the values that `value_of` gives.
pub fn restrict(
    engine: &Engine,
    f: &Diagram,
    value_of: &(dyn Fn(u32) -> Option<bool> + Sync),
) -> Result<Diagram> {
    let bound = |_| Some(bounds::traverse(f.cuts(), engine.settings().granularity));
    engine.sweep(&Task::new(
        Operation::Transform,
        [f],
        &Restrict(value_of),
        &bound,
    ))
}

/// Gives the nodes of a ZDD the low and high arcs of `wiring` on each of the sorted `variables`,
/// also where the ZDD skips them.
pub fn rewire(
    engine: &Engine,
    f: &Diagram,
    variables: &[u32],
    wiring: [Branch; 2],
) -> Result<Diagram> {
    let product = Product::new(Outcomes::of(Op::AND, Kind::Zdd), Kind::Zdd);
    along_chain(
        engine,
        f,
        &Rewire {
            product,
            from: Kind::Zdd,
            variables,
            wiring,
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
    along_chain(
        engine,
        f.diagram,
        &Rewire {
            product,
            from,
            variables,
            wiring: [Branch::Low, Branch::High],
        },
    )
}

fn along_chain(engine: &Engine, f: &Diagram, policy: &Rewire<'_>) -> Result<Diagram> {
    let chain = chain(
        engine,
        policy
            .variables
            .iter()
            .rev()
            .map(|&variable| (variable, [true, true])),
    )?;
    let bound = |_| Some(bounds::rewire(f.cuts(), engine.settings().granularity));
    engine.sweep(&Task::new(
        Operation::Transform,
        [f, &chain],
        policy,
        &bound,
    ))
}

/// The same nodes under other variables, in one scan. `rename` must keep their order.
pub fn relabel(engine: &Engine, f: &Diagram, rename: &dyn Fn(u32) -> u32) -> Result<Diagram> {
    if f.depth() == 0 {
        return Ok(f.clone());
    }
    engine.read(
        Operation::Transform,
        f,
        Work::Scan,
        |job, output, reader| {
            let renamed = |level: &Level| Level {
                variable: Variable(rename(level.variable.0)),
                ..*level
            };
            output.copy(job, &reader, reader.levels().iter().map(renamed), *f.cuts())
        },
    )
}
