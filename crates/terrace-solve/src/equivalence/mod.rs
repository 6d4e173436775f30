//! Combinational equivalence of two circuits.

mod classes;
mod cut;
pub(crate) mod matching;
mod miter;
pub(crate) mod pairing;
mod partners;
mod patterns;
mod sat;
mod search;
mod share;
mod simulation;
mod sweeping;
mod traces;
mod trial;
mod whole;

use terrace::Context;
use terrace_formats::{Circuit, Clock, Latch, Net};

use self::miter::{Miter, Witness};
use self::pairing::{Pairing, observed, starts_by_function, starts_freely};
use self::search::Search;
use crate::charged::{Table, optional};
use crate::order_choice::source_names;
use crate::order_guess::by_bus;
use crate::shard::value_in;
use crate::{Error, OrderChoice, Result};

pub use matching::Matching;
pub use pairing::{Basis, Paired};

/// What a [`Point`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PointKind {
    /// An output or a bad-state property.
    Output,
    /// The next state of a latch.
    NextState,
    /// The initial value of a latch.
    InitialValue,
    /// The conjunction of the constraints, where both circuits have some.
    Constraints,
}

/// Something on which two circuits must agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Point<'a> {
    kind: PointKind,
    names: [&'a str; 2],
}

impl<'a> Point<'a> {
    /// What is compared.
    pub fn kind(&self) -> PointKind {
        self.kind
    }

    /// Its name in each circuit.
    pub fn names(&self) -> [&'a str; 2] {
        self.names
    }
}

/// Where and when two circuits differ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Difference<'a> {
    point: Point<'a>,
    first_value: bool,
    counterexample: Vec<(&'a str, bool)>,
}

impl<'a> Difference<'a> {
    /// Where they differ.
    pub fn point(&self) -> Point<'a> {
        self.point
    }

    /// The point's value in each circuit.
    pub fn values(&self) -> [bool; 2] {
        [self.first_value, !self.first_value]
    }

    /// The name and value of each input and then of each latch of the first circuit.
    pub fn counterexample(&self) -> &[(&'a str, bool)] {
        &self.counterexample
    }
}

/// Two circuits whose ports and latches are paired, ready to be compared.
///
/// Latches are cut points: paired latches are assumed to hold the same value, any value, and must
/// then get the same next state. Differences do not count where either circuit has a don't-care or
/// a constraint is false.
///
/// ```
/// use terrace_formats::Source;
/// use terrace_solve::{Equivalence, Matching, OrderChoice};
///
/// let gate = |rows: &str| {
///     let blif = format!(".inputs a b\n.outputs f\n.names a b f\n{rows}");
///     Source::from_bytes("gate.blif", blif)?.circuit().map(|parsed| parsed.into_value())
/// };
/// let (or, xor) = (gate("00 0")?, gate("01 1\n10 1")?);
/// let pair = Equivalence::new(&or, &xor, Matching::Auto)?;
/// let difference = pair.find_difference(&terrace::Context::new()?, &OrderChoice::Auto, |_| {})?;
/// assert_eq!(difference.unwrap().counterexample(), [("a", true), ("b", true)]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Equivalence<'a> {
    circuits: [&'a Circuit; 2],
    pairing: Pairing,
    points: Vec<Point<'a>>,
    /// For each output and next state, its net and don't-care net in each circuit.
    nets: Vec<[(Net, Option<Net>); 2]>,
}

impl<'a> Equivalence<'a> {
    /// Pairs the ports and latches. Fails if they do not pair, or if there is nothing to compare.
    pub fn new(first: &'a Circuit, second: &'a Circuit, matching: Matching) -> Result<Self> {
        Self::pair(None, [first, second], matching)
    }

    fn pair(ctx: Option<&Context>, circuits: [&'a Circuit; 2], matching: Matching) -> Result<Self> {
        let pairing = matching::pair(ctx, circuits, matching)?;
        let (mut points, mut nets) = (Vec::new(), Vec::new());
        let mut add = |kind, names| points.push(Point { kind, names });
        let [outputs, partners] = circuits.map(observed);
        for (output, &partner) in outputs.into_iter().zip(&pairing.outputs) {
            let ports = [output, partners[partner]];
            add(PointKind::Output, ports.map(|port| port.name()));
            nets.push(ports.map(|port| (port.net(), port.dont_care())));
        }
        for latches in pairing.latch_pairs(circuits) {
            add(PointKind::NextState, latches.map(|latch| latch.name()));
            nets.push(latches.map(|latch| (latch.next(), None)));
        }
        for latches in pairing.latch_pairs(circuits).filter(starts_by_function) {
            add(PointKind::InitialValue, latches.map(Latch::name));
        }
        if let [[ours, ..], [theirs, ..]] = circuits.map(Circuit::constraints) {
            add(PointKind::Constraints, [ours.name(), theirs.name()]);
        }
        if nets.is_empty() {
            return Err(Error::Unsuitable(
                "nothing to compare: the circuits have no outputs and no latches".into(),
            ));
        }
        Ok(Self {
            circuits,
            pairing,
            points,
            nets,
        })
    }

    /// As [`new`](Self::new), but the work of pairing keeps to the budget and limits of `ctx`.
    pub fn within(
        ctx: &Context,
        first: &'a Circuit,
        second: &'a Circuit,
        matching: Matching,
    ) -> Result<Self> {
        let _tables = ctx.reserve(matching::most_bytes(first) + matching::most_bytes(second))?;
        Self::pair(Some(ctx), [first, second], matching)
    }

    /// Whether inputs and outputs are paired by name rather than by position.
    pub fn ports_match_by_name(&self) -> bool {
        self.ports().basis() == Basis::Name
    }

    /// Whether latches are paired by name rather than by position.
    pub fn latches_match_by_name(&self) -> bool {
        self.latches().basis() == Basis::Name
    }

    /// How the inputs and outputs are paired.
    pub fn ports(&self) -> Paired {
        self.pairing.of_ports
    }

    /// How the latches are paired.
    pub fn latches(&self) -> Paired {
        self.pairing.of_latches
    }

    /// The functions that are compared: the outputs, the next states, the initial values that
    /// depend on [resets](Latch::reset), then the constraints.
    pub fn points(&self) -> &[Point<'a>] {
        &self.points
    }

    /// The first circuit's latches that start at a fixed value in only one of the circuits. That
    /// does not count as a difference.
    pub fn loosely_initialised(&self) -> impl Iterator<Item = &'a str> {
        let loose = |[ours, theirs]: &[&Latch; 2]| starts_freely(ours) != starts_freely(theirs);
        self.latch_pairs()
            .filter(loose)
            .map(|[ours, _]| ours.name())
    }

    /// The first circuit's latches whose partners have another type or clock, with both clocks.
    /// That does not count as a difference, since all latches step together.
    pub fn differently_clocked(&self) -> impl Iterator<Item = (&'a str, [&'a Clock; 2])> {
        self.latch_pairs().filter_map(|[latch, partner]| {
            let [ours, theirs] = [latch.clock()?, partner.clock()?];
            let same_source = match (ours.input(), theirs.input()) {
                (Some(ours), Some(theirs)) => self.pairing.inputs[ours.index()] == theirs.index(),
                _ => ours.name() == theirs.name(),
            };
            let differ = !same_source || ours.trigger() != theirs.trigger();
            differ.then_some((latch.name(), [ours, theirs]))
        })
    }

    /// The first difference found, or `None` if the circuits are equivalent.
    ///
    /// `proved` is told each index into [`points`](Self::points) once, as soon as the circuits are
    /// known to agree there. Those stay proved if a limit ends the search.
    pub fn find_difference(
        &self,
        ctx: &Context,
        order: &OrderChoice,
        proved: impl FnMut(usize),
    ) -> Result<Option<Difference<'a>>> {
        let _own = ctx.reserve(self.heap_bytes())?;
        let orders = self.orders(ctx, order)?;
        let search = Search::new(
            ctx,
            Miter::new(ctx, self, &[])?,
            *order == OrderChoice::Auto,
            proved,
        )?;
        match search.run(&orders)? {
            Some(witness) => self.witnessed(ctx, &witness, &[]).map(Some),
            None => self.different_start(ctx).transpose(),
        }
    }

    /// The difference that a `witness` shows in a miter with the values of `cube`.
    fn witnessed(
        &self,
        ctx: &Context,
        witness: &Witness,
        cube: &[(usize, bool)],
    ) -> Result<Difference<'a>> {
        let value = |(source, &found): (usize, &bool)| value_in(cube, source).unwrap_or(found);
        let assignment = witness.assignment.iter().enumerate().map(value);
        self.difference(
            ctx,
            self.points[witness.point],
            witness.first_value,
            assignment,
        )
    }

    /// What [`new`](Self::new) built, which had no context to charge.
    fn heap_bytes(&self) -> u64 {
        let Pairing {
            inputs,
            outputs,
            latches,
            ..
        } = &self.pairing;
        let pairs = [inputs, outputs, latches].map(|pairs| size_of_val(&pairs[..]));
        (pairs.iter().sum::<usize>() + size_of_val(&self.points[..]) + size_of_val(&self.nets[..]))
            as u64
    }

    /// Orders come from the first circuit, but only the second may have kept its buses' names.
    fn orders(&self, ctx: &Context, choice: &OrderChoice) -> Result<Vec<Table<u32>>> {
        let [first, second] = self.circuits;
        let mut orders = choice.candidates(ctx, first)?;
        let by_second = || {
            if by_bus(ctx, first)?.is_some() {
                return Ok(None);
            }
            let for_first = |levels: Table<u32>| {
                Table::collect(ctx, self.pairing.sources().map(|net| levels[net]))
            };
            by_bus(ctx, second)?.map(for_first).transpose()
        };
        if *choice == OrderChoice::Auto {
            orders.extend(optional(by_second())?.flatten());
        }
        Ok(orders)
    }

    fn latch_pairs(&self) -> impl Iterator<Item = [&'a Latch; 2]> {
        self.pairing.latch_pairs(self.circuits)
    }

    /// The names and initial values of each pair of latches.
    fn initial_values(&self) -> impl Iterator<Item = ([&'a str; 2], [Option<bool>; 2])> {
        (self.latch_pairs()).map(|pair| (pair.map(Latch::name), pair.map(Latch::init)))
    }

    fn different_start(&self, ctx: &Context) -> Option<Result<Difference<'a>>> {
        let (names, value) = self
            .initial_values()
            .find_map(|(names, [ours, theirs])| (ours? != theirs?).then_some((names, ours?)))?;
        let inputs = self.circuits[0].inputs().iter().map(|_| false);
        let state = self
            .initial_values()
            .map(|(_, [ours, _])| ours == Some(true));
        let kind = PointKind::InitialValue;
        Some(self.difference(ctx, Point { kind, names }, value, inputs.chain(state)))
    }

    fn difference(
        &self,
        ctx: &Context,
        point: Point<'a>,
        first_value: bool,
        assignment: impl Iterator<Item = bool>,
    ) -> Result<Difference<'a>> {
        let named = source_names(self.circuits[0]).zip(assignment);
        Ok(Difference {
            point,
            first_value,
            counterexample: Table::collect(ctx, named)?.into_vec(),
        })
    }
}
