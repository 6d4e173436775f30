//! A flat circuit, and its simulation.

use std::ops::{Index, Range};
use std::sync::Arc;

use crate::Clock;
use crate::meter::allocation;

/// A wire of a [`Circuit`]. Nets are numbered densely: the inputs, the latches, then the gates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Net(pub(crate) u32);

impl Net {
    /// The net's number, below [`Circuit::net_count`].
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A named net: an input, an output, a bad-state property or a constraint.
///
/// AIGER ports without a symbol are named `i0`, `o0`, `b0` and `c0` by position. Names may repeat.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    pub(crate) name: String,
    pub(crate) net: Net,
    pub(crate) dont_care: Option<Net>,
}

impl Port {
    pub(crate) fn new(name: String, net: Net) -> Self {
        let dont_care = None;
        Self {
            name,
            net,
            dont_care,
        }
    }

    /// The port's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The net that carries the port's value.
    pub fn net(&self) -> Net {
        self.net
    }

    /// For an output that `.exdc` covers, the net that is true where its value does not matter.
    pub fn dont_care(&self) -> Option<Net> {
        self.dont_care
    }
}

/// One bit of state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Latch {
    pub(crate) name: String,
    pub(crate) net: Net,
    pub(crate) next: Net,
    pub(crate) init: Option<bool>,
    pub(crate) reset: Option<Net>,
    pub(crate) clock: Option<Arc<Clock>>,
}

impl Latch {
    /// The name of the latch's output.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The net that carries the current state.
    pub fn net(&self) -> Net {
        self.net
    }

    /// The net that carries the next state.
    pub fn next(&self) -> Net {
        self.next
    }

    /// The initial value, if it is a constant. A latch with neither that nor a
    /// [`reset`](Self::reset) starts with either value.
    pub fn init(&self) -> Option<bool> {
        self.init
    }

    /// The net whose value in the first step is the initial value, if that is not a constant. It
    /// may read inputs and other latches, but no reset depends on itself.
    pub fn reset(&self) -> Option<Net> {
        self.reset
    }

    /// The clock, if the file names one. All latches step together, whatever their clocks.
    pub fn clock(&self) -> Option<&Clock> {
        self.clock.as_deref()
    }
}

/// Where a gate's cubes lie in a shared list of entries.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cover {
    pub(crate) start: usize,
    pub(crate) cubes: u32,
    pub(crate) on_set: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct StoredGate {
    pub(crate) pins: Range<u32>,
    pub(crate) cover: Cover,
}

/// A function of earlier nets, as the sum of products that the file gave.
///
/// Without cubes the sum is false; a cube without literals is true. That is how constants appear.
#[derive(Clone, Copy, Debug)]
pub struct Gate<'a> {
    net: Net,
    inputs: &'a [Net],
    entries: &'a [Option<bool>],
    cubes: u32,
    on_set: bool,
}

impl<'a> Gate<'a> {
    /// The net that the gate drives.
    pub fn net(self) -> Net {
        self.net
    }

    /// The nets that the gate reads, all below [`net`](Self::net). One may occur twice.
    pub fn inputs(self) -> &'a [Net] {
        self.inputs
    }

    /// Whether the gate is the sum of its cubes (on-set) or the negation of that sum (off-set).
    pub fn is_on_set(self) -> bool {
        self.on_set
    }

    /// The cubes. Each has an entry for every input: the value it needs, or `None` for any.
    pub fn cubes(self) -> impl ExactSizeIterator<Item = &'a [Option<bool>]> + Clone {
        let width = self.inputs.len();
        (0..self.cubes as usize).map(move |cube| &self.entries[cube * width..][..width])
    }

    fn evaluate(self, values: &[u64]) -> u64 {
        let product = |cube: &[Option<bool>]| {
            let literals = cube.iter().zip(self.inputs);
            literals.fold(!0, |product, (entry, input)| match entry {
                Some(true) => product & values[input.index()],
                Some(false) => product & !values[input.index()],
                None => product,
            })
        };
        let sum = self.cubes().fold(0, |sum, cube| sum | product(cube));
        if self.on_set { sum } else { !sum }
    }
}

/// A circuit without hierarchy, whose gates come after the gates they read.
///
/// The gates of a don't-care network are among the others; see [`Port::dont_care`].
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Circuit {
    pub(crate) inputs: Vec<Port>,
    pub(crate) latches: Vec<Latch>,
    pub(crate) outputs: Vec<Port>,
    pub(crate) bad_states: Vec<Port>,
    pub(crate) constraints: Vec<Port>,
    pub(crate) gates: Vec<StoredGate>,
    pub(crate) pins: Vec<Net>,
    pub(crate) entries: Vec<Option<bool>>,
}

impl Circuit {
    /// The inputs, in the file's order. Input `i` is net `i`.
    pub fn inputs(&self) -> &[Port] {
        &self.inputs
    }

    /// The latches, in the file's order. Their nets follow those of the inputs.
    pub fn latches(&self) -> &[Latch] {
        &self.latches
    }

    /// The outputs, in the file's order.
    pub fn outputs(&self) -> &[Port] {
        &self.outputs
    }

    /// AIGER's bad-state properties. ABC writes the outputs here when a latch does not start at 0.
    pub fn bad_states(&self) -> &[Port] {
        &self.bad_states
    }

    /// AIGER's invariant constraints: only steps in which all are true count.
    pub fn constraints(&self) -> &[Port] {
        &self.constraints
    }

    /// The number of inputs, latches and gates together.
    pub fn net_count(&self) -> usize {
        self.first_gate() + self.gates.len()
    }

    /// The gates, in the order of their nets.
    pub fn gates(&self) -> impl ExactSizeIterator<Item = Gate<'_>> + DoubleEndedIterator + Clone {
        (0..self.gates.len()).map(|index| self.nth_gate(index))
    }

    /// The gate that drives a net, or `None` for an input or a latch.
    pub fn gate(&self, net: Net) -> Option<Gate<'_>> {
        let index = net.index().checked_sub(self.first_gate())?;
        (index < self.gates.len()).then(|| self.nth_gate(index))
    }

    /// Evaluates 64 assignments at once, one in each bit. `source` is asked for the value of each
    /// input and then of each latch, in order.
    pub fn simulate(&self, source: impl FnMut(Net) -> u64) -> Simulation {
        let mut values = Vec::with_capacity(self.net_count());
        values.extend((0..self.first_gate() as u32).map(Net).map(source));
        for gate in self.gates() {
            values.push(gate.evaluate(&values));
        }
        Simulation(values)
    }

    /// The heap memory that the circuit holds, as an upper estimate.
    pub fn size_in_bytes(&self) -> u64 {
        let ports = [
            &self.inputs,
            &self.outputs,
            &self.bad_states,
            &self.constraints,
        ];
        let port = |port: &Port| size_of::<Port>() + allocation(port.name.capacity());
        let latch = |latch: &Latch| {
            let share = |clock: &Arc<Clock>| {
                let whole = allocation(size_of::<Clock>()) + allocation(clock.name.capacity());
                whole / Arc::strong_count(clock)
            };
            size_of::<Latch>()
                + allocation(latch.name.capacity())
                + latch.clock.as_ref().map_or(0, share)
        };
        let named = ports.into_iter().flatten().map(port);
        let named: usize = named.chain(self.latches.iter().map(latch)).sum();
        let logic = size_of_val(&self.gates[..]) + size_of_val(&self.pins[..]) + self.entries.len();
        (named + logic) as u64
    }

    fn first_gate(&self) -> usize {
        self.inputs.len() + self.latches.len()
    }

    fn nth_gate(&self, index: usize) -> Gate<'_> {
        let StoredGate { pins, cover } = &self.gates[index];
        Gate {
            net: Net((self.first_gate() + index) as u32),
            inputs: &self.pins[pins.start as usize..pins.end as usize],
            entries: &self.entries[cover.start..][..pins.len() * cover.cubes as usize],
            cubes: cover.cubes,
            on_set: cover.on_set,
        }
    }
}

/// The 64 values of every net, indexed by a [`Net`] of the simulated circuit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Simulation(Vec<u64>);

impl Index<Net> for Simulation {
    type Output = u64;

    fn index(&self, net: Net) -> &u64 {
        &self.0[net.index()]
    }
}
