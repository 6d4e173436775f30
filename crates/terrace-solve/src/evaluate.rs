//! From a circuit to diagrams.

use std::mem::replace;

use terrace::{Bdd, Context};
use terrace_formats::{Circuit, Net};

use crate::charged::Table;
use crate::logic::{Evaluation, Graph, Logic, Schedule, Signal};
use crate::order::sources;
use crate::race::Race;
use crate::{OrderChoice, Result};

/// The functions of the nets `roots`, in the given order or the best one found, and that order: the
/// variable of each input and then of each latch.
///
/// ```
/// use terrace_solve::{OrderChoice, circuit_diagrams};
///
/// let blif = ".inputs a b\n.outputs f\n.names a b f\n00 0\n";
/// let circuit = terrace_formats::Source::from_bytes("or.blif", blif)?.circuit()?.into_value();
/// let (ctx, f) = (terrace::Context::new()?, circuit.outputs()[0].net());
/// let (diagrams, levels) = circuit_diagrams(&ctx, &circuit, &[f], &OrderChoice::Auto)?;
/// assert_eq!(diagrams[0].count(levels.len() as u32)?, 3_u32.into());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn circuit_diagrams(
    ctx: &Context,
    circuit: &Circuit,
    roots: &[Net],
    order: &OrderChoice,
) -> Result<(Vec<Bdd>, Vec<u32>)> {
    let (diagrams, levels) = charged_diagrams(ctx, circuit, roots, &[], order)?;
    Ok((diagrams.into_vec(), levels.into_vec()))
}

/// [`circuit_diagrams`], for callers that keep the results within the budget, with the values of `cube`.
///
/// Only the gates that the roots need are evaluated, and each is dropped after its last use.
pub(crate) fn charged_diagrams(
    ctx: &Context,
    circuit: &Circuit,
    roots: &[Net],
    cube: &[(usize, bool)],
    order: &OrderChoice,
) -> Result<(Table<Bdd>, Table<u32>)> {
    let candidates = order.candidates(ctx, circuit)?;
    let schedule = graph_of(ctx, circuit, roots, cube)
        .and_then(|(graph, goals)| Schedule::new(ctx, &graph, &goals))?;
    let start = |levels| {
        let diagrams = Table::with_capacity(ctx, roots.len())?;
        Ok((Evaluation::new(ctx, &schedule, levels)?, diagrams))
    };
    let mut race = Race::new(ctx, candidates.into_iter().map(start))?;
    loop {
        let finished = race.round(|(evaluation, diagrams)| {
            let keep = |_: &mut _, _, reached| diagrams.extend(reached);
            evaluation.step(ctx, keep)?;
            match evaluation.is_done() {
                true => Ok(Some((
                    replace(diagrams, Table::new(ctx)?),
                    replace(&mut evaluation.keeper, Table::new(ctx)?),
                ))),
                false => Ok(None),
            }
        })?;
        if let Some(finished) = finished {
            return Ok(finished);
        }
    }
}

/// The gates that `roots` need under the values of `cube`, and the signal of each root.
pub(crate) fn graph_of(
    ctx: &Context,
    circuit: &Circuit,
    roots: &[Net],
    cube: &[(usize, bool)],
) -> terrace::Result<(Graph, Table<[Signal; 1]>)> {
    let count = sources(circuit).count();
    let mut logic = Logic::new(ctx, count)?.within(cube);
    let signals = logic.add_circuit(circuit, 0..count, roots.iter().copied())?;
    let graph = logic.finish()?;
    let goals = Table::collect(ctx, roots.iter().map(|net| [signals[net.index()]]))?;
    Ok((graph, goals))
}
