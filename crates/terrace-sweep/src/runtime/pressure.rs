//! What a sweep gives up when memory is short.

use em_primitives::{Bytes, Record, Sequence};
use terrace_diagram::Reader;

use super::Job;
use crate::Result;

/// What a sweep gives up under pressure, the cheapest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tier {
    /// The unreduced diagram.
    Trail,
    /// The operands and the result.
    Diagrams,
    /// The kernels' buffers, which hold nothing between levels but are slow to fault in again.
    Idle,
    /// Requests and answers.
    Queues,
}

/// Something that can move its part of a tier to disk.
pub(crate) trait Spill {
    fn spill(&mut self, tier: Tier) -> Result<()>;
}

impl<T: Spill> Spill for Vec<T> {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        self.iter_mut().try_for_each(|part| part.spill(tier))
    }
}

impl Spill for [&mut dyn Spill; 2] {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        self.iter_mut().try_for_each(|part| part.spill(tier))
    }
}

/// Nothing.
impl Spill for () {
    fn spill(&mut self, _: Tier) -> Result<()> {
        Ok(())
    }
}

impl Spill for &mut [Reader<'_>] {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        if tier == Tier::Diagrams {
            Reader::spill_all(self)?;
        }
        Ok(())
    }
}

/// Spills a sequence, unless it holds so little that the transfer would gain nothing.
pub(crate) fn spill_large<T: Record>(sequence: &mut Sequence<T>) -> Result<()> {
    if sequence.memory() > Bytes::new(256) || sequence.is_empty() {
        sequence.spill()?;
    }
    Ok(())
}

/// The memory that the next level asks for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LevelNeeds {
    /// What the in-memory kernels need.
    pub(crate) kernel: Bytes,
    /// What the level adds to the queues, which can spill by themselves.
    pub(crate) queues: Bytes,
    /// What it adds to the trail or the result, or reads from operands on disk.
    pub(crate) bulk: Bytes,
    /// What the kernels' buffers already hold.
    pub(crate) held: Bytes,
    /// What looking for something to spill has to read.
    pub(crate) overhead: Bytes,
}

impl LevelNeeds {
    /// Spills as little of `holdings` as makes room. What the plan has reserved stays in memory.
    #[inline]
    pub(crate) fn make_room(
        self,
        job: &mut Job<'_>,
        holdings: &mut [&mut dyn Spill],
    ) -> Result<()> {
        let wanted = match job.plan().is_internal() {
            true => self.bulk,
            false => self.kernel + self.queues - self.held + self.bulk,
        };
        if job.runtime.storage().budget().available() >= wanted {
            return Ok(());
        }
        self.relieve(job, wanted, holdings)
    }

    #[cold]
    fn relieve(
        self,
        job: &mut Job<'_>,
        mut wanted: Bytes,
        holdings: &mut [&mut dyn Spill],
    ) -> Result<()> {
        // Looking through every queue must not cost more than the levels that it is done for.
        job.postponed = job.postponed + self.kernel;
        if job.postponed < self.overhead {
            return Ok(());
        }
        job.postponed = Bytes::ZERO;
        let tiers = [Tier::Trail, Tier::Diagrams, Tier::Idle, Tier::Queues];
        for &tier in &tiers[..if job.plan().is_internal() { 2 } else { 4 }] {
            if tier == Tier::Queues {
                wanted = self.kernel;
            }
            if job.runtime.storage().budget().make_available(wanted)? {
                break;
            }
            tracing::debug!(?tier, %wanted, "making room");
            holdings
                .iter_mut()
                .try_for_each(|holding| holding.spill(tier))?;
        }
        Ok(())
    }
}
