//! The way down: Apply, level by level.

use std::ops::Range;

use em_primitives::{Buffer, Bytes, Sequence};
use terrace_diagram::{Address, Level, Ptr, Rank, Reader};

use super::expand::{Requests, Sent, Stage};
use super::open_level::OpenLevel;
use super::operand::{Nodes, Wanted};
use super::queues::{Headers, WorkList, free_large, provide, transpose};
use super::route::{Loop, NextLevel};
use super::state::{Streaming, Visit, likely_part};
use crate::plan::{MAX_OPERANDS, TABLE};
use crate::policy::Goal;
use crate::runtime::{Job, LevelNeeds, Spill, Tier, spill_large};
use crate::{Error, Result};

/// The state of the way down that depends on the type of a request.
#[derive(Debug)]
struct Queues<A: Address, const N: usize> {
    lanes: Vec<Requests<A, N>>,
    /// The queues of the current level, by part and then by lane.
    inputs: Vec<Sequence<[A; N]>>,
    /// For nodes that are on disk or of the other width: the current level of each operand, and then
    /// each lane's range of the lead.
    windows: Vec<Buffer<[A; 2]>>,
    headers: Headers,
}

impl<A: Address, const N: usize> Queues<A, N> {
    #[cold]
    fn new(job: &Job<'_>, lanes: usize) -> Result<Box<Self>> {
        let (storage, mut headers) = (job.runtime.storage(), Headers::new(job.queues));
        headers.charge::<Requests<A, N>>(lanes)?;
        let windows = (0..MAX_OPERANDS + lanes).map(|_| Buffer::new(storage.budget()));
        Ok(Box::new(Self {
            lanes: (0..lanes)
                .map(|_| Requests::new(storage, job.queues))
                .collect(),
            inputs: Vec::new(),
            windows: windows.collect(),
            headers,
        }))
    }
}

impl<A: Address, const N: usize> Spill for Queues<A, N> {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        for lane in &mut self.lanes {
            let mut queues = lane.outbox.queues.iter_mut();
            match tier {
                Tier::Trail | Tier::Diagrams => {}
                Tier::Idle => {
                    self.windows.iter_mut().for_each(Buffer::free);
                    lane.distinct.free();
                    queues
                        .filter(|queue| queue.is_empty())
                        .for_each(Sequence::free);
                }
                Tier::Queues => queues.try_for_each(spill_large)?,
            }
        }
        Ok(())
    }
}

/// A sweep on its way down.
pub(super) struct Apply<'a, A: Address, const N: usize> {
    goal: Goal,
    sweep: &'a mut Streaming,
    policy: &'a dyn Loop<A, N>,
    queues: Box<Queues<A, N>>,
    /// The requests in the queues, and whether any has come to true.
    sent: Sent,
}

impl<'a, A: Address, const N: usize> Apply<'a, A, N> {
    /// Starts a sweep over the levels of its operands.
    #[inline]
    pub(super) fn over(
        job: &Job<'_>,
        sweep: &'a mut Streaming,
        policy: &'a dyn Loop<A, N>,
        operands: [&[Level]; N],
    ) -> Result<Self> {
        sweep.schedule.lay_out(policy.own_levels(), operands)?;
        sweep.schedule.address_by::<A>(&operands)?;
        sweep.layout.divide::<A>(
            &sweep.schedule,
            &operands,
            sweep.fanout,
            &job.runtime.resources(),
        )?;
        Self::start(job, sweep, policy)
    }

    /// Starts a sweep without operands, which has a level for each of `variables`.
    pub(super) fn over_variables(
        job: &Job<'_>,
        sweep: &'a mut Streaming,
        policy: &'a dyn Loop<A, N>,
        variables: Range<u32>,
    ) -> Result<Self> {
        sweep.schedule.cover(variables)?;
        sweep.schedule.address_by::<A>(&[])?;
        sweep
            .layout
            .divide::<A>(&sweep.schedule, &[], sweep.fanout, &job.runtime.resources())?;
        Self::start(job, sweep, policy)
    }

    #[inline]
    fn start(job: &Job<'_>, sweep: &'a mut Streaming, policy: &'a dyn Loop<A, N>) -> Result<Self> {
        (sweep.requests).resize_with(sweep.requests.len().max(N + 1), || None);
        let kept = sweep.requests[N].take();
        let mut queues = match kept.and_then(|queues| queues.downcast().ok()) {
            Some(queues) => queues,
            None => Queues::<A, N>::new(job, sweep.lanes())?,
        };
        for requests in &mut queues.lanes {
            (queues.headers).lengthen(&mut requests.outbox.queues, sweep.layout.ids())?;
        }
        let inputs = sweep.fanout.parts.max(sweep.fanout.least_parts()) * sweep.lanes();
        queues.headers.lengthen(&mut queues.inputs, inputs)?;
        sweep.visits.grow_to(sweep.schedule.len())?;
        for lane in &mut sweep.lanes {
            lane.trail
                .numbers
                .start(job.runtime.settings().thresholds.narrow);
        }
        sweep.unreduced = 0;
        Ok(Self {
            goal: policy.goal(),
            sweep,
            policy,
            queues,
            sent: Sent::default(),
        })
    }

    /// Adds a root, whose pointers are paged. The way up gives the answers, the last first.
    #[inline]
    pub(super) fn push_root(&mut self, key: [Ptr; N]) -> Result<()> {
        let root = self.policy.route(self.sweep.schedule.view(None), key);
        let key = root.key.map(A::of_paged);
        let id = self.sweep.layout.id_of(root.rank, key);
        if id.is_level() {
            self.queues.lanes[0].outbox.queues[id.get()].push(key)?;
            self.sent.requests += 1;
        }
        self.sent.reached_true |= self.goal != Goal::Diagram && root.rank == Rank::TRUE;
        if self.goal == Goal::Diagram {
            self.sweep.roots.push(id)?;
        }
        Ok(())
    }

    /// Expands all requests, within a queue of `bound`. `others` is what an outer sweep holds.
    ///
    /// Unless the goal is a diagram, this stops as soon as it can say true.
    pub(super) fn run(
        mut self,
        job: &mut Job<'_>,
        bound: u64,
        mut operands: &mut [Reader<'_>],
        others: &mut dyn Spill,
    ) -> Result<bool> {
        if job.plan().looks_ahead {
            let nodes = operands.iter().map(Reader::node_count).sum();
            (self.queues.lanes.iter_mut()).for_each(|lane| lane.walks.start(nodes));
        }
        let (mut rank, mut peak) = (self.sweep.schedule.len(), 0);
        while self.sent.requests > 0 && !self.sent.reached_true {
            rank -= 1;
            let ids = self.sweep.layout.of(Rank::new(rank)).ids();
            let queues = self
                .queues
                .lanes
                .iter()
                .flat_map(|lane| &lane.outbox.queues[ids.clone()]);
            let arrivals = queues.map(Sequence::len).sum();
            if arrivals == 0 {
                self.free_unused(job, Rank::new(rank));
                continue;
            }
            peak = peak.max(self.sent.requests);
            self.sent.requests -= arrivals;
            let rank = Rank::new(rank);
            self.sweep.note_level(job, rank, self.sweep.unreduced);
            job.advance(arrivals)?;
            let needs = self.needs(job, rank, arrivals, operands);
            needs.make_room(
                job,
                &mut [
                    &mut self.sweep.lanes,
                    &mut *self.queues,
                    &mut operands,
                    others,
                ],
            )?;
            let distinct = self.level(job, rank, arrivals, operands)?;
            self.sweep.unreduced += distinct;
            if self.sweep.unreduced > self.policy.most_requests() {
                return Err(Error::WorkLimitExceeded);
            }
            if self.goal == Goal::Mismatch {
                let rank = self.sweep.schedule.level(rank).operand_ranks[0];
                self.sent.reached_true |=
                    distinct > operands[0].levels()[rank.level()].width.into();
            }
        }
        self.free_unused(job, Rank::new(rank - 1));
        job.note_queue(peak, bound);
        job.note_unreduced(self.sweep.unreduced);
        self.tidy(job);
        job.reserve_only(job.plan().memory_for(peak));
        self.sweep.requests[N] = Some(self.queues);
        Ok(self.sent.reached_true)
    }

    /// Takes back what the level above has provided for requests that did not come.
    fn free_unused(&mut self, job: &Job<'_>, rank: Rank) {
        let ids = self.sweep.layout.of(rank).ids();
        if ids.len() > self.sweep.fanout.least_parts() {
            let kept = job.kept_buffer() / ids.len() as u64;
            for lane in &mut self.queues.lanes {
                free_large(&mut lane.outbox.queues[ids.clone()], kept);
            }
        }
    }

    /// Forgets what an early stop left, and gives the way up the memory that it will not use.
    fn tidy(&mut self, job: &Job<'_>) {
        self.sweep.schedule.free_pages(job.kept_buffer());
        let used = self.sweep.layout.ids();
        for lane in &mut self.queues.lanes {
            if lane.distinct.memory() > job.kept_buffer() {
                lane.distinct.free();
            }
            lane.walks.free();
            if self.sent.requests > 0 {
                lane.outbox.queues[..used]
                    .iter_mut()
                    .for_each(Sequence::free);
            }
        }
        self.queues.windows.iter_mut().for_each(Buffer::free);
    }

    fn needs(
        &self,
        job: &Job<'_>,
        rank: Rank,
        arrivals: u64,
        operands: &[Reader<'_>],
    ) -> LevelNeeds {
        let (ranks, division) = (
            self.sweep.schedule.level(rank).operand_ranks,
            self.sweep.layout.of(rank),
        );
        let (parts, lanes) = (division.ids().len() as u64, self.sweep.lanes() as u64);
        let (shared, own) = self.queues.windows.split_at(MAX_OPERANDS);
        let to_load = (operands.iter().zip(ranks).zip(shared).enumerate())
            .filter(|(_, ((reader, rank), _))| *rank != Rank::NONE && !reader.is_in_memory())
            .map(|(operand, ((reader, rank), window))| {
                let level = Bytes::of::<[A; 2]>(reader.levels()[rank.level()].width.into());
                match division.lead() == Some(operand) {
                    true => level / parts * lanes - own.iter().map(Buffer::memory).sum(),
                    false => level - window.memory(),
                }
            });
        let (requests, block) = (Bytes::of::<[A; N]>(arrivals), job.runtime.storage().block());
        let at_once = likely_part(arrivals, parts, lanes) * lanes;
        let trail = Bytes::of::<u32>(arrivals) + self.sweep.trail_memory() / 4;
        let held = self.sweep.lanes.iter().zip(&self.queues.lanes);
        LevelNeeds {
            kernel: (Bytes::of::<[A; N]>(1) + TABLE) * at_once
                + requests.min(block * parts * lanes),
            queues: requests,
            overhead: self.sweep.overhead(),
            bulk: trail + to_load.sum() + block,
            held: held
                .map(|(lane, requests)| lane.grouper.memory() + requests.distinct.memory())
                .sum(),
        }
    }

    fn level(
        &mut self,
        job: &Job<'_>,
        rank: Rank,
        arrivals: u64,
        operands: &[Reader<'_>],
    ) -> Result<u64> {
        let (
            sweep,
            Queues {
                lanes: requests,
                inputs,
                windows,
                ..
            },
        ) = (&mut *self.sweep, &mut *self.queues);
        let (level, division) = (sweep.schedule.level(rank), sweep.layout.of(rank));
        if arrivals > job.runtime.settings().thresholds.max_width {
            return Err(Error::LevelTooWide {
                variable: level.variable.0,
            });
        }
        let (count, ids) = (requests.len(), division.ids());
        let (env, kept) = (job.env(count), job.kept_buffer() / ids.len() as u64);
        let inputs = &mut inputs[..ids.len() * count];
        transpose(
            requests,
            |lane| &mut lane.outbox.queues[ids.clone()],
            inputs,
        );

        // The kernels take their memory before the windows and the queues, which can do without.
        let (likely, mut all_fit) = (
            likely_part(arrivals, ids.len() as u64, count as u64) as usize,
            true,
        );
        for (lane, requests) in sweep.lanes.iter_mut().zip(requests.iter_mut()) {
            all_fit &= requests.distinct.try_reserve(likely) && lane.grouper.try_reserve(likely);
        }
        let (shared, own) = windows.split_at_mut(MAX_OPERANDS);
        let mut nodes = [Nodes::absent(); MAX_OPERANDS];
        for (operand, (reader, window)) in operands.iter().zip(shared).enumerate() {
            let rank = level.operand_ranks[operand];
            if rank != Rank::NONE && division.lead() != Some(operand) {
                let wanted = Wanted {
                    reader,
                    rank,
                    indices: 0..reader.levels()[rank.level()].width,
                    requests: arrivals,
                };
                let free = env.storage.budget().available();
                nodes[operand] =
                    Nodes::load(wanted, window, if all_fit { free } else { free / 2 })?;
            }
        }
        let lookahead = operands.last().and_then(Reader::whole);
        let (next, choice) = (
            next_level::<A>(sweep, rank, operands),
            self.policy.choice(level.variable),
        );
        let level = OpenLevel {
            stage: Stage {
                policy: self.policy,
                schedule: &sweep.schedule,
                layout: &sweep.layout,
                lookahead: lookahead.filter(|_| job.plan().looks_ahead),
                variable: level.variable,
                rank,
                choice,
                next,
            },
            division,
            lead: division
                .lead()
                .map(|lead| (lead, &operands[lead], level.operand_ranks[lead])),
            nodes,
        };

        // In a BDD most requests go to the very next level.
        let next = next.division.ids();
        let parts = WorkList::new(inputs.chunks_mut(count).enumerate());
        job.each(
            arrivals,
            sweep.lanes.iter_mut().zip(requests.iter_mut()).zip(own),
            |((lane, requests), window)| {
                if next.len() > sweep.fanout.least_parts() {
                    provide(
                        env,
                        &mut requests.outbox.queues[next.clone()],
                        arrivals / count as u64,
                    );
                }
                while let Some((part, queues)) = parts.take(|(_, queues)| queues) {
                    level.expand_part(env, part, queues, lane, requests, window)?;
                    free_large(queues, kept);
                }
                Ok(())
            },
        )?;
        transpose(
            requests,
            |lane| &mut lane.outbox.queues[ids.clone()],
            inputs,
        );

        let mut distinct = 0;
        for (lane, requests) in sweep.lanes.iter_mut().zip(requests) {
            let sent = std::mem::take(&mut requests.outbox.sent);
            self.sent.requests += sent.requests;
            self.sent.reached_true |= sent.reached_true;
            distinct += lane.distinct_below(ids.end);
            if self.goal != Goal::Diagram {
                lane.parts.clear();
                lane.arrivals.clear();
            }
        }
        if self.goal == Goal::Diagram {
            sweep.visits.push(Visit {
                rank,
                rule: self.policy.rule(choice),
                arrivals: arrivals as u32,
                distinct,
            })?;
        }
        Ok(distinct.into())
    }
}

fn next_level<A: Address>(sweep: &Streaming, current: Rank, operands: &[Reader<'_>]) -> NextLevel {
    let (rank, mut pages) = (Rank::new(current.get() - 1), [u32::MAX; _]);
    if rank.is_level() {
        let ranks = sweep.schedule.level(rank).operand_ranks;
        for ((page, reader), own) in pages.iter_mut().zip(operands).zip(ranks) {
            if own != Rank::NONE {
                *page = A::first(own, reader.levels()[own.level()].start).page() as u32;
            }
        }
    }
    NextLevel {
        division: sweep.layout.of(rank),
        pages,
    }
}
