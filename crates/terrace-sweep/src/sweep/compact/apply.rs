//! The way down of the compact sweep.

use bytemuck::Zeroable;
use terrace_diagram::{Level, Node, Ptr, Rank, Resident};

use super::{Compact, END_OF_LIST, FIRST_ROOT_ARC, Link, Queue, Visit, fit};
use crate::policy::{Goal, Policy, Step};
use crate::runtime::Job;
use crate::{Error, Result};

const MIN_ARRIVALS: usize = 64;

/// How the way down ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Outcome {
    Complete,
    ReachedTrue,
    TooLarge,
}

/// Where the way down has got to.
pub(crate) struct Position {
    /// The levels that are left to expand.
    top: Rank,
    bottom: Rank,
    looks_ahead: bool,
    visited: usize,
    /// The arcs that have left the queues, or were never in one.
    taken: u32,
    peak: u32,
}

/// The inner loop, compiled for each policy.
pub(crate) trait Loop<const N: usize>: Policy<N> {
    fn expand_levels(
        &self,
        sweep: &mut Compact,
        operands: &[Resident<'_>; N],
        at: &mut Position,
    ) -> Outcome;
}

impl<P: Policy<N>, const N: usize> Loop<N> for P {
    fn expand_levels(
        &self,
        sweep: &mut Compact,
        operands: &[Resident<'_>; N],
        at: &mut Position,
    ) -> Outcome {
        sweep.expand_levels(self, operands, at)
    }
}

impl Compact {
    /// How many nodes there is room for, with requests of `words`.
    #[inline(always)]
    fn capacity(&self, words: usize) -> usize {
        self.links.len().min(self.requests.len() / words) / 2
    }

    /// Makes room for a level of `arrivals` requests of `words` each.
    #[cold]
    fn grow(&mut self, job: &Job<'_>, words: usize, arrivals: usize) -> bool {
        let nodes = (self.nodes + arrivals.max(MIN_ARRIVALS))
            .next_power_of_two()
            .max(self.links.len() / 2);
        let keys = self.table.keys.max(arrivals.next_power_of_two());
        let distinct = self.distinct.len().max(keys * words);
        let requests = self.requests.len().max(2 * nodes * words);
        let thresholds = &job.runtime.settings().thresholds;
        let is_small = self.nodes + arrivals <= thresholds.trial_nodes
            && arrivals <= thresholds.trial_arrivals;
        (is_small || job.plan().is_internal())
            && self.table.size_for(keys)
            && fit(&mut self.distinct, distinct)
            && fit(&mut self.requests, requests)
            && fit(&mut self.links, 2 * nodes)
    }

    /// The way down from `roots`, within a queue of `bound`. Requests that get to the plan's suffix
    /// stay in their queues.
    #[inline(never)]
    pub(super) fn apply<const N: usize>(
        &mut self,
        job: &mut Job<'_>,
        policy: &dyn Loop<N>,
        operands: &[Resident<'_>; N],
        keys: impl ExactSizeIterator<Item = [Ptr; N]>,
        bound: u64,
    ) -> Result<Outcome> {
        let (roots, looks_ahead) = (keys.len(), job.plan().looks_ahead);
        self.table.restamp(self.nodes);
        self.nodes = Rank::TERMINALS;
        let mut levels: [&[Level]; N] = [&[]; N];
        for operand in 0..N {
            levels[operand] = operands[operand].levels;
        }
        self.schedule.lay_out(policy.own_levels(), levels)?;
        let is_ready =
            self.distinct.len() >= MIN_ARRIVALS * N && roots + Rank::TERMINALS <= self.capacity(N);
        if !(fit(&mut self.queues, self.schedule.len())
            && fit(&mut self.visits, self.schedule.len())
            && self.table.size_for(MIN_ARRIVALS)
            && (is_ready || self.grow(job, N, roots)))
        {
            return Ok(Outcome::TooLarge);
        }
        self.queues.fill(Queue::zeroed());
        let (requests, mut top) = (self.requests.as_chunks_mut().0, Rank::FALSE);
        if looks_ahead {
            (self.walks).start(operands.iter().map(|f| f.nodes.len() as u64).sum());
        }
        let lookahead = self.schedule.lookahead(operands[N - 1], &mut self.walks);
        let view = self.schedule.view(looks_ahead.then_some(&lookahead));
        for (arc, key) in (FIRST_ROOT_ARC..).zip(keys) {
            let root = policy.route(view, key);
            (requests[arc], top) = (root.key, top.max(root.rank));
            self.links[arc] = enqueue(&mut self.queues, root.rank, arc);
        }
        self.nodes += roots.div_ceil(2);
        let first = self.nodes;
        let unused = (2 * first - roots) as u32;

        let bottom = Rank::of_level(job.plan().copies.suffix);
        let mut at = Position {
            top,
            bottom,
            looks_ahead,
            visited: 0,
            taken: unused,
            peak: 0,
        };
        let outcome = loop {
            match policy.expand_levels(self, operands, &mut at) {
                Outcome::TooLarge if self.grow(job, N, self.queues[at.top.get()].len as usize) => {
                    job.runtime.control().check()?
                }
                outcome => break outcome,
            }
        };
        self.visits.truncate(at.visited);
        job.note_queue(at.peak.into(), bound);
        job.note_unreduced((self.nodes - first) as u64);
        job.advance((at.taken - unused).into())?;
        match (self.nodes - first) as u64 > policy.most_requests() {
            true => Err(Error::WorkLimitExceeded),
            false => Ok(outcome),
        }
    }

    /// Expands levels, until one is too large for the buffers as they are.
    #[inline(always)]
    fn expand_levels<const N: usize>(
        &mut self,
        policy: &impl Policy<N>,
        operands: &[Resident<'_>; N],
        at: &mut Position,
    ) -> Outcome {
        let (capacity, max_arrivals) = (self.capacity(N), self.table.keys);
        let lookahead = self.schedule.lookahead(operands[N - 1], &mut self.walks);
        let view = self.schedule.view(at.looks_ahead.then_some(&lookahead));
        let goal = policy.goal();
        let (queues, visits) = (&mut *self.queues, &mut *self.visits);
        let requests = &mut self.requests.as_chunks_mut::<N>().0[..2 * capacity];
        let links = &mut self.links[..2 * capacity];
        let distinct = self.distinct.as_chunks_mut::<N>().0;
        let mut table = self.table.open();
        for rank in (at.bottom.get()..at.top.get() + 1).rev().map(Rank::new) {
            let (queue, first) = (queues[rank.get()], self.nodes);
            if queue.len == 0 {
                continue;
            }
            if queue.len as usize > max_arrivals.min(capacity - first) {
                at.top = rank;
                return Outcome::TooLarge;
            }
            // All arcs so far, less those into terminals and into levels above.
            let queued = 2 * first as u32 - queues[0].len - queues[1].len - at.taken;
            (at.peak, at.taken) = (at.peak.max(queued), at.taken + queue.len);

            let (mut arc, mut width) = (queue.head as usize, 0);
            table.focus(queue.len as usize);
            if queue.len == 1 {
                (distinct[0], links[arc].target) = (requests[arc], first as u32);
                (arc, width) = (END_OF_LIST, 1);
            }
            while arc != END_OF_LIST {
                let number = table
                    .find_or_enter(requests[arc], distinct, width, first)
                    .unwrap_or_else(|| {
                        width += 1;
                        width - 1
                    });
                links[arc].target = (first + number) as u32;
                arc = links[arc].next as usize;
            }

            let (level, mut arc) = (self.schedule.level(rank), 2 * first);
            let (variable, choice) = (level.variable, policy.choice(level.variable));
            let step = Step {
                view,
                variable,
                rank,
                choice,
            };
            let mut columns = [(0, &[][..]); N];
            for (operand, column) in columns.iter_mut().enumerate() {
                let (own, Resident { levels, nodes }) =
                    (level.operand_ranks[operand], operands[operand]);
                if let Some(level) = levels.get(own.level()) {
                    let nodes = &nodes[level.start as usize..][..level.width as usize];
                    *column = (Ptr::new(own, 0).to_bits(), nodes);
                }
            }
            let slots = requests[arc..]
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(links[arc..].as_chunks_mut().0);
            for (key, (requests, links)) in distinct[..width].iter().zip(slots) {
                let mut children = [Node::zeroed(); N];
                for operand in 0..N {
                    let (ptr, (first, nodes)) = (key[operand], columns[operand]);
                    // A pointer to a lower level wraps around to far beyond any index.
                    let index = usize::try_from(ptr.to_bits().wrapping_sub(first));
                    children[operand] = match index.ok().and_then(|index| nodes.get(index)) {
                        Some(&node) => node,
                        None => policy.kind(operand).skipped(ptr),
                    };
                }
                let [low, high] = policy.expand(step, key, children);
                *requests = [low.key, high.key];
                *links = [
                    enqueue(queues, low.rank, arc),
                    enqueue(queues, high.rank, arc + 1),
                ];
                arc += 2;
            }

            self.nodes = first + width;
            visits[at.visited] = Visit {
                variable,
                rule: policy.rule(choice),
                first: first as u32,
            };
            at.visited += 1;
            let is_mismatch = goal == Goal::Mismatch
                && width > operands[0].levels[level.operand_ranks[0].level()].width as usize;
            if is_mismatch || (goal != Goal::Diagram && queues[Rank::TRUE.get()].len > 0) {
                return Outcome::ReachedTrue;
            }
        }
        match goal != Goal::Diagram && queues[Rank::TRUE.get()].len > 0 {
            true => Outcome::ReachedTrue,
            false => Outcome::Complete,
        }
    }
}

/// Queues `arc`, and returns its link. Terminals have queues too, which nothing walks, and a
/// terminal's rank is its number, so nothing branches.
#[inline(always)]
fn enqueue(queues: &mut [Queue], rank: Rank, arc: usize) -> Link {
    let queue = &mut queues[rank.get()];
    queue.len += 1;
    Link {
        next: std::mem::replace(&mut queue.head, arc as u32),
        target: rank.get() as u32,
    }
}
