//! A run of a circuit, and its confirmation by simulating the circuit's own gates.

use terrace::Context;
use terrace_formats::{Circuit, Port, Simulation};

use crate::charged::Table;
use crate::{Error, Result};

/// A run of a circuit: where it starts, and its inputs in each step.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trace {
    initial_state: Vec<bool>,
    /// Step after step.
    inputs: Vec<bool>,
    steps: usize,
}

impl Trace {
    /// The value of each latch in the first step, in the circuit's order.
    pub fn initial_state(&self) -> &[bool] {
        &self.initial_state
    }

    /// For each step, the value of each input. There is at least one step.
    pub fn inputs(&self) -> impl ExactSizeIterator<Item = &[bool]> {
        let width = self.inputs.len() / self.steps;
        (0..self.steps).map(move |step| &self.inputs[step * width..][..width])
    }
}

/// A run of a [`Machine`](super::Machine) to one of its targets.
pub(crate) struct Run {
    pub(crate) target: usize,
    pub(super) steps: usize,
    /// By source, its value in the first step if it is in the cone.
    pub(super) first: Table<Option<bool>>,
    /// Step after step.
    pub(super) inputs: Table<bool>,
}

impl Run {
    /// The part that `circuit` takes, whose inputs and latches `source` numbers, with the values of
    /// its nets in the last step. Fails unless that starts in an initial state and meets the
    /// constraints before its last step.
    pub(crate) fn replay(
        &self,
        ctx: &Context,
        circuit: &Circuit,
        source: impl Fn(usize) -> usize,
    ) -> Result<(Trace, Simulation)> {
        let (width, latches) = (circuit.inputs().len(), circuit.latches());
        let starts = latches.iter().map(|latch| {
            let chosen = self.first[source(latch.net().index())];
            chosen.or(latch.init()).unwrap_or(false)
        });
        let initial_state = Table::collect(ctx, starts)?;
        let mut inputs = Table::with_capacity(ctx, self.inputs.len())?;
        let mut state = Table::collect(ctx, initial_state.iter().copied())?;
        let _values = ctx.reserve((size_of::<u64>() * circuit.net_count()) as u64)?;
        for step in 0..self.steps {
            ctx.check_limits()?;
            inputs.extend((0..width).map(|input| self.inputs[step * width + source(input)]))?;
            let values = circuit.simulate(|net| match net.index().checked_sub(width) {
                Some(latch) => state[latch].into(),
                None => inputs[step * width + net.index()].into(),
            });
            for (latch, state) in latches.iter().zip(state.iter_mut()) {
                let start = latch.reset().map(|net| values[net] & 1 == 1);
                if step == 0 && start.or(latch.init()) == Some(!*state) {
                    return Err(unconfirmed());
                }
                *state = values[latch.next()] & 1 == 1;
            }
            if step + 1 == self.steps {
                let trace = Trace {
                    initial_state: initial_state.into_vec(),
                    inputs: inputs.into_vec(),
                    steps: self.steps,
                };
                return Ok((trace, values));
            }
            if !is_allowed(circuit, &values) {
                break;
            }
        }
        Err(unconfirmed())
    }
}

/// Whether all constraints hold in the first of the simulated assignments.
pub(crate) fn is_allowed(circuit: &Circuit, values: &Simulation) -> bool {
    let mut constraints = circuit.constraints().iter().map(Port::net);
    constraints.all(|net| values[net] & 1 == 1)
}

pub(crate) fn unconfirmed() -> Error {
    terrace::Error::BrokenInvariant("simulation does not confirm a trace").into()
}
