//! Tells latches apart by their values in runs from the initial state.
//!
//! Twins, which always hold the same value, differ in who reads them. So one of them is disturbed,
//! and its partner is the latch of the other circuit whose disturbance spreads in the same way.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace_formats::Circuit;

use super::pairing::observed;
use super::trial::shared_words;

/// Steps from the initial state, which is enough to tell the latches of most designs apart.
const STEPS: usize = 48;
/// The most nets that are simulated to part twins: a few seconds.
const EFFORT: usize = 1 << 28;

/// For each latch and then each output of each circuit, a hash of its values on the same inputs.
pub(super) fn traces(circuits: [&Circuit; 2], inputs: &[usize]) -> [Vec<u64>; 2] {
    let latches = circuits[0].latches().len();
    let mut runs_left = EFFORT / (STEPS * circuits[1].net_count());
    let [mut ours, mut theirs] = [0, 1].map(|side| run(circuits[side], side, inputs, None, &[]));
    for latch in 0..latches {
        if runs_left == 0 {
            break;
        }
        let alike: Vec<usize> = (0..latches)
            .filter(|&other| theirs[other] == ours[latch])
            .collect();
        if alike.len() < 2 {
            // Looking for twins costs as much as a step.
            runs_left -= usize::from(latch % STEPS == 0);
            continue;
        }
        let disturbed = run(circuits[0], 0, inputs, Some(latch), &ours);
        let wanted = unordered(&disturbed);
        for partner in alike.into_iter().take(runs_left) {
            runs_left = runs_left.saturating_sub(2);
            let candidate = run(circuits[1], 1, inputs, Some(partner), &theirs);
            if unordered(&candidate) == wanted {
                (ours, theirs) = (disturbed, candidate);
                break;
            }
        }
    }
    [ours, theirs]
}

fn unordered(traces: &[u64]) -> u64 {
    traces.iter().fold(0, |sum, &trace| sum.wrapping_add(trace))
}

/// Continues the `earlier` traces with 64 runs, in which the `disturbed` latch flips at random.
/// Latches without a fixed start begin at 0.
fn run(
    circuit: &Circuit,
    side: usize,
    inputs: &[usize],
    disturbed: Option<usize>,
    earlier: &[u64],
) -> Vec<u64> {
    let (latches, outputs) = (circuit.latches(), observed(circuit));
    let start = latches
        .iter()
        .map(|latch| if latch.init() == Some(true) { !0 } else { 0 });
    let (mut state, mut traces): (Vec<u64>, _) = (start.collect(), earlier.to_vec());
    traces.resize(latches.len() + outputs.len(), 0);
    let mut random = ChaCha8Rng::seed_from_u64(0);
    for _ in 0..STEPS {
        let words = &shared_words(&mut random, inputs.iter().copied())[side];
        if let Some(latch) = disturbed {
            state[latch] ^= random.random::<u64>();
        }
        let source = |index: usize| {
            *words
                .get(index)
                .unwrap_or_else(|| &state[index - words.len()])
        };
        let values = circuit.simulate(|net| source(net.index()));
        let seen = state
            .iter()
            .copied()
            .chain(outputs.iter().map(|port| values[port.net()]));
        for (trace, value) in traces.iter_mut().zip(seen) {
            *trace = BuildHasherDefault::<DefaultHasher>::new().hash_one((*trace, value));
        }
        for (latch, value) in latches.iter().zip(&mut state) {
            *value = values[latch.next()];
        }
    }
    traces
}
