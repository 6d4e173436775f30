//! Seeded simulation of two circuits side by side, as evidence for a pairing.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace_formats::Circuit;

use super::pairing::{Pairing, observed};

/// Batches of 64 assignments on which a pairing is tried.
const BATCHES: usize = 4;

/// The outputs, next states and initial values that are seen to differ under `pairing`.
pub(super) fn disagreements(circuits: [&Circuit; 2], pairing: &Pairing) -> usize {
    let [outputs, their_outputs] = circuits.map(observed);
    let output_pairs = (outputs.iter().zip(&pairing.outputs))
        .map(|(ours, &theirs)| [*ours, their_outputs[theirs]]);
    let latch_pairs = pairing.latch_pairs(circuits);

    let mut random = ChaCha8Rng::seed_from_u64(0);
    let mut differs = vec![false; outputs.len() + pairing.latches.len()];
    for _ in 0..BATCHES {
        let sources = shared_words(&mut random, pairing.sources());
        let values = [0, 1].map(|side| circuits[side].simulate(|net| sources[side][net.index()]));
        let at_outputs = output_pairs.clone().map(|ports| {
            let free = |side: usize| ports[side].dont_care().map_or(0, |net| values[side][net]);
            (values[0][ports[0].net()] ^ values[1][ports[1].net()]) & !(free(0) | free(1))
        });
        let at_latches =
            (latch_pairs.clone()).map(|[a, b]| values[0][a.next()] ^ values[1][b.next()]);
        for (differs, word) in differs.iter_mut().zip(at_outputs.chain(at_latches)) {
            *differs |= word != 0;
        }
    }
    let starts = latch_pairs.filter_map(|[a, b]| Some(a.init()? != b.init()?));
    differs
        .into_iter()
        .chain(starts)
        .filter(|&differs| differs)
        .count()
}

/// A random word for each source of the first circuit, and the same words at their `partners`.
pub(super) fn shared_words(
    random: &mut ChaCha8Rng,
    partners: impl Iterator<Item = usize>,
) -> [Vec<u64>; 2] {
    let words: Vec<(usize, u64)> = partners.map(|partner| (partner, random.random())).collect();
    let mut theirs = vec![0; words.len()];
    words
        .iter()
        .for_each(|&(partner, word)| theirs[partner] = word);
    [words.into_iter().map(|(_, word)| word).collect(), theirs]
}
