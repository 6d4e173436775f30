//! The way up: Reduce, level by level.

use std::mem::{swap, take};
use std::sync::Mutex;

use bytemuck::Zeroable;
use em_primitives::Bytes;
use terrace_diagram::{Kind, Node, Ptr, Rank, Variable, lock};

use super::lane::Lane;
use super::queues::{Pile, lengthen, transpose};
use super::{Output, Sweep, Tag, Visit, env, likely_part};
use crate::runtime::job::{Appetite, Job, Spill};
use crate::sweep::streaming::kernel::TABLE;
use crate::{Error, Result};

const PAGE: Bytes = Bytes::kib(4);

impl Sweep {
    /// Reduces all levels into the empty `output`, each by the rule that `kind_at` gives.
    #[inline]
    pub(crate) fn ascend(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        kind_at: impl Fn(Variable) -> Kind,
        others: &mut dyn Spill,
    ) -> Result<()> {
        self.start_ascent(output)?;
        output.expect(self.unreduced);
        while let Some(variable) = self.next_variable() {
            self.reduce_level(job, output, (variable, kind_at(variable)), others)?;
        }
        self.flush_arcs(output);
        Ok(())
    }

    /// The answer to the last root that is still open.
    #[inline]
    pub(crate) fn pop_root(&mut self) -> Result<Ptr> {
        let answer = match self.roots.pop()? {
            Some(tag) => self.lanes[0].stacks[tag.get()].last_and_pop_if(tag.is_level())?,
            None => None,
        };
        answer.ok_or(Error::BrokenInvariant("a root has no answer"))
    }

    #[inline]
    pub(super) fn start_ascent(&mut self, output: &mut Output) -> Result<()> {
        let slots = self.schedule.len();
        for lane in &mut self.lanes {
            lengthen(
                &mut lane.stacks,
                self.layout.tags(),
                (&self.queues, &mut self.headers),
            )?;
            lane.arcs.resize_for_overwrite(slots)?;
            lane.arcs.fill([0; _]);
        }
        output.start(slots)
    }

    /// The variable of the lowest level that is not reduced yet.
    #[inline]
    pub(super) fn next_variable(&self) -> Option<Variable> {
        self.visits
            .last()
            .map(|visit| self.schedule.stop(visit.slot).variable)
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

    /// The parts in which that many nodes are merged.
    fn merge_parts(&self, job: &Job<'_>, distinct: u64) -> usize {
        match distinct < job.engine.settings().thresholds.parallel {
            true => 1,
            false => self.fanout.parts_for(distinct / 2),
        }
    }

    pub(super) fn make_room(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        others: &mut dyn Spill,
    ) -> Result<()> {
        let Visit {
            arrivals, distinct, ..
        } = self.next_visit();
        let (distinct, lanes, block) = (
            u64::from(distinct),
            self.lanes() as u64,
            job.engine.storage().block(),
        );
        let parts = self.merge_parts(job, distinct) as u64;
        let at_once = likely_part(distinct, parts, lanes) * lanes;
        let queues = Bytes::of::<([Ptr; 3], u32)>(distinct) + Bytes::of::<Ptr>(arrivals.into());
        let appetite = Appetite {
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
        job.make_room(appetite, &mut (&mut self.lanes, &mut (output, others)))
    }

    pub(super) fn reduce_level(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        (variable, kind): (Variable, Kind),
        others: &mut dyn Spill,
    ) -> Result<()> {
        self.make_room(job, output, others)?;
        let distinct = self.next_visit().distinct.into();
        job.advance(distinct)?;
        let (rank, parts) = (output.next_rank(), self.merge_parts(job, distinct));
        self.propose(job, output, (kind, rank), parts)?;
        self.merge(job, output, parts)?;
        let mut to_terminals = [0; 2];
        for lane in &mut self.lanes {
            for (total, arcs) in to_terminals.iter_mut().zip(lane.arcs.iter_mut()) {
                *total += take(arcs).iter().sum::<u64>() as u32;
            }
        }
        output.end_level(variable, to_terminals)?;
        self.answer(job, rank, parts)
    }

    /// Finds the children of the level's nodes, and deals those that stay into `parts`.
    fn propose(
        &mut self,
        job: &Job<'_>,
        output: &mut Output,
        rule: (Kind, Rank),
        parts: usize,
    ) -> Result<()> {
        let (visit, count, run_mask) = (self.next_visit(), self.lanes(), self.fanout.run_mask);
        let (env, end) = (env(job, count), self.layout.of(visit.slot).tags().end);
        // The kernels take their memory before the candidates, which can do without.
        let likely = likely_part(visit.distinct.into(), parts as u64, count as u64) as usize;
        for lane in &mut self.lanes {
            lengthen(
                &mut lane.candidates,
                parts,
                (&self.queues, &mut self.headers),
            )?;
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
            lane.propose(env, lane.distinct_below(end), rule, (parts, run_mask))
        })?;
        output.start_level();
        self.lanes.iter_mut().for_each(Lane::free_what_is_drained);
        Ok(())
    }

    /// Merges the candidates of each part, and appends those that are left to `output`.
    fn merge(&mut self, job: &Job<'_>, output: &mut Output, parts: usize) -> Result<()> {
        let (count, distinct) = (self.lanes(), self.next_visit().distinct.into());
        lengthen(
            &mut self.candidates,
            parts * count,
            (&self.queues, &mut self.headers),
        )?;
        lengthen(
            &mut self.places,
            parts * count,
            (&self.queues, &mut self.headers),
        )?;
        for lane in &mut self.lanes {
            lengthen(
                &mut lane.places,
                parts + 1,
                (&self.queues, &mut self.headers),
            )?;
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
        let pile = Pile::new(by_part.zip(&mut self.offsets[..parts]));
        let (env, output) = (env(job, count), Mutex::new(output));
        job.each(distinct, &mut self.lanes, |lane| {
            while let Some(((candidates, places), offset)) = pile.take() {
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
        let (env, tags) = (env(job, count), self.layout.of(visit.slot).tags());
        self.offsets.resize_for_overwrite(parts + 1)?;
        for lane in &mut self.lanes {
            let stacks = lane.parts_below(tags.end) * count;
            lengthen(&mut lane.answers, stacks, (&self.queues, &mut self.headers))?;
            lengthen(
                &mut lane.places,
                parts + 1,
                (&self.queues, &mut self.headers),
            )?;
        }
        self.exchange_answers(tags.end);
        job.each(visit.distinct.into(), &mut self.lanes, |lane| {
            lane.answer(env, (tags.end, count), rank, &self.offsets)
        })?;
        self.exchange_answers(tags.end);

        let kept = job.engine.kept_buffer() / tags.len() as u64;
        for lane in &mut self.lanes {
            let left = lane.parts.len() - lane.parts_below(tags.end);
            lane.parts.truncate(left);
            lane.arrivals.truncate(left * count);
            let large = tags
                .clone()
                .filter(|&tag| lane.stacks[tag].memory() > kept || lane.stacks[tag].is_spilled());
            lane.open.extend(large.map(|tag| Tag(tag as u32)));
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
                let tag = self.lanes[owner].parts[part].tag;
                for (sender, answers) in self.lanes.iter_mut().zip(answers) {
                    swap(&mut sender.stacks[tag.get()], answers);
                }
            }
            self.lanes[owner].answers = answers;
        }
    }
}
