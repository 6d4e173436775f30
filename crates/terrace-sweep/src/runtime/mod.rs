//! What every operation runs in.

mod admission;
mod control;
mod env;
mod job;
mod pressure;
mod progress;
mod settings;
mod stats;
mod threads;

pub(crate) use admission::{Admission, Callback};
pub use control::Control;
pub(crate) use env::Env;
pub(crate) use job::{Job, NODES_PER_CHECK};
pub(crate) use pressure::{LevelNeeds, Spill, Tier, spill_large};
pub use progress::Progress;
pub use settings::Settings;
pub(crate) use stats::SharedTally;
pub use stats::{Operation, OperationStats, Tally};

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use em_primitives::{Bytes, Reclaim, Storage};
use rayon::ThreadPool;
use terrace_diagram::{Diagram, Store, lock};

use crate::Result;
use crate::plan::{MAX_LANES, Resources, Trials};

/// The memory, threads and limits that the operations of one context share.
#[derive(Debug)]
pub struct Runtime {
    settings: Settings,
    storage: Storage,
    store: Arc<Store>,
    constants: [Diagram; 2],
    control: Arc<Control>,
    /// How many threads the headroom has buffers for.
    affordable_threads: usize,
    /// With the process that started them.
    workers: OnceLock<(Option<ThreadPool>, u32)>,
    progress: Mutex<Option<Progress>>,
    /// It changes only under the pool's lock, and is read without it.
    pub(crate) pool_memory: AtomicU64,
    restarted_work: AtomicU64,
    smallest_failure: AtomicU64,
}

impl Runtime {
    pub(crate) fn new(settings: Settings) -> Result<Self> {
        let control = Arc::new(Control::new(settings.cancel_when));
        let watched = Arc::clone(&control);
        let storage = settings.storage.clone().headroom(settings.headroom);
        let storage = storage
            .interrupt_when(move || watched.check_limits().is_err())
            .build()?;
        let headroom = Settings::headroom_for(storage.budget().limit());
        Ok(Self {
            store: Store::new(storage.clone()),
            storage,
            settings,
            constants: [false, true].map(Diagram::constant),
            control,
            affordable_threads: (headroom.get() / Settings::HEADROOM_PER_THREAD.get()) as usize,
            workers: OnceLock::new(),
            progress: Mutex::new(None),
            pool_memory: 0.into(),
            restarted_work: 0.into(),
            smallest_failure: u64::MAX.into(),
        })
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

    /// Where a running operation has got to.
    pub fn progress(&self) -> Option<Progress> {
        *lock(&self.progress)
    }

    /// The work of the trials that were given up.
    #[inline]
    pub fn restarted_work(&self) -> u64 {
        self.restarted_work.load(Relaxed)
    }

    /// Counts `work` that was given up, on operands of that many `nodes`.
    pub(crate) fn note_restart(&self, work: u64, nodes: u64) {
        self.restarted_work.fetch_add(work, Relaxed);
        self.smallest_failure.fetch_min(nodes, Relaxed);
    }

    /// The resources of an operation that may be starting again.
    #[inline(always)]
    pub(crate) fn resources_after(&self, has_failed: bool) -> Resources<'_> {
        let mut resources = self.resources();
        resources.trials.has_failed = has_failed;
        resources
    }

    #[inline(always)]
    pub(crate) fn resources(&self) -> Resources<'_> {
        Resources {
            mode: self.settings.mode,
            granularity: self.settings.granularity,
            thresholds: &self.settings.thresholds,
            threads: self.threads(),
            limit: self.storage.budget().limit(),
            block: self.storage.block(),
            available: self.storage.budget().available(),
            evictable: self.store.reclaimable() + Bytes::new(self.pool_memory.load(Relaxed)),
            trials: Trials {
                work: self.control.work(),
                restarted_work: self.restarted_work(),
                smallest_failure: self.smallest_failure.load(Relaxed),
                has_failed: false,
            },
        }
    }

    #[inline]
    pub(crate) fn threads(&self) -> usize {
        self.settings
            .threads
            .get()
            .min(self.affordable_threads)
            .min(MAX_LANES)
    }

    /// `None` if the system gives no threads, or they stayed behind in a fork; the work is then done without them.
    fn workers(&self) -> Option<&ThreadPool> {
        let start = || threads::start(self.threads(), || std::mem::forget(Callback::enter()));
        let (workers, process) = self.workers.get_or_init(|| (start(), std::process::id()));
        workers.as_ref().filter(|_| *process == std::process::id())
    }
}
