//! Nested sweeping (Sølvsten and van de Pol, arXiv 2408.14216): a way up that quantifies.
//!
//! ```text
//!      unreduced        open answers p become roots (p, p)
//!  --- quantified ---   its nodes become roots (low, high)
//!      finished         swept down for the result of each pair, and reduced again
//! ```

use std::ops::Range;

use em_primitives::{Buffer, Sequence};
use terrace_diagram::{Address, Node, Ptr, Rank};

use super::reduce::{Ascent, Extent, Reduce};
use super::{Apply, Loop, Loops, Streaming, Sweeps};
use crate::policy::Rule;
use crate::runtime::{Job, Spill};
use crate::sweep::output::Output;
use crate::{Error, Result};

/// An inner sweep that has gone down.
pub(super) struct Inner {
    sweep: Streaming,
    /// How many of its roots came from each lane's nodes, and then from each of that lane's stacks.
    heights: Buffer<u64>,
}

impl Streaming {
    /// Reduces all levels into `output`, and returns the answer to the only root. Where the rule is
    /// nested, each node is replaced by what `policy` makes of its children, in one of the `sweeps`.
    pub(super) fn reduce_nested(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        policy: &dyn Loops<2>,
        sweeps: &mut Sweeps,
    ) -> Result<Ptr> {
        let mut ascent = self.start_ascent(job, self.extent(), self.extent())?;
        output.start_as(ascent.is_narrow(), self.schedule.len())?;
        while let Some(visit) = self.visits.last() {
            if visit.rule != Rule::NESTED {
                ascent.reduce_level(self, job, output, &mut ())?;
                continue;
            }
            if let Some(mut inner) = ascent.nest(self, job, output, policy, sweeps)? {
                let extent = Extent {
                    nodes: self.unreduced + inner.sweep.unreduced,
                    ..self.extent()
                };
                // The stacks are empty now, so the addresses can change. All arcs are counted anew.
                self.ascent = Some(ascent);
                ascent = self.start_ascent(job, extent, extent)?;
                let others = &mut [&mut self.lanes as &mut dyn Spill, &mut *ascent];
                let mut answers = inner.sweep.reduce(job, output, extent, others)?;
                ascent.refill(self, job, &mut inner, &mut *answers)?;
                inner.sweep.ascent = Some(answers);
                sweeps.0.push(inner.sweep);
            }
            ascent.answer_settled(self, job)?;
        }
        ascent.flush_arcs(output);
        let root = ascent.pop_root(self)?;
        self.ascent = Some(ascent);
        Ok(root)
    }

    /// The stacks that can hold answers for the levels above the next.
    fn open_ids(&self) -> Range<usize> {
        Rank::TERMINALS..self.layout.of(self.next_visit().rank).ids().start
    }
}

/// The steps of a nested level.
pub(super) trait Nesting {
    /// Settles the level's nodes if all have a shortcut. Otherwise sweeps down the finished part,
    /// from them and from all open answers.
    fn nest(
        &mut self,
        sweep: &mut Streaming,
        job: &mut Job<'_>,
        output: &mut Output,
        policy: &dyn Loops<2>,
        sweeps: &mut Sweeps,
    ) -> Result<Option<Inner>>;

    /// Settles the nodes and restores the open answers, from the `answers` to the roots of `inner`.
    fn refill(
        &mut self,
        sweep: &Streaming,
        job: &mut Job<'_>,
        inner: &mut Inner,
        answers: &mut dyn Ascent,
    ) -> Result<()>;

    fn answer_settled(&mut self, sweep: &mut Streaming, job: &Job<'_>) -> Result<()>;
}

impl<A: Address> Nesting for Reduce<A> {
    fn nest(
        &mut self,
        sweep: &mut Streaming,
        job: &mut Job<'_>,
        output: &mut Output,
        policy: &dyn Loops<2>,
        sweeps: &mut Sweeps,
    ) -> Result<Option<Inner>> {
        self.make_room(sweep, job, output, &mut ())?;
        let (visit, env) = (sweep.next_visit(), job.env(sweep.lanes()));
        let end = sweep.layout.of(visit.rank).ids().end;
        job.advance(visit.distinct.into())?;

        let mut all_settled = true;
        for (lane, answers) in sweep.lanes.iter_mut().zip(&mut self.lanes) {
            let distinct = lane.distinct_below(end);
            answers.take_nodes(env, &mut lane.trail, distinct)?;
            answers.free_what_is_drained();
            lane.trail.shrink();
            let nodes = if all_settled { answers.merged.len() } else { 0 };
            answers.merged.for_each_chunk::<Error>(0..nodes, |nodes| {
                for &[low, high] in nodes {
                    let (low, high) = (low.paged(), high.paged());
                    match policy.shortcut(Node { low, high }).filter(|_| all_settled) {
                        Some(result) => answers.settled.push(A::of_paged(result))?,
                        None => {
                            all_settled = false;
                            break;
                        }
                    }
                }
                Ok(())
            })?;
        }
        if all_settled {
            self.lanes.iter_mut().for_each(|lane| lane.merged.clear());
            return Ok(None);
        }
        self.lanes.iter_mut().for_each(|lane| lane.settled.free());
        let inner = match A::IS_NARROW {
            true => self.descend::<u32>(sweep, job, output, policy, sweeps)?,
            false => self.descend::<u64>(sweep, job, output, policy, sweeps)?,
        };
        Ok(Some(inner))
    }

    fn refill(
        &mut self,
        sweep: &Streaming,
        job: &mut Job<'_>,
        inner: &mut Inner,
        answers: &mut dyn Ascent,
    ) -> Result<()> {
        let mut heights = inner.heights.iter().rev();
        let mut refill = |stack: &mut Sequence<A>| {
            let Some(&height) = heights.next() else {
                return Err(Error::BrokenInvariant(
                    "a stack to refill was never emptied",
                ));
            };
            (0..height).try_for_each(|_| {
                stack.push(A::of_paged(answers.pop_root(&mut inner.sweep)?))?;
                job.advance(1)
            })
        };
        for lane in self.lanes.iter_mut().rev() {
            (lane.stacks[sweep.open_ids()].iter_mut().rev()).try_for_each(&mut refill)?;
            refill(&mut lane.settled)?;
        }
        Ok(())
    }

    fn answer_settled(&mut self, sweep: &mut Streaming, job: &Job<'_>) -> Result<()> {
        self.answer(sweep, job, false)
    }
}

impl<A: Address> Reduce<A> {
    /// The inner way down. `B` is `A`, for which the caller has found the loops of the `policy`.
    fn descend<B: Address>(
        &mut self,
        sweep: &mut Streaming,
        job: &mut Job<'_>,
        output: &mut Output,
        policy: &dyn Loop<B, 2>,
        sweeps: &mut Sweeps,
    ) -> Result<Inner> {
        let width = output.levels().iter().map(|level| level.width).max();
        let depth = output.levels().len() as u64;
        let fanout = (job.runtime.resources()).fanout(width.unwrap_or(0).into(), depth);
        let mut inner = sweeps.take(job, fanout)?;

        let mut readers = output.readers()?;
        let mut apply = Apply::over(job, &mut inner, policy, [readers[0].levels(); 2])?;
        let mut heights = Buffer::new(job.runtime.storage().budget());
        for lane in &mut self.lanes {
            heights.push(lane.merged.len())?;
            while let Some(pair) = lane.merged.pop()? {
                job.advance(1)?;
                apply.push_root(pair.map(A::paged))?;
            }
            lane.merged.free();
            for stack in &mut lane.stacks[sweep.open_ids()] {
                heights.push(stack.len())?;
                while let Some(answer) = stack.pop()? {
                    job.advance(1)?;
                    apply.push_root([answer.paged(); 2])?;
                }
            }
        }
        let others = &mut [&mut sweep.lanes as &mut dyn Spill, self];
        apply.run(job, u64::MAX, &mut readers, others)?;
        Ok(Inner {
            sweep: inner,
            heights,
        })
    }
}
