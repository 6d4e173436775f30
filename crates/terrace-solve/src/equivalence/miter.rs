//! Both circuits in one graph, and the search for a difference in it.

use terrace::{Bdd, Context};
use terrace_formats::{Latch, Port};

use super::Equivalence;
use super::pairing::starts_by_function;
use super::simulation::Simulator;
use crate::logic::{Evaluation, Logic, Schedule, Signal};
use crate::order::sinks;
use crate::race::Race;
use crate::{Error, Result};

/// A point at which the circuits differ, and the values of the sources for which they do.
pub(super) type Witness = (usize, Vec<bool>);

pub(super) struct Miter {
    pub(super) logic: Logic,
    /// The number of inputs and latches.
    pub(super) sources: usize,
    /// For each point: its signal in each circuit, and where a difference counts.
    pub(super) points: Vec<[Signal; 3]>,
    /// Where all constraints hold.
    allowed: Signal,
}

impl Miter {
    pub(super) fn new(pair: &Equivalence<'_>) -> Self {
        let sources = pair.pairing.sources().count();
        let mut partners = vec![0; sources];
        for (ours, theirs) in pair.pairing.sources().enumerate() {
            partners[theirs] = ours;
        }

        let mut logic = Logic::new(sources);
        let [first, second] = pair.circuits;
        let sides = [(first, (0..sources).collect()), (second, partners)];
        let [(left, ours), (right, theirs)] = sides.map(|(circuit, sources)| {
            let dont_cares = circuit.outputs().iter().filter_map(Port::dont_care);
            let signals = logic.add_circuit(circuit, sources, sinks(circuit).chain(dont_cares));
            let constraints = circuit.constraints().iter();
            let allowed = logic.product(constraints.map(|c| signals[c.net().index()]).collect());
            (signals, allowed)
        });

        let allowed = logic.and(ours, theirs);
        let mut points = Vec::new();
        for &[(f, f_free), (g, g_free)] in &pair.nets {
            let free = [
                f_free.map(|net| left[net.index()]),
                g_free.map(|net| right[net.index()]),
            ];
            let cared_for = free.into_iter().flatten().map(|free| !free);
            let care = logic.product(cared_for.chain([allowed]).collect());
            points.push([left[f.index()], right[g.index()], care]);
        }
        points.extend(initial_values(pair, &mut logic, [&left, &right]));
        if points.len() < pair.points.len() {
            points.push([ours, theirs, Signal::TRUE]);
        }
        Self {
            logic,
            sources,
            points,
            allowed,
        }
    }

    /// The value of a point in the first circuit.
    pub(super) fn first_value(&self, point: usize, assignment: &[bool]) -> bool {
        let sources: Vec<u64> = assignment.iter().map(|&value| value.into()).collect();
        let mut nodes = Vec::new();
        self.logic.simulate(&sources, &mut nodes);
        self.points[point][0].value(&nodes) & 1 == 1
    }

    /// Points with the same structure are proved at once. Random simulation and diagrams then take
    /// turns on the others.
    pub(super) fn solve(
        &self,
        ctx: &Context,
        orders: Vec<Vec<u32>>,
        mut proved: impl FnMut(usize),
    ) -> Result<Option<Witness>> {
        let (same, open): (Vec<_>, Vec<_>) = (0..self.points.len())
            .partition(|&point| self.points[point][0] == self.points[point][1]);
        same.into_iter().for_each(&mut proved);
        let mut goals: Vec<_> = open.iter().map(|&point| self.points[point]).collect();
        // The last goal must differ somewhere, or the constraints have made all others hold.
        goals.push([self.allowed, Signal::FALSE, Signal::TRUE]);

        let schedule = Schedule::new(&self.logic, &goals);
        let start = |levels| (Evaluation::new(&schedule), levels);
        let mut race = Race::new(ctx, orders.into_iter().map(start));
        let mut simulator = Simulator::new(self);
        let mut done = 0;
        loop {
            if let Some(witness) = simulator.keep_up(ctx, race.allowance(), &open[done..])? {
                return Ok(Some(witness));
            }
            let finished = race.round(|(evaluation, levels)| {
                let mut outcome = None;
                let compare = |goal: usize, diagrams: Vec<Bdd>| {
                    if goal < done {
                        return Ok(());
                    }
                    match (open.get(goal), disagreement(&diagrams, levels)?) {
                        (Some(&point), None) => {
                            proved(point);
                            done += 1;
                        }
                        (Some(&point), Some(values)) => outcome = Some(Ok(Some((point, values)))),
                        (None, Some(_)) => outcome = Some(Ok(None)),
                        (None, None) => outcome = Some(Err(vacuous())),
                    }
                    Ok(())
                };
                evaluation.step(ctx, |source| ctx.var(levels[source]), compare)?;
                Ok(outcome)
            })?;
            if let Some(outcome) = finished {
                return outcome;
            }
        }
    }
}

/// A point for each pair of latches that start by a function. They must agree in initial states.
fn initial_values(
    pair: &Equivalence<'_>,
    logic: &mut Logic,
    signals: [&[Signal]; 2],
) -> Vec<[Signal; 3]> {
    let pairs = pair.pairing.latch_pairs(pair.circuits);
    if !pairs.clone().any(|latches| starts_by_function(&latches)) {
        return Vec::new();
    }
    let start = |latches: [&Latch; 2], side: usize| {
        let constant = latches[side].init().map(|value| Signal::FALSE ^ value);
        constant.or_else(|| Some(signals[side][latches[side].reset()?.index()]))
    };
    let mut conditions = Vec::new();
    for latches in pairs.clone() {
        if let Some(value) = start(latches, 0).or_else(|| start(latches, 1)) {
            let latch = signals[0][latches[0].net().index()];
            conditions.extend([logic.or(latch, !value), logic.or(!latch, value)]);
        }
    }
    let is_initial = logic.product(conditions);
    let point = |latches| Some([start(latches, 0)?, start(latches, 1)?, is_initial]);
    pairs.filter(starts_by_function).filter_map(point).collect()
}

/// Values of the sources for which the first two diagrams differ and the third is true.
fn disagreement(diagrams: &[Bdd], levels: &[u32]) -> terrace::Result<Option<Vec<bool>>> {
    let (f, g, care) = (&diagrams[0], &diagrams[1], &diagrams[2]);
    if f.equals(g)? {
        return Ok(None);
    }
    let path = ((f ^ g) & care)?.satisfying_assignment()?;
    Ok(path.map(|path| {
        let is_set = |&level: &u32| path.binary_search(&(level, true)).is_ok();
        levels.iter().map(is_set).collect()
    }))
}

fn vacuous() -> Error {
    Error::Unsuitable("nothing to compare: no input satisfies the constraints".into())
}
