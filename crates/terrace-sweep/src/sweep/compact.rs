//! The sweep for operations that fit in the cache: plain arrays and 32-bit numbers.
//!
//! It runs the same policies, level by level, but gives up streaming. A request stays in the arc
//! that sent it, a level's queue is a list threaded through those arcs, and Reduce finds a child by
//! its number. That halves the instructions for a node, and a level costs next to nothing.
//!
//! ```text
//! node n has arcs 2n and 2n + 1      arc:  request | next arc to the same level | node it became
//! ```

use std::mem::take;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer, Bytes, Record};
use terrace_diagram::{Kind, Level, Node, Ptr, Rank, Variable};

use super::schedule::Schedule;
use super::{Goal, Output, Policy, Request, Slot, Slots};
use crate::Result;
use crate::job::Job;

/// Beyond this a level's table leaves the cache, and the streaming sweep's prefetching wins.
const MAX_ARRIVALS: usize = 1 << 15;
/// What is lost at most when an operation turns out too large and starts again.
const MAX_NODES: usize = 1 << 20;
/// A table this sparse seldom collides, and it is never cleared, so sparseness is free.
const ENTRIES_PER_KEY: usize = 4;
const MIN_ARRIVALS: usize = 64;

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

/// How the way down ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Descent {
    Complete,
    ReachedTrue,
    /// The operation needs the streaming sweep.
    TooLarge,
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
    /// Entries are `stamp` plus a node's number. Numbers only grow, so those of earlier levels and
    /// operations count as empty.
    table: Buffer<u32>,
    stamp: u32,
    /// The most arrivals that this operation's part of the table has room for.
    max_arrivals: usize,
    /// The emitted arcs, by the rank of their target.
    arcs: Buffer<u64>,
}

/// Where the way down has got to.
struct Progress {
    top: Slot,
    visited: usize,
    /// The arcs that have left the queues, or were never in one.
    taken: u32,
    peak: u32,
}

/// Sets the length if the budget allows, growing by doubling.
#[inline(always)]
pub(super) fn fit<T: Record>(buffer: &mut Buffer<T>, len: usize) -> bool {
    (len <= buffer.capacity() || buffer.try_grow_to(len.next_power_of_two()))
        && buffer.resize_for_overwrite(len).is_ok()
}

/// The position of `key` in `known[..len]`, or `len` after entering it there. The table's entries
/// for `known` start at `base`.
#[inline(always)]
fn find_or_enter<const N: usize>(
    table: &mut [u32],
    base: u32,
    known: &mut [[Ptr; N]],
    len: usize,
    key: [Ptr; N],
) -> usize {
    // Ranks and indices are small here, so one multiplication mixes them all into the top bits.
    let folded = key
        .iter()
        .fold(0_u64, |folded, ptr| folded.rotate_left(17) ^ ptr.to_bits());
    let mut position =
        ((folded.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) * table.len() as u64) >> 32;
    loop {
        let Some(entry) = table.get_mut(position as usize) else {
            position = 0;
            continue;
        };
        let Some(found) = entry.checked_sub(base) else {
            (*entry, known[len]) = (base + len as u32, key);
            return len;
        };
        if known[found as usize] == key {
            return found as usize;
        }
        position += 1;
    }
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
            table: Buffer::new(budget),
            stamp: 0,
            max_arrivals: 0,
            arcs: Buffer::new(budget),
        }
    }

    pub(crate) fn memory(&self) -> Bytes {
        let by_level = self.schedule.memory()
            + self.queues.memory()
            + self.visits.memory()
            + self.arcs.memory();
        let by_node = self.requests.memory() + self.links.memory() + self.results.memory();
        by_level + by_node + self.distinct.memory() + self.table.memory()
    }

    /// Makes every entry of the table stale.
    #[inline]
    fn restamp(&mut self) {
        self.stamp += self.nodes as u32 + 1;
        if self.stamp > u32::MAX / 2 {
            self.table.fill(0);
            self.stamp = 1;
        }
    }

    /// Makes room for a level of `arrivals` requests of `words` each.
    #[cold]
    fn grow(&mut self, words: usize, arrivals: usize) -> bool {
        let nodes = (self.nodes + arrivals)
            .next_power_of_two()
            .max(self.results.len());
        self.max_arrivals = self.max_arrivals.max(arrivals.next_power_of_two());
        if nodes > MAX_NODES || self.max_arrivals > MAX_ARRIVALS {
            return false;
        }
        if self.max_arrivals * ENTRIES_PER_KEY > self.table.len() {
            self.table.clear();
            if !fit(&mut self.table, self.max_arrivals * ENTRIES_PER_KEY) {
                return false;
            }
            self.table.fill(0);
        }
        let distinct = self.distinct.len().max(self.max_arrivals * words);
        let requests = self.requests.len().max(2 * nodes * words);
        fit(&mut self.distinct, distinct)
            && fit(&mut self.requests, requests)
            && fit(&mut self.links, 2 * nodes)
            && fit(&mut self.results, nodes)
    }

    /// The way down from that many `roots`, over operands that are in memory.
    #[inline(never)]
    pub(crate) fn descend<P: Policy<N>, const N: usize>(
        &mut self,
        job: &mut Job<'_>,
        policy: &P,
        operands: ([&[Level]; N], [&[Node]; N]),
        roots: usize,
        root: impl Fn(Slots<'_>, usize) -> Request<N>,
    ) -> Result<Descent> {
        self.restamp();
        (self.nodes, self.max_arrivals) = (Slot::TERMINALS, MIN_ARRIVALS);
        let slots = operands.0.iter().map(|levels| levels.len()).sum::<usize>() + Slot::TERMINALS;
        let is_ready = self.table.len() >= MIN_ARRIVALS * ENTRIES_PER_KEY
            && self.links.len() >= 2 * self.results.len()
            && self.distinct.len() >= MIN_ARRIVALS * N
            && self.requests.len() >= 2 * N * self.results.len()
            && roots + Slot::TERMINALS <= self.results.len();
        if !(fit(&mut self.queues, slots)
            && fit(&mut self.visits, slots)
            && fit(&mut self.arcs, slots)
            && (is_ready || self.grow(N, roots)))
        {
            return Ok(Descent::TooLarge);
        }
        self.schedule.merge(operands.0)?;
        self.queues.fill(Queue::zeroed());
        let (requests, mut top) = (self.requests.as_chunks_mut().0, Slot::FALSE);
        for (number, arc) in (FIRST_ROOT_ARC..FIRST_ROOT_ARC + roots).enumerate() {
            let root = root(self.schedule.slots(), number);
            (requests[arc], top) = (root.key, top.max(root.slot));
            self.links[arc] = enqueue(&mut self.queues, root.slot, arc);
        }
        self.nodes += roots.div_ceil(2);
        let first = self.nodes;
        let unused = (2 * first - roots) as u32;

        let mut progress = Progress {
            top,
            visited: 0,
            taken: unused,
            peak: 0,
        };
        let outcome = loop {
            match self.expand_levels(policy, operands, &mut progress) {
                Descent::TooLarge if self.grow(N, self.queues[progress.top.get()].len as usize) => {
                }
                Descent::TooLarge => return Ok(Descent::TooLarge),
                outcome => break outcome,
            }
        };
        self.visits.truncate(progress.visited);

        job.note_queue(progress.peak.into(), job.plan().queue);
        job.note_unreduced((self.nodes - first) as u64);
        job.advance((progress.taken - unused).into())?;
        Ok(if top == Slot::TRUE && P::GOAL != Goal::Diagram {
            Descent::ReachedTrue
        } else {
            outcome
        })
    }

    /// Expands levels until one is too large for the buffers as they are.
    #[inline(always)]
    fn expand_levels<P: Policy<N>, const N: usize>(
        &mut self,
        policy: &P,
        (levels, nodes): ([&[Level]; N], [&[Node]; N]),
        progress: &mut Progress,
    ) -> Descent {
        let (queues, visits, slots) = (&mut *self.queues, &mut *self.visits, self.schedule.slots());
        let (capacity, max_arrivals) = (self.results.len(), self.max_arrivals);
        let requests = &mut self.requests.as_chunks_mut::<N>().0[..2 * capacity];
        let (links, distinct) = (
            &mut self.links[..2 * capacity],
            self.distinct.as_chunks_mut::<N>().0,
        );
        let table = &mut self.table[..max_arrivals * ENTRIES_PER_KEY];
        for (slot, stop) in self.schedule.stops_from(progress.top) {
            let (queue, first) = (queues[slot.get()], self.nodes);
            if queue.len == 0 {
                continue;
            }
            if queue.len as usize > max_arrivals.min(capacity - first) {
                progress.top = slot;
                return Descent::TooLarge;
            }
            // All arcs so far, less those into terminals and into levels above.
            let queued = 2 * first as u32 - queues[0].len - queues[1].len - progress.taken;
            (progress.peak, progress.taken) =
                (progress.peak.max(queued), progress.taken + queue.len);

            let (base, mut arc, mut width) = (self.stamp + first as u32, queue.head as usize, 0);
            while arc != END_OF_LIST {
                let number = find_or_enter(table, base, distinct, width, requests[arc]);
                width += usize::from(number == width);
                links[arc].target = (first + number) as u32;
                arc = links[arc].next as usize;
            }

            let rule = policy.rule(stop.variable, slot);
            let arcs = 2 * first..2 * (first + width);
            let own = requests[arcs.clone()]
                .as_chunks_mut::<2>()
                .0
                .iter_mut()
                .zip(links[arcs].as_chunks_mut::<2>().0);
            let mut arc = 2 * first;
            for (key, (requests, links)) in distinct.iter().zip(own) {
                let mut children = [Node::zeroed(); N];
                for operand in 0..N {
                    let ptr = key[operand];
                    children[operand] = match ptr.rank() == stop.ranks[operand] {
                        true => {
                            nodes[operand][levels[operand][ptr.rank().level()].start as usize
                                + ptr.index() as usize]
                        }
                        false => policy.kind(operand).skipped(ptr),
                    };
                }
                let [low, high] = policy.expand(rule, slots, key, children);
                *requests = [low.key, high.key];
                *links = [
                    enqueue(queues, low.slot, arc),
                    enqueue(queues, high.slot, arc + 1),
                ];
                arc += 2;
            }

            self.nodes = first + width;
            visits[progress.visited] = Visit {
                variable: stop.variable,
                first: first as u32,
            };
            progress.visited += 1;
            let is_mismatch = P::GOAL == Goal::Mismatch
                && width > levels[0][stop.ranks[0].level()].width as usize;
            if is_mismatch || (P::GOAL != Goal::Diagram && queues[Slot::TRUE.get()].len > 0) {
                return Descent::ReachedTrue;
            }
        }
        Descent::Complete
    }

    /// The way up into `output`. Says whether the result had room in memory.
    #[inline(never)]
    pub(crate) fn ascend(
        &mut self,
        output: &mut Output,
        kind_at: impl Fn(Variable) -> Kind,
    ) -> Result<bool> {
        self.restamp();
        output.start(0)?;
        let Some((merged, levels)) = output.resident_room(self.nodes, self.visits.len())? else {
            return Ok(false);
        };
        let merged: &mut [[Ptr; 2]] = bytemuck::cast_slice_mut(merged);
        let results = &mut self.results[..self.nodes];
        let links = &self.links.as_chunks::<2>().0[..self.nodes];
        let table = &mut self.table[..self.max_arrivals * ENTRIES_PER_KEY];
        let arcs = &mut self.arcs[..self.visits.len() + Rank::TERMINALS];
        arcs.fill(0);
        (results[0], results[1]) = (Ptr::FALSE, Ptr::TRUE);
        let (mut end, mut start, mut depth) = (self.nodes, 0, 0);
        for &Visit { variable, first } in self.visits.iter().rev() {
            let (kind, rank, first) = (kind_at(variable), Rank::of_level(depth), first as usize);
            let (base, merged, mut width) = (self.stamp + start as u32, &mut merged[start..], 0);
            for number in first..end {
                let [low, high] = links[number];
                let (low, high) = (results[low.target as usize], results[high.target as usize]);
                if kind.is_redundant(Node { low, high }) {
                    results[number] = low;
                    continue;
                }
                let place = find_or_enter(table, base, merged, width, [low, high]);
                if place == width {
                    width += 1;
                    arcs[low.rank().get()] += 1;
                    arcs[high.rank().get()] += 1;
                }
                results[number] = Ptr::new(rank, place as u32);
            }
            end = first;
            if width > 0 {
                let (to_false, to_true) = (take(&mut arcs[0]) as u32, take(&mut arcs[1]) as u32);
                levels[depth] = Level {
                    variable,
                    width: width as u32,
                    start: start as u64,
                    incoming: 0,
                    to_false,
                    to_true,
                };
                (start, depth) = (start + width, depth + 1);
            }
        }
        output.keep(start as u64, depth);
        output.add_incoming(arcs[Rank::TERMINALS..].iter().copied());
        Ok(true)
    }

    /// What a root has become on the way up.
    #[inline]
    pub(crate) fn root(&self, number: usize) -> Ptr {
        self.results[self.links[FIRST_ROOT_ARC + number].target as usize]
    }
}

/// Queues `arc`, and returns its link. Terminals have queues too, which nothing walks, and a
/// terminal's slot is its number, so nothing branches.
#[inline(always)]
fn enqueue(queues: &mut [Queue], slot: Slot, arc: usize) -> Link {
    let queue = &mut queues[slot.get()];
    queue.len += 1;
    Link {
        next: std::mem::replace(&mut queue.head, arc as u32),
        target: slot.get() as u32,
    }
}
