//! A budget and scratch space, as one handle.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{fmt, io};

use crate::scratch::{Hook, Interrupt, Scratch};
use crate::{Budget, Bytes, Error, IoCounters, Result, ScratchSpace, Transfer, Vectors, platform};

/// Keeps the bookkeeping for open runs small enough to leave out of the budget.
const MAX_FAN_IN: usize = 256;

/// A pass over this many records takes about a millisecond.
pub(crate) const STEP: usize = 1 << 17;

/// Where records live: a memory [`Budget`], and scratch space for what does not fit. Clones share
/// both.
///
/// Scratch space is one unlinked file, created when something first spills, so a killed process
/// leaves nothing behind.
#[derive(Clone)]
pub struct Storage(Arc<Parts>);

struct Parts {
    budget: Budget,
    scratch: Arc<Scratch>,
    block: Bytes,
    vectors: Vectors,
    spills: AtomicU64,
}

impl Storage {
    /// Starts to configure storage with a budget of `memory`.
    pub fn builder(memory: Bytes) -> StorageBuilder {
        StorageBuilder {
            memory,
            headroom: memory / 8,
            block: (memory / 256).clamp(Bytes::kib(4), Bytes::kib(256)),
            page_cache: memory.clamp(Bytes::mib(256), Bytes::mib(1024)),
            vectors: Vectors::detect(),
            dir: None,
            quota: Bytes::MAX,
            hook: None,
            interrupt: None,
        }
    }

    /// The memory budget.
    #[inline]
    pub fn budget(&self) -> &Budget {
        &self.0.budget
    }

    /// The preferred size of one transfer to or from disk.
    #[inline]
    pub fn block(&self) -> Bytes {
        self.0.block
    }

    /// The instructions for hot loops.
    #[inline]
    pub fn vectors(&self) -> Vectors {
        self.0.vectors
    }

    /// How many records, at least one, to handle at a time where they may lie on disk: a block, up
    /// to 128 KiB.
    #[inline]
    pub fn window<T>(&self) -> usize {
        self.block().min(Bytes::kib(128)).fits::<T>().max(1)
    }

    /// The same storage, charged through a [`Budget::sub_account`].
    pub fn sub_account(&self) -> Self {
        let (budget, scratch) = (self.budget().sub_account(), Arc::clone(self.scratch()));
        Self(Arc::new(Parts {
            budget,
            scratch,
            block: self.block(),
            vectors: self.vectors(),
            spills: AtomicU64::new(0),
        }))
    }

    /// What scratch space has done so far.
    pub fn io_counters(&self) -> IoCounters {
        self.scratch().counters()
    }

    /// All that has been written to scratch space. Unlike [`io_counters`](Self::io_counters), this
    /// takes no lock.
    #[inline]
    pub fn bytes_written(&self) -> Bytes {
        self.scratch().written()
    }

    /// How often the structures of this storage have moved records to disk. A
    /// [`sub_account`](Self::sub_account) has a count of its own.
    #[inline]
    pub fn spills(&self) -> u64 {
        self.0.spills.load(Relaxed)
    }

    /// Counts a spill, such as that of a table which the caller has split by itself.
    pub fn note_spill(&self) {
        self.0.spills.fetch_add(1, Relaxed);
    }

    /// Fails as the first spill would if no file can be created in the scratch directory. The file
    /// that it tries this with is gone at once, and no counter sees it.
    pub fn check_scratch(&self) -> Result<ScratchSpace> {
        self.scratch().check()
    }

    /// Returns the free space at the end of the scratch file to the file system. Otherwise it is
    /// kept for reuse, which is faster.
    pub fn trim_scratch(&self) {
        self.scratch().trim();
    }

    /// How much of `wanted` a structure that already holds `held` should take in all. A tight
    /// budget still yields a few blocks, from a small part of the headroom.
    pub(crate) fn affordable(&self, wanted: Bytes, held: Bytes) -> Bytes {
        let (optional, left) = self.budget().obtainable();
        let lean = ((left + held) / 4).min(self.block() * 8);
        wanted.min(lean.max(optional + held))
    }

    /// How many runs `memory` can read side by side in transfers of a useful size.
    pub(crate) fn fan_in(&self, memory: Bytes) -> usize {
        let transfer = self.block().min((memory / 64).max(Bytes::kib(4)));
        (memory / transfer.get()).fits::<u8>().clamp(2, MAX_FAN_IN)
    }

    #[inline]
    pub(crate) fn check_interrupt(&self) -> Result<()> {
        self.scratch().check_interrupt()
    }

    /// Calls `work` on consecutive parts of `range`, and lets an interruption in between them.
    #[inline]
    pub(crate) fn in_steps(
        &self,
        mut range: Range<usize>,
        mut work: impl FnMut(Range<usize>),
    ) -> Result<()> {
        loop {
            let end = range.end.min(range.start + STEP);
            work(range.start..end);
            if end == range.end {
                return Ok(());
            }
            range.start = end;
            self.check_interrupt()?;
        }
    }

    pub(crate) fn scratch(&self) -> &Arc<Scratch> {
        &self.0.scratch
    }
}

impl fmt::Debug for Storage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Storage")
            .field("budget", self.budget())
            .finish_non_exhaustive()
    }
}

/// The settings of a [`Storage`].
#[derive(Clone)]
#[must_use]
pub struct StorageBuilder {
    memory: Bytes,
    headroom: Bytes,
    block: Bytes,
    page_cache: Bytes,
    vectors: Vectors,
    dir: Option<PathBuf>,
    quota: Bytes,
    hook: Option<Hook>,
    interrupt: Option<Interrupt>,
}

impl StorageBuilder {
    /// The part of the budget that is kept for the buffers that spilling needs. Default: an eighth.
    pub fn headroom(self, headroom: Bytes) -> Self {
        Self { headroom, ..self }
    }

    /// The preferred size of one transfer. Default: 1/256 of the budget, from 4 to 256 KiB.
    pub fn block(self, block: Bytes) -> Self {
        Self {
            block: block.max(Bytes::new(1)),
            ..self
        }
    }

    /// About how much of the scratch file may stay in the system's page cache, on Linux. Beyond it,
    /// what was used longest ago is written out and dropped. Less than 8 MiB counts as that, and
    /// from 16 GiB on there is no limit. Default: the budget, from 256 MiB to 1 GiB.
    pub fn page_cache(self, page_cache: Bytes) -> Self {
        Self { page_cache, ..self }
    }

    /// Uses only the instructions that the program was compiled for, whatever the processor has.
    pub fn without_vectors(self) -> Self {
        Self {
            vectors: Vectors::default(),
            ..self
        }
    }

    /// Where the scratch file goes. Default: `TMPDIR`, else `/var/tmp` on Unix.
    pub fn scratch_dir(self, dir: impl Into<PathBuf>) -> Self {
        Self {
            dir: Some(dir.into()),
            ..self
        }
    }

    /// The size that the scratch file never exceeds. Default: none.
    pub fn scratch_limit(self, quota: Bytes) -> Self {
        Self { quota, ..self }
    }

    /// Calls `hook` before every transfer; an error from it fails that transfer. This is for
    /// tracing, throttling, and testing how a program meets a failing disk.
    pub fn before_transfer(
        self,
        hook: impl Fn(Transfer) -> io::Result<()> + Send + Sync + 'static,
    ) -> Self {
        Self {
            hook: Some(Arc::new(hook)),
            ..self
        }
    }

    /// Asks `condition` after every 16 MiB of a long transfer, and many times a second in a long
    /// sort or merge. When it says true, these fail with [`Error::Interrupted`].
    pub fn interrupt_when(self, condition: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self {
            interrupt: Some(Arc::new(condition)),
            ..self
        }
    }

    /// Creates the storage, and no file. A scratch directory that was named must exist.
    pub fn build(self) -> Result<Storage> {
        let dir = match self.dir {
            None => platform::default_scratch_dir(),
            Some(dir) => match std::fs::read_dir(&dir) {
                Err(source) if source.kind() != io::ErrorKind::PermissionDenied => {
                    return Err(Error::ScratchDirectory { dir, source });
                }
                _ => dir,
            },
        };
        Ok(Storage(Arc::new(Parts {
            budget: Budget::with_headroom(self.memory, self.headroom),
            scratch: Arc::new(Scratch::new(
                dir,
                self.quota,
                self.page_cache,
                self.hook,
                self.interrupt,
            )),
            block: self.block,
            vectors: self.vectors,
            spills: AtomicU64::new(0),
        })))
    }
}

impl fmt::Debug for StorageBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("StorageBuilder")
            .field("memory", &self.memory)
            .finish_non_exhaustive()
    }
}
