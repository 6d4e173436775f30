//! The settings of a context.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use em_primitives::{Bytes, Storage, available_memory, mappable_memory};
use terrace_sweep::{Engine, Settings, Thresholds};

use crate::{Context, Error, Granularity, Mode, Result, allocation, allowance};

/// The default budget on a system that does not say how much memory it has.
const FALLBACK_MEMORY: Bytes = Bytes::mib(1024);

/// The settings of a [`Context`].
///
/// ```
/// let ctx = terrace::Context::builder().memory(64 << 20).scratch_limit(10 << 30).build()?;
/// assert_eq!(ctx.memory_limit(), 64 << 20);
/// # Ok::<(), terrace::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ContextBuilder {
    memory: Option<Bytes>,
    threads: Option<NonZeroUsize>,
    scratch_dir: Option<PathBuf>,
    scratch_limit: Option<Bytes>,
    page_cache: Option<Bytes>,
    mode: Mode,
    granularity: Granularity,
    cancel_when: Option<fn() -> bool>,
}

impl ContextBuilder {
    /// The budget in bytes, at least 8 MiB. It covers diagrams in RAM, queues, tables and buffers.
    ///
    /// Tables of levels cannot spill: an operation needs about 500 bytes for each of its levels.
    ///
    /// Default: half of the available memory, within the limits of the process, its control group and its Slurm job.
    ///
    /// Under `ulimit -v` or `-d`, a budget or a number of threads that would not fit is lowered.
    /// [`Context::memory_limit`] gives the budget in force.
    pub fn memory(self, bytes: u64) -> Self {
        Self {
            memory: Some(Bytes::new(bytes)),
            ..self
        }
    }

    /// The most threads that one operation uses. Default, and for zero: one for each processor
    /// that the process and its Slurm job have.
    pub fn threads(self, threads: usize) -> Self {
        Self {
            threads: NonZeroUsize::new(threads),
            ..self
        }
    }

    /// The directory for the scratch file, which has no name and exists only once something spills.
    ///
    /// Default: `SLURM_TMPDIR`, else `TMPDIR`, else `/var/tmp` on Unix, where `/tmp` is often RAM.
    pub fn scratch_dir(self, dir: impl Into<PathBuf>) -> Self {
        Self {
            scratch_dir: Some(dir.into()),
            ..self
        }
    }

    /// The most bytes of scratch space. Default: no limit.
    pub fn scratch_limit(self, bytes: u64) -> Self {
        Self {
            scratch_limit: Some(Bytes::new(bytes)),
            ..self
        }
    }

    /// About how many bytes of the scratch file may stay in the system's page cache, on Linux. More
    /// is faster where the machine has RAM to spare, and from 16 GiB on there is no limit.
    ///
    /// Default: as much as the budget, from 256 MiB to 1 GiB.
    pub fn page_cache(self, bytes: u64) -> Self {
        Self {
            page_cache: Some(Bytes::new(bytes)),
            ..self
        }
    }

    /// Forces internal or external mode. Default: chosen for each operation from its bound.
    pub fn mode(self, mode: Mode) -> Self {
        Self { mode, ..self }
    }

    /// The cuts from which bounds are computed. Default: 1-level cuts.
    pub fn granularity(self, granularity: Granularity) -> Self {
        Self {
            granularity,
            ..self
        }
    }

    /// [Cancels](Context::cancel) the context once `is_due` says so, for a host that must be asked
    /// about signals, as an interpreter must.
    ///
    /// Operations call it very often and on any of their threads, and at least every few
    /// milliseconds on the caller's. It must be quick, and must not use the context.
    pub fn cancel_when(self, is_due: fn() -> bool) -> Self {
        Self {
            cancel_when: Some(is_due),
            ..self
        }
    }

    /// Creates the context. It allocates nothing in advance, and creates no file or thread.
    pub fn build(self) -> Result<Context> {
        Ok(Context(Engine::new(self.settings()?)?))
    }

    /// Creates the context from settings that `adjust` has changed.
    #[cfg(feature = "test-hooks")]
    #[doc(hidden)]
    pub fn build_adjusted(self, adjust: impl FnOnce(&mut Settings)) -> Result<Context> {
        let mut settings = self.settings()?;
        adjust(&mut settings);
        Ok(Context(Engine::new(settings)?))
    }

    fn settings(self) -> Result<Settings> {
        let minimum = Settings::MIN_MEMORY;
        let available = || {
            available_memory()
                .into_iter()
                .chain(allocation::memory())
                .min()
        };
        let default = || available().map_or(FALLBACK_MEMORY, |all| (all / 2).max(minimum));
        let memory = self.memory.unwrap_or_else(default);
        if memory < minimum {
            return Err(Error::InvalidArgument(format!(
                "a memory budget of {memory} is too small; the minimum is {minimum}"
            )));
        }
        let processors = || {
            let all = std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
            allocation::processors().map_or(all, |own| own.min(all))
        };
        let threads = self.threads.unwrap_or_else(processors);
        let (memory, threads) = match mappable_memory() {
            Some(mappable) => allowance::within(mappable, memory, threads),
            None => (memory, threads),
        };
        let mut storage =
            Storage::builder(memory).scratch_limit(self.scratch_limit.unwrap_or(Bytes::MAX));
        if let Some(dir) = self.scratch_dir.or_else(allocation::scratch_dir) {
            storage = storage.scratch_dir(dir);
        }
        if let Some(bytes) = self.page_cache {
            storage = storage.page_cache(bytes);
        }
        Ok(Settings {
            storage,
            headroom: Settings::headroom_for(memory),
            threads,
            mode: self.mode,
            granularity: self.granularity,
            thresholds: Thresholds::default(),
            cancel_when: self.cancel_when,
        })
    }
}
