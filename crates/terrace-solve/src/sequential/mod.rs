//! Sequential equivalence: both circuits run side by side on the same inputs, and a step in which
//! their outputs differ is a bad state of that product.

mod interleave;
mod signatures;

use terrace::Context;
use terrace_formats::{Circuit, Latch, Net, Port, Simulation};

use self::interleave::{interleave, lookalikes};
use self::signatures::Signatures;
use crate::charged::Table;
use crate::equivalence::matching::{most_bytes, pair_ports};
use crate::equivalence::pairing::{PortPairing, observed, starts_freely};
use crate::logic::Signal;
use crate::reach::{Machine, Orders, is_allowed, shortest_run, unconfirmed};
use crate::{Equivalence, Error, Matching, Order, OrderChoice, Paired, PointKind, Result, Trace};

/// A shortest run in whose last step two circuits differ.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Divergence<'a> {
    kind: PointKind,
    names: [&'a str; 2],
    values: [bool; 2],
    traces: [Trace; 2],
}

impl<'a> Divergence<'a> {
    /// What differs: an [output](PointKind::Output), or the [constraints](PointKind::Constraints).
    pub fn kind(&self) -> PointKind {
        self.kind
    }

    /// Its name in each circuit.
    pub fn names(&self) -> [&'a str; 2] {
        self.names
    }

    /// Its value in each circuit.
    pub fn values(&self) -> [bool; 2] {
        self.values
    }

    /// The run of each circuit, over its own inputs and latches.
    pub fn traces(&self) -> &[Trace; 2] {
        &self.traces
    }
}

/// Two circuits whose ports are paired, to be compared in every run from their initial states.
///
/// Their latches need not correspond. Those without an initial value start with either, but alike
/// if the other circuit has such a latch of the same name. Don't-cares and constraints are as in
/// [`Equivalence`], and a run ends where a constraint is false.
///
/// ```
/// use terrace_formats::Source;
/// use terrace_solve::{Matching, OrderChoice, SequentialEquivalence};
///
/// let read = |body: &str| {
///     let blif = format!(".inputs a b\n.outputs f\n{body}");
///     Source::from_bytes("gate.blif", blif)?.circuit().map(|parsed| parsed.into_value())
/// };
/// let late = read(".names a b g\n11 1\n.latch g f 0\n")?;
/// let early = read(".latch a x 0\n.latch b y 0\n.names x y f\n11 1\n")?;
/// let ctx = terrace::Context::new()?;
/// let pair = SequentialEquivalence::new(&ctx, &late, &early, Matching::Auto)?;
/// assert_eq!(pair.find_divergence(&OrderChoice::Auto, |_| {})?, None);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct SequentialEquivalence<'a> {
    ctx: Context,
    circuits: [&'a Circuit; 2],
    matching: Matching,
    paired: Paired,
    outputs: Table<[&'a Port; 2]>,
    /// For each input and latch of the second circuit, its source in the product. Those of the
    /// first are their own.
    sources: Table<usize>,
    /// For each latch of the second circuit, the one of the first that it starts like.
    ties: Table<Option<usize>>,
    /// For each latch of the second circuit, one of the first that behaves like it in simulation.
    lookalikes: Table<Option<usize>>,
}

impl<'a> SequentialEquivalence<'a> {
    /// Pairs the ports. Fails if they do not pair, or if there are no outputs.
    pub fn new(
        ctx: &Context,
        first: &'a Circuit,
        second: &'a Circuit,
        matching: Matching,
    ) -> Result<Self> {
        let _tables = ctx.reserve(most_bytes(first) + most_bytes(second))?;
        let circuits = [first, second];
        let (pairing, rival) = pair_ports(circuits, matching)?;
        if pairing.outputs.is_empty() {
            let message = "nothing to compare: the circuits have no outputs";
            return Err(Error::Unsuitable(message.into()));
        }
        let ours = Signatures::of(ctx, first, |input| input)?;
        let judge = |pairing: PortPairing| -> Result<_> {
            let mut sources = Table::filled(ctx, 0, pairing.inputs.len())?;
            (pairing.inputs.iter().zip(0..)).for_each(|(&theirs, ours)| sources[theirs] = ours);
            let theirs = Signatures::of(ctx, second, |input| sources[input])?;
            let pairs = ours.outputs.iter().zip(&pairing.outputs);
            let differences = pairs.filter(|&(&a, &b)| a != theirs.outputs[b]).count();
            Ok((differences, pairing, sources, theirs))
        };
        let best = judge(pairing)?;
        let rival = rival.map(judge).transpose()?;
        let (_, pairing, mut sources, theirs) = rival.filter(|r| r.0 < best.0).unwrap_or(best);
        let first_latch = first.inputs().len() + first.latches().len();
        sources.extend(first_latch..first_latch + second.latches().len())?;
        let [outputs, partners] = circuits.map(observed);
        let outputs = outputs.into_iter().zip(&pairing.outputs);
        Ok(Self {
            ctx: ctx.clone(),
            circuits,
            matching,
            paired: pairing.paired,
            outputs: Table::collect(ctx, outputs.map(|(ours, &n)| [ours, partners[n]]))?,
            sources,
            ties: ties(ctx, circuits)?,
            lookalikes: lookalikes(ctx, [&ours.latches, &theirs.latches])?,
        })
    }

    /// How the inputs and outputs are paired.
    pub fn ports(&self) -> Paired {
        self.paired
    }

    /// The pairs of latches that have no initial value, and start alike because of their names.
    pub fn tied_latches(&self) -> usize {
        self.ties.iter().flatten().count()
    }

    /// The other latches of both circuits that have no initial value.
    pub fn free_latches(&self) -> usize {
        let latches = self.circuits.into_iter().flat_map(Circuit::latches);
        latches.filter(|latch| starts_freely(latch)).count() - 2 * self.tied_latches()
    }

    /// A shortest run to a difference, confirmed by simulation, or `None` if the circuits are
    /// equivalent. Fails if the constraints allow no first step.
    ///
    /// `cleared` is told each number of steps, from 1, as soon as no such run is that short.
    /// [`OrderChoice::Auto`] sifts. Any other `order` is for the first circuit, and stays.
    pub fn find_divergence(
        &self,
        order: &OrderChoice,
        cleared: impl FnMut(u64),
    ) -> Result<Option<Divergence<'a>>> {
        let (ctx, [first, second]) = (&self.ctx, self.circuits);
        if self.is_proved_without_latches(order)? {
            return Ok(None);
        }
        if !(first.constraints().is_empty() && second.constraints().is_empty()) {
            self.refuse_vacuity(order)?;
        }
        let machine = self.miter()?;
        let Some(run) = shortest_run(ctx, machine, self.orders(order)?, cleared)? else {
            return Ok(None);
        };
        let (ours, our_values) = run.replay(ctx, first, |net| net)?;
        let _values = ctx.reserve((size_of::<u64>() * first.net_count()) as u64)?;
        let (theirs, their_values) = run.replay(ctx, second, |net| self.sources[net])?;
        let last = [&our_values, &their_values];
        let is_true = |values: &Simulation, net: Net| values[net] & 1 == 1;
        let allowed = [0, 1].map(|side| is_allowed(self.circuits[side], last[side]));
        let (kind, ports, values, counts) = match self.outputs.get(run.target) {
            Some(&ports) => {
                let values = [0, 1].map(|side| is_true(last[side], ports[side].net()));
                let is_free = |side: usize| {
                    (ports[side].dont_care()).is_some_and(|net| is_true(last[side], net))
                };
                let counts = allowed == [true; 2] && !is_free(0) && !is_free(1);
                (PointKind::Output, ports, values, counts)
            }
            None => {
                let ports = self.circuits.map(|circuit| &circuit.constraints()[0]);
                (PointKind::Constraints, ports, allowed, true)
            }
        };
        if !counts || values[0] == values[1] {
            return Err(unconfirmed());
        }
        Ok(Some(Divergence {
            kind,
            names: ports.map(Port::name),
            values,
            traces: [ours, theirs],
        }))
    }

    /// Without latches every step is like the first, and sweeping is far stronger than a search.
    fn is_proved_without_latches(&self, order: &OrderChoice) -> Result<bool> {
        let [first, second] = self.circuits;
        if !(first.latches().is_empty() && second.latches().is_empty()) {
            return Ok(false);
        }
        let pair = Equivalence::within(&self.ctx, first, second, self.matching)?;
        Ok(
            pair.ports() == self.paired
                && pair.find_difference(&self.ctx, order, |_| {})?.is_none(),
        )
    }

    /// Constraints that nothing meets would make any two circuits equivalent.
    fn refuse_vacuity(&self, order: &OrderChoice) -> Result<()> {
        let (mut machine, _, [ours, theirs]) = self.product(&[])?;
        let target = match self.compares_constraints() {
            true => machine.logic.or(ours, theirs)?,
            false => machine.logic.and(ours, theirs)?,
        };
        machine
            .targets
            .push([target, Signal::FALSE, Signal::TRUE])?;
        // Without a first step there is no other, so this search ends at once.
        match shortest_run(&self.ctx, machine, self.orders(order)?, |_| {})? {
            Some(_) => Ok(()),
            None => Err(Error::Unsuitable(
                "nothing to compare: no first step satisfies the constraints".into(),
            )),
        }
    }

    fn compares_constraints(&self) -> bool {
        (self.circuits.iter()).all(|circuit| !circuit.constraints().is_empty())
    }

    /// The product with a target for each pair of outputs, and perhaps one for the constraints.
    fn miter(&self) -> Result<Machine> {
        let (mut machine, signals, [ours, theirs]) = self.product(&self.outputs)?;
        let logic = &mut machine.logic;
        let allowed = logic.and(ours, theirs)?;
        for ports in &self.outputs {
            let [f, g] = [0, 1].map(|side| signals[side][ports[side].net().index()]);
            let mut care = allowed;
            for (port, signals) in ports.iter().zip(&signals) {
                if let Some(net) = port.dont_care() {
                    care = logic.and(care, !signals[net.index()])?;
                }
            }
            machine.targets.push(if f == g {
                [Signal::FALSE; 3]
            } else {
                [f, g, care]
            })?;
        }
        if self.compares_constraints() {
            machine.targets.push([ours, theirs, Signal::TRUE])?;
        }
        Ok(machine)
    }

    /// Both cones of `outputs`, and for each circuit its signals and its constraints' conjunction.
    fn product(
        &self,
        outputs: &[[&Port; 2]],
    ) -> Result<(Machine, [Table<Signal>; 2], [Signal; 2])> {
        let (ctx, [first, second]) = (&self.ctx, self.circuits);
        let inputs = first.inputs().len();
        let ties = (self.ties.iter().zip(second.latches()))
            .filter_map(|(&tie, theirs)| Some([first.latches()[tie?].net(), theirs.net()]));
        let roots = |side: usize| {
            let ports = outputs.iter().map(move |ports| ports[side]);
            let nets = ports.flat_map(|port| port.dont_care().into_iter().chain([port.net()]));
            nets.chain(ties.clone().map(move |nets| nets[side]))
        };
        let latches = first.latches().len() + second.latches().len();
        let mut machine = Machine::new(ctx, inputs, latches)?;
        let ours = machine.add(ctx, first, |net| net, roots(0))?;
        let (we_allow, our_registers) = (machine.allowed(0)?, machine.registers.len());
        let theirs = machine.add(ctx, second, |net| self.sources[net], roots(1))?;
        let they_allow = machine.allowed(first.constraints().len())?;
        for register in &mut machine.registers[our_registers..] {
            if let Some(tie) = self.ties[register.source - inputs - first.latches().len()] {
                register.start = Some(Signal::source(inputs + tie));
            }
        }
        Ok((machine, [ours, theirs], [we_allow, they_allow]))
    }

    fn orders(&self, order: &OrderChoice) -> Result<Orders> {
        let (ctx, [first, second]) = (&self.ctx, self.circuits);
        let inputs = first.inputs().len();
        let anchor = |net: usize| match net.checked_sub(inputs) {
            Some(latch) => (self.ties[latch].or(self.lookalikes[latch])).map(|ours| inputs + ours),
            None => Some(self.sources[net]),
        };
        let theirs = Order::DepthFirst.charged_levels(Some(ctx), second)?;
        let candidates = order.candidates(ctx, first)?.into_iter();
        let candidates = candidates.map(|ours| interleave(ctx, [&ours, &theirs], inputs, anchor));
        Ok(Orders {
            candidates: candidates.collect::<Result<_, _>>()?,
            sifts: *order == OrderChoice::Auto,
        })
    }
}

/// For each latch of the second circuit that starts freely, one of the first that does so too and
/// has its name, or else one of its aliases. None is taken twice.
fn ties(ctx: &Context, circuits: [&Circuit; 2]) -> Result<Table<Option<usize>>> {
    let mut ties = Table::filled(ctx, None, circuits[1].latches().len())?;
    let mut is_taken = Table::filled(ctx, false, circuits[0].latches().len())?;
    for by_alias in [false, true] {
        let [ours, theirs] = circuits.map(|circuit| {
            let latches = circuit.latches().iter().zip(0_usize..);
            let free = latches.filter(|(latch, _)| starts_freely(latch));
            let names = free.flat_map(|(latch, n)| {
                let names = Latch::name(latch).split(move |c: char| by_alias && c.is_whitespace());
                names.map(move |name| (name, n))
            });
            let mut names = Table::collect(ctx, names)?;
            names.sort_unstable();
            Ok::<_, Error>(names)
        });
        let (ours, theirs) = (ours?, theirs?);
        let mut ours = ours.iter().peekable();
        for &(name, latch) in &theirs {
            while ours
                .next_if(|&&(other, n)| other < name || is_taken[n])
                .is_some()
            {}
            if let Some(&(_, n)) =
                ours.next_if(|(other, _)| *other == name && ties[latch].is_none())
            {
                (ties[latch], is_taken[n]) = (Some(n), true);
            }
        }
    }
    Ok(ties)
}
