//! What one thread keeps of a sweep.

use bytemuck::{Pod, Zeroable};
use em_primitives::{Buffer, Grouper, Sequence, Storage};

use super::numbers::{Mark, total};
use super::queues::QueueId;
use super::trail::Trail;
use crate::Result;
use crate::runtime::{Spill, Tier};

/// A part that a lane has expanded.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Expanded {
    pub(super) id: QueueId,
    pub(super) distinct: u32,
    /// What the exceptions among its numbers take.
    pub(super) exceptions: u64,
}

/// The part of a sweep that one thread works on, on both ways.
#[derive(Debug)]
#[repr(align(128))]
pub(super) struct Lane {
    /// The parts on the trail, and for each how many requests arrived from each lane.
    pub(super) parts: Buffer<Expanded>,
    pub(super) arrivals: Buffer<u32>,
    pub(super) trail: Trail,
    pub(super) grouper: Grouper,
    /// The numbers of the current part.
    pub(super) numbers: Sequence<u32>,
}

impl Lane {
    pub(super) fn new(storage: &Storage, queues: &Storage) -> Self {
        Self {
            parts: Buffer::new(queues.budget()),
            arrivals: Buffer::new(queues.budget()),
            trail: Trail::new(storage),
            numbers: Sequence::new(queues),
            grouper: Grouper::new(queues),
        }
    }

    /// How many parts at the end of the trail have ids below `end`. Those are the lowest level's.
    #[inline]
    pub(super) fn parts_below(&self, end: usize) -> usize {
        self.parts
            .iter()
            .rev()
            .take_while(|part| part.id.get() < end)
            .count()
    }

    /// Where the numbers of those parts start, in a sweep of that many `lanes`.
    pub(super) fn numbers_below(&self, end: usize, lanes: usize) -> Mark {
        let first = self.parts.len() - self.parts_below(end);
        self.trail.numbers.before(Mark {
            differences: total(&self.arrivals[first * lanes..]),
            exceptions: self.parts[first..].iter().map(|part| part.exceptions).sum(),
        })
    }

    /// The distinct requests of those parts.
    #[inline]
    pub(super) fn distinct_below(&self, end: usize) -> u32 {
        let parts = &self.parts[self.parts.len() - self.parts_below(end)..];
        parts.iter().map(|part| part.distinct).sum()
    }
}

impl Spill for Lane {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        match tier {
            Tier::Trail => self.trail.spill()?,
            Tier::Idle => {
                self.grouper.free();
                self.numbers.free();
            }
            Tier::Diagrams | Tier::Queues => {}
        }
        Ok(())
    }
}
