//! The time-forward sweep: requests flow down, answers flow back up.
//!
//! ```text
//!            down (Apply)                              up (Reduce)
//!  queue of the level, in order of arrival     stack of the level, one answer per arrival
//!         | group -----------> numbers ------------> gather ^
//!  distinct requests                           new pointer of each distinct request
//!         | expand ----------> tags ---------------> pop, drop, group ^
//!  queues of lower levels       (the trail)    stacks of lower levels
//! ```
//!
//! A request does not say where it came from. Its parent keeps a tag that names the queue, and the
//! way up undoes the way down in exactly the reverse order, so each answer is on top of its stack
//! when the parent asks for it.
//!
//! A wide sweep has several *lanes*, one for each thread. Equal requests, and equal nodes, belong
//! to the same lane, and every lane has its own queue to every other. So lanes share nothing while
//! they work, and swap queues between levels.

mod compact;
mod down;
mod expand;
mod nested;
mod output;
mod policy;
mod prefix;
mod schedule;
mod up;

pub(crate) use compact::{Compact, Descent};
pub(crate) use down::Down;
pub(crate) use output::Output;
pub(crate) use policy::{Goal, Policy, Request};
pub(crate) use prefix::{Halves, Prefix};
pub(crate) use schedule::{MAX_OPERANDS, Slot, Slots};

use std::any::Any;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Buffer, Bytes, Record, Reservation, Sequence, Storage};
use terrace_diagram::{Node, Ptr, Reader};

use crate::Result;
use crate::job::{Job, Spill, Tier};
use crate::kernel::{Env, Table};
use schedule::Schedule;

/// Beyond this the queues between every two lanes cost more than another thread gains.
pub(crate) const MAX_LANES: usize = 32;

/// Names one of a lane's queues, and later the stack of its answers: a slot and the lane it is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
struct Tag(u32);

impl Tag {
    #[inline(always)]
    fn new(slot: Slot, lane: usize, lanes: usize) -> Self {
        Self((slot.get() * lanes + lane) as u32)
    }

    #[inline(always)]
    fn get(self) -> usize {
        self.0 as usize
    }

    /// Terminals have queues and stacks too, which never move, so that nothing branches on this.
    #[inline(always)]
    fn is_level(self, lanes: usize) -> bool {
        self.get() >= Slot::TERMINALS * lanes
    }
}

/// How requests and nodes are shared out among the lanes.
#[derive(Clone, Copy, Debug)]
struct Split {
    lanes: usize,
    run_bits: u32,
}

impl Split {
    /// A constant, so that a sweep with one lane is compiled without the arithmetic.
    const NONE: Self = Self {
        lanes: 1,
        run_bits: 0,
    };

    /// Neighbours mostly share a lane, so that each thread reads runs of an operand.
    #[inline(always)]
    fn lane_of(self, pointers: &[Ptr]) -> usize {
        let mix = pointers.iter().fold(0_u32, |mix, ptr| {
            mix.wrapping_add(ptr.index() >> self.run_bits)
        });
        ((u64::from(mix.wrapping_mul(0x9E37_79B9)) * self.lanes as u64) >> 32) as usize
    }
}

/// What the way up needs to know of the requests that one lane got from one lane on one level.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Visit {
    slot: Slot,
    arrivals: u32,
    /// The distinct requests of the receiving lane, from all senders.
    distinct: u32,
    /// Whether the trail has numbers. It has none if the arrivals were all distinct.
    has_numbers: u32,
}

/// The part of a sweep that one thread works on, whatever the type of its requests.
#[derive(Debug)]
#[repr(align(128))]
struct Lane {
    /// The trail: where the children of each distinct request went.
    tags: Sequence<[Tag; 2]>,
    /// The trail: which distinct request each arrival was, by sending lane.
    numbers: Vec<Sequence<u32>>,
    /// By tag.
    stacks: Vec<Sequence<Ptr>>,
    /// The slots whose stacks hold large buffers.
    open: Vec<Slot>,
    table: Table,
    /// Nodes that are not redundant, by the lane that merges them.
    candidates: Vec<Sequence<Node>>,
    /// Where each candidate is among `merged`.
    places: Vec<Sequence<u32>>,
    merged: Sequence<Node>,
    /// For each distinct request, the last first: its pointer, or the lane that has its candidate.
    fates: Sequence<Ptr>,
    /// For each distinct request, its pointer.
    results: Sequence<Ptr>,
    /// The emitted arcs, by the rank of their target.
    arcs: Buffer<u64>,
}

impl Lane {
    fn new(storage: &Storage, queues: &Storage, lanes: usize) -> Result<Self> {
        let mut stacks = sequences(queues, Slot::TERMINALS * lanes);
        for (tag, stack) in stacks.iter_mut().enumerate() {
            stack.push(Ptr::terminal(tag >= lanes))?;
        }
        Ok(Self {
            tags: Sequence::new(storage),
            numbers: sequences(storage, lanes),
            stacks,
            open: Vec::new(),
            table: Table::new(queues.budget()),
            candidates: sequences(queues, lanes),
            places: sequences(queues, lanes),
            merged: Sequence::new(queues),
            fates: Sequence::new(queues),
            results: Sequence::new(queues),
            arcs: Buffer::new(queues.budget()),
        })
    }

    fn trail_memory(&self) -> Bytes {
        self.tags.memory() + self.numbers.iter().map(Sequence::memory).sum()
    }

    /// The memory of the buffers that only the way up uses, and only within a level.
    fn reduce_memory(&self) -> Bytes {
        let by_lane = self
            .candidates
            .iter()
            .map(Sequence::memory)
            .chain(self.places.iter().map(Sequence::memory));
        self.merged.memory() + self.fates.memory() + self.results.memory() + by_lane.sum()
    }
}

impl Spill for Lane {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        match tier {
            Tier::Trail => {
                spill_large(&mut self.tags)?;
                self.numbers.iter_mut().try_for_each(spill_large)?;
            }
            Tier::Diagrams => {}
            Tier::Idle => {
                self.table.free();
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
            Tier::Queues => {
                let terminals = Slot::TERMINALS * self.numbers.len();
                self.stacks[terminals..]
                    .iter_mut()
                    .try_for_each(spill_large)?;
            }
        }
        Ok(())
    }
}

impl<T: Spill> Spill for Vec<T> {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        self.iter_mut().try_for_each(|part| part.spill(tier))
    }
}

impl Spill for [Reader<'_>] {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        if tier == Tier::Diagrams {
            Reader::spill_all(self)?;
        }
        Ok(())
    }
}

/// The reusable state of one sweep. Between operations its queues, stacks and trail are empty.
#[derive(Debug)]
pub(crate) struct Sweep {
    schedule: Schedule,
    /// For each visited level, by receiving and then by sending lane.
    visits: Buffer<Visit>,
    roots: Sequence<Tag>,
    lanes: Vec<Lane>,
    split: Split,
    /// The queues for requests of each length that has been used, by that length.
    requests: Vec<Option<Box<dyn Any + Send>>>,
    /// The nodes that the way down expanded.
    unreduced: u64,
    storage: Storage,
    queues: Storage,
    headers: Reservation,
}

impl Sweep {
    pub(crate) fn new(
        storage: &Storage,
        queues: &Storage,
        lanes: usize,
        run_bits: u32,
    ) -> Result<Box<Self>> {
        Ok(Box::new(Self {
            schedule: Schedule::new(queues.budget()),
            visits: Buffer::new(queues.budget()),
            roots: Sequence::new(storage),
            lanes: (0..lanes)
                .map(|_| Lane::new(storage, queues, lanes))
                .collect::<Result<_>>()?,
            split: Split { lanes, run_bits },
            requests: Vec::new(),
            unreduced: 0,
            storage: storage.clone(),
            queues: queues.clone(),
            headers: queues.budget().reserve(Bytes::ZERO)?,
        }))
    }

    #[inline]
    pub(crate) fn lanes(&self) -> usize {
        self.lanes.len()
    }

    /// A word for each queue.
    fn overhead(&self) -> Bytes {
        Bytes::of::<u64>((self.schedule.len() * self.lanes() * self.lanes()) as u64)
    }

    pub(crate) fn trail_memory(&self) -> Bytes {
        self.roots.memory() + self.lanes.iter().map(Lane::trail_memory).sum()
    }
}

fn env<'a>(job: &Job<'a>, lanes: usize) -> Env<'a> {
    Env {
        storage: job.engine.storage(),
        control: job.engine.control(),
        sharers: lanes,
    }
}

/// Empty sequences, with room behind them so that no other lane's share their cache line.
fn sequences<T: Record>(storage: &Storage, count: usize) -> Vec<Sequence<T>> {
    let mut sequences = Vec::with_capacity(count + 2);
    sequences.resize_with(count, || Sequence::new(storage));
    sequences
}

/// Lengthens `sequences` to `count`, and charges their headers.
#[inline]
fn lengthen<T: Record>(
    sequences: &mut Vec<Sequence<T>>,
    count: usize,
    storage: &Storage,
    headers: &mut Reservation,
) -> Result<()> {
    if let Some(missing @ 1..) = count.checked_sub(sequences.len()) {
        headers.resize(headers.bytes() + Bytes::of::<Sequence<T>>(missing as u64))?;
        sequences.reserve_exact(missing + 2);
        sequences.resize_with(count, || Sequence::new(storage));
    }
    Ok(())
}

/// Spills a sequence, unless it holds so little that the transfer would gain nothing.
fn spill_large<T: Record>(sequence: &mut Sequence<T>) -> Result<()> {
    if sequence.memory() > Bytes::new(256) || sequence.is_empty() {
        sequence.spill()?;
    }
    Ok(())
}

/// Hands what lane `a` holds for lane `b` to `b`, for every pair.
#[inline]
fn exchange<L, T>(lanes: &mut [L], held: impl Fn(&mut L) -> &mut [T]) {
    for b in 1..lanes.len() {
        let (before, rest) = lanes.split_at_mut(b);
        for (a, lane) in before.iter_mut().enumerate() {
            std::mem::swap(&mut held(lane)[b], &mut held(&mut rest[0])[a]);
        }
    }
}
