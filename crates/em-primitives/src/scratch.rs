//! Scratch space: one unlinked file, created on first use and shared out in extents.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use crate::free_list::{Extent, FreeList, PAGE};
use crate::io_thread::IoThread;
use crate::limits::FileSizeLimit;
use crate::page_cache::PageCache;
use crate::{Bytes, Error, Result, lock, platform};

/// The direction of one transfer between memory and scratch space.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transfer {
    /// From disk to memory.
    Read,
    /// From memory to disk.
    Write,
}

pub(crate) type Hook = Arc<dyn Fn(Transfer) -> io::Result<()> + Send + Sync>;

pub(crate) type Interrupt = Arc<dyn Fn() -> bool + Send + Sync>;

/// A fraction of a second on any disk.
const MAX_TRANSFER: usize = 16 << 20;

/// With this many jobs waiting, more reading ahead would come too late.
const MAX_HINTS: usize = 256;

/// What scratch space has done so far.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct IoCounters {
    /// Bytes read.
    pub read: Bytes,
    /// Bytes written.
    pub written: Bytes,
    /// Read and write calls.
    pub transfers: u64,
    /// Files created.
    pub files: u64,
    /// Space held now.
    pub in_use: Bytes,
    /// The most space held at once.
    pub peak: Bytes,
}

/// Where scratch space lies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ScratchSpace {
    directory: PathBuf,
    in_memory: bool,
}

impl ScratchSpace {
    /// The directory that was chosen, or else the default.
    pub fn directory(&self) -> &Path {
        &self.directory
    }

    /// Whether the directory is on a file system in RAM (Linux's tmpfs or ramfs), where spilling
    /// frees no memory.
    pub fn is_in_memory(&self) -> bool {
        self.in_memory
    }
}

pub(crate) struct Scratch {
    dir: PathBuf,
    quota: Bytes,
    hook: Option<Hook>,
    interrupt: Option<Interrupt>,
    file: OnceLock<Arc<File>>,
    cache: PageCache,
    size_limit: FileSizeLimit,
    free: Mutex<FreeList>,
    read: AtomicU64,
    written: AtomicU64,
    transfers: AtomicU64,
    pub(crate) thread: IoThread,
}

impl Scratch {
    pub(crate) fn new(
        dir: PathBuf,
        quota: Bytes,
        page_cache: Bytes,
        hook: Option<Hook>,
        interrupt: Option<Interrupt>,
    ) -> Self {
        let [read, written, transfers] = Default::default();
        let (file, free) = Default::default();
        Self {
            dir,
            quota,
            hook,
            interrupt,
            file,
            cache: PageCache::new(page_cache),
            size_limit: FileSizeLimit::of_process(),
            free,
            read,
            written,
            transfers,
            thread: IoThread::default(),
        }
    }

    /// At least one byte of space, and at most the pages of `want`.
    pub(crate) fn allocate(&self, want: u64) -> Result<Extent> {
        let mut free = lock(&self.free);
        if self.file.get().is_none() {
            let file = self.create_file()?;
            platform::read_only_what_is_asked(&file);
            self.file.get_or_init(|| file.into());
        }
        let limit = self.quota.min(self.size_limit.0);
        free.take(want, limit.get())
            .ok_or_else(|| match limit < self.quota {
                true => self.size_limit.reached(),
                false => Error::ScratchLimit { limit },
            })
    }

    fn create_file(&self) -> Result<File> {
        tempfile::tempfile_in(&self.dir).map_err(|source| {
            self.explain(source, |dir, source| Error::ScratchDirectory {
                dir,
                source,
            })
        })
    }

    pub(crate) fn check(&self) -> Result<ScratchSpace> {
        Ok(ScratchSpace {
            in_memory: platform::is_in_memory(&self.create_file()?),
            directory: self.dir.clone(),
        })
    }

    pub(crate) fn release(&self, extent: Extent) {
        lock(&self.free).give(extent);
    }

    pub(crate) fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        self.read.fetch_add(bytes.len() as u64, Relaxed);
        let starts = (offset..).step_by(MAX_TRANSFER);
        (starts.zip(bytes.chunks_mut(MAX_TRANSFER))).try_for_each(|(start, bytes)| {
            let place = start..start + bytes.len() as u64;
            self.transfer(Transfer::Read, offset, place, |file| {
                platform::read_at(file, bytes, start)
            })
        })
    }

    /// That many `spare` bytes behind these may be overwritten too.
    pub(crate) fn write(&self, offset: u64, bytes: &[u8], spare: u64) -> Result<()> {
        let limit = offset + bytes.len() as u64 + spare;
        self.written.fetch_add(bytes.len() as u64, Relaxed);
        let starts = (offset..).step_by(MAX_TRANSFER);
        (starts.zip(bytes.chunks(MAX_TRANSFER))).try_for_each(|(start, bytes)| {
            let place = start..start + bytes.len() as u64;
            self.transfer(Transfer::Write, offset, place, |file| {
                write_pages(file, bytes, start, limit)
            })
        })
    }

    /// Has the I/O thread bring the `pieces` into the page cache.
    pub(crate) fn read_ahead(&self, pieces: Vec<Range<u64>>) {
        let Some(file) = self.file.get().cloned() else {
            return;
        };
        if self.thread.waiting() < MAX_HINTS {
            // A failure shows again when they are read.
            let _ = (pieces.iter()).try_for_each(|piece| self.cache.note(&file, piece.clone()));
            self.thread.submit(Box::new(move || {
                for piece in pieces {
                    platform::start_reading(&file, piece);
                }
            }));
        }
    }

    pub(crate) fn check_interrupt(&self) -> Result<()> {
        match &self.interrupt {
            Some(condition) if condition() => Err(Error::Interrupted),
            _ => Ok(()),
        }
    }

    /// Moves one `piece` of a transfer that starts at `offset`.
    fn transfer(
        &self,
        direction: Transfer,
        offset: u64,
        piece: Range<u64>,
        call: impl FnOnce(&File) -> io::Result<()>,
    ) -> Result<()> {
        if piece.start > offset {
            self.check_interrupt()?;
        }
        self.transfers.fetch_add(1, Relaxed);
        (self.hook.as_ref().map_or(Ok(()), |hook| hook(direction)))
            .and_then(|()| {
                let file = self.file.get().ok_or(io::ErrorKind::NotFound)?;
                call(file)?;
                self.cache.note(file, piece)
            })
            .map_err(|source| self.explain(source, |dir, source| Error::ScratchIo { dir, source }))
    }

    fn explain(&self, source: io::Error, otherwise: fn(PathBuf, io::Error) -> Error) -> Error {
        use io::ErrorKind::{QuotaExceeded, StorageFull};
        match source.kind() {
            StorageFull | QuotaExceeded => Error::DiskFull {
                dir: self.dir.clone(),
            },
            _ => otherwise(self.dir.clone(), source),
        }
    }

    pub(crate) fn trim(&self) {
        let free = lock(&self.free);
        if let Some(file) = self.file.get() {
            // A file that stays longer than it need be is still correct.
            let _ = file.set_len(free.end());
        }
    }

    #[inline]
    pub(crate) fn written(&self) -> Bytes {
        Bytes::new(self.written.load(Relaxed))
    }

    pub(crate) fn counters(&self) -> IoCounters {
        let free = lock(&self.free);
        IoCounters {
            read: Bytes::new(self.read.load(Relaxed)),
            written: self.written(),
            transfers: self.transfers.load(Relaxed),
            files: u64::from(self.file.get().is_some()),
            in_use: Bytes::new(free.in_use()),
            peak: Bytes::new(free.peak()),
        }
    }
}

/// Writes `bytes` at `offset`, and fills up their last page if that ends by `limit`.
fn write_pages(file: &File, bytes: &[u8], offset: u64, limit: u64) -> io::Result<()> {
    let end = offset + bytes.len() as u64;
    let partial = end % PAGE;
    if partial == 0 || end - partial < offset || end - partial + PAGE > limit {
        return platform::write_at(file, bytes, offset);
    }
    let ((pages, rest), mut last) = (
        bytes.split_at(bytes.len() - partial as usize),
        [0; PAGE as usize],
    );
    last[..rest.len()].copy_from_slice(rest);
    platform::write_at(file, pages, offset)?;
    platform::write_at(file, &last, end - partial)
}
