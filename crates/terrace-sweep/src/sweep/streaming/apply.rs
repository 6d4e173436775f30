//! The way down: Apply, level by level.

use std::ops::Range;
use std::slice::from_mut;

use bytemuck::Zeroable;
use em_primitives::{Buffer, Bytes, Sequence};
use terrace_diagram::{Level, Node, Ptr, Rank, Reader};

use super::expand::{Nodes, Requests, Stage};
use super::open_level::{OpenLevel, load};
use super::queues::{Pile, free_large, lengthen, provide, spill_large, transpose};
use super::send::{Sent, send};
use super::{
    Goal, MAX_OPERANDS, Policy, Request, Slot, Slots, Sweep, Tag, Visit, env, likely_part,
};
use crate::runtime::job::{Appetite, Job, Spill, Tier};
use crate::sweep::streaming::kernel::TABLE;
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
pub(crate) struct Down<'a, P, const N: usize> {
    sweep: &'a mut Sweep,
    policy: &'a P,
    queues: Box<Queues<N>>,
    /// The requests in the queues, and whether any has come to true.
    sent: Sent,
}

impl<'a, P: Policy<N>, const N: usize> Down<'a, P, N> {
    /// Starts a sweep over the levels of its operands.
    #[inline]
    pub(crate) fn over(
        sweep: &'a mut Sweep,
        policy: &'a P,
        operands: [&[Level]; N],
    ) -> Result<Self> {
        sweep.schedule.merge(operands)?;
        sweep
            .layout
            .divide(&sweep.schedule, &operands, &sweep.fanout)?;
        Self::start(sweep, policy)
    }

    /// Starts a sweep without operands, which has a level for each of `variables`.
    pub(crate) fn over_variables(
        sweep: &'a mut Sweep,
        policy: &'a P,
        variables: Range<u32>,
    ) -> Result<Self> {
        sweep.schedule.cover(variables)?;
        sweep.layout.divide(&sweep.schedule, &[], &sweep.fanout)?;
        Self::start(sweep, policy)
    }

    #[inline]
    fn start(sweep: &'a mut Sweep, policy: &'a P) -> Result<Self> {
        let kept = sweep.requests.get_mut(N).and_then(Option::take);
        let mut queues = match kept.and_then(|queues| queues.downcast().ok()) {
            Some(queues) => queues,
            None => Self::new_queues(sweep)?,
        };
        for requests in &mut queues.lanes {
            lengthen(
                &mut requests.queues,
                sweep.layout.tags(),
                (&sweep.queues, &mut sweep.headers),
            )?;
        }
        let inputs = sweep.fanout.most_parts.max(sweep.fanout.least_parts) * sweep.lanes();
        lengthen(
            &mut queues.inputs,
            inputs,
            (&sweep.queues, &mut sweep.headers),
        )?;
        sweep.visits.grow_to(sweep.schedule.len())?;
        for lane in &mut sweep.lanes {
            lane.trail.start(sweep.layout.tags(), sweep.fanout.narrow);
        }
        sweep.unreduced = 0;
        Ok(Self {
            sweep,
            policy,
            queues,
            sent: Sent::default(),
        })
    }

    #[cold]
    fn new_queues(sweep: &mut Sweep) -> Result<Box<Queues<N>>> {
        sweep
            .headers
            .resize(sweep.headers.bytes() + Bytes::of::<Requests<N>>(sweep.lanes() as u64))?;
        sweep
            .requests
            .resize_with(sweep.requests.len().max(N + 1), || None);
        let lanes = sweep
            .lanes
            .iter()
            .map(|_| Requests::new(&sweep.queues))
            .collect();
        let windows = std::array::from_fn(|_| Buffer::new(sweep.storage.budget()));
        Ok(Box::new(Queues {
            lanes,
            inputs: Vec::new(),
            windows,
        }))
    }

    #[inline]
    pub(crate) fn slots(&self) -> Slots<'_> {
        self.sweep.schedule.slots()
    }

    /// Adds a root. After the way up, [`Sweep::pop_root`] gives the answers, the last first.
    #[inline]
    pub(crate) fn push_root(&mut self, root: Request<N>) -> Result<()> {
        let mut tag = Tag::zeroed();
        send::<P, N>(
            (&[root.slot], &[root.key]),
            from_mut(&mut tag),
            &mut self.queues.lanes[0].queues,
            self.sweep.layout.routing(),
            &mut self.sent,
        )?;
        if P::GOAL == Goal::Diagram {
            self.sweep.roots.push(tag)?;
        }
        Ok(())
    }

    /// Expands all requests, within a queue of `bound`. `others` is what else the operation holds.
    ///
    /// Unless the goal is a diagram, this stops as soon as it can say true.
    pub(crate) fn run(
        mut self,
        job: &mut Job<'_>,
        bound: u64,
        operands: &mut [Reader<'_>],
        others: &mut dyn Spill,
    ) -> Result<bool> {
        let (mut slot, mut peak) = (self.sweep.schedule.len(), 0);
        while self.sent.requests > 0 && !self.sent.reached_true {
            slot -= 1;
            let tags = self.sweep.layout.of(Slot::new(slot)).tags();
            let queues = self
                .queues
                .lanes
                .iter()
                .flat_map(|lane| &lane.queues[tags.clone()]);
            let arrivals = queues.map(Sequence::len).sum();
            if arrivals == 0 {
                self.free_unused(job, Slot::new(slot));
                continue;
            }
            peak = peak.max(self.sent.requests);
            self.sent.requests -= arrivals;
            let slot = Slot::new(slot);
            job.advance(arrivals)?;
            let appetite = self.appetite(job, slot, arrivals, operands);
            let mut own = (&mut self.sweep.lanes, &mut *self.queues);
            job.make_room(
                appetite,
                &mut (&mut own, &mut (&mut *operands, &mut *others)),
            )?;
            let distinct = self.level(job, slot, arrivals, operands)?;
            self.sweep.unreduced += distinct;
            if P::GOAL == Goal::Mismatch {
                let rank = self.sweep.schedule.stop(slot).ranks[0];
                self.sent.reached_true |=
                    distinct > operands[0].levels()[rank.level()].width.into();
            }
        }
        self.free_unused(job, Slot::new(slot - 1));
        job.note_queue(peak, bound);
        job.note_unreduced(self.sweep.unreduced);
        self.tidy(job);
        self.sweep.requests[N] = Some(self.queues);
        Ok(self.sent.reached_true)
    }

    /// Takes back what the level above has provided for requests that did not come.
    fn free_unused(&mut self, job: &Job<'_>, slot: Slot) {
        let tags = self.sweep.layout.of(slot).tags();
        if tags.len() > self.sweep.fanout.least_parts {
            let kept = job.engine.kept_buffer() / tags.len() as u64;
            for lane in &mut self.queues.lanes {
                free_large(&mut lane.queues[tags.clone()], kept);
            }
        }
    }

    /// Forgets what an early stop left, and gives the way up the memory that it will not use.
    fn tidy(&mut self, job: &Job<'_>) {
        let used = self.sweep.layout.tags();
        for lane in &mut self.queues.lanes {
            if lane.distinct.memory() > job.engine.kept_buffer() {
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

    fn appetite(
        &self,
        job: &Job<'_>,
        slot: Slot,
        arrivals: u64,
        operands: &[Reader<'_>],
    ) -> Appetite {
        let (ranks, division) = (
            self.sweep.schedule.stop(slot).ranks,
            self.sweep.layout.of(slot),
        );
        let (parts, lanes) = (division.tags().len() as u64, self.sweep.lanes() as u64);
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
            job.engine.storage().block(),
        );
        let at_once = likely_part(arrivals, parts, lanes) * lanes;
        let trail = Bytes::of::<[u32; 2]>(arrivals) + self.sweep.trail_memory() / 4;
        let held = self.sweep.lanes.iter().zip(&self.queues.lanes);
        Appetite {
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
        slot: Slot,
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
        let (stop, division) = (sweep.schedule.stop(slot), sweep.layout.of(slot));
        if arrivals > job.engine.settings().thresholds.max_width {
            return Err(Error::LevelTooWide {
                variable: stop.variable.0,
            });
        }
        let (count, tags) = (requests.len(), division.tags());
        let (env, kept) = (
            env(job, count),
            job.engine.kept_buffer() / tags.len() as u64,
        );
        let inputs = &mut inputs[..tags.len() * count];
        transpose(requests, |lane| &mut lane.queues[tags.clone()], inputs);

        // The kernels take their memory before the windows and the queues, which can do without.
        let (likely, mut all_fit) = (
            likely_part(arrivals, tags.len() as u64, count as u64) as usize,
            true,
        );
        for (lane, requests) in sweep.lanes.iter_mut().zip(requests.iter_mut()) {
            all_fit &= requests.distinct.try_reserve(likely) && lane.table.try_reserve(likely);
        }
        let mut nodes = [Nodes::NONE; MAX_OPERANDS];
        for (operand, (reader, window)) in operands.iter().zip(windows).enumerate() {
            let rank = stop.ranks[operand];
            if rank != Rank::NONE && division.lead() != Some(operand) {
                let (free, width) = (
                    env.storage.budget().available(),
                    reader.levels()[rank.level()].width,
                );
                nodes[operand] = load(
                    reader,
                    (rank, 0..width),
                    window,
                    if all_fit { free } else { free / 2 },
                )?;
            }
        }
        let level = OpenLevel {
            stage: Stage {
                policy: self.policy,
                rule: self.policy.rule(stop.variable, slot),
                slots: sweep.schedule.slots(),
                routing: sweep.layout.routing(),
            },
            division,
            lead: division
                .lead()
                .map(|lead| (lead, &operands[lead], stop.ranks[lead])),
            nodes,
        };

        // In a BDD most requests go to the very next level.
        let next = sweep.layout.of(Slot::new(slot.get() - 1)).tags();
        let parts = Pile::new(inputs.chunks_mut(count).enumerate());
        job.each(
            arrivals,
            sweep.lanes.iter_mut().zip(requests.iter_mut()),
            |(lane, requests)| {
                if next.len() > sweep.fanout.least_parts {
                    provide(
                        env,
                        &mut requests.queues[next.clone()],
                        arrivals / count as u64,
                    );
                }
                while let Some((part, queues)) = parts.take() {
                    level.expand_part(env, (part, queues), lane, requests)?;
                    free_large(queues, kept);
                }
                Ok(())
            },
        )?;
        transpose(requests, |lane| &mut lane.queues[tags.clone()], inputs);

        let mut distinct = 0;
        for (lane, requests) in sweep.lanes.iter_mut().zip(requests) {
            let sent = std::mem::take(&mut requests.sent);
            self.sent.requests += sent.requests;
            self.sent.reached_true |= sent.reached_true;
            distinct += lane.distinct_below(tags.end);
            if P::GOAL != Goal::Diagram {
                lane.parts.clear();
                lane.arrivals.clear();
            }
        }
        if P::GOAL == Goal::Diagram {
            sweep.visits.push(Visit {
                slot,
                arrivals: arrivals as u32,
                distinct,
            })?;
        }
        Ok(distinct.into())
    }
}
