//! The way up: Reduce, level by level.

use std::fmt::Debug;
use std::mem::{swap, take};
use std::sync::Mutex;

use em_primitives::{Buffer, Bytes, Sequence};
use terrace_diagram::{Address, Ptr, Rank, lock, narrow_pages};

use super::merge::{Answers, Fates, NewLevel};
use super::quantify::Nesting;
use super::queues::{Headers, QueueId, WorkList, transpose};
use super::state::{Streaming, Visit, likely_part};
use crate::plan::TABLE;
use crate::runtime::{Job, LevelNeeds, Spill, Tier};
use crate::sweep::output::Output;
use crate::{Error, Result};

const PAGE: Bytes = Bytes::kib(4);

/// What a result can come to.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub(super) nodes: u64,
    pub(super) depth: usize,
}

impl Streaming {
    /// Reduces all levels into `output`, and returns the answer to the only root.
    pub(super) fn reduce_to_root(&mut self, job: &mut Job<'_>, output: &mut Output) -> Result<Ptr> {
        let mut ascent = self.reduce(job, output, self.extent(), &mut ())?;
        let root = ascent.pop_root(self)?;
        self.ascent = Some(ascent);
        Ok(root)
    }

    /// Reduces all levels into `output`, which must be able to grow to `extent`. `others` is what an
    /// outer sweep holds.
    pub(super) fn reduce(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        extent: Extent,
        others: &mut dyn Spill,
    ) -> Result<Box<dyn Ascent>> {
        let mut ascent = self.start_ascent(job, extent, self.extent())?;
        output.start_as(ascent.is_narrow(), self.schedule.len())?;
        output.expect(self.unreduced);
        while !self.visits.is_empty() {
            ascent.reduce_level(self, job, output, others)?;
        }
        ascent.flush_arcs(output);
        Ok(ascent)
    }

    pub(super) fn extent(&self) -> Extent {
        Extent {
            nodes: self.unreduced,
            depth: self.schedule.len(),
        }
    }

    /// A way up with empty stacks, whose addresses suit a result of that `extent`. The result comes to
    /// at most `reached` while it lasts.
    pub(super) fn start_ascent(
        &mut self,
        job: &Job<'_>,
        extent: Extent,
        reached: Extent,
    ) -> Result<Box<dyn Ascent>> {
        let is_narrow = job
            .runtime
            .resources()
            .is_narrow(extent.nodes, extent.depth);
        let kept = self
            .ascent
            .take()
            .filter(|kept| kept.is_narrow() == is_narrow);
        let mut ascent: Box<dyn Ascent> = match kept {
            Some(kept) => kept,
            None if is_narrow => Reduce::<u32>::new(job, self.lanes())?,
            None => Reduce::<u64>::new(job, self.lanes())?,
        };
        ascent.start(self, reached)?;
        Ok(ascent)
    }

    /// The lowest level that is not reduced yet.
    pub(super) fn next_visit(&self) -> Visit {
        self.visits[self.visits.len() - 1]
    }
}

/// The way up, whatever the width of its addresses. Its pointers are paged.
pub(super) trait Ascent: Nesting + Spill + Debug + Send {
    fn is_narrow(&self) -> bool;

    fn start(&mut self, sweep: &Streaming, extent: Extent) -> Result<()>;

    fn reduce_level(
        &mut self,
        sweep: &mut Streaming,
        job: &mut Job<'_>,
        output: &mut Output,
        others: &mut dyn Spill,
    ) -> Result<()>;

    /// Adds the arcs that the lanes have counted to the levels of `output`.
    fn flush_arcs(&self, output: &mut Output);

    /// The answer to the last root that is still open.
    fn pop_root(&mut self, sweep: &mut Streaming) -> Result<Ptr>;
}

#[derive(Debug)]
pub(super) struct Reduce<A: Address> {
    pub(super) lanes: Vec<Answers<A>>,
    /// While a level is merged: its candidates and their places, by part and then by lane.
    candidates: Vec<Sequence<[A; 2]>>,
    places: Vec<Sequence<u32>>,
    /// The address at which each of those parts starts.
    starts: Buffer<A>,
    headers: Headers,
}

impl<A: Address> Spill for Reduce<A> {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        self.lanes.spill(tier)
    }
}

impl<A: Address> Ascent for Reduce<A> {
    fn is_narrow(&self) -> bool {
        A::IS_NARROW
    }

    fn start(&mut self, sweep: &Streaming, Extent { nodes, depth }: Extent) -> Result<()> {
        let pages = narrow_pages(if A::IS_NARROW { nodes } else { 0 }, depth as u64);
        for lane in &mut self.lanes {
            self.headers
                .lengthen(&mut lane.stacks, sweep.layout.ids())?;
            lane.arcs.clear();
            lane.arcs.resize_for_overwrite(pages as usize)?;
            lane.arcs.fill([0; _]);
        }
        Ok(())
    }

    fn reduce_level(
        &mut self,
        sweep: &mut Streaming,
        job: &mut Job<'_>,
        output: &mut Output,
        others: &mut dyn Spill,
    ) -> Result<()> {
        self.make_room(sweep, job, output, others)?;
        let visit = sweep.next_visit();
        sweep.note_level(job, visit.rank, output.nodes());
        job.advance(visit.distinct.into())?;
        let level = NewLevel {
            of_low: visit.rule.kind().low_bits(),
            parts: (job.runtime.resources()).reduce_parts(sweep.fanout, visit.distinct.into()),
            run_mask: sweep.layout.run_mask,
        };
        self.propose(sweep, job, output, level)?;
        self.merge(sweep, job, output, level.parts)?;
        let mut to_terminals = [0; 2];
        for lane in &mut self.lanes {
            for (total, arcs) in to_terminals.iter_mut().zip(lane.arcs.iter_mut()) {
                *total += take(arcs).iter().sum::<u64>() as u32;
            }
        }
        output.end_level(sweep.schedule.level(visit.rank).variable, to_terminals)?;
        self.answer(sweep, job, true)
    }

    fn flush_arcs(&self, output: &mut Output) {
        for lane in &self.lanes {
            output.add_incoming(|rank, level| {
                lane.arcs[A::pages(rank, level)].as_flattened().iter().sum()
            });
        }
    }

    fn pop_root(&mut self, sweep: &mut Streaming) -> Result<Ptr> {
        let answer = match sweep.roots.pop()? {
            Some(id) if id.is_level() => self.lanes[0].stacks[id.get()].pop()?.map(A::paged),
            id => id.map(|id| Ptr::terminal(id.get() == Rank::TRUE.get())),
        };
        answer.ok_or(Error::BrokenInvariant("a root has no answer"))
    }
}

impl<A: Address> Reduce<A> {
    #[cold]
    fn new(job: &Job<'_>, lanes: usize) -> Result<Box<Self>> {
        let mut headers = Headers::new(job.queues);
        headers.charge::<Answers<A>>(lanes)?;
        Ok(Box::new(Self {
            lanes: (0..lanes).map(|_| Answers::new(job.queues)).collect(),
            candidates: Vec::new(),
            places: Vec::new(),
            starts: Buffer::new(job.queues.budget()),
            headers,
        }))
    }

    pub(super) fn make_room(
        &mut self,
        sweep: &mut Streaming,
        job: &mut Job<'_>,
        output: &mut Output,
        others: &mut dyn Spill,
    ) -> Result<()> {
        let Visit {
            arrivals, distinct, ..
        } = sweep.next_visit();
        let (distinct, lanes) = (u64::from(distinct), sweep.lanes() as u64);
        let block = job.runtime.storage().block();
        let parts = job.runtime.resources().reduce_parts(sweep.fanout, distinct) as u64;
        let at_once = likely_part(distinct, parts, lanes) * lanes;
        // A candidate, its place and its fate; and an answer.
        let per_node = Bytes::of::<[A; 2]>(1) + Bytes::of::<u32>(1) + Bytes::new(2);
        let queues = per_node * distinct + Bytes::of::<A>(arrivals.into());
        let tables = sweep.lanes.iter().map(|lane| lane.grouper.memory());
        let needs = LevelNeeds {
            kernel: (Bytes::of::<[A; 3]>(1) + TABLE) * at_once
                + queues.min(block * 2 * parts * lanes),
            queues,
            overhead: sweep.overhead(),
            bulk: output.growth_for(distinct) + block,
            held: tables.chain(self.lanes.iter().map(Answers::memory)).sum(),
        };
        needs.make_room(job, &mut [&mut sweep.lanes, self, output, others])
    }

    /// Finds the children of the level's nodes, and deals those that stay into parts.
    fn propose(
        &mut self,
        sweep: &mut Streaming,
        job: &Job<'_>,
        output: &mut Output,
        level: NewLevel,
    ) -> Result<()> {
        let (visit, count, parts) = (sweep.next_visit(), sweep.lanes(), level.parts);
        let (env, end) = (job.env(count), sweep.layout.of(visit.rank).ids().end);
        // The kernels take their memory before the candidates, which can do without.
        let likely = likely_part(visit.distinct.into(), parts as u64, count as u64) as usize;
        for (lane, answers) in sweep.lanes.iter_mut().zip(&mut self.lanes) {
            self.headers.lengthen(&mut answers.candidates, parts)?;
            let own = lane.parts.iter().rev().take(lane.parts_below(end));
            let largest = own.map(|part| part.distinct).max().unwrap_or(0);
            let _ = answers.results.try_reserve(largest as usize)
                && answers.merged.try_reserve(likely)
                && lane.grouper.try_reserve(likely);
        }
        let mut fresh = output.prepare(visit.distinct.into(), count)?;
        let share = fresh.len().div_ceil(count);
        let lanes = sweep.lanes.iter_mut().zip(&mut self.lanes);
        let lanes = lanes.map(|lane| (lane, fresh.split_off_mut(..share.min(fresh.len()))));
        job.each(visit.distinct.into(), lanes, |((lane, answers), fresh)| {
            let pages = fresh
                .unwrap_or_default()
                .iter_mut()
                .step_by(PAGE.fits::<u64>());
            pages.for_each(|word| *word = 0);
            let distinct = lane.distinct_below(end);
            (lane.trail.numbers).read_ahead(lane.numbers_below(end, count));
            answers.propose(env, &mut lane.trail, distinct, level)?;
            answers.free_what_is_drained();
            lane.trail.shrink();
            Ok(())
        })?;
        output.start_level();
        Ok(())
    }

    /// Merges the candidates of each part, and appends those that are left to `output`.
    fn merge(
        &mut self,
        sweep: &mut Streaming,
        job: &Job<'_>,
        output: &mut Output,
        parts: usize,
    ) -> Result<()> {
        let (count, distinct) = (sweep.lanes(), sweep.next_visit().distinct.into());
        self.headers.lengthen(&mut self.candidates, parts * count)?;
        self.headers.lengthen(&mut self.places, parts * count)?;
        for lane in &mut self.lanes {
            self.headers.lengthen(&mut lane.places, parts)?;
        }
        self.starts.resize_for_overwrite(parts)?;
        let exchange = |up: &mut Self| {
            transpose(
                &mut up.lanes,
                |lane| &mut lane.candidates[..parts],
                &mut up.candidates,
            );
            transpose(
                &mut up.lanes,
                |lane| &mut lane.places[..parts],
                &mut up.places,
            );
        };
        exchange(self);
        let first = A::first(output.next_rank(), output.nodes());
        let below = match output.levels() {
            [lower @ .., top] => A::first(Rank::of_level(lower.len()), top.start).page(),
            [] => Rank::TERMINALS,
        };
        let by_part = (self.candidates.chunks_mut(count)).zip(self.places.chunks_mut(count));
        let work = WorkList::new(by_part.zip(&mut self.starts[..]));
        let (env, output) = (job.env(count), Mutex::new(output));
        let lanes = sweep.lanes.iter_mut().zip(&mut self.lanes);
        job.each(distinct, lanes, |(lane, answers)| {
            while let Some(((candidates, places), start)) = work.take(|((inputs, _), _)| inputs) {
                if parts > 1 {
                    env.control.check()?;
                }
                answers.merge(env, lane, candidates, places, below)?;
                *start = first.plus(lock(&output).append(&answers.merged)?);
                answers.merged.clear();
            }
            Ok(())
        })?;
        exchange(self);
        Ok(())
    }

    /// Ends the level, which `is_merged` or settled: answers every arrival.
    pub(super) fn answer(
        &mut self,
        sweep: &mut Streaming,
        job: &Job<'_>,
        is_merged: bool,
    ) -> Result<()> {
        let (visit, count) = (sweep.next_visit(), sweep.lanes());
        let (env, ids) = (job.env(count), sweep.layout.of(visit.rank).ids());
        for (lane, answers) in sweep.lanes.iter().zip(&mut self.lanes) {
            (self.headers).lengthen(&mut answers.lent, lane.parts_below(ids.end) * count)?;
        }
        self.exchange_stacks(sweep, ids.end);
        let fates = match is_merged {
            true => Fates::Merged(&self.starts),
            false => Fates::Settled,
        };
        let lanes = sweep.lanes.iter_mut().zip(&mut self.lanes);
        job.each(visit.distinct.into(), lanes, |(lane, answers)| {
            answers.answer(env, lane, ids.end, count, fates)
        })?;
        self.exchange_stacks(sweep, ids.end);

        let kept = job.kept_buffer() / ids.len() as u64;
        for (lane, answers) in sweep.lanes.iter_mut().zip(&mut self.lanes) {
            let left = lane.parts.len() - lane.parts_below(ids.end);
            lane.parts.truncate(left);
            lane.arrivals.truncate(left * count);
            let is_large = |stack: &Sequence<A>| stack.memory() > kept || stack.is_spilled();
            let large = ids.clone().filter(|&id| is_large(&answers.stacks[id]));
            answers.open.extend(large.map(|id| QueueId(id as u32)));
        }
        sweep.visits.truncate(sweep.visits.len() - 1);
        Ok(())
    }

    /// Lends the stacks of each part below `end` to the lane that has expanded it, or returns them.
    fn exchange_stacks(&mut self, sweep: &Streaming, end: usize) {
        for (owner, lane) in sweep.lanes.iter().enumerate() {
            let mut lent = take(&mut self.lanes[owner].lent);
            let parts = &lane.parts[lane.parts.len() - lane.parts_below(end)..];
            for (part, lent) in parts.iter().zip(lent.chunks_mut(sweep.lanes())) {
                for (sender, lent) in self.lanes.iter_mut().zip(lent) {
                    swap(&mut sender.stacks[part.id.get()], lent);
                }
            }
            self.lanes[owner].lent = lent;
        }
    }
}
