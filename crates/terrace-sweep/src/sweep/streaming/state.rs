//! What a streaming sweep keeps between its levels.

use std::any::Any;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Buffer, Bytes, Reservation, Sequence, Storage};
use terrace_diagram::Rank;

use super::lane::Lane;
use super::parts::Layout;
use super::queues::QueueId;
use super::reduce::Ascent;
use crate::Result;
use crate::plan::Fanout;
use crate::policy::Rule;
use crate::runtime::Job;
use crate::sweep::schedule::Schedule;

/// A level that has had requests.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Visit {
    pub(super) rank: Rank,
    pub(super) rule: Rule,
    pub(super) arrivals: u32,
    pub(super) distinct: u32,
}

/// The reusable state of one sweep. Between operations its queues, stacks and trail are empty.
#[derive(Debug)]
pub(super) struct Streaming {
    pub(super) schedule: Schedule,
    pub(super) layout: Layout,
    pub(super) fanout: Fanout,
    pub(super) visits: Buffer<Visit>,
    pub(super) roots: Sequence<QueueId>,
    pub(super) lanes: Vec<Lane>,
    /// What the last way up has used.
    pub(super) ascent: Option<Box<dyn Ascent>>,
    /// The queues for requests of each length that has been used, by that length.
    pub(super) requests: Vec<Option<Box<dyn Any + Send>>>,
    /// The nodes that the way down expanded.
    pub(super) unreduced: u64,
    _lanes: Reservation,
}

impl Streaming {
    pub(super) fn new(storage: &Storage, queues: &Storage, fanout: Fanout) -> Result<Self> {
        Ok(Self {
            _lanes: queues
                .budget()
                .reserve(Bytes::of::<Lane>(fanout.lanes as u64))?,
            schedule: Schedule::new(queues.budget()),
            layout: Layout::new(queues.budget()),
            fanout,
            visits: Buffer::new(queues.budget()),
            roots: Sequence::new(storage),
            lanes: (0..fanout.lanes)
                .map(|_| Lane::new(storage, queues))
                .collect(),
            ascent: None,
            requests: Vec::new(),
            unreduced: 0,
        })
    }

    #[inline]
    pub(super) fn lanes(&self) -> usize {
        self.lanes.len()
    }

    pub(super) fn note_level(&self, job: &mut Job<'_>, rank: Rank, nodes: u64) {
        let ranks = self.schedule.len();
        job.note_level(ranks - rank.get(), ranks - Rank::TERMINALS, nodes);
    }

    /// A word for each queue.
    pub(super) fn overhead(&self) -> Bytes {
        Bytes::of::<u64>((self.layout.ids() * self.lanes()) as u64)
    }

    pub(super) fn trail_memory(&self) -> Bytes {
        self.roots.memory() + self.lanes.iter().map(|lane| lane.trail.memory()).sum()
    }
}

/// The records that each lane should expect in its largest part, out of `total`.
pub(super) fn likely_part(total: u64, parts: u64, lanes: u64) -> u64 {
    (total / parts * 3 / 2 + 1).min(total.div_ceil(lanes))
}
