//! Seeded runs of a circuit from its initial state. Nets that take the same values in them are
//! likely to correspond, whatever they are called.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use terrace::{Context, Result};
use terrace_formats::{Circuit, Latch};

use crate::charged::Table;
use crate::equivalence::pairing::observed;

/// The length of each of the 64 runs.
const STEPS: usize = 48;

/// A hash of the values that each output and each latch takes.
pub(super) struct Signatures {
    pub(super) outputs: Table<u64>,
    /// A latch and its negation have the same, and one that never changes has 0.
    pub(super) latches: Table<u64>,
}

impl Signatures {
    /// Inputs that `source` gives the same number get the same values in every circuit.
    pub(super) fn of(
        ctx: &Context,
        circuit: &Circuit,
        source: impl Fn(usize) -> usize,
    ) -> Result<Self> {
        let (outputs, latches) = (observed(circuit), circuit.latches());
        let start = |latch: &Latch| u64::from(latch.init() == Some(true)).wrapping_neg();
        let mut state = Table::collect(ctx, latches.iter().map(start))?;
        let mut signatures = Self {
            outputs: Table::filled(ctx, 0, outputs.len())?,
            latches: Table::filled(ctx, 0, latches.len())?,
        };
        let _values = ctx.reserve((size_of::<u64>() * circuit.net_count()) as u64)?;
        for step in 0..STEPS {
            ctx.check_limits()?;
            let values = circuit.simulate(|net| {
                let latch = net.index().checked_sub(circuit.inputs().len());
                latch.map_or_else(|| input_word(source(net.index()), step), |n| state[n])
            });
            for (signature, output) in signatures.outputs.iter_mut().zip(&outputs) {
                mix(signature, values[output.net()]);
            }
            for (position, latch) in latches.iter().enumerate() {
                state[position] = values[latch.next()];
                mix(
                    &mut signatures.latches[position],
                    state[position] ^ start(latch),
                );
            }
        }
        Ok(signatures)
    }
}

/// In half of the runs an input mostly keeps one value, or a reset would hold the circuit still.
fn input_word(input: usize, step: usize) -> u64 {
    let hasher = BuildHasherDefault::<DefaultHasher>::new();
    let word = |step: usize, draw: u8| hasher.hash_one((input, step, draw));
    let rarely = word(step, 1) & word(step, 2) & word(step, 3) | u64::from(u32::MAX);
    word(STEPS, 0) ^ word(step, 0) & rarely
}

fn mix(signature: &mut u64, word: u64) {
    *signature = ((*signature ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)).rotate_left(29);
}
