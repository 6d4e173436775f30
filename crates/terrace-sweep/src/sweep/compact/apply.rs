//! The way down of the compact sweep.

use bytemuck::Zeroable;
use terrace_diagram::{Level, Node, Resident};

use super::{Compact, END_OF_LIST, FIRST_ROOT_ARC, Link, Queue, Suffix, Visit, fit};
use crate::Result;
use crate::runtime::job::Job;
use crate::sweep::{Goal, Policy, Request, Slot, Slots};

/// Beyond this a level's table leaves the cache, and the streaming sweep's parts win.
const MAX_ARRIVALS: usize = 1 << 15;
const MIN_ARRIVALS: usize = 64;
/// What is lost at most when an operation turns out too large and starts again.
const MAX_NODES: usize = 1 << 20;

/// How the way down ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Descent {
    Complete,
    ReachedTrue,
    /// The operation needs the streaming sweep.
    TooLarge,
}

/// Where the way down has got to.
struct Progress {
    top: Slot,
    visited: usize,
    /// The arcs that have left the queues, or were never in one.
    taken: u32,
    peak: u32,
}

impl Compact {
    /// How many nodes there is room for, with requests of `words`.
    #[inline(always)]
    fn capacity(&self, words: usize) -> usize {
        self.links.len().min(self.requests.len() / words) / 2
    }

    /// Makes room for a level of `arrivals` requests of `words` each.
    #[cold]
    fn grow(&mut self, words: usize, arrivals: usize) -> bool {
        let nodes = (self.nodes + arrivals.max(MIN_ARRIVALS))
            .next_power_of_two()
            .max(self.links.len() / 2);
        let keys = self.table.keys.max(arrivals.next_power_of_two());
        let distinct = self.distinct.len().max(keys * words);
        let requests = self.requests.len().max(2 * nodes * words);
        nodes <= MAX_NODES
            && keys <= MAX_ARRIVALS
            && self.table.size_for(keys)
            && fit(&mut self.distinct, distinct)
            && fit(&mut self.requests, requests)
            && fit(&mut self.links, 2 * nodes)
    }

    /// The way down from that many `roots`, within a queue of `bound`. Requests that get to the
    /// `suffix` stay in their queues.
    #[inline(never)]
    pub(crate) fn descend<P: Policy<N>, const N: usize>(
        &mut self,
        job: &mut Job<'_>,
        policy: &P,
        (operands, suffix): (&[Resident<'_>; N], &Suffix<'_>),
        (roots, bound): (usize, u64),
        root: impl Fn(Slots<'_>, usize) -> Request<N>,
    ) -> Result<Descent> {
        self.table.restamp(self.nodes);
        self.nodes = Slot::TERMINALS;
        let mut levels: [&[Level]; N] = [&[]; N];
        for operand in 0..N {
            levels[operand] = operands[operand].levels;
        }
        self.schedule.merge(levels)?;
        let is_ready =
            self.distinct.len() >= MIN_ARRIVALS * N && roots + Slot::TERMINALS <= self.capacity(N);
        if !(fit(&mut self.queues, self.schedule.len())
            && fit(&mut self.visits, self.schedule.len())
            && self.table.size_for(MIN_ARRIVALS)
            && (is_ready || self.grow(N, roots)))
        {
            return Ok(Descent::TooLarge);
        }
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
            match self.expand_levels(policy, operands, suffix.end(), &mut progress) {
                Descent::TooLarge if self.grow(N, self.queues[progress.top.get()].len as usize) => {
                }
                Descent::TooLarge => return Ok(Descent::TooLarge),
                outcome => break outcome,
            }
        };
        self.visits.truncate(progress.visited);

        job.note_queue(progress.peak.into(), bound);
        job.note_unreduced((self.nodes - first) as u64);
        job.advance(u64::from(progress.taken - unused) + suffix.lower.nodes.len() as u64)?;
        Ok(
            match P::GOAL != Goal::Diagram && self.queues[Slot::TRUE.get()].len > 0 {
                true => Descent::ReachedTrue,
                false => outcome,
            },
        )
    }

    /// Expands the levels from `bottom` up, until one is too large for the buffers as they are.
    #[inline(always)]
    fn expand_levels<P: Policy<N>, const N: usize>(
        &mut self,
        policy: &P,
        operands: &[Resident<'_>; N],
        bottom: Slot,
        progress: &mut Progress,
    ) -> Descent {
        let (capacity, max_arrivals) = (self.capacity(N), self.table.keys);
        let (queues, visits, slots) = (&mut *self.queues, &mut *self.visits, self.schedule.slots());
        let requests = &mut self.requests.as_chunks_mut::<N>().0[..2 * capacity];
        let links = &mut self.links[..2 * capacity];
        let distinct = self.distinct.as_chunks_mut::<N>().0;
        let mut table = self.table.open();
        for slot in (bottom.get()..progress.top.get() + 1).rev().map(Slot::new) {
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

            let (mut arc, mut width) = (queue.head as usize, 0);
            if queue.len == 1 {
                (distinct[0], links[arc].target) = (requests[arc], first as u32);
                (arc, width) = (END_OF_LIST, 1);
            }
            while arc != END_OF_LIST {
                let number = table
                    .find_or_enter(requests[arc], (distinct, width), first)
                    .unwrap_or_else(|| {
                        width += 1;
                        width - 1
                    });
                links[arc].target = (first + number) as u32;
                arc = links[arc].next as usize;
            }

            let stop = self.schedule.stop(slot);
            let (rule, mut arc) = (policy.rule(stop.variable, slot), 2 * first);
            for key in &distinct[..width] {
                let mut children = [Node::zeroed(); N];
                for operand in 0..N {
                    let ptr = key[operand];
                    children[operand] = match ptr.rank() == stop.ranks[operand] {
                        true => operands[operand].node(ptr),
                        false => policy.kind(operand).skipped(ptr),
                    };
                }
                let [low, high] = policy.expand(rule, slots, key, children);
                (requests[arc + 1], requests[arc]) = (high.key, low.key);
                links[arc] = enqueue(queues, low.slot, arc);
                links[arc + 1] = enqueue(queues, high.slot, arc + 1);
                arc += 2;
            }

            self.nodes = first + width;
            visits[progress.visited] = Visit {
                variable: stop.variable,
                first: first as u32,
            };
            progress.visited += 1;
            let is_mismatch = P::GOAL == Goal::Mismatch
                && width > operands[0].levels[stop.ranks[0].level()].width as usize;
            if is_mismatch || (P::GOAL != Goal::Diagram && queues[Slot::TRUE.get()].len > 0) {
                return Descent::ReachedTrue;
            }
        }
        Descent::Complete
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
