//! What one thread keeps of a sweep, and how sequences pass between threads.

use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Buffer, Bytes, Record, Reservation, Sequence, Storage};
use terrace_diagram::{Node, Ptr, lock};

use super::trail::Trail;
use super::{Slot, Tag};
use crate::Result;
use crate::job::{Spill, Tier};
use crate::kernel::{Env, Table};

/// A part that a lane has expanded.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Expanded {
    pub(super) tag: Tag,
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
    /// By tag.
    pub(super) stacks: Vec<Sequence<Ptr>>,
    /// The stacks that hold large buffers.
    pub(super) open: Vec<Tag>,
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

    /// How many parts at the end of the trail have tags below `end`. Those are the lowest level's.
    #[inline]
    pub(super) fn parts_below(&self, end: usize) -> usize {
        self.parts
            .iter()
            .rev()
            .take_while(|part| part.tag.get() < end)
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
            Tier::Queues => self.stacks[Slot::TERMINALS..]
                .iter_mut()
                .try_for_each(spill_large)?,
        }
        Ok(())
    }
}

/// Lengthens `sequences` to `count`, and charges their headers.
#[inline]
pub(super) fn lengthen<T: Record>(
    sequences: &mut Vec<Sequence<T>>,
    count: usize,
    (storage, headers): (&Storage, &mut Reservation),
) -> Result<()> {
    if let Some(missing @ 1..) = count.checked_sub(sequences.len()) {
        headers.resize(headers.bytes() + Bytes::of::<Sequence<T>>(missing as u64))?;
        // The room behind them keeps another lane's out of their cache lines.
        sequences.reserve_exact(missing + 2);
        sequences.resize_with(count, || Sequence::new(storage));
    }
    Ok(())
}

/// Spills a sequence, unless it holds so little that the transfer would gain nothing.
pub(super) fn spill_large<T: Record>(sequence: &mut Sequence<T>) -> Result<()> {
    if sequence.memory() > Bytes::new(256) || sequence.is_empty() {
        sequence.spill()?;
    }
    Ok(())
}

/// Gives back the buffers of emptied `sequences`, unless they are no larger than `kept`.
#[inline]
pub(super) fn free_large<T: Record>(sequences: &mut [Sequence<T>], kept: Bytes) {
    sequences
        .iter_mut()
        .filter(|sequence| sequence.memory() > kept)
        .for_each(Sequence::free);
}

/// Saves `sequences` the steps of growing to about `expected` records in all. Where memory is short
/// each gets a block, before the first to grow has taken all there is.
pub(super) fn provide<T: Record>(env: Env<'_>, sequences: &mut [Sequence<T>], expected: u64) {
    let each = expected / sequences.len() as u64;
    let each = match Bytes::of::<T>(expected) * 2 <= env.allowance() {
        true => (each + each / 4) as usize,
        false => env.storage.block().fits::<T>().min(each as usize),
    };
    for sequence in sequences {
        sequence.try_reserve(each.saturating_sub(sequence.len() as usize));
    }
}

/// Makes room in memory for `counts` records, and says whether there was. If not, the sequences
/// are filled through the headroom, and must be spilled before the next ones are.
#[inline]
pub(super) fn reserve_all<T: Record>(
    sequences: &mut [Sequence<T>],
    counts: impl Iterator<Item = u64>,
) -> bool {
    (sequences.iter_mut().zip(counts)).all(|(sequence, count)| sequence.try_reserve(count as usize))
}

/// Swaps what each lane holds for each part with `by_part`, where the lanes of a part are
/// neighbours. Doing it again undoes it.
#[inline]
pub(super) fn transpose<L, T>(
    lanes: &mut [L],
    held: impl Fn(&mut L) -> &mut [T],
    by_part: &mut [T],
) {
    let count = lanes.len();
    for (position, lane) in lanes.iter_mut().enumerate() {
        for (part, held) in held(lane).iter_mut().enumerate() {
            std::mem::swap(held, &mut by_part[part * count + position]);
        }
    }
}

/// Parts that go to whichever lane is free.
pub(super) struct Pile<I>(Mutex<I>);

impl<I: Iterator> Pile<I> {
    pub(super) fn new(parts: I) -> Self {
        Self(Mutex::new(parts))
    }

    #[inline]
    pub(super) fn take(&self) -> Option<I::Item> {
        lock(&self.0).next()
    }
}
