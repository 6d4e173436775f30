//! Random simulation, which finds most differences long before diagrams would.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::{Context, Result};

use crate::charged::Table;
use crate::logic::{Graph, Signal};

/// Batches of 64 assignments before the first diagram is built.
const FIRST_BATCHES: u64 = 16;
/// A simulated node is some thirty times cheaper than a unit of work, so with one for each unit
/// simulation takes a few per cent of the time.
const NODES_PER_WORK: u64 = 1;
/// The rarer value of a source comes once in up to 2 to the power of this many assignments.
const MAX_SKEW: u64 = 6;

/// A point at which the circuits differ, and the values of the sources for which they do.
pub(super) type Witness = (usize, Table<bool>);

pub(super) struct Simulator<'a> {
    graph: &'a Graph,
    sources: usize,
    /// For each point: its signal in each circuit, and where a difference counts.
    points: &'a [[Signal; 3]],
    /// Seeded, so that the same files give the same counterexample.
    random: ChaCha8Rng,
    batches: u64,
}

impl<'a> Simulator<'a> {
    pub(super) fn new(graph: &'a Graph, sources: usize, points: &'a [[Signal; 3]]) -> Self {
        Self {
            graph,
            sources,
            points,
            random: ChaCha8Rng::seed_from_u64(0),
            batches: 0,
        }
    }

    /// Looks for a difference at the `open` points, until the effort so far suits that much `work`.
    pub(super) fn keep_up(
        &mut self,
        ctx: &Context,
        work: u64,
        open: &[u32],
    ) -> Result<Option<Witness>> {
        let (graph, points) = (self.graph, self.points);
        let batches = FIRST_BATCHES + work / graph.len() as u64 * NODES_PER_WORK;
        if self.batches >= batches || open.is_empty() {
            return Ok(None);
        }
        let mut sources = Table::filled(ctx, 0, self.sources)?;
        let mut nodes = Table::filled(ctx, 0, graph.len())?;
        while self.batches < batches {
            ctx.check_limits()?;
            self.next_batch(&mut sources);
            graph.simulate(&sources, &mut nodes);
            for point in open.iter().map(|&point| point as usize) {
                let [f, g, care] = points[point].map(|signal| signal.value(&nodes));
                let differing = (f ^ g) & care;
                if differing != 0 {
                    let value = |word: &u64| word >> differing.trailing_zeros() & 1 == 1;
                    return Ok(Some((
                        point,
                        Table::collect(ctx, sources.iter().map(value))?,
                    )));
                }
            }
        }
        Ok(None)
    }

    /// Wide gates and long carries need runs of equal values, which even odds never give. So each
    /// assignment leans to one value, and changes its mind at a few places along the sources.
    fn next_batch(&mut self, sources: &mut [u64]) {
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
}
