//! Tells latches apart by their values in runs from the initial state.
//!
//! Twins, which always hold the same value, differ in who reads them. So one of them is disturbed,
//! and its partner is the latch of the other circuit whose disturbance spreads in the same way.

use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::{Context, Result};
use terrace_formats::Circuit;

use super::pairing::observed;
use super::partners::Partners;
use super::trial::shared_words;

/// Steps from the initial state, which is enough to tell the latches of most designs apart.
const STEPS: usize = 48;
/// The most nets that are simulated to part twins: under a second.
const EFFORT: usize = 1 << 25;

/// For each latch and then each output of each circuit, a hash of its values on the same inputs.
/// Among twins, a latch's partner in `named` is tried first.
pub(super) fn traces(
    ctx: Option<&Context>,
    circuits: [&Circuit; 2],
    inputs: &[usize],
    named: &Partners,
) -> Result<[Vec<u64>; 2]> {
    let run = |side: usize, disturbed, earlier: &[u64]| {
        ctx.map_or(Ok(()), Context::check_limits)
            .map(|()| run(circuits[side], side, inputs, disturbed, earlier))
    };
    let refined = |side| run(side, None, &run(side, None, &[])?);
    let (mut ours, mut theirs) = (refined(0)?, refined(1)?);
    let latches = circuits[0].latches().len();
    let mut runs_left = EFFORT / (STEPS * circuits[1].net_count());
    for latch in 0..latches {
        if runs_left == 0 {
            break;
        }
        let mut alike: Vec<usize> = (0..latches)
            .filter(|&other| theirs[other] == ours[latch])
            .collect();
        if alike.len() < 2 {
            // Looking for twins costs as much as a step.
            runs_left -= usize::from(latch % STEPS == 0);
            continue;
        }
        alike.sort_by_key(|&other| Some(other) != named.get(latch));
        let disturbed = run(0, Some(latch), &ours)?;
        let wanted = unordered(&disturbed);
        for partner in alike.into_iter().take(runs_left) {
            runs_left = runs_left.saturating_sub(2);
            let candidate = run(1, Some(partner), &theirs)?;
            if unordered(&candidate) == wanted {
                (ours, theirs) = (disturbed, candidate);
                break;
            }
        }
    }
    Ok([ours, theirs])
}

fn unordered(traces: &[u64]) -> u64 {
    traces.iter().fold(0, |sum, &trace| sum.wrapping_add(trace))
}

/// Continues the `earlier` traces with 64 runs, in which the `disturbed` latch flips at random.
/// The first runs start from the initial state. Later ones start each latch from its trace, which
/// leads to rare states and still keeps partners alike.
fn run(
    circuit: &Circuit,
    side: usize,
    inputs: &[usize],
    disturbed: Option<usize>,
    earlier: &[u64],
) -> Vec<u64> {
    let (latches, outputs) = (circuit.latches(), observed(circuit));
    let start = latches.iter().enumerate().map(|(position, latch)| {
        let initial = if latch.init() == Some(true) { !0 } else { 0 };
        earlier.get(position).copied().unwrap_or(initial)
    });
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
