//! Random simulation, which finds most differences long before diagrams would.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::{Context, Result};

use super::miter::{Miter, Witness};

/// Batches of 64 assignments before the first diagram is built.
const FIRST_BATCHES: u64 = 16;
/// A simulated node is some thirty times cheaper than a unit of work, so with one for each unit
/// simulation takes a few per cent of the time.
const NODES_PER_WORK: u64 = 1;
/// The rarer value of a source comes once in up to 2 to the power of this many assignments.
const MAX_SKEW: u64 = 6;

pub(super) struct Simulator<'a> {
    miter: &'a Miter,
    /// Seeded, so that the same files give the same counterexample.
    random: ChaCha8Rng,
    batches: u64,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(miter: &'a Miter) -> Self {
        Self {
            miter,
            random: ChaCha8Rng::seed_from_u64(0),
            batches: 0,
        }
    }

    /// Looks for a difference at the `open` points, until the effort so far suits that much `work`.
    pub(super) fn keep_up(
        &mut self,
        ctx: &Context,
        work: u64,
        open: &[usize],
    ) -> Result<Option<Witness>> {
        let Miter { logic, points, .. } = self.miter;
        let batches = FIRST_BATCHES + work / logic.len() as u64 * NODES_PER_WORK;
        let mut nodes = Vec::new();
        while self.batches < batches && !open.is_empty() {
            ctx.check_limits()?;
            let sources = self.next_batch();
            logic.simulate(&sources, &mut nodes);
            for &point in open {
                let [f, g, care] = points[point].map(|signal| signal.value(&nodes));
                let differing = (f ^ g) & care;
                if differing != 0 {
                    let value = |word: &u64| word >> differing.trailing_zeros() & 1 == 1;
                    return Ok(Some((point, sources.iter().map(value).collect())));
                }
            }
        }
        Ok(None)
    }

    /// Wide gates and long carries need runs of equal values, which even odds never give. So each
    /// assignment leans to one value, and changes its mind at a few places along the sources.
    fn next_batch(&mut self) -> Vec<u64> {
        let (skew, count) = (self.batches % MAX_SKEW, self.miter.sources);
        self.batches += 1;
        let random = &mut self.random;
        let mut usual: u64 = random.random();
        let source = |_| {
            if random.random_range(0..count) < 2 {
                usual ^= random.random::<u64>();
            }
            usual ^ (0..=skew).fold(!0, |rare, _| rare & random.random::<u64>())
        };
        (0..count).map(source).collect()
    }
}
