//! The sweep for operations that fit in the cache: plain arrays and 32-bit numbers.
//!
//! It runs the same policies, level by level, but gives up streaming. A request stays in the arc
//! that sent it, a level's queue is a list threaded through those arcs, and Reduce finds a child by
//! its number. So a level costs next to nothing.
//!
//! ```text
//! node n has arcs 2n and 2n + 1      arc:  request | next arc to the same level | node it became
//! ```
//!
//! Where only one BDD has levels, above the other (`prefix`) or below it (`suffix`), they are
//! copied and not swept.

mod apply;
mod prefix;
mod quantify;
mod reduce;
mod suffix;
mod table;

pub(crate) use apply::Descent;
pub(crate) use prefix::{Prefix, Upper};
pub(crate) use quantify::Nested;
pub(crate) use suffix::Suffix;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer, Bytes, Record};
use terrace_diagram::{Ptr, Variable};

use super::Slot;
use super::schedule::Schedule;
use table::Table;

/// The nodes 0 and 1 are the terminals, so their arcs are spare.
const END_OF_LIST: usize = 0;
/// The arcs into the roots belong to nodes of their own, which follow the terminals.
const FIRST_ROOT_ARC: usize = 2 * Slot::TERMINALS;

/// A visited level, whose nodes run from `first` to the next level's.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Visit {
    variable: Variable,
    first: u32,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Queue {
    head: u32,
    len: u32,
}

/// Where an arc is queued, and which node it became.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Link {
    next: u32,
    target: u32,
}

#[derive(Debug)]
pub(crate) struct Compact {
    schedule: Schedule,
    /// By slot.
    queues: Buffer<Queue>,
    visits: Buffer<Visit>,
    /// By arc.
    requests: Buffer<Ptr>,
    links: Buffer<Link>,
    /// By node: its pointer in the result.
    results: Buffer<Ptr>,
    nodes: usize,
    /// The requests of the current level's nodes.
    distinct: Buffer<Ptr>,
    table: Table,
    /// The emitted arcs, by the rank of their target.
    arcs: Buffer<u32>,
    /// The number of the first node of each rank of the suffix.
    firsts: Buffer<u32>,
}

/// Sets the length if the budget allows, growing by doubling.
#[inline(always)]
fn fit<T: Record>(buffer: &mut Buffer<T>, len: usize) -> bool {
    /// Saves the first few steps.
    const LEAST: usize = 64;
    (len <= buffer.capacity() || buffer.try_grow_to(len.next_power_of_two().max(LEAST)))
        && buffer.resize_for_overwrite(len).is_ok()
}

impl Compact {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            schedule: Schedule::new(budget),
            queues: Buffer::new(budget),
            visits: Buffer::new(budget),
            requests: Buffer::new(budget),
            links: Buffer::new(budget),
            results: Buffer::new(budget),
            nodes: 0,
            distinct: Buffer::new(budget),
            table: Table::new(budget),
            arcs: Buffer::new(budget),
            firsts: Buffer::new(budget),
        }
    }

    pub(crate) fn memory(&self) -> Bytes {
        let by_level = self.schedule.memory()
            + self.queues.memory()
            + self.visits.memory()
            + self.arcs.memory()
            + self.firsts.memory();
        let by_node = self.requests.memory() + self.links.memory() + self.results.memory();
        by_level + by_node + self.distinct.memory() + self.table.memory()
    }
}
