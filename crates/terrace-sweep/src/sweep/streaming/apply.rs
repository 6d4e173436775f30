//! The way down: Apply, level by level.

use std::ops::Range;
use std::slice::from_mut;

use bytemuck::Zeroable;
use em_primitives::{Buffer, Bytes, Sequence};
use terrace_diagram::{Level, Node, Ptr, Rank, Reader, Resident};

use super::expand::{Loop, Nodes, Requests, Stage};
use super::lane::Lane;
use super::open_level::{OpenLevel, load};
use super::queues::{QueueId, WorkList, free_large, provide, transpose};
use super::send::Sent;
use super::state::{Streaming, Visit, likely_part};
use crate::plan::{MAX_OPERANDS, TABLE};
use crate::policy::{Goal, Step};
use crate::runtime::{Job, LevelNeeds, Spill, Tier, spill_large};
use crate::{Error, Result};

/// The state of the way down that depends on the length of a request.
#[derive(Debug)]
struct Queues<const N: usize> {
    lanes: Vec<Requests<N>>,
    /// The queues of the current level, by part and then by lane.
    inputs: Vec<Sequence<[Ptr; N]>>,
    /// The current level of each operand that is on disk.
    windows: [Buffer<Node>; MAX_OPERANDS],
}

impl<const N: usize> Spill for Queues<N> {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        for lane in &mut self.lanes {
            match tier {
                Tier::Trail | Tier::Diagrams => {}
                Tier::Idle => {
                    self.windows.iter_mut().for_each(Buffer::free);
                    lane.distinct.free();
                    lane.queues
                        .iter_mut()
                        .filter(|queue| queue.is_empty())
                        .for_each(Sequence::free);
                }
                Tier::Queues => lane.queues.iter_mut().try_for_each(spill_large)?,
            }
        }
        Ok(())
    }
}

/// A sweep on its way down.
pub(super) struct Apply<'a, const N: usize> {
    goal: Goal,
    sweep: &'a mut Streaming,
    policy: &'a dyn Loop<N>,
    queues: Box<Queues<N>>,
    /// The requests in the queues, and whether any has come to true.
    sent: Sent,
}

impl<'a, const N: usize> Apply<'a, N> {
    /// Starts a sweep over the levels of its operands.
    #[inline]
    pub(super) fn over(
        job: &Job<'_>,
        sweep: &'a mut Streaming,
        policy: &'a dyn Loop<N>,
        operands: [&[Level]; N],
    ) -> Result<Self> {
        sweep.schedule.lay_out(policy.own_levels(), operands)?;
        sweep.layout.divide(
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
        policy: &'a dyn Loop<N>,
        variables: Range<u32>,
    ) -> Result<Self> {
        sweep.schedule.cover(variables)?;
        sweep
            .layout
            .divide(&sweep.schedule, &[], sweep.fanout, &job.runtime.resources())?;
        Self::start(job, sweep, policy)
    }

    #[inline]
    fn start(job: &Job<'_>, sweep: &'a mut Streaming, policy: &'a dyn Loop<N>) -> Result<Self> {
        let kept = sweep.requests.get_mut(N).and_then(Option::take);
        let mut queues = match kept.and_then(|queues| queues.downcast().ok()) {
            Some(queues) => queues,
            None => Self::new_queues(sweep)?,
        };
        for requests in &mut queues.lanes {
            sweep
                .headers
                .lengthen(&mut requests.queues, sweep.layout.ids())?;
        }
        let inputs = sweep.fanout.parts.max(sweep.fanout.least_parts()) * sweep.lanes();
        sweep.headers.lengthen(&mut queues.inputs, inputs)?;
        sweep.visits.grow_to(sweep.schedule.len())?;
        for lane in &mut sweep.lanes {
            lane.trail
                .start(sweep.layout.ids(), job.runtime.settings().thresholds.narrow);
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

    #[cold]
    fn new_queues(sweep: &mut Streaming) -> Result<Box<Queues<N>>> {
        sweep.headers.charge::<Requests<N>>(sweep.lanes.len())?;
        sweep
            .requests
            .resize_with(sweep.requests.len().max(N + 1), || None);
        let lanes = sweep
            .lanes
            .iter()
            .map(|_| Requests::new(&sweep.headers.storage))
            .collect();
        let windows = std::array::from_fn(|_| Buffer::new(sweep.storage.budget()));
        Ok(Box::new(Queues {
            lanes,
            inputs: Vec::new(),
            windows,
        }))
    }

    /// Adds a root. After the way up, [`Streaming::pop_root`] gives the answers, the last first.
    #[inline]
    pub(super) fn push_root(&mut self, key: [Ptr; N]) -> Result<()> {
        let root = self
            .policy
            .route(self.sweep.schedule.view(Resident::EMPTY), key);
        let mut id = QueueId::zeroed();
        self.sweep.layout.send(
            &[root.rank],
            &[root.key],
            from_mut(&mut id),
            &mut self.queues.lanes[0].queues,
        )?;
        self.sent.count(&[root.rank], self.goal);
        if self.goal == Goal::Diagram {
            self.sweep.roots.push(id)?;
        }
        Ok(())
    }

    /// Expands all requests, within a queue of `bound`. `others` are the lanes of an outer sweep.
    ///
    /// Unless the goal is a diagram, this stops as soon as it can say true.
    pub(super) fn run(
        mut self,
        job: &mut Job<'_>,
        bound: u64,
        mut operands: &mut [Reader<'_>],
        others: &mut Vec<Lane>,
    ) -> Result<bool> {
        let (mut rank, mut peak) = (self.sweep.schedule.len(), 0);
        while self.sent.requests > 0 && !self.sent.reached_true {
            rank -= 1;
            let ids = self.sweep.layout.of(Rank::new(rank)).ids();
            let queues = self
                .queues
                .lanes
                .iter()
                .flat_map(|lane| &lane.queues[ids.clone()]);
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
                free_large(&mut lane.queues[ids.clone()], kept);
            }
        }
    }

    /// Forgets what an early stop left, and gives the way up the memory that it will not use.
    fn tidy(&mut self, job: &Job<'_>) {
        let used = self.sweep.layout.ids();
        for lane in &mut self.queues.lanes {
            if lane.distinct.memory() > job.kept_buffer() {
                lane.distinct.free();
            }
            if self.sent.requests > 0 {
                lane.queues[..used].iter_mut().for_each(Sequence::free);
            }
        }
        self.queues.windows.iter_mut().for_each(Buffer::free);
        self.sweep
            .lanes
            .iter_mut()
            .for_each(|lane| lane.window.free());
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
        let to_load = (operands
            .iter()
            .zip(ranks)
            .zip(&self.queues.windows)
            .enumerate())
        .filter(|(_, ((reader, rank), _))| *rank != Rank::NONE && reader.resident().is_none())
        .map(|(operand, ((reader, rank), window))| {
            let level = Bytes::of::<Node>(reader.levels()[rank.level()].width.into());
            match division.lead() == Some(operand) {
                true => {
                    level / parts * lanes
                        - self
                            .sweep
                            .lanes
                            .iter()
                            .map(|lane| lane.window.memory())
                            .sum()
                }
                false => level - window.memory(),
            }
        });
        let (requests, block) = (
            Bytes::of::<[Ptr; N]>(arrivals),
            job.runtime.storage().block(),
        );
        let at_once = likely_part(arrivals, parts, lanes) * lanes;
        let trail = Bytes::of::<[u32; 2]>(arrivals) + self.sweep.trail_memory() / 4;
        let held = self.sweep.lanes.iter().zip(&self.queues.lanes);
        LevelNeeds {
            kernel: (Bytes::of::<[Ptr; N]>(1) + TABLE) * at_once
                + requests.min(block * parts * lanes),
            queues: requests,
            overhead: self.sweep.overhead(),
            bulk: trail + to_load.sum() + block,
            held: held
                .map(|(lane, requests)| lane.table.memory() + requests.distinct.memory())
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
        transpose(requests, |lane| &mut lane.queues[ids.clone()], inputs);

        // The kernels take their memory before the windows and the queues, which can do without.
        let (likely, mut all_fit) = (
            likely_part(arrivals, ids.len() as u64, count as u64) as usize,
            true,
        );
        for (lane, requests) in sweep.lanes.iter_mut().zip(requests.iter_mut()) {
            all_fit &= requests.distinct.try_reserve(likely) && lane.table.try_reserve(likely);
        }
        let mut nodes = [Nodes::NONE; MAX_OPERANDS];
        for (operand, (reader, window)) in operands.iter().zip(windows).enumerate() {
            let rank = level.operand_ranks[operand];
            if rank != Rank::NONE && division.lead() != Some(operand) {
                let (free, width) = (
                    env.storage.budget().available(),
                    reader.levels()[rank.level()].width,
                );
                nodes[operand] = load(
                    reader,
                    rank,
                    0..width,
                    window,
                    if all_fit { free } else { free / 2 },
                )?;
            }
        }
        let lookahead = operands
            .last()
            .and_then(Reader::whole)
            .filter(|_| job.plan().looks_ahead);
        let view = sweep.schedule.view(lookahead.unwrap_or(Resident::EMPTY));
        let (variable, choice) = (level.variable, self.policy.choice(level.variable));
        let level = OpenLevel {
            stage: Stage {
                policy: self.policy,
                step: Step {
                    view,
                    variable,
                    rank,
                    choice,
                },
                layout: &sweep.layout,
            },
            division,
            lead: division
                .lead()
                .map(|lead| (lead, &operands[lead], level.operand_ranks[lead])),
            nodes,
        };

        // In a BDD most requests go to the very next level.
        let next = sweep.layout.of(Rank::new(rank.get() - 1)).ids();
        let parts = WorkList::new(inputs.chunks_mut(count).enumerate());
        job.each(
            arrivals,
            sweep.lanes.iter_mut().zip(requests.iter_mut()),
            |(lane, requests)| {
                if next.len() > sweep.fanout.least_parts() {
                    provide(
                        env,
                        &mut requests.queues[next.clone()],
                        arrivals / count as u64,
                    );
                }
                while let Some((part, queues)) = parts.take() {
                    level.expand_part(env, part, queues, lane, requests)?;
                    free_large(queues, kept);
                }
                Ok(())
            },
        )?;
        transpose(requests, |lane| &mut lane.queues[ids.clone()], inputs);

        let mut distinct = 0;
        for (lane, requests) in sweep.lanes.iter_mut().zip(requests) {
            let sent = std::mem::take(&mut requests.sent);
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
