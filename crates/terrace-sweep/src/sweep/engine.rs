//! Runs operations: each gets a permit, a plan and a workspace.

use std::ops::Deref;
use std::sync::{Arc, Weak};

use em_primitives::{Bytes, Reclaim, Storage};

use super::compact::InMemory;
use super::output::Output;
use super::streaming::Sweeps;
use crate::plan::{Demand, Strategy};
use crate::runtime::{Admission, Job, Operation, Runtime, Settings, Tally};
use crate::{Error, Result};

/// The buffers that one operation leaves to the next, so that a tiny one allocates only its result.
#[derive(Debug)]
pub(super) struct Workspace {
    pub(super) output: Output,
    pub(super) compact: InMemory,
    pub(super) streaming: Sweeps,
    queues: Storage,
}

impl Workspace {
    #[cold]
    fn new(storage: &Storage, queues: &Storage) -> Box<Self> {
        Box::new(Self {
            output: Output::new(storage),
            compact: InMemory::new(queues.budget()),
            streaming: Sweeps::default(),
            queues: queues.clone(),
        })
    }

    fn memory(&self) -> Bytes {
        self.queues.budget().used() + self.output.memory() + self.streaming.trail_memory()
    }
}

/// Everything that the diagrams of one context share.
#[derive(Debug)]
pub struct Engine {
    runtime: Runtime,
    admission: Admission<Box<Workspace>>,
}

impl Deref for Engine {
    type Target = Runtime;

    #[inline]
    fn deref(&self) -> &Runtime {
        &self.runtime
    }
}

impl Engine {
    /// Creates an engine, and no file or thread.
    pub fn new(settings: Settings) -> Result<Arc<Self>> {
        let runtime = Runtime::new(settings)?;
        let admission = Admission::new(runtime.storage());
        let engine = Arc::new(Self { runtime, admission });
        let reclaimer = Arc::downgrade(&engine) as Weak<dyn Reclaim>;
        engine.storage().budget().add_reclaimer(reclaimer);
        Ok(engine)
    }

    /// What the finished operations have predicted and done.
    pub fn tally(&self) -> Tally {
        self.admission.tally()
    }

    /// Frees the buffers kept for the next operation, and says whether there were any.
    pub fn drop_workspaces(&self) -> bool {
        self.admission
            .idle()
            .filter_map(|mut kept| kept.take())
            .count()
            > 0
    }

    /// Waits for a permit, and runs `body`, which starts a job from the [`Start`] that it is given.
    /// If it fails, all that it held is given back.
    #[inline(always)]
    pub(super) fn run<R>(
        &self,
        operation: Operation,
        body: impl FnOnce(Start<'_, '_>, &mut Workspace) -> Result<R>,
    ) -> Result<R> {
        let (permit, mut kept) = self.admission.admit(self)?;
        let mut workspace = kept
            .take()
            .unwrap_or_else(|| Workspace::new(self.storage(), &permit.queues));
        let (runtime, queues, mut job) = (&self.runtime, &permit.queues, None);
        let result = match body(
            Start {
                runtime,
                queues,
                operation,
                job: &mut job,
            },
            &mut workspace,
        ) {
            Ok(result) => result,
            Err(error) => return Err(self.after_failure(workspace, error)),
        };
        let mut is_tiny = true;
        if let Some(job) = &job {
            let stats = job.stats();
            if job.plan().strategy() != Strategy::Concatenation {
                permit.tally.record(operation, stats);
            }
            is_tiny = stats.real_peak < 256 && stats.unreduced_nodes + stats.result_nodes < 1024;
        }
        // Measuring takes a lock. A tiny operation adds little, and the budget can reclaim it.
        if is_tiny || workspace.memory() <= self.storage().budget().limit() / 32 {
            *kept = Some(workspace);
        }
        Ok(result)
    }

    /// Gives memory and scratch space back, and says why a transfer was interrupted.
    #[cold]
    fn after_failure(&self, workspace: Box<Workspace>, error: Error) -> Error {
        drop(workspace);
        self.storage().trim_scratch();
        match error {
            Error::Storage(em_primitives::Error::Interrupted) => {
                self.control().check().err().unwrap_or(Error::Cancelled)
            }
            error => error,
        }
    }
}

/// An admitted operation that has no plan yet. Its operands are opened first: that may take memory.
pub(super) struct Start<'a, 'job> {
    runtime: &'job Runtime,
    queues: &'job Storage,
    operation: Operation,
    job: &'a mut Option<Job<'job>>,
}

impl<'a, 'job> Start<'a, 'job> {
    /// Chooses the plan for `demand`, and takes the memory that it says.
    #[inline(always)]
    pub(super) fn plan(self, demand: &Demand<'_>) -> Result<&'a mut Job<'job>> {
        let job = self.job.insert(Job::start(
            self.runtime,
            self.queues,
            self.operation,
            demand,
        ));
        job.reserve()?;
        Ok(job)
    }
}

impl Reclaim for Engine {
    fn reclaimable(&self) -> Bytes {
        self.admission
            .idle()
            .filter_map(|kept| kept.as_deref().map(Workspace::memory))
            .sum()
    }

    fn reclaim(&self, _bytes: Bytes) -> em_primitives::Result<bool> {
        Ok(self.drop_workspaces())
    }
}
