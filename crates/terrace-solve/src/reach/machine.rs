//! One circuit, or two on the same inputs, as the signals that a search needs.
//!
//! Only the cone of influence takes part: the latches that the question depends on, over any
//! number of steps.

use terrace::{Context, Result};
use terrace_formats::{Circuit, Latch, Net, Port};

use crate::charged::Table;
use crate::logic::{Logic, Signal};

/// A latch of the cone.
pub(crate) struct Register {
    pub(crate) source: usize,
    pub(crate) next: Signal,
    /// Its value in the first step, unless that is free.
    pub(crate) start: Option<Signal>,
}

/// Its sources are the inputs, and then the latches of each circuit.
pub(crate) struct Machine {
    pub(crate) logic: Logic,
    pub(super) inputs: usize,
    /// By source.
    pub(super) in_cone: Table<bool>,
    /// In the order of their sources.
    pub(crate) registers: Table<Register>,
    pub(crate) constraints: Table<Signal>,
    /// The search looks for a step in which the first two signals of one differ and the third is
    /// true, whatever the constraints are in that step.
    pub(crate) targets: Table<[Signal; 3]>,
}

impl Machine {
    pub(crate) fn new(ctx: &Context, inputs: usize, latches: usize) -> Result<Self> {
        Ok(Self {
            logic: Logic::new(ctx, inputs + latches)?,
            inputs,
            in_cone: Table::filled(ctx, false, inputs + latches)?,
            registers: Table::new(ctx)?,
            constraints: Table::new(ctx)?,
            targets: Table::new(ctx)?,
        })
    }

    /// The cone of `roots` in a single circuit, and the signal of each of its nets.
    pub(super) fn of(
        ctx: &Context,
        circuit: &Circuit,
        roots: impl Iterator<Item = Net>,
    ) -> Result<(Self, Table<Signal>)> {
        let mut machine = Self::new(ctx, circuit.inputs().len(), circuit.latches().len())?;
        let signals = machine.add(ctx, circuit, |net| net, roots)?;
        Ok((machine, signals))
    }

    /// Adds the cone of `roots` and of the constraints, and gives the signal of each net in it.
    /// `source` numbers the circuit's inputs and latches.
    pub(crate) fn add(
        &mut self,
        ctx: &Context,
        circuit: &Circuit,
        source: impl Fn(usize) -> usize,
        roots: impl Iterator<Item = Net>,
    ) -> Result<Table<Signal>> {
        let (inputs, latches) = (circuit.inputs().len(), circuit.latches());
        let constraints = circuit.constraints().iter().map(Port::net);
        // A trace has to state the values that resets give.
        let with_reset = latches.iter().filter(|latch| latch.reset().is_some());
        let roots = roots.chain(constraints.clone());
        let mut roots = Table::collect(ctx, roots.chain(with_reset.map(Latch::net)))?;
        let mut pending = Table::collect(ctx, roots.iter().copied())?;
        let mut met = Table::filled(ctx, false, circuit.net_count())?;
        while let Some(net) = pending.pop() {
            if std::mem::replace(&mut met[net.index()], true) {
                continue;
            }
            if let Some(gate) = circuit.gate(net) {
                pending.extend(gate.inputs().iter().copied())?;
                continue;
            }
            self.in_cone[source(net.index())] = true;
            if let Some(latch) = net.index().checked_sub(inputs).map(|n| &latches[n]) {
                let read = latch.reset().into_iter().chain([latch.next()]);
                pending.extend(read.clone())?;
                roots.extend(read)?;
            }
        }
        drop(pending);
        let sources = (0..inputs + latches.len()).map(&source);
        let signals = self.logic.add_circuit(circuit, sources, roots.drain())?;
        let signal = |net: Net| signals[net.index()];
        self.constraints.extend(constraints.map(signal))?;
        for latch in latches.iter().filter(|latch| met[latch.net().index()]) {
            let constant = latch.init().map(|value| Signal::FALSE ^ value);
            self.registers.push(Register {
                source: source(latch.net().index()),
                next: signal(latch.next()),
                start: latch.reset().map(signal).or(constant),
            })?;
        }
        Ok(signals)
    }

    /// The conjunction of the constraints from the one at `first` on.
    pub(crate) fn allowed(&mut self, first: usize) -> Result<Signal> {
        let mut constraints = self.constraints[first..].iter();
        constraints.try_fold(Signal::TRUE, |all, &one| self.logic.and(all, one))
    }
}
