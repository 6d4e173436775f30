//! Both circuits in one graph, and the search for a difference in it.

use terrace::{Bdd, Context};
use terrace_formats::{Circuit, Latch, Port};

use super::Equivalence;
use super::pairing::starts_by_function;
use super::simulation::{Simulator, Witness};
use crate::charged::{Table, optional};
use crate::logic::{Evaluation, Graph, Logic, Schedule, Signal};
use crate::order::sinks;
use crate::race::Race;
use crate::{Error, Result};

pub(super) struct Miter {
    pub(super) graph: Graph,
    /// The number of inputs and latches.
    pub(super) sources: usize,
    /// For each point: its signal in each circuit, and where a difference counts.
    pub(super) points: Table<[Signal; 3]>,
    /// Where all constraints hold.
    allowed: Signal,
}

impl Miter {
    pub(super) fn new(ctx: &Context, pair: &Equivalence<'_>) -> terrace::Result<Self> {
        let sources = pair.pairing.sources().count();
        let mut partners = Table::filled(ctx, 0, sources)?;
        for (ours, theirs) in pair.pairing.sources().enumerate() {
            partners[theirs] = ours;
        }

        let mut logic = Logic::new(ctx, sources)?;
        let mut add = |circuit: &Circuit, source: &dyn Fn(usize) -> usize| -> terrace::Result<_> {
            let dont_cares = circuit.outputs().iter().filter_map(Port::dont_care);
            let roots = sinks(circuit).chain(dont_cares);
            let signals = logic.add_circuit(circuit, (0..sources).map(source), roots)?;
            let constraints = circuit.constraints().iter();
            let allowed = logic.product(constraints.map(|c| signals[c.net().index()]))?;
            Ok((signals, allowed))
        };
        let (left, ours) = add(pair.circuits[0], &|source| source)?;
        let (right, theirs) = add(pair.circuits[1], &|source| partners[source])?;

        let allowed = logic.and(ours, theirs)?;
        let mut points = Table::with_capacity(ctx, pair.points.len())?;
        for &[(f, f_free), (g, g_free)] in &pair.nets {
            let free = [
                f_free.map(|net| left[net.index()]),
                g_free.map(|net| right[net.index()]),
            ];
            let cared_for = free.into_iter().flatten().map(|free| !free);
            let care = logic.product(cared_for.chain([allowed]))?;
            points.push([left[f.index()], right[g.index()], care])?;
        }
        add_initial_values(ctx, pair, &mut logic, [&left, &right], &mut points)?;
        if points.len() < pair.points.len() {
            points.push([ours, theirs, Signal::TRUE])?;
        }
        Ok(Self {
            graph: logic.finish()?,
            sources,
            points,
            allowed,
        })
    }

    /// The value of a point in the first circuit.
    pub(super) fn first_value(
        &self,
        ctx: &Context,
        point: usize,
        assignment: &[bool],
    ) -> Result<bool> {
        let sources = Table::collect(ctx, assignment.iter().map(|&value| u64::from(value)))?;
        let mut nodes = Table::filled(ctx, 0, self.graph.len())?;
        self.graph.simulate(&sources, &mut nodes);
        Ok(self.points[point][0].value(&nodes) & 1 == 1)
    }

    /// Points with the same structure are proved at once. Random simulation and diagrams then take
    /// turns on the others.
    pub(super) fn solve(
        &self,
        ctx: &Context,
        orders: Vec<Table<u32>>,
        mut proved: impl FnMut(usize),
    ) -> Result<Option<Witness>> {
        let mut open = Table::new(ctx)?;
        for (point, [f, g, _]) in self.points.iter().enumerate() {
            match f == g {
                true => proved(point),
                false => open.push(point as u32)?,
            }
        }
        let goals = open.iter().map(|&point| self.points[point as usize]);
        // The last goal must differ somewhere, or the constraints have made all others hold.
        let goals = goals.chain([[self.allowed, Signal::FALSE, Signal::TRUE]]);
        let schedule = Schedule::new(ctx, &self.graph, &Table::collect(ctx, goals)?)?;

        let start = |levels| Evaluation::new(ctx, &schedule, levels);
        let mut race = Race::new(ctx, orders.into_iter().map(start))?;
        let mut simulator = Simulator::new(&self.graph, self.sources, &self.points);
        let mut done = 0;
        loop {
            let simulated = simulator.keep_up(ctx, race.allowance(), &open[done..]);
            if let Some(witness) = optional(simulated)?.flatten() {
                return Ok(Some(witness));
            }
            let finished = race.round(|evaluation| {
                let mut outcome = None;
                let compare = |levels: &mut Table<u32>, goal: usize, diagrams: Vec<Bdd>| {
                    if goal < done {
                        return Ok(());
                    }
                    let point = open.get(goal).map(|&point| point as usize);
                    match (point, disagreement(ctx, &diagrams, levels)?) {
                        (Some(point), None) => {
                            proved(point);
                            done += 1;
                        }
                        (Some(point), Some(values)) => outcome = Some(Ok(Some((point, values)))),
                        (None, Some(_)) => outcome = Some(Ok(None)),
                        (None, None) => outcome = Some(Err(vacuous())),
                    }
                    Ok(())
                };
                evaluation.step(ctx, compare)?;
                Ok(outcome)
            })?;
            if let Some(outcome) = finished {
                return outcome;
            }
        }
    }
}

/// A point for each pair of latches that start by a function. They must agree in initial states.
fn add_initial_values(
    ctx: &Context,
    pair: &Equivalence<'_>,
    logic: &mut Logic,
    signals: [&[Signal]; 2],
    points: &mut Table<[Signal; 3]>,
) -> terrace::Result<()> {
    let pairs = pair.pairing.latch_pairs(pair.circuits);
    if !pairs.clone().any(|latches| starts_by_function(&latches)) {
        return Ok(());
    }
    let start = |latches: [&Latch; 2], side: usize| {
        let constant = latches[side].init().map(|value| Signal::FALSE ^ value);
        constant.or_else(|| Some(signals[side][latches[side].reset()?.index()]))
    };
    let mut conditions = Table::new(ctx)?;
    for latches in pairs.clone() {
        if let Some(value) = start(latches, 0).or_else(|| start(latches, 1)) {
            let latch = signals[0][latches[0].net().index()];
            conditions.extend([logic.or(latch, !value)?, logic.or(!latch, value)?])?;
        }
    }
    let is_initial = logic.product(conditions.drain())?;
    let point = |latches| Some([start(latches, 0)?, start(latches, 1)?, is_initial]);
    points.extend(pairs.filter(starts_by_function).filter_map(point))
}

/// Values of the sources for which the first two diagrams differ and the third is true.
fn disagreement(
    ctx: &Context,
    diagrams: &[Bdd],
    levels: &[u32],
) -> terrace::Result<Option<Table<bool>>> {
    let (f, g, care) = (&diagrams[0], &diagrams[1], &diagrams[2]);
    if f.equals(g)? {
        return Ok(None);
    }
    let path = ((f ^ g) & care)?.satisfying_assignment()?;
    path.map(|path| {
        let is_set = |&level: &u32| path.binary_search(&(level, true)).is_ok();
        Table::collect(ctx, levels.iter().map(is_set))
    })
    .transpose()
}

fn vacuous() -> Error {
    Error::Unsuitable("nothing to compare: no input satisfies the constraints".into())
}
