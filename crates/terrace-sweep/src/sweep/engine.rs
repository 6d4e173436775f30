//! Runs operations: each gets a permit, a plan and a workspace.

use std::ops::Deref;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, Weak};

use em_primitives::{Bytes, Reclaim, Reservation, Storage};
use terrace_diagram::{lock, try_lock};

use super::compact::InMemory;
use super::output::Output;
use super::pool::{Pool, Root};
use super::streaming::Sweeps;
use crate::plan::{Plan, Strategy};
use crate::runtime::{Admission, Job, Operation, Runtime, Settings, SharedTally, Tally};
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
    pool: Mutex<Pool>,
    pub(super) pool_tally: SharedTally,
    pub(super) terminals: [Root; 2],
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
        let engine = Arc::new(Self {
            admission,
            pool: Pool::new(runtime.storage().budget()).into(),
            pool_tally: SharedTally::default(),
            terminals: [false, true].map(|value| Root::of_flat(runtime.constant(value))),
            runtime,
        });
        let reclaimer = Arc::downgrade(&engine) as Weak<dyn Reclaim>;
        engine.storage().budget().add_reclaimer(reclaimer);
        Ok(engine)
    }

    /// What the finished operations have predicted and done.
    pub fn tally(&self) -> Tally {
        let mut tally = self.admission.tally();
        self.pool_tally.add_to(&mut tally);
        tally
    }

    #[inline(always)]
    pub(super) fn lock_pool(&self) -> MutexGuard<'_, Pool> {
        lock(&self.pool)
    }

    #[inline(always)]
    pub(super) fn idle_pool(&self) -> Option<MutexGuard<'_, Pool>> {
        try_lock(&self.pool)
    }

    /// Lets the planner see what the locked `pool` now holds.
    #[inline(always)]
    pub(super) fn note_pool(&self, pool: &Pool) {
        self.pool_memory.store(pool.memory().get(), Relaxed);
    }

    /// Charges `bytes` to the budget. If another thread is using the pool, which cannot give way
    /// meanwhile, this waits for it before it fails.
    pub fn reserve(&self, bytes: Bytes) -> Result<Reservation> {
        let budget = self.storage().budget();
        match budget.reserve(bytes) {
            Err(em_primitives::Error::OutOfMemory { .. }) if bytes <= budget.limit() => {
                self.give_way(&mut self.lock_pool())?;
                Ok(budget.reserve(bytes)?)
            }
            outcome => Ok(outcome?),
        }
    }

    fn give_way(&self, pool: &mut Pool) -> Result<()> {
        let outcome = pool.evacuate(self);
        self.note_pool(pool);
        outcome
    }

    /// Frees what is kept only for the sake of later operations.
    pub fn trim(&self) {
        self.drop_workspaces();
        if let Some(mut pool) = self.idle_pool() {
            pool.shrink(self);
            self.note_pool(&pool);
        }
        self.storage().trim_scratch();
    }

    /// Frees the buffers kept for the next operation, and says whether there were any.
    fn drop_workspaces(&self) -> bool {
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

    /// Gives memory and scratch space back.
    #[cold]
    fn after_failure(&self, workspace: Box<Workspace>, error: Error) -> Error {
        drop(workspace);
        self.storage().trim_scratch();
        self.explain(error)
    }

    /// Says why a transfer was interrupted.
    #[cold]
    pub(crate) fn explain(&self, error: Error) -> Error {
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
    #[inline(always)]
    pub(super) fn job(self, plan: Plan) -> &'a mut Job<'job> {
        self.job
            .insert(Job::start(self.runtime, self.queues, self.operation, plan))
    }
}

impl Reclaim for Engine {
    fn reclaimable(&self) -> Bytes {
        let idle = self
            .admission
            .idle()
            .filter_map(|kept| kept.as_deref().map(Workspace::memory));
        idle.sum::<Bytes>() + Bytes::new(self.pool_memory.load(Relaxed))
    }

    /// The workspaces go first. A pool that is in use goes only after all other diagrams.
    fn reclaim(&self, bytes: Bytes) -> em_primitives::Result<bool> {
        if self.drop_workspaces() {
            return Ok(true);
        }
        let Some(mut pool) = self.idle_pool().filter(|pool| pool.memory() > Bytes::ZERO) else {
            return Ok(false);
        };
        pool.trim(self);
        if pool.memory() > Bytes::ZERO {
            if std::mem::take(&mut pool.is_in_use) && self.store().reclaim(bytes)? {
                return Ok(true);
            }
            match self.give_way(&mut pool) {
                Err(Error::Storage(error))
                    if !matches!(error, em_primitives::Error::OutOfMemory { .. }) =>
                {
                    return Err(error);
                }
                Err(_) => return Ok(false),
                Ok(()) => {}
            }
        }
        self.note_pool(&pool);
        Ok(true)
    }
}
