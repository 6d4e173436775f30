//! The way down: Apply, level by level.

use std::ops::Range;

use bytemuck::Zeroable;
use em_primitives::{Buffer, Bytes, Sequence};
use terrace_diagram::{Level, MAX_WIDTH, Node, Ptr, Rank, Reader};

use super::expand::{Nodes, Requests, Sent, Stage, send};
use super::{Goal, MAX_OPERANDS, Policy, Request, Slot, Slots, Sweep, Visit};
use super::{env, exchange, lengthen, spill_large};
use crate::job::{Appetite, Job, Spill, Tier};
use crate::kernel::group;
use crate::plan::TABLE;
use crate::{Error, Result};

/// The state of the way down that depends on the length of a request.
#[derive(Debug)]
struct Queues<const N: usize> {
    lanes: Vec<Requests<N>>,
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
        Self::start(sweep, policy)
    }

    /// Starts a sweep without operands, which has a level for each of `variables`.
    pub(crate) fn over_variables(
        sweep: &'a mut Sweep,
        policy: &'a P,
        variables: Range<u32>,
    ) -> Result<Self> {
        sweep.schedule.cover(variables)?;
        Self::start(sweep, policy)
    }

    #[inline]
    fn start(sweep: &'a mut Sweep, policy: &'a P) -> Result<Self> {
        let (lanes, slots) = (sweep.lanes(), sweep.schedule.len());
        let kept = sweep.requests.get_mut(N).and_then(Option::take);
        let mut queues = match kept.and_then(|queues| queues.downcast().ok()) {
            Some(queues) => queues,
            None => Self::new_queues(sweep)?,
        };
        for requests in &mut queues.lanes {
            lengthen(
                &mut requests.queues,
                slots * lanes,
                &sweep.queues,
                &mut sweep.headers,
            )?;
        }
        sweep.visits.grow_to(slots * lanes * lanes)?;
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
        Ok(Box::new(Queues { lanes, windows }))
    }

    #[inline]
    pub(crate) fn slots(&self) -> Slots<'_> {
        self.sweep.schedule.slots()
    }

    /// Adds a root. After the way up, [`Sweep::pop_root`] gives the answers, the last first.
    #[inline]
    pub(crate) fn push_root(&mut self, root: Request<N>) -> Result<()> {
        let tag = send::<P, N>(
            root,
            &mut self.queues.lanes[0].queues,
            self.sweep.split,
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
        let (lanes, mut peak) = (self.sweep.lanes(), 0);
        let mut slot = self.sweep.schedule.len();
        while self.sent.requests > 0 && !self.sent.reached_true {
            slot -= 1;
            let queues = self
                .queues
                .lanes
                .iter()
                .flat_map(|lane| &lane.queues[slot * lanes..][..lanes]);
            let arrivals = queues.map(Sequence::len).sum();
            if arrivals == 0 {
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
        job.note_queue(peak, bound);
        job.note_unreduced(self.sweep.unreduced);
        self.tidy(job);
        self.sweep.requests[N] = Some(self.queues);
        Ok(self.sent.reached_true)
    }

    /// Forgets what an early stop left, and gives the way up the memory that it will not use.
    fn tidy(&mut self, job: &Job<'_>) {
        let used = self.sweep.schedule.len() * self.sweep.lanes();
        for lane in &mut self.queues.lanes {
            if lane.distinct.memory() > job.engine.kept_buffer() {
                lane.distinct.free();
            }
            if self.sent.requests > 0 {
                lane.queues[..used].iter_mut().for_each(Sequence::free);
            }
        }
        self.queues.windows.iter_mut().for_each(Buffer::free);
    }

    fn appetite(
        &self,
        job: &Job<'_>,
        slot: Slot,
        arrivals: u64,
        operands: &[Reader<'_>],
    ) -> Appetite {
        let requests = Bytes::of::<[Ptr; N]>(arrivals);
        let ranks = self.sweep.schedule.stop(slot).ranks;
        let to_load = (operands.iter().zip(ranks).zip(&self.queues.windows))
            .filter(|((reader, rank), _)| *rank != Rank::NONE && reader.resident().is_none())
            .map(|((reader, rank), window)| {
                Bytes::of::<Node>(reader.levels()[rank.level()].width.into()) - window.memory()
            });
        let lanes = self.sweep.lanes.iter().zip(&self.queues.lanes);
        let trail = Bytes::of::<[u32; 3]>(arrivals) + self.sweep.trail_memory() / 4;
        Appetite {
            kernel: requests + Bytes::new(TABLE) * arrivals,
            queues: requests / 2,
            overhead: self.sweep.overhead(),
            bulk: trail + to_load.sum() + job.engine.storage().block(),
            held: lanes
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
        let Sweep {
            schedule,
            visits,
            lanes,
            split,
            ..
        } = &mut *self.sweep;
        let Queues {
            lanes: requests,
            windows,
        } = &mut *self.queues;
        let (stop, count) = (schedule.stop(slot), lanes.len());
        if arrivals > MAX_WIDTH {
            return Err(Error::LevelTooWide {
                variable: stop.variable.0,
            });
        }
        let (env, kept) = (env(job, count), job.engine.kept_buffer());
        let inputs = slot.get() * count..(slot.get() + 1) * count;
        exchange(requests, |lane| &mut lane.queues[inputs.clone()]);

        // The kernels take their memory before the windows and the queues, which can do without.
        let first_visit = visits.len();
        let mut all_fit = true;
        for (lane, requests) in lanes.iter_mut().zip(requests.iter_mut()) {
            let mut total = 0;
            for input in &requests.queues[inputs.clone()] {
                visits.push(Visit {
                    slot,
                    arrivals: input.len() as u32,
                    ..Visit::zeroed()
                })?;
                total += input.len() as usize;
            }
            all_fit &= requests.distinct.try_reserve(total) && lane.table.try_reserve(total);
        }
        let mut nodes = [Nodes::NONE; MAX_OPERANDS];
        for (((nodes, reader), rank), window) in
            nodes.iter_mut().zip(operands).zip(stop.ranks).zip(windows)
        {
            if rank != Rank::NONE {
                let free = env.storage.budget().available();
                *nodes = load(reader, rank, window, if all_fit { free } else { free / 2 })?;
            }
        }
        let (policy, rule) = (self.policy, self.policy.rule(stop.variable, slot));
        let stage = Stage {
            policy,
            split: *split,
            rule,
            slots: schedule.slots(),
            ranks: stop.ranks,
            nodes,
        };

        let parts = lanes
            .iter_mut()
            .zip(requests.iter_mut())
            .zip(visits[first_visit..].chunks_mut(count));
        job.each(arrivals, parts, |((lane, requests), visits)| {
            let queues = &mut requests.queues[inputs.clone()];
            let in_order = group(
                env,
                &mut lane.table,
                queues,
                &mut requests.distinct,
                &mut lane.numbers,
            )?;
            queues
                .iter_mut()
                .filter(|queue| queue.memory() > kept)
                .for_each(Sequence::free);
            let distinct = requests.distinct.len() as u32;
            let all_distinct =
                in_order && distinct == visits.iter().map(|visit| visit.arrivals).sum();
            let has_numbers = P::GOAL == Goal::Diagram && !all_distinct;
            for (visit, numbers) in visits.iter_mut().zip(&mut lane.numbers) {
                (visit.distinct, visit.has_numbers) = (distinct, has_numbers.into());
                if !has_numbers {
                    numbers.truncate(numbers.len() - u64::from(visit.arrivals));
                }
            }
            requests.expand(env, &stage, &mut lane.tags)?;
            requests.distinct.clear();
            Ok(())
        })?;

        for lane in requests {
            self.sent.requests += lane.sent.requests;
            self.sent.reached_true |= lane.sent.reached_true;
        }
        let distinct = visits[first_visit..]
            .iter()
            .step_by(count)
            .map(|visit| u64::from(visit.distinct))
            .sum();
        if P::GOAL != Goal::Diagram {
            visits.clear();
        }
        Ok(distinct)
    }
}

/// An operand's level: where it lies, or read into `window` if that takes at most `spare` more.
fn load<'a>(
    reader: &'a Reader<'_>,
    rank: Rank,
    window: &'a mut Buffer<Node>,
    spare: Bytes,
) -> Result<Nodes<'a>> {
    let range = reader.levels()[rank.level()].nodes();
    if let Some(nodes) = reader.resident() {
        return Ok(Nodes::Resident(
            &nodes[range.start as usize..range.end as usize],
        ));
    }
    let width = (range.end - range.start) as usize;
    window.clear();
    if width > (window.memory() + spare).fits::<Node>() || !window.try_grow_to(width) {
        window.free();
        return Ok(Nodes::OnDisk(reader, range));
    }
    window.resize_for_overwrite(width)?;
    reader.read_at(range.start, window)?;
    Ok(Nodes::Resident(window))
}
