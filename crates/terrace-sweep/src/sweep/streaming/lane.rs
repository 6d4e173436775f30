//! What one thread keeps of a sweep.

use bytemuck::{Pod, Zeroable};
use em_primitives::{Buffer, Bytes, Sequence, Storage};
use terrace_diagram::{Node, Ptr, Rank};

use super::kernel::Table;
use super::queues::QueueId;
use super::trail::Trail;
use crate::Result;
use crate::runtime::{Spill, Tier, spill_large};

/// A part that a lane has expanded.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Expanded {
    pub(super) id: QueueId,
    pub(super) distinct: u32,
}

/// The part of a sweep that one thread works on, whatever the type of its requests.
#[derive(Debug)]
#[repr(align(128))]
pub(super) struct Lane {
    /// The parts on the trail, and for each how many requests arrived from each lane.
    pub(super) parts: Buffer<Expanded>,
    pub(super) arrivals: Buffer<u32>,
    pub(super) trail: Trail,
    pub(super) table: Table,
    /// The range of an operand on disk that the current part reads.
    pub(super) window: Buffer<Node>,
    /// The answers for the requests of each queue, by its [`QueueId`].
    pub(super) stacks: Vec<Sequence<Ptr>>,
    /// The stacks that hold large buffers.
    pub(super) open: Vec<QueueId>,
    /// The stacks that this lane fills, by part and then by the lane that they belong to.
    pub(super) answers: Vec<Sequence<Ptr>>,
    /// Nodes that are not redundant, by the part in which they are merged.
    pub(super) candidates: Vec<Sequence<Node>>,
    /// Where each candidate is among the merged nodes of its part.
    pub(super) places: Vec<Sequence<u32>>,
    pub(super) merged: Sequence<Node>,
    /// For each distinct request, the last first: its pointer, or the part that has its candidate.
    pub(super) fates: Sequence<Ptr>,
    /// For each distinct request of one part, its pointer.
    pub(super) results: Sequence<Ptr>,
    /// The emitted arcs, by the rank of their target.
    pub(super) arcs: Buffer<[u64; 4]>,
}

impl Lane {
    pub(super) fn new(storage: &Storage, queues: &Storage) -> Result<Self> {
        let mut stacks = Vec::new();
        for value in [false, true] {
            stacks.push(Sequence::new(queues));
            stacks[usize::from(value)].push(Ptr::terminal(value))?;
        }
        Ok(Self {
            parts: Buffer::new(queues.budget()),
            arrivals: Buffer::new(queues.budget()),
            trail: Trail::new(storage, queues),
            table: Table::new(queues.budget()),
            window: Buffer::new(storage.budget()),
            stacks,
            open: Vec::new(),
            answers: Vec::new(),
            candidates: Vec::new(),
            places: Vec::new(),
            merged: Sequence::new(queues),
            fates: Sequence::new(queues),
            results: Sequence::new(queues),
            arcs: Buffer::new(queues.budget()),
        })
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

    /// The memory of the buffers that only the way up uses, and only within a level.
    pub(super) fn reduce_memory(&self) -> Bytes {
        let by_part = self
            .candidates
            .iter()
            .map(Sequence::memory)
            .chain(self.places.iter().map(Sequence::memory));
        self.merged.memory() + self.fates.memory() + self.results.memory() + by_part.sum()
    }
}

impl Spill for Lane {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        match tier {
            Tier::Trail => self.trail.spill()?,
            Tier::Diagrams => {}
            Tier::Idle => {
                self.table.free();
                self.window.free();
                self.candidates.iter_mut().try_for_each(Sequence::spill)?;
                self.places.iter_mut().try_for_each(Sequence::spill)?;
                self.merged.spill()?;
                self.fates.spill()?;
                self.results.spill()?;
                self.stacks
                    .iter_mut()
                    .filter(|stack| stack.is_empty())
                    .for_each(Sequence::free);
            }
            Tier::Queues => self.stacks[Rank::TERMINALS..]
                .iter_mut()
                .try_for_each(spill_large)?,
        }
        Ok(())
    }
}
