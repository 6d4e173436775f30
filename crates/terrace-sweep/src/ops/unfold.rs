//! Construction from a state machine.

use std::ops::Range;

use em_primitives::Record;
use terrace_diagram::{Diagram, Kind, Ptr};

use crate::policy::{Machine, Next};
use crate::sweep::Engine;
use crate::{Error, Result};

/// The size of the largest state.
pub const MAX_STATE_BYTES: usize = 128;

/// The diagram of the assignments to one or more `variables` that take `step` from `start` to acceptance.
pub fn unfold<S: Record>(
    engine: &Engine,
    kind: Kind,
    variables: Range<u32>,
    start: S,
    step: impl Fn(&S, u32, bool) -> Next<S> + Sync,
) -> Result<Diagram> {
    let transition = &|state: &[u8], variable, value, next: &mut [u8]| match step(
        &bytemuck::pod_read_unaligned(&state[..size_of::<S>()]),
        variable,
        value,
    ) {
        Next::State(state) => {
            next[..size_of::<S>()].copy_from_slice(bytemuck::bytes_of(&state));
            Next::State(())
        }
        Next::Accept => Next::Accept,
        Next::Reject => Next::Reject,
    };
    let machine = Machine {
        kind,
        levels: variables.len(),
        transition,
    };
    unfold_bytes(engine, &machine, variables, bytemuck::bytes_of(&start))
}

#[inline(never)]
fn unfold_bytes(
    engine: &Engine,
    machine: &Machine<'_>,
    variables: Range<u32>,
    start: &[u8],
) -> Result<Diagram> {
    fn words<const N: usize>(state: &[u8]) -> [Ptr; N] {
        let mut key = [Ptr::FALSE; N];
        bytemuck::bytes_of_mut(&mut key)[..state.len()].copy_from_slice(state);
        key
    }

    match start.len() {
        ..=8 => engine.sweep_states::<1>(machine, variables, words(start)),
        9..=16 => engine.sweep_states::<2>(machine, variables, words(start)),
        17..=32 => engine.sweep_states::<4>(machine, variables, words(start)),
        33..=64 => engine.sweep_states::<8>(machine, variables, words(start)),
        65..=MAX_STATE_BYTES => engine.sweep_states::<16>(machine, variables, words(start)),
        size => Err(Error::InvalidArgument(format!(
            "a state of {size} bytes is too large; the most is {MAX_STATE_BYTES}"
        ))),
    }
}
