//! The way up: Reduce, level by level.

use std::mem::{swap, take};
use std::sync::Mutex;

use bytemuck::Zeroable;
use em_primitives::Bytes;
use terrace_diagram::{Node, Ptr, Rank, lock};

use super::lane::Lane;
use super::merge::NewLevel;
use super::queues::{QueueId, WorkList, transpose};
use super::state::{Streaming, Visit, likely_part};
use crate::plan::TABLE;
use crate::runtime::{Job, LevelNeeds};
use crate::sweep::output::Output;
use crate::{Error, Result};

const PAGE: Bytes = Bytes::kib(4);

impl Streaming {
    /// Reduces all levels into `output`. `others` are the lanes of an outer sweep.
    pub(super) fn reduce(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        others: &mut Vec<Lane>,
    ) -> Result<()> {
        self.start_reduce(output)?;
        output.expect(self.unreduced);
        while !self.visits.is_empty() {
            self.reduce_level(job, output, others)?;
        }
        self.flush_arcs(output);
        Ok(())
    }

    /// The answer to the last root that is still open.
    #[inline]
    pub(super) fn pop_root(&mut self) -> Result<Ptr> {
        let answer = match self.roots.pop()? {
            Some(id) => self.lanes[0].stacks[id.get()].last_and_pop_if(id.is_level())?,
            None => None,
        };
        answer.ok_or(Error::BrokenInvariant("a root has no answer"))
    }

    #[inline]
    pub(super) fn start_reduce(&mut self, output: &mut Output) -> Result<()> {
        let ranks = self.schedule.len();
        for lane in &mut self.lanes {
            self.headers.lengthen(&mut lane.stacks, self.layout.ids())?;
            lane.arcs.resize_for_overwrite(ranks)?;
            lane.arcs.fill([0; _]);
        }
        output.start(ranks)
    }

    /// Adds the arcs that the lanes have counted to the levels of `output`.
    #[inline]
    pub(super) fn flush_arcs(&self, output: &mut Output) {
        for lane in &self.lanes {
            output.add_incoming(
                lane.arcs[Rank::TERMINALS..]
                    .iter()
                    .map(|arcs| arcs.iter().sum()),
            );
        }
    }

    /// The lowest level that is not reduced yet.
    pub(super) fn next_visit(&self) -> Visit {
        self.visits[self.visits.len() - 1]
    }

    pub(super) fn make_room(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        others: &mut Vec<Lane>,
    ) -> Result<()> {
        let Visit {
            arrivals, distinct, ..
        } = self.next_visit();
        let (distinct, lanes, block) = (
            u64::from(distinct),
            self.lanes() as u64,
            job.runtime.storage().block(),
        );
        let parts = job.runtime.resources().reduce_parts(self.fanout, distinct) as u64;
        let at_once = likely_part(distinct, parts, lanes) * lanes;
        let queues = Bytes::of::<([Ptr; 3], u32)>(distinct) + Bytes::of::<Ptr>(arrivals.into());
        let needs = LevelNeeds {
            kernel: (Bytes::of::<(Node, Ptr)>(1) + TABLE) * at_once
                + queues.min(block * 2 * parts * lanes),
            queues,
            overhead: self.overhead(),
            bulk: output.growth_for(distinct) + block,
            held: self
                .lanes
                .iter()
                .map(|lane| lane.table.memory() + lane.reduce_memory())
                .sum(),
        };
        needs.make_room(job, &mut [&mut self.lanes, output, others])
    }

    pub(super) fn reduce_level(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        others: &mut Vec<Lane>,
    ) -> Result<()> {
        self.make_room(job, output, others)?;
        let visit = self.next_visit();
        self.note_level(job, visit.rank, output.nodes());
        job.advance(visit.distinct.into())?;
        let parts = job
            .runtime
            .resources()
            .reduce_parts(self.fanout, visit.distinct.into());
        let (kind, rank, run_mask) = (visit.rule.kind(), output.next_rank(), self.layout.run_mask);
        self.propose(
            job,
            output,
            NewLevel {
                kind,
                rank,
                parts,
                run_mask,
            },
        )?;
        self.merge(job, output, parts)?;
        let mut to_terminals = [0; 2];
        for lane in &mut self.lanes {
            for (total, arcs) in to_terminals.iter_mut().zip(lane.arcs.iter_mut()) {
                *total += take(arcs).iter().sum::<u64>() as u32;
            }
        }
        output.end_level(self.schedule.level(visit.rank).variable, to_terminals)?;
        self.answer(job, rank, parts)
    }

    /// Finds the children of the level's nodes, and deals those that stay into parts.
    fn propose(&mut self, job: &Job<'_>, output: &mut Output, level: NewLevel) -> Result<()> {
        let (visit, count, parts) = (self.next_visit(), self.lanes(), level.parts);
        let (env, end) = (job.env(count), self.layout.of(visit.rank).ids().end);
        // The kernels take their memory before the candidates, which can do without.
        let likely = likely_part(visit.distinct.into(), parts as u64, count as u64) as usize;
        for lane in &mut self.lanes {
            self.headers.lengthen(&mut lane.candidates, parts)?;
            let largest = lane
                .parts
                .iter()
                .rev()
                .take(lane.parts_below(end))
                .map(|part| part.distinct)
                .max();
            let _ = lane.results.try_reserve(largest.unwrap_or(0) as usize)
                && lane.merged.try_reserve(likely)
                && lane.table.try_reserve(likely);
        }
        let mut fresh = output.prepare(visit.distinct.into(), count)?;
        let share = fresh.len().div_ceil(count);
        let lanes = self
            .lanes
            .iter_mut()
            .map(|lane| (lane, fresh.split_off_mut(..share.min(fresh.len()))));
        job.each(visit.distinct.into(), lanes, |(lane, fresh)| {
            let pages = fresh
                .into_iter()
                .flat_map(|fresh| fresh.iter_mut().step_by(PAGE.fits::<Node>()));
            pages.for_each(|node| *node = Node::zeroed());
            lane.propose(env, lane.distinct_below(end), level)
        })?;
        output.start_level();
        self.lanes.iter_mut().for_each(Lane::free_what_is_drained);
        Ok(())
    }

    /// Merges the candidates of each part, and appends those that are left to `output`.
    fn merge(&mut self, job: &Job<'_>, output: &mut Output, parts: usize) -> Result<()> {
        let (count, distinct) = (self.lanes(), self.next_visit().distinct.into());
        self.headers.lengthen(&mut self.candidates, parts * count)?;
        self.headers.lengthen(&mut self.places, parts * count)?;
        for lane in &mut self.lanes {
            self.headers.lengthen(&mut lane.places, parts + 1)?;
        }
        self.offsets.resize_for_overwrite(parts + 1)?;
        let exchange = |sweep: &mut Self| {
            transpose(
                &mut sweep.lanes,
                |lane| &mut lane.candidates[..parts],
                &mut sweep.candidates,
            );
            transpose(
                &mut sweep.lanes,
                |lane| &mut lane.places[..parts],
                &mut sweep.places,
            );
        };
        exchange(self);
        let by_part = self
            .candidates
            .chunks_mut(count)
            .zip(self.places.chunks_mut(count));
        let work = WorkList::new(by_part.zip(&mut self.offsets[..parts]));
        let (env, output) = (job.env(count), Mutex::new(output));
        job.each(distinct, &mut self.lanes, |lane| {
            while let Some(((candidates, places), offset)) = work.take() {
                if parts > 1 {
                    env.control.check()?;
                }
                lane.merge(env, candidates, places)?;
                *offset = lock(&output).append(env, &lane.merged)?;
                lane.merged.clear();
            }
            Ok(())
        })?;
        exchange(self);
        Ok(())
    }

    /// Ends the level: answers every arrival from the fates. Those of `rank` name one of the
    /// `parts` that have been merged.
    pub(super) fn answer(&mut self, job: &Job<'_>, rank: Rank, parts: usize) -> Result<()> {
        let (visit, count) = (self.next_visit(), self.lanes());
        let (env, ids) = (job.env(count), self.layout.of(visit.rank).ids());
        self.offsets.resize_for_overwrite(parts + 1)?;
        for lane in &mut self.lanes {
            let stacks = lane.parts_below(ids.end) * count;
            self.headers.lengthen(&mut lane.answers, stacks)?;
            self.headers.lengthen(&mut lane.places, parts + 1)?;
        }
        self.exchange_answers(ids.end);
        job.each(visit.distinct.into(), &mut self.lanes, |lane| {
            lane.answer(env, ids.end, count, rank, &self.offsets)
        })?;
        self.exchange_answers(ids.end);

        let kept = job.kept_buffer() / ids.len() as u64;
        for lane in &mut self.lanes {
            let left = lane.parts.len() - lane.parts_below(ids.end);
            lane.parts.truncate(left);
            lane.arrivals.truncate(left * count);
            let large = ids
                .clone()
                .filter(|&id| lane.stacks[id].memory() > kept || lane.stacks[id].is_spilled());
            lane.open.extend(large.map(|id| QueueId(id as u32)));
        }
        self.visits.truncate(self.visits.len() - 1);
        Ok(())
    }

    /// Lends the stacks of each part below `end` to the lane that has expanded it, or returns them.
    fn exchange_answers(&mut self, end: usize) {
        let count = self.lanes();
        for owner in 0..count {
            let lane = &mut self.lanes[owner];
            let (mut answers, first) = (
                take(&mut lane.answers),
                lane.parts.len() - lane.parts_below(end),
            );
            for (part, answers) in (first..lane.parts.len()).zip(answers.chunks_mut(count)) {
                let id = self.lanes[owner].parts[part].id;
                for (sender, answers) in self.lanes.iter_mut().zip(answers) {
                    swap(&mut sender.stacks[id.get()], answers);
                }
            }
            self.lanes[owner].answers = answers;
        }
    }
}
