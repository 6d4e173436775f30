//! Both circuits in one graph.

use terrace::{Context, Error, Result};
use terrace_formats::{Circuit, Latch, Port};

use super::Equivalence;
use super::pairing::starts_by_function;
use crate::charged::Table;
use crate::logic::{Graph, Logic, Signal};
use crate::order::sinks;

#[derive(Clone, Copy)]
pub(super) struct Point {
    /// Its index among those of the [`Equivalence`].
    pub(super) number: usize,
    /// Its signal in each circuit, and where a difference counts.
    pub(super) signals: [Signal; 3],
}

/// A difference that simulation has shown.
pub(super) struct Witness {
    pub(super) point: usize,
    pub(super) first_value: bool,
    /// By source.
    pub(super) assignment: Table<bool>,
}

pub(super) fn unconfirmed() -> Error {
    Error::BrokenInvariant("simulation does not confirm a counterexample")
}

pub(super) struct Miter {
    pub(super) graph: Graph,
    /// The nodes below this number are the first circuit's, and those from it on the second's alone.
    pub(super) border: usize,
    /// The number of inputs and latches.
    pub(super) sources: usize,
    /// Those that are not proved, by ascending number.
    pub(super) points: Table<Point>,
    /// Where all constraints hold, or true once that is known to be somewhere.
    pub(super) allowed: Signal,
}

impl Miter {
    /// With the values of `cube` for its sources.
    pub(super) fn new(
        ctx: &Context,
        pair: &Equivalence<'_>,
        cube: &[(usize, bool)],
    ) -> Result<Self> {
        let sources = pair.pairing.sources().count();
        let mut partners = Table::filled(ctx, 0, sources)?;
        for (ours, theirs) in pair.pairing.sources().enumerate() {
            partners[theirs] = ours;
        }

        let mut logic = Logic::new(ctx, sources)?.within(cube);
        let mut add = |circuit: &Circuit, source: &dyn Fn(usize) -> usize| -> Result<_> {
            let dont_cares = circuit.outputs().iter().filter_map(Port::dont_care);
            let roots = sinks(circuit).chain(dont_cares);
            let signals = logic.add_circuit(circuit, (0..sources).map(source), roots)?;
            let constraints = circuit.constraints().iter();
            let allowed = logic.product(constraints.map(|c| signals[c.net().index()]))?;
            Ok((signals, allowed, logic.nodes().len()))
        };
        let (left, ours, border) = add(pair.circuits[0], &|source| source)?;
        let (right, theirs, _) = add(pair.circuits[1], &|source| partners[source])?;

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
        let numbered = points.iter().enumerate();
        Ok(Self {
            graph: logic.finish()?,
            border,
            sources,
            points: Table::collect(
                ctx,
                numbered.map(|(number, &signals)| Point { number, signals }),
            )?,
            allowed,
        })
    }

    /// For each node, how often the points and the nodes that they need read it.
    pub(super) fn readers(&self, ctx: &Context) -> Result<Table<u32>> {
        let signals = self.points.iter().flat_map(|point| point.signals);
        let roots = Table::collect(ctx, signals.chain([self.allowed]))?;
        self.graph.count_readers(ctx, &roots)
    }

    /// The nodes that the points need.
    pub(super) fn size(&self, ctx: &Context) -> Result<usize> {
        Ok(self
            .readers(ctx)?
            .iter()
            .filter(|&&count| count > 0)
            .count())
    }
}

/// A point for each pair of latches that start by a function. They must agree in initial states.
fn add_initial_values(
    ctx: &Context,
    pair: &Equivalence<'_>,
    logic: &mut Logic,
    signals: [&[Signal]; 2],
    points: &mut Table<[Signal; 3]>,
) -> Result<()> {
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
