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
mod reduce;
mod suffix;
mod table;

pub(crate) use apply::Loop;
pub(super) use prefix::concatenate;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer, Record};
use terrace_diagram::{Ptr, Rank, Resident, Variable};

use super::output::Output;
use super::schedule::Schedule;
use crate::Result;
use crate::policy::{Goal, Rule, Walks};
use crate::runtime::Job;
use apply::Outcome;
use prefix::{Exits, Upper};
use table::Table;

/// The nodes 0 and 1 are the terminals, so their arcs are spare.
const END_OF_LIST: usize = 0;
/// The arcs into the roots belong to nodes of their own, which follow the terminals.
const FIRST_ROOT_ARC: usize = 2 * Rank::TERMINALS;

/// A visited level, whose nodes run from `first` to the next level's.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Visit {
    variable: Variable,
    rule: Rule,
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
    /// By rank.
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
    walks: Walks,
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
    fn new(budget: &Budget) -> Self {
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
            walks: Walks::new(budget),
            arcs: Buffer::new(budget),
            firsts: Buffer::new(budget),
        }
    }
}

/// All that the compact sweep keeps between operations. `None` from any of its steps means that the
/// operation has outgrown it.
#[derive(Debug)]
pub(super) struct InMemory {
    sweep: Compact,
    exits: Exits,
}

impl InMemory {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            sweep: Compact::new(budget),
            exits: Exits::new(budget),
        }
    }

    /// Down from `roots` and up again into `output`, copying what the plan says. Returns the root.
    #[inline]
    pub(super) fn sweep<const N: usize>(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        policy: &dyn Loop<N>,
        operands: &[Resident<'_>; N],
        roots: [Ptr; N],
    ) -> Result<Option<Ptr>> {
        let (copies, mut swept) = (job.plan().copies, *operands);
        let (higher, mut upper) = (copies.prefix.map_or(0, |prefix| prefix.operand) % N, None);
        let mut exits = &roots[higher..=higher];
        if let Some(prefix) = copies.prefix {
            swept[higher] = operands[higher].lowest(prefix.depth);
            let upper = *upper.insert(Upper::of(&operands[higher], prefix.depth));
            job.advance(upper.len() as u64)?;
            match self.exits.find(upper, &swept[higher]) {
                Some(found) => exits = found,
                None => return Ok(None),
            }
        }
        let keys = exits.iter().map(|&exit| {
            let mut key = roots;
            key[higher] = exit;
            key
        });
        match self
            .sweep
            .apply(job, policy, &swept, keys, job.plan().queue_bound())?
        {
            Outcome::TooLarge => return Ok(None),
            Outcome::ReachedTrue => return Ok(Some(Ptr::TRUE)),
            Outcome::Complete if policy.goal() != Goal::Diagram => return Ok(Some(Ptr::FALSE)),
            Outcome::Complete => {}
        }
        let suffix = operands[N - 1].lowest(copies.suffix);
        job.advance(suffix.nodes.len() as u64)?;
        Ok(match upper {
            _ if !self.sweep.reduce_all(output, &suffix) => None,
            Some(upper) => self.exits.append(upper, &mut self.sweep, output),
            None => Some(self.sweep.root(0)),
        })
    }
}
