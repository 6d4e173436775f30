//! Construction from a state machine: a request is a state, and equal states merge.

use std::marker::PhantomData;
use std::ops::Range;

use em_primitives::{Bytes, Record};
use terrace_diagram::{Diagram, Kind, Node, Ptr, Variable};

use crate::plan::Demand;
use crate::sweep::drive::reduce;
use crate::sweep::{Down, Policy, Request, Slot, Slots};
use crate::{Engine, Error, Operation, Result};

/// The size of the largest state.
pub const MAX_STATE_BYTES: usize = 128;

/// What a state machine does when a variable has been given a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Next<S> {
    /// Goes on to the next variable in this state. After the last variable this rejects.
    State(S),
    /// Goes to the true terminal: in a BDD the other variables are free, in a ZDD they are absent.
    Accept,
    /// Goes to the false terminal.
    Reject,
}

struct Machine<S, F> {
    step: F,
    state: PhantomData<S>,
}

fn pack<S: Record, const N: usize>(state: S) -> [Ptr; N] {
    let mut key = [Ptr::FALSE; N];
    bytemuck::bytes_of_mut(&mut key)[..size_of::<S>()].copy_from_slice(bytemuck::bytes_of(&state));
    key
}

impl<S: Record, F: Fn(&S, u32, bool) -> Next<S> + Sync, const N: usize> Policy<N>
    for Machine<S, F>
{
    const OPERANDS: usize = 0;
    /// The variable, and the slot of the next one.
    type Rule = (u32, Slot);

    fn rule(&self, variable: Variable, slot: Slot) -> Self::Rule {
        let next = Slot::new(slot.get() - 1);
        (variable.0, if next.is_level() { next } else { Slot::FALSE })
    }

    fn kind(&self, _: usize) -> Kind {
        Kind::Bdd
    }

    #[inline]
    fn expand(
        &self,
        (variable, next): Self::Rule,
        _: Slots<'_>,
        key: &[Ptr; N],
        _: [Node; N],
    ) -> [Request<N>; 2] {
        let state = bytemuck::pod_read_unaligned(&bytemuck::bytes_of(key)[..size_of::<S>()]);
        [false, true].map(|value| match (self.step)(&state, variable, value) {
            Next::State(state) => Request {
                slot: next,
                key: pack(state),
            },
            Next::Accept => Request {
                slot: Slot::TRUE,
                key: *key,
            },
            Next::Reject => Request {
                slot: Slot::FALSE,
                key: *key,
            },
        })
    }
}

impl Engine {
    /// The diagram of the assignments to `variables` that take `step` from `start` to acceptance.
    pub fn unfold<S: Record>(
        &self,
        kind: Kind,
        variables: Range<u32>,
        start: S,
        step: impl Fn(&S, u32, bool) -> Next<S> + Sync,
    ) -> Result<Diagram> {
        let machine = Machine {
            step,
            state: PhantomData,
        };
        match size_of::<S>() {
            _ if variables.is_empty() => Ok(self.constant(false)),
            ..=8 => self.unfold_in::<1>(kind, variables, pack(start), &machine),
            9..=16 => self.unfold_in::<2>(kind, variables, pack(start), &machine),
            17..=32 => self.unfold_in::<4>(kind, variables, pack(start), &machine),
            33..=64 => self.unfold_in::<8>(kind, variables, pack(start), &machine),
            65..=MAX_STATE_BYTES => self.unfold_in::<16>(kind, variables, pack(start), &machine),
            size => Err(Error::InvalidArgument(format!(
                "a state of {size} bytes is too large; the most is {MAX_STATE_BYTES}"
            ))),
        }
    }

    fn unfold_in<const N: usize>(
        &self,
        kind: Kind,
        variables: Range<u32>,
        start: [Ptr; N],
        machine: &impl Policy<N>,
    ) -> Result<Diagram> {
        // Nothing is known of the states, except that each level at most doubles them.
        let depth = variables.len();
        let width = 2_u64.saturating_pow(depth as u32 - 1);
        let demand = Demand {
            queue: width,
            width,
            request: Bytes::of::<[Ptr; N]>(1),
            depth,
            likely_width: width,
        };
        let mut plan = self.plan(demand);
        plan.starts_in_pool = false;
        // So forcing internal mode would only ever fail.
        plan.internal &= plan.bytes <= self.storage().budget().available();
        self.run(Operation::Build, plan, |job, workspace| {
            let mut sweep = workspace.take_sweep(job.fanout())?;
            let mut down = Down::over_variables(&mut sweep, machine, variables)?;
            down.push_root(Request {
                slot: Slot::new(depth + Slot::TERMINALS - 1),
                key: start,
            })?;
            down.run(job, plan.queue, &mut [], &mut ())?;
            reduce(job, workspace, sweep, |_| kind)
        })
    }
}
