//! The time-forward sweep: requests flow down, answers flow back up.
//!
//! ```text
//!            down (Apply)                              up (Reduce)
//!  queue of the level, in order of arrival     stack of the level, one answer per arrival
//!         | group -----------> numbers ------------> gather ^
//!  distinct requests                           new pointer of each distinct request
//!         | expand ----------> ids ---------------> pop, drop, group ^
//!  queues of lower levels       (the trail)    stacks of lower levels
//! ```
//!
//! A request does not say where it came from. Its parent keeps the id of the queue, and the
//! way up undoes the way down in exactly the reverse order, so each answer is on top of its stack
//! when the parent asks for it.
//!
//! Each way has narrow [addresses](Address) if it can: the way down by the size of the operands, and
//! the way up by the number of nodes that the way down has left.
//!
//! A wide level is divided into *parts* that fit in the cache, and a wide sweep has a *lane* for
//! each thread. Every lane has its own queue for every part, so lanes share nothing while they
//! work. On the way down a part goes to whichever lane is free, and on the way up to the same one.

mod apply;
mod expand;
mod lane;
mod merge;
mod numbers;
mod open_level;
mod operand;
mod parts;
mod quantify;
mod queues;
mod reduce;
mod route;
mod routes;
mod selection;
mod state;
mod trail;

pub(crate) use route::{Loop, Loops};

use std::ops::Range;

use em_primitives::Bytes;
use terrace_diagram::{Address, Ptr, Reader};

use super::output::Output;
use crate::Result;
use crate::plan::Fanout;
use crate::policy::Goal;
use crate::runtime::Job;
use apply::Apply;
use state::Streaming;

/// The policy of a sweep, and that for the levels whose rule is nested.
#[derive(Clone, Copy)]
pub(super) struct Policies<'a, const N: usize> {
    pub(super) outer: &'a dyn Loops<N>,
    pub(super) inner: Option<&'a dyn Loops<2>>,
}

/// The sweeps that have run to their end, for the next operation to use again.
#[derive(Debug, Default)]
pub(super) struct Sweeps(Vec<Streaming>);

impl Sweeps {
    /// Down from `roots` and up again into `output`. Returns the root.
    #[inline(never)]
    pub(super) fn sweep<const N: usize>(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        policies: Policies<'_, N>,
        operands: &mut [Reader<'_>; N],
        roots: [Ptr; N],
    ) -> Result<Ptr> {
        let mut sweep = self.take(job, job.plan().fanout)?;
        let is_narrow = operands.iter().all(|reader| {
            (job.runtime.resources()).is_narrow(reader.node_count(), reader.levels().len())
        }) && !policies.outer.carries_values();
        let mut root = Ptr::terminal(match is_narrow {
            true => descend::<u32, N>(job, &mut sweep, policies.outer, operands, roots)?,
            false => descend::<u64, N>(job, &mut sweep, policies.outer, operands, roots)?,
        });
        // The way up has more room if the operands can move.
        *operands = [const { Reader::EMPTY }; N];
        if policies.outer.goal() == Goal::Diagram {
            root = match policies.inner {
                Some(inner) => sweep.reduce_nested(job, output, inner, self)?,
                None => sweep.reduce_to_root(job, output)?,
            };
        }
        self.0.push(sweep);
        Ok(root)
    }

    /// The same from a state, with a level for each of `variables`.
    pub(super) fn sweep_states<const N: usize>(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        policy: &dyn Loop<u64, N>,
        variables: Range<u32>,
        state: [Ptr; N],
    ) -> Result<Ptr> {
        let mut sweep = self.take(job, job.plan().fanout)?;
        let mut apply = Apply::over_variables(job, &mut sweep, policy, variables)?;
        apply.push_root(state)?;
        apply.run(job, u64::MAX, &mut [], &mut ())?;
        let root = sweep.reduce_to_root(job, output)?;
        self.0.push(sweep);
        Ok(root)
    }

    fn take(&mut self, job: &Job<'_>, fanout: Fanout) -> Result<Streaming> {
        let Some(position) = self
            .0
            .iter()
            .rposition(|sweep| sweep.lanes() == fanout.lanes)
        else {
            // Inner sweeps come with any number of lanes, and what one keeps cannot spill.
            self.0.retain(|sweep| sweep.lanes() == 1);
            return Streaming::new(job.runtime.storage(), job.queues, fanout);
        };
        let mut sweep = self.0.swap_remove(position);
        sweep.fanout = fanout;
        Ok(sweep)
    }

    pub(super) fn trail_memory(&self) -> Bytes {
        self.0.iter().map(Streaming::trail_memory).sum()
    }
}

/// The way down from `roots`. Says whether a search has come to true.
fn descend<A: Address, const N: usize>(
    job: &mut Job<'_>,
    sweep: &mut Streaming,
    policy: &dyn Loop<A, N>,
    operands: &mut [Reader<'_>; N],
    roots: [Ptr; N],
) -> Result<bool> {
    let levels = operands.each_ref().map(Reader::levels);
    let mut apply = Apply::over(job, sweep, policy, levels)?;
    apply.push_root(std::array::from_fn(|at| {
        A::of(roots[at], levels[at]).paged()
    }))?;
    apply.run(job, job.plan().queue_bound(), operands, &mut ())
}
