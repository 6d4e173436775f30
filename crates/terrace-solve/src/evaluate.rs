//! From a circuit to diagrams.

use std::mem::take;

use terrace::{Bdd, Context};
use terrace_formats::{Circuit, Net};

use crate::logic::{Evaluation, Logic, Schedule};
use crate::order::sources;
use crate::race::Race;
use crate::{OrderChoice, Result};

/// The functions of the nets `roots`, where `source` gives that of an input or latch.
///
/// Only the gates that the roots need are evaluated, and each is dropped after its last use.
pub(crate) fn evaluate(
    ctx: &Context,
    circuit: &Circuit,
    roots: &[Net],
    mut source: impl FnMut(Net) -> terrace::Result<Bdd>,
) -> Result<Vec<Bdd>> {
    let (schedule, nets) = (
        schedule(circuit, roots),
        sources(circuit).collect::<Vec<_>>(),
    );
    let (mut evaluation, mut diagrams) = (Evaluation::new(&schedule), Vec::new());
    while !evaluation.is_done() {
        evaluation.step(ctx, |number| source(nets[number]), keep_in(&mut diagrams))?;
    }
    Ok(diagrams)
}

fn schedule(circuit: &Circuit, roots: &[Net]) -> Schedule {
    let count = sources(circuit).count();
    let mut logic = Logic::new(count);
    let signals = logic.add_circuit(circuit, 0..count, roots.iter().copied());
    let goals: Vec<_> = roots.iter().map(|net| [signals[net.index()]]).collect();
    Schedule::new(&logic, &goals)
}

fn keep_in(kept: &mut Vec<Bdd>) -> impl FnOnce(usize, Vec<Bdd>) -> terrace::Result<()> {
    |_, diagrams| {
        kept.extend(diagrams);
        Ok(())
    }
}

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
    let mut candidates = order.candidates(circuit)?;
    if let [levels] = &candidates[..] {
        let diagrams = evaluate(ctx, circuit, roots, |net| ctx.var(levels[net.index()]))?;
        return Ok((diagrams, candidates.remove(0)));
    }
    let schedule = schedule(circuit, roots);
    let start = |levels| (Evaluation::new(&schedule), Vec::new(), levels);
    let mut race = Race::new(ctx, candidates.into_iter().map(start));
    loop {
        let finished = race.round(|(evaluation, diagrams, levels)| {
            evaluation.step(ctx, |source| ctx.var(levels[source]), keep_in(diagrams))?;
            Ok(evaluation.is_done().then(|| (take(diagrams), take(levels))))
        })?;
        if let Some(finished) = finished {
            return Ok(finished);
        }
    }
}
