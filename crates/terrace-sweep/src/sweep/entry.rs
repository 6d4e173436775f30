//! Takes a task through the sweep that its plan names, and through the only fallback.

use std::ops::Range;

use em_primitives::{Bytes, Storage};
use terrace_cuts::{Granularity, bounds};
use terrace_diagram::{Diagram, Level, NodeList, Ptr, Reader, Resident};

use super::compact::{self, InMemory, concatenate};
use super::engine::Workspace;
use super::output::Output;
use super::{Engine, streaming};
use crate::plan::{Bounds, Demand, Pattern, Plan, Shape, Strategy, choose};
use crate::policy::Policy;
use crate::runtime::{Callback, Job, Operation, Runtime};
use crate::{Error, Result};

/// A policy, with the inner loop of each sweep compiled for it. Nothing else is compiled twice.
pub(crate) trait Loops<const N: usize>: compact::Loop<N> + streaming::Loops<N> {}

impl<P: Policy<N>, const N: usize> Loops<N> for P {}

/// What a sweep reads.
#[derive(Clone, Copy)]
pub(crate) enum Source<'a> {
    Diagram(&'a Diagram),
    /// Nodes that may be redundant, duplicates or unreachable.
    Draft {
        nodes: &'a NodeList,
        storage: &'a Storage,
        levels: &'a [Level],
        width: u64,
        root: Ptr,
    },
}

impl<'a> Source<'a> {
    #[inline(always)]
    fn open(self) -> Result<Reader<'a>> {
        Ok(match self {
            Self::Diagram(diagram) => diagram.reader()?,
            Self::Draft {
                nodes,
                storage,
                levels,
                ..
            } => Reader::of_part(storage, nodes, levels),
        })
    }

    /// Opens it in RAM if the budget allows, and then with wide nodes if `wide`.
    #[cold]
    fn load(self, wide: bool) -> Result<Reader<'a>> {
        match self {
            Self::Diagram(diagram) if wide => Ok(diagram.load_wide()?),
            Self::Diagram(diagram) => Ok(diagram.load()?),
            Self::Draft { .. } => self.open(),
        }
    }

    #[inline(always)]
    fn root(self) -> Ptr {
        match self {
            Self::Diagram(diagram) => diagram.root(),
            Self::Draft { root, .. } => root,
        }
    }
}

/// What `choose` is told of an operand, which is on disk unless it has a `reader` in memory.
#[inline(always)]
fn shape<'a>(runtime: &Runtime, source: Source<'_>, reader: Option<&'a Reader<'_>>) -> Shape<'a> {
    let (nodes, width, depth) = match source {
        Source::Diagram(diagram) => (
            diagram.cuts().nodes(),
            diagram.cuts().width(),
            diagram.depth(),
        ),
        Source::Draft {
            nodes,
            levels,
            width,
            ..
        } => (nodes.count(), width, levels.len()),
    };
    let knows_width = runtime.settings().granularity != Granularity::NodeCount;
    let reader = reader.filter(|reader| reader.is_in_memory());
    Shape {
        nodes,
        width: if knows_width { width } else { nodes },
        depth,
        levels: reader.map(Reader::levels),
        is_narrow: reader.is_some_and(Reader::is_narrow),
    }
}

/// All that an operation states.
pub(crate) struct Task<'a, const N: usize> {
    pub(crate) operation: Operation,
    pub(crate) operands: [Source<'a>; N],
    pub(crate) policy: &'a dyn Loops<N>,
    /// For the levels whose rule is nested.
    pub(crate) inner: Option<&'a dyn Loops<2>>,
    pub(crate) pattern: Pattern,
    pub(crate) bound: Bounds<'a>,
}

impl<'a, const N: usize> Task<'a, N> {
    #[inline(always)]
    pub(crate) fn new(
        operation: Operation,
        operands: [&'a Diagram; N],
        policy: &'a dyn Loops<N>,
        bound: Bounds<'a>,
    ) -> Self {
        let operands = operands.map(Source::Diagram);
        Self {
            operation,
            operands,
            policy,
            inner: None,
            pattern: Pattern::Product,
            bound,
        }
    }

    #[inline(always)]
    fn shapes<'b>(&self, runtime: &Runtime, readers: &'b [Reader<'_>; N]) -> [Shape<'b>; N] {
        let mut shapes = [Shape::default(); N];
        for operand in 0..N {
            shapes[operand] = shape(runtime, self.operands[operand], Some(&readers[operand]));
        }
        shapes
    }

    #[inline(always)]
    fn demand<'b>(&'b self, operands: &'b [Shape<'b>]) -> Demand<'b> {
        Demand {
            pattern: self.pattern,
            operands,
            bound: self.bound,
        }
    }

    #[inline(never)]
    fn plan(&self, runtime: &Runtime, readers: &[Reader<'_>; N], has_failed: bool) -> Plan {
        choose(
            &self.demand(&self.shapes(runtime, readers)),
            &runtime.resources_after(has_failed),
        )
    }

    /// The root of the result in the workspace's output, or `None` if the plan's way has failed.
    #[inline(never)]
    fn follow(
        &self,
        job: &mut Job<'_>,
        workspace: &mut Workspace,
        readers: &mut [Reader<'a>; N],
    ) -> Result<Option<Ptr>> {
        job.reserve(readers)?;
        let mut roots = [Ptr::FALSE; N];
        for operand in 0..N {
            roots[operand] = self.operands[operand].root();
            let wide = job.plan().reads_wide(operand);
            if job.plan().loads[operand] || (wide && readers[operand].is_narrow()) {
                readers[operand] = self.operands[operand].load(wide)?;
            }
        }
        let Workspace {
            output,
            compact,
            streaming,
            ..
        } = workspace;
        if job.plan().strategy() == Strategy::Streaming {
            // A second reader keeps it from being spilled.
            let _pin = (job.plan().looks_ahead)
                .then(|| self.operands[N - 1].open())
                .transpose()?;
            let policies = streaming::Policies {
                outer: self.policy,
                inner: self.inner.map(|inner| inner as _),
            };
            return job
                .among_threads(|job| streaming.sweep(job, output, policies, readers, roots))
                .map(Some);
        }
        let mut operands = [Resident::EMPTY; N];
        for operand in 0..N {
            match readers[operand].whole() {
                Some(resident) => operands[operand] = resident,
                None => return Ok(None),
            }
        }
        match (job.plan().strategy(), self.pattern) {
            (Strategy::Concatenation, Pattern::Operator(Some(shortcut))) => {
                concatenate(job, output, [operands[0], operands[N - 1]], shortcut)
            }
            (Strategy::Compact, _) => compact.sweep(job, output, self.policy, &operands, roots),
            _ => Err(Error::BrokenInvariant("the plan of a task names no sweep")),
        }
    }
}

impl Engine {
    /// The result of a `task` that has no formula for the pool.
    pub(crate) fn sweep<const N: usize>(&self, task: &Task<'_, N>) -> Result<Diagram> {
        self.sweep_after(task, false)
    }

    /// The result of `task`, which `has_failed` in the pool or not. That of a search is a terminal.
    #[inline(never)]
    pub(super) fn sweep_after<const N: usize>(
        &self,
        task: &Task<'_, N>,
        has_failed: bool,
    ) -> Result<Diagram> {
        self.run(task.operation, |start, workspace| {
            let mut readers = [const { Reader::EMPTY }; N];
            for (reader, operand) in readers.iter_mut().zip(task.operands) {
                *reader = operand.open()?;
            }
            let job = start.job(task.plan(self, &readers, has_failed));
            if let Some(root) = task.follow(job, workspace, &mut readers)? {
                return workspace.output.finish(job, root);
            }
            workspace.compact = InMemory::new(job.queues.budget());
            let nodes = task
                .shapes(self, &readers)
                .iter()
                .map(|shape| shape.nodes)
                .sum();
            job.restart(nodes, || task.plan(self, &readers, true));
            match task.follow(job, workspace, &mut readers)? {
                Some(root) => workspace.output.finish(job, root),
                None => Err(Error::BrokenInvariant("a streaming sweep gave up")),
            }
        })
    }

    /// The plan that [`sweep`](Self::sweep) would now follow.
    pub(crate) fn predict<const N: usize>(&self, task: &Task<'_, N>) -> Plan {
        let readers = task.operands.map(|operand| match operand {
            Source::Diagram(diagram) => diagram.resident_reader(),
            Source::Draft { .. } => operand.open().ok(),
        });
        let shapes: [_; N] = std::array::from_fn(|operand| {
            shape(self, task.operands[operand], readers[operand].as_ref())
        });
        choose(&task.demand(&shapes), &self.resources())
    }

    /// Runs `pass` over one diagram, under the plan for that `pattern`.
    #[inline]
    pub(crate) fn read<R>(
        &self,
        operation: Operation,
        f: &Diagram,
        pattern: Pattern,
        pass: impl FnOnce(&mut Job<'_>, &mut Output, Reader<'_>) -> Result<R>,
    ) -> Result<R> {
        self.run(operation, |start, workspace| {
            let mut reader = f.reader()?;
            let operands = &[shape(self, Source::Diagram(f), Some(&reader))];
            let bound = &|_| Some(bounds::traverse(f.cuts(), self.settings().granularity));
            let job = start.job(choose(
                &Demand {
                    pattern,
                    operands,
                    bound,
                },
                &self.resources(),
            ));
            job.reserve(&mut [])?;
            if job.plan().loads[0] {
                reader = f.load()?;
            }
            pass(job, &mut workspace.output, reader)
        })
    }

    /// Runs `pass`, which opens its own operands, under the plan for that `pattern`.
    pub(crate) fn rebuild<R>(
        &self,
        operation: Operation,
        pattern: Pattern,
        pass: impl FnOnce(&mut Job<'_>, &mut Output) -> Result<R>,
    ) -> Result<R> {
        self.run(operation, |start, workspace| {
            let plan = choose(&Demand::without_operands(pattern), &self.resources());
            pass(start.job(plan), &mut workspace.output)
        })
    }

    /// The result of a `policy` without operands, from the state `root` on the first of `variables`.
    pub(crate) fn sweep_states<const N: usize>(
        &self,
        policy: &dyn streaming::Loop<u64, N>,
        variables: Range<u32>,
        root: [Ptr; N],
    ) -> Result<Diagram> {
        let pattern = Pattern::States {
            levels: variables.len(),
            state: Bytes::of::<[Ptr; N]>(1),
        };
        self.run(
            Operation::Build,
            |start,
             Workspace {
                 output, streaming, ..
             }| {
                let job = start.job(choose(
                    &Demand::without_operands(pattern),
                    &self.resources(),
                ));
                let _callback = Callback::enter();
                let root = streaming.sweep_states(job, output, policy, variables, root)?;
                output.finish(job, root)
            },
        )
    }
}
