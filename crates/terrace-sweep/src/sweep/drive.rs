//! Takes a policy through the cheapest sweep that its operands allow.

use em_primitives::Bytes;
use terrace_cuts::bounds::Bound;
use terrace_diagram::{Diagram, Kind, Ptr, Reader, Resident, Variable};

use crate::plan::Demand;
use crate::policy::product::Rooted;
use crate::runtime::job::Job;
use crate::sweep::express::Entry;
use crate::sweep::workspace::Workspace;
use crate::sweep::{Descent, Down, Slots, Suffix, Sweep};
use crate::{Engine, Operation, Plan, Result, Thresholds};

impl Engine {
    /// The plan for a sweep over `operands` whose queue has `bound`.
    #[inline]
    pub(crate) fn plan_over<const N: usize>(&self, operands: [&Diagram; N], bound: Bound) -> Plan {
        self.plan_with(operands, bound.queue(), bound.width())
    }

    #[inline]
    pub(crate) fn plan_with<const N: usize>(
        &self,
        operands: [&Diagram; N],
        queue: u64,
        width: u64,
    ) -> Plan {
        // Threads must beat the compact sweep, unless the operands are about to outgrow it.
        let nodes: u64 = operands.iter().map(|operand| operand.cuts().nodes()).sum();
        let widths: u64 = operands.iter().map(|operand| operand.cuts().width()).sum();
        let Thresholds {
            compact, sharded, ..
        } = self.settings().thresholds;
        let is_long = nodes >= compact / 2 && widths >= sharded / 4;
        self.plan(Demand {
            queue,
            width,
            request: Bytes::of::<[Ptr; N]>(1),
            depth: operands.iter().map(|operand| operand.depth()).sum(),
            likely_width: if is_long { widths.max(sharded) } else { widths },
        })
    }

    /// Sweeps down `operands` and up again, reducing each level by the rule that `kind_at` gives.
    #[inline]
    pub(crate) fn sweep<const N: usize>(
        &self,
        (operation, plan): (Operation, Plan),
        policy: &impl Rooted<N>,
        operands: [&Diagram; N],
        kind_at: impl Fn(Variable) -> Kind + Send,
    ) -> Result<Diagram> {
        let small = self.if_small((operation, plan), operands, |job, workspace, operands| {
            sweep_compactly(job, workspace, policy, operands, &kind_at)
        })?;
        if let Some(result) = small {
            return Ok(result);
        }
        self.run(operation, plan, |job, workspace| {
            let (mut readers, roots) = open(operands)?;
            sweep_readers(job, workspace, policy, (&mut readers, roots), kind_at)
        })
    }

    /// Tries `body` without admission, if the operands and the plan are small.
    #[inline]
    fn if_small<const N: usize, R>(
        &self,
        (operation, plan): (Operation, Plan),
        diagrams: [&Diagram; N],
        body: impl FnOnce(&mut Job<'_>, &mut Workspace, &Operands<'_, N>) -> Result<Option<R>>,
    ) -> Result<Option<R>> {
        let mut operands = ([Resident::EMPTY; N], [Ptr::FALSE; N]);
        for (operand, diagram) in diagrams.into_iter().enumerate() {
            match diagram.fixed() {
                Some(resident) if self.is_small(plan.queue) => {
                    (operands.0[operand], operands.1[operand]) = (resident, diagram.root())
                }
                _ => return Ok(None),
            }
        }
        let entry = Entry {
            operation,
            ceiling: plan.queue,
            bound: &|| plan.queue,
        };
        self.express(Some(entry), |job, workspace| {
            body(job, workspace, &operands)
        })
    }

    /// Sweeps down `operands` until a request comes to true, and says whether one did.
    pub(crate) fn search<const N: usize>(
        &self,
        plan: Plan,
        policy: &impl Rooted<N>,
        operands: [&Diagram; N],
    ) -> Result<bool> {
        let compactly =
            |job: &mut Job<'_>, workspace: &mut Workspace, operands: &Operands<'_, N>| {
                let descent = descend_compactly(job, workspace, policy, operands)?;
                Ok((descent != Descent::TooLarge).then_some(descent == Descent::ReachedTrue))
            };
        if let Some(found) = self.if_small((Operation::Compare, plan), operands, compactly)? {
            return Ok(found);
        }
        self.run(Operation::Compare, plan, |job, workspace| {
            let (mut readers, roots) = open(operands)?;
            if let Some(operands) = in_memory(&readers, roots)
                && let Some(found) = compactly(job, workspace, &operands)?
            {
                return Ok(found);
            }
            let (sweep, found) = descend(job, workspace, policy, (&mut readers, roots))?;
            workspace.return_sweep(sweep);
            Ok(found)
        })
    }
}

/// A reader for each operand, and its root.
#[inline(always)]
pub(crate) fn open<const N: usize>(operands: [&Diagram; N]) -> Result<([Reader<'_>; N], [Ptr; N])> {
    let (mut readers, mut roots) = ([const { Reader::EMPTY }; N], [Ptr::FALSE; N]);
    for operand in 0..N {
        (readers[operand], roots[operand]) =
            (operands[operand].reader()?, operands[operand].root());
    }
    Ok((readers, roots))
}

/// Down from `roots` and up again: in the cache if the operation is small, else streaming.
#[inline]
pub(crate) fn sweep_readers<const N: usize>(
    job: &mut Job<'_>,
    workspace: &mut Workspace,
    policy: &impl Rooted<N>,
    (readers, roots): (&mut [Reader<'_>; N], [Ptr; N]),
    kind_at: impl Fn(Variable) -> Kind,
) -> Result<Diagram> {
    if let Some(operands) = in_memory(readers, roots)
        && let Some(result) = sweep_compactly(job, workspace, policy, &operands, &kind_at)?
    {
        return Ok(result);
    }
    stream(job, workspace, policy, (readers, roots), kind_at)
}

/// Down from `roots` and up again by the streaming sweep.
#[inline]
pub(crate) fn stream<const N: usize>(
    job: &mut Job<'_>,
    workspace: &mut Workspace,
    policy: &impl Rooted<N>,
    (readers, roots): (&mut [Reader<'_>; N], [Ptr; N]),
    kind_at: impl Fn(Variable) -> Kind,
) -> Result<Diagram> {
    let (sweep, _) = descend(job, workspace, policy, (readers, roots))?;
    // The way up has more room if the operands can move.
    *readers = [const { Reader::EMPTY }; N];
    reduce(job, workspace, sweep, kind_at)
}

/// Operands in memory, and their roots.
pub(crate) type Operands<'a, const N: usize> = ([Resident<'a>; N], [Ptr; N]);

#[inline]
pub(crate) fn in_memory<'a, const N: usize>(
    readers: &'a [Reader<'_>; N],
    roots: [Ptr; N],
) -> Option<Operands<'a, N>> {
    let mut operands = [Resident::EMPTY; N];
    for operand in 0..N {
        operands[operand] = readers[operand].whole()?;
    }
    Some((operands, roots))
}

/// Down and up again by the compact sweep, or `None` if the operation is too large for it.
#[inline]
fn sweep_compactly<const N: usize>(
    job: &mut Job<'_>,
    workspace: &mut Workspace,
    policy: &impl Rooted<N>,
    operands: &Operands<'_, N>,
    kind_at: impl Fn(Variable) -> Kind,
) -> Result<Option<Diagram>> {
    let is_done = descend_compactly(job, workspace, policy, operands)? == Descent::Complete
        && workspace
            .compact
            .ascend(&mut workspace.output, &Suffix::NONE, kind_at);
    if !is_done {
        workspace.free_compact();
        return Ok(None);
    }
    workspace
        .output
        .finish(job, workspace.compact.root(0))
        .map(Some)
}

#[inline]
pub(crate) fn descend_compactly<const N: usize>(
    job: &mut Job<'_>,
    workspace: &mut Workspace,
    policy: &impl Rooted<N>,
    (operands, roots): &Operands<'_, N>,
) -> Result<Descent> {
    let nodes: usize = operands.iter().map(|operand| operand.nodes.len()).sum();
    if nodes as u64 >= job.engine.settings().thresholds.compact || job.plan().lanes > 1 {
        return Ok(Descent::TooLarge);
    }
    job.lend_plan();
    let root = |slots: Slots<'_>, _| policy.route(slots, *roots);
    let outcome = workspace.compact.descend(
        job,
        policy,
        (operands, &Suffix::NONE),
        (1, job.plan().queue),
        root,
    )?;
    if outcome == Descent::TooLarge {
        workspace.free_compact();
    }
    Ok(outcome)
}

/// The streaming way down from `roots`, and whether a request came to true.
#[inline(never)]
pub(crate) fn descend<const N: usize>(
    job: &mut Job<'_>,
    workspace: &mut Workspace,
    policy: &impl Rooted<N>,
    (readers, roots): (&mut [Reader<'_>; N], [Ptr; N]),
) -> Result<(Box<Sweep>, bool)> {
    job.reserve_plan(workspace)?;
    let mut sweep = workspace.take_sweep(job.fanout())?;
    let mut down = Down::over(&mut sweep, policy, readers.each_ref().map(Reader::levels))?;
    down.push_root(policy.route(down.slots(), roots))?;
    let found = down.run(job, job.plan().queue, readers, &mut ())?;
    Ok((sweep, found))
}

/// The streaming way up, for a sweep with one root.
#[inline(never)]
pub(crate) fn reduce(
    job: &mut Job<'_>,
    workspace: &mut Workspace,
    mut sweep: Box<Sweep>,
    kind_at: impl Fn(Variable) -> Kind,
) -> Result<Diagram> {
    sweep.ascend(job, &mut workspace.output, kind_at, &mut ())?;
    finish(job, workspace, sweep)
}

/// The diagram under the one root of a sweep that has been reduced.
#[inline]
pub(crate) fn finish(
    job: &mut Job<'_>,
    workspace: &mut Workspace,
    mut sweep: Box<Sweep>,
) -> Result<Diagram> {
    let root = sweep.pop_root()?;
    workspace.return_sweep(sweep);
    workspace.output.finish(job, root)
}
