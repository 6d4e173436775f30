//! Values of the sources to simulate, 64 assignments at a time.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// The rarer value of a source comes once in up to 2 to the power of this many assignments.
const MAX_SKEW: u64 = 6;

/// Seeded, so that the same files give the same counterexample.
pub(super) struct Patterns {
    random: ChaCha8Rng,
    pub(super) batches: u64,
}

impl Patterns {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            random: ChaCha8Rng::seed_from_u64(seed),
            batches: 0,
        }
    }

    /// Wide gates and long carries need runs of equal values, which even odds never give. So each
    /// assignment leans to one value, and changes its mind at a few places along the sources.
    pub(super) fn next_batch(&mut self, sources: &mut [u64]) {
        let (skew, count) = (self.batches % MAX_SKEW, sources.len());
        self.batches += 1;
        let random = &mut self.random;
        let mut usual: u64 = random.random();
        sources.fill_with(|| {
            if random.random_range(0..count) < 2 {
                usual ^= random.random::<u64>();
            }
            usual ^ (0..=skew).fold(!0, |rare, _| rare & random.random::<u64>())
        });
    }

    /// The assignment that `fixed` gives for some sources, and 63 that differ from it in one or two
    /// of those. What was hard to find tends to have neighbours that are too.
    pub(super) fn around(&mut self, fixed: &[(u32, bool)], sources: &mut [u64]) {
        sources.fill_with(|| self.random.random());
        for &(source, value) in fixed {
            sources[source as usize] = u64::from(value).wrapping_neg();
        }
        for bit in (1..u64::BITS)
            .chain(48..u64::BITS)
            .filter(|_| !fixed.is_empty())
        {
            let (source, _) = fixed[self.random.random_range(0..fixed.len())];
            sources[source as usize] ^= 1 << bit;
        }
    }
}
