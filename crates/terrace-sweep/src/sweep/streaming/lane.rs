//! What one thread keeps of a sweep.

use bytemuck::{Pod, Zeroable};
use em_primitives::{Buffer, Grouper, Storage};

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
}

impl Lane {
    pub(super) fn new(storage: &Storage, queues: &Storage) -> Self {
        Self {
            parts: Buffer::new(queues.budget()),
            arrivals: Buffer::new(queues.budget()),
            trail: Trail::new(storage, queues),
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
            Tier::Idle => self.grouper.free(),
            Tier::Diagrams | Tier::Queues => {}
        }
        Ok(())
    }
}
