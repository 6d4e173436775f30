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
//! A wide level is divided into *parts* that fit in the cache, and a wide sweep has a *lane* for
//! each thread. Every lane has its own queue for every part, so lanes share nothing while they
//! work. On the way down a part goes to whichever lane is free, and on the way up to the same one.

mod apply;
mod expand;
pub(crate) mod kernel;
mod lane;
mod merge;
mod open_level;
mod parts;
pub(super) mod quantify;
pub(super) mod queues;
mod reduce;
mod send;
mod trail;

pub(crate) use apply::Down;

use super::{Goal, MAX_OPERANDS, Output, Policy, Request, Slot, Slots};

use std::any::Any;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Buffer, Bytes, Reservation, Sequence, Storage};
use terrace_diagram::{Node, Reader};

use super::schedule::Schedule;
use crate::Result;
use crate::plan::Fanout;
use crate::runtime::job::{Job, Spill, Tier};
use crate::sweep::streaming::kernel::{Env, Target};
use lane::Lane;
use parts::Layout;

/// Beyond this the queues from every lane to every part cost more than another thread gains.
pub(crate) const MAX_LANES: usize = 32;

/// Names one of a lane's queues, and later the stack of its answers: a terminal, or a part of a
/// level. Lower levels have lower tags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
struct Tag(u32);

impl Tag {
    /// In a sweep that divides no level.
    #[inline(always)]
    fn of_whole(slot: Slot) -> Self {
        Self(slot.get() as u32)
    }

    #[inline(always)]
    fn get(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    fn is_level(self) -> bool {
        self.get() >= Slot::TERMINALS
    }

    /// Terminals have queues and stacks too, which never move, so that nothing branches.
    #[inline(always)]
    fn target(self) -> Target {
        Target::new(self.get(), self.is_level())
    }
}

/// A level that has had requests.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Visit {
    slot: Slot,
    arrivals: u32,
    distinct: u32,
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
    layout: Layout,
    pub(crate) fanout: Fanout,
    visits: Buffer<Visit>,
    roots: Sequence<Tag>,
    lanes: Vec<Lane>,
    /// While a level is merged: its candidates and their places, by part and then by lane.
    candidates: Vec<Sequence<Node>>,
    places: Vec<Sequence<u32>>,
    /// Where each of those parts starts on the level.
    offsets: Buffer<u32>,
    /// The queues for requests of each length that has been used, by that length.
    requests: Vec<Option<Box<dyn Any + Send>>>,
    /// The nodes that the way down expanded.
    unreduced: u64,
    storage: Storage,
    queues: Storage,
    headers: Reservation,
}

impl Sweep {
    pub(crate) fn new(storage: &Storage, queues: &Storage, fanout: Fanout) -> Result<Box<Self>> {
        Ok(Box::new(Self {
            schedule: Schedule::new(queues.budget()),
            layout: Layout::new(queues.budget()),
            fanout,
            visits: Buffer::new(queues.budget()),
            roots: Sequence::new(storage),
            lanes: (0..fanout.lanes)
                .map(|_| Lane::new(storage, queues))
                .collect::<Result<_>>()?,
            candidates: Vec::new(),
            places: Vec::new(),
            offsets: Buffer::new(queues.budget()),
            requests: Vec::new(),
            unreduced: 0,
            storage: storage.clone(),
            queues: queues.clone(),
            headers: Reservation::empty(queues.budget()),
        }))
    }

    #[inline]
    pub(crate) fn lanes(&self) -> usize {
        self.lanes.len()
    }

    /// A word for each queue.
    fn overhead(&self) -> Bytes {
        Bytes::of::<u64>((self.layout.tags() * self.lanes()) as u64)
    }

    pub(crate) fn trail_memory(&self) -> Bytes {
        self.roots.memory() + self.lanes.iter().map(|lane| lane.trail.memory()).sum()
    }
}

pub(super) fn env<'a>(job: &Job<'a>, lanes: usize) -> Env<'a> {
    Env {
        storage: job.engine.storage(),
        control: job.engine.control(),
        sharers: lanes,
    }
}

/// The records that each lane should expect in its largest part, out of `total`.
fn likely_part(total: u64, parts: u64, lanes: u64) -> u64 {
    (total / parts * 3 / 2 + 1).min(total.div_ceil(lanes))
}
