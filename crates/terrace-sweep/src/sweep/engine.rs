//! Admits operations, and lends them a workspace and threads.

use std::cell::Cell;
use std::sync::{Arc, Condvar, Mutex, OnceLock, PoisonError, Weak};
use std::time::Duration;

use em_primitives::{Bytes, Reclaim, Storage};
use rayon::{ThreadPool, ThreadPoolBuilder};
use terrace_diagram::{Diagram, Store, lock};

use crate::runtime::job::Job;
use crate::runtime::threads::install;
use crate::sweep::MAX_LANES;
use crate::sweep::express::Express;
use crate::sweep::workspace::Workspace;
use crate::{Control, Error, Operation, OperationStats, Plan, Result, Settings, Tally};

/// How often an operation that waits for admission looks for a cancellation.
const POLL: Duration = Duration::from_millis(50);

thread_local! {
    /// Whether this thread is inside an operation. A user's callback may start another, which
    /// must not wait for the first to end.
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// Everything that the diagrams of one context share.
#[derive(Debug)]
pub struct Engine {
    settings: Settings,
    storage: Storage,
    store: Arc<Store>,
    constants: [Diagram; 2],
    control: Arc<Control>,
    pub(crate) express: Mutex<Express>,
    desk: Mutex<Desk>,
    vacancy: Condvar,
    pool: OnceLock<Option<ThreadPool>>,
}

/// The state that operations touch when they start and end, under one lock.
#[derive(Debug, Default)]
struct Desk {
    running: usize,
    waiting: usize,
    #[expect(
        clippy::vec_box,
        reason = "a workspace moves in and out with every operation"
    )]
    idle: Vec<Box<Workspace>>,
    tally: Tally,
}

impl Engine {
    /// Creates an engine, and no file or thread.
    pub fn new(settings: Settings) -> Result<Arc<Self>> {
        let control = Arc::new(Control::new());
        let watched = Arc::clone(&control);
        let storage = settings.storage.clone().headroom(settings.headroom);
        let storage = storage
            .interrupt_when(move || watched.check().is_err())
            .build()?;
        let engine = Arc::new(Self {
            store: Store::new(storage.clone()),
            storage,
            settings,
            constants: [false, true].map(Diagram::constant),
            control,
            express: Mutex::default(),
            desk: Mutex::default(),
            vacancy: Condvar::new(),
            pool: OnceLock::new(),
        });
        engine
            .storage
            .budget()
            .add_reclaimer(Arc::downgrade(&engine) as Weak<dyn Reclaim>);
        Ok(engine)
    }

    /// The budget and scratch space.
    #[inline]
    pub fn storage(&self) -> &Storage {
        &self.storage
    }

    /// Where diagrams are kept.
    #[inline]
    pub fn store(&self) -> &Arc<Store> {
        &self.store
    }

    /// What stops operations early.
    #[inline]
    pub fn control(&self) -> &Control {
        &self.control
    }

    /// The settings.
    #[inline]
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The diagram that is a terminal.
    #[inline]
    pub fn constant(&self, value: bool) -> Diagram {
        self.constants[usize::from(value)].clone()
    }

    /// What the finished operations have predicted and done.
    pub fn tally(&self) -> Tally {
        let mut tally = lock(&self.express).tally;
        tally.add(&lock(&self.desk).tally);
        tally
    }

    /// Frees the buffers kept for the next operation, and says whether there were any.
    pub fn drop_workspaces(&self) -> bool {
        let idle = std::mem::take(&mut lock(&self.desk).idle);
        let express = self
            .try_express()
            .and_then(|mut express| express.workspace.take());
        !idle.is_empty() || express.is_some()
    }

    /// How many threads the headroom has buffers for.
    fn seats(&self) -> usize {
        let headroom = Settings::headroom_for(self.storage.budget().limit());
        (headroom.get() / Settings::HEADROOM_PER_THREAD.get()) as usize
    }

    pub(crate) fn threads(&self) -> usize {
        self.settings.threads.get().min(self.seats()).min(MAX_LANES)
    }

    /// Runs one operation under `plan`. If it fails, all that it held is given back.
    #[inline]
    pub(crate) fn run<R: Send>(
        &self,
        operation: Operation,
        plan: Plan,
        body: impl FnOnce(&mut Job<'_>, &mut Workspace) -> Result<R> + Send,
    ) -> Result<R> {
        self.control.check()?;
        let (mut seat, workspace) = self.admit(operation)?;
        let mut workspace = workspace.unwrap_or_else(|| Workspace::new(&self.storage));
        let work = || {
            let mut job = Job::new(self, plan);
            job.reserve_plan(&workspace)?;
            let result = body(&mut job, &mut workspace)?;
            Ok((result, job.finish(Control::add_work)))
        };
        let outcome: Result<_> = match plan.starts_in_pool.then(|| self.pool()).flatten() {
            Some(pool) => install(pool, work),
            None => work(),
        };
        match outcome {
            Ok((result, stats)) => {
                seat.stats = stats;
                seat.workspace = workspace.is_worth_keeping(&stats).then_some(workspace);
                Ok(result)
            }
            Err(error) => Err(self.after_failure(workspace, error)),
        }
    }

    /// Gives memory and scratch space back, and says why a transfer was interrupted.
    #[cold]
    pub(crate) fn after_failure(&self, workspace: Box<Workspace>, error: Error) -> Error {
        drop(workspace);
        self.storage.trim_scratch();
        match error {
            Error::Storage(em_primitives::Error::Interrupted) => {
                self.control.check().err().unwrap_or(Error::Cancelled)
            }
            error => error,
        }
    }

    /// `None` if the system gives no threads; the work is then done without them.
    pub(crate) fn pool(&self) -> Option<&ThreadPool> {
        let start = || {
            ThreadPoolBuilder::new()
                .num_threads(self.threads())
                .thread_name(|index| format!("terrace-{index}"))
                .start_handler(|_| INSIDE.set(true))
                .build()
        };
        self.pool.get_or_init(|| start().ok()).as_ref()
    }

    /// Waits until the headroom has room for one more operation. One that runs never waits for
    /// memory, so there is no deadlock.
    #[inline]
    fn admit(&self, operation: Operation) -> Result<(Seat<'_>, Option<Box<Workspace>>)> {
        let nested = INSIDE.get();
        let mut desk = lock(&self.desk);
        while desk.running > 0 && !nested && desk.running >= self.seats() / 2 {
            self.control.check()?;
            desk.waiting += 1;
            desk = self
                .vacancy
                .wait_timeout(desk, POLL)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
            desk.waiting -= 1;
        }
        desk.running += 1;
        INSIDE.set(true);
        let stats = OperationStats::default();
        Ok((
            Seat {
                engine: self,
                operation,
                nested,
                stats,
                workspace: None,
            },
            desk.idle.pop(),
        ))
    }
}

impl Reclaim for Engine {
    fn reclaimable(&self) -> Bytes {
        let express = self
            .try_express()
            .map_or(Bytes::ZERO, |express| express.memory());
        express
            + lock(&self.desk)
                .idle
                .iter()
                .map(|workspace| workspace.memory())
                .sum()
    }

    fn reclaim(&self, _bytes: Bytes) -> em_primitives::Result<bool> {
        Ok(self.drop_workspaces())
    }
}

/// An admitted operation. It leaves on drop, even if a user's callback panics.
struct Seat<'a> {
    engine: &'a Engine,
    operation: Operation,
    nested: bool,
    stats: OperationStats,
    workspace: Option<Box<Workspace>>,
}

impl Drop for Seat<'_> {
    #[inline]
    fn drop(&mut self) {
        INSIDE.set(self.nested);
        let mut desk = lock(&self.engine.desk);
        desk.running -= 1;
        desk.idle.extend(self.workspace.take());
        desk.tally.record(self.operation, &self.stats);
        if desk.waiting > 0 {
            self.engine.vacancy.notify_one();
        }
    }
}
