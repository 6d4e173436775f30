//! Nested sweeping (Sølvsten and van de Pol, arXiv 2408.14216): a way up that quantifies.
//!
//! ```text
//!      unreduced        open answers p become roots (p, false)
//!  --- quantified ---   its nodes become roots (low, high)
//!      finished         swept down for the result of each pair, and reduced again
//! ```

use em_primitives::{Buffer, Sequence};
use terrace_diagram::{Ptr, Rank};

use super::merge::pop_nodes;
use super::{Apply, Loop, Streaming, Sweeps};
use crate::policy::Rule;
use crate::runtime::{Job, chunks};
use crate::sweep::output::Output;
use crate::{Error, Result};

impl Streaming {
    /// Reduces all levels into `output`. Where the rule is nested, each node is replaced by what
    /// `policy` makes of its children, in one of the `sweeps`.
    pub(super) fn reduce_nested(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        policy: &dyn Loop<2>,
        sweeps: &mut Sweeps,
    ) -> Result<()> {
        self.start_reduce(output)?;
        while let Some(visit) = self.visits.last() {
            match visit.rule {
                Rule::NESTED => self.quantify_level(job, output, policy, sweeps)?,
                _ => self.reduce_level(job, output, &mut Vec::new())?,
            }
        }
        self.flush_arcs(output);
        Ok(())
    }

    fn quantify_level(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        policy: &dyn Loop<2>,
        sweeps: &mut Sweeps,
    ) -> Result<()> {
        self.make_room(job, output, &mut Vec::new())?;
        let (visit, env) = (self.next_visit(), job.env(self.lanes()));
        let end = self.layout.of(visit.rank).ids().end;
        job.advance(visit.distinct.into())?;

        let mut all_trivial = true;
        for lane in &mut self.lanes {
            let distinct = lane.distinct_below(end);
            pop_nodes(env, &mut lane.trail, distinct, &mut lane.stacks, |nodes| {
                for &node in nodes.iter().rev() {
                    all_trivial &= policy.shortcut(node).is_some();
                    lane.merged.push(node)?;
                }
                Ok(())
            })?;
            lane.free_what_is_drained();
        }
        if all_trivial {
            for lane in &mut self.lanes {
                chunks(env, &lane.merged, 0..lane.merged.len(), |nodes| {
                    let mut results = nodes.iter().filter_map(|&node| policy.shortcut(node));
                    Ok(results.try_for_each(|result| lane.fates.push(result))?)
                })?;
                lane.merged.clear();
            }
        } else {
            self.sweep_finished_part(job, output, policy, sweeps)?;
        }
        self.answer(job, Rank::NONE, 0)
    }

    /// Replaces the output by the results of all lanes' pairs and whatever the open answers reach.
    fn sweep_finished_part(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        policy: &dyn Loop<2>,
        sweeps: &mut Sweeps,
    ) -> Result<()> {
        let width = output
            .levels()
            .iter()
            .map(|level| level.width)
            .max()
            .unwrap_or(0);
        let fanout = job
            .runtime
            .resources()
            .fanout(width.into(), output.levels().len() as u64);
        let mut inner = sweeps.take(job, fanout)?;
        let open_ids = Rank::TERMINALS..self.layout.of(self.next_visit().rank).ids().start;

        let mut readers = output.readers()?;
        let mut apply = Apply::over(job, &mut inner, policy, [readers[0].levels(); 2])?;
        let mut heights = Buffer::new(job.runtime.storage().budget());
        for lane in &mut self.lanes {
            heights.push(lane.merged.len())?;
            while let Some(pair) = lane.merged.pop()? {
                job.advance(1)?;
                apply.push_root([pair.low, pair.high])?;
            }
            lane.merged.free();
            for stack in &mut lane.stacks[open_ids.clone()] {
                heights.push(stack.len())?;
                while let Some(answer) = stack.pop()? {
                    job.advance(1)?;
                    apply.push_root([answer, Ptr::FALSE])?;
                }
            }
        }
        apply.run(job, u64::MAX, &mut readers, &mut self.lanes)?;
        drop(readers);
        inner.reduce(job, output, &mut self.lanes)?;

        let mut heights = heights.iter().rev();
        let mut refill = |answers: &mut Sequence<Ptr>| {
            let Some(&height) = heights.next() else {
                return Err(Error::BrokenInvariant(
                    "a stack to refill was never emptied",
                ));
            };
            (0..height).try_for_each(|_| {
                answers.push(inner.pop_root()?)?;
                job.advance(1)
            })
        };
        for lane in self.lanes.iter_mut().rev() {
            lane.stacks[open_ids.clone()]
                .iter_mut()
                .rev()
                .try_for_each(&mut refill)?;
            refill(&mut lane.fates)?;
            // The inner sweep has counted anew all the arcs that still exist.
            lane.arcs.fill([0; _]);
        }
        sweeps.0.push(inner);
        Ok(())
    }
}
