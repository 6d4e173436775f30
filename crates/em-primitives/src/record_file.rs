//! Named files of records.

use std::fmt;
use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::path::Path;
use std::sync::Arc;

use crate::place::{NamedFile, Place};
use crate::reader::{Buffering, Source};
use crate::writer::{Sink, WriteBehind};
use crate::{Bytes, Error, Reader, Record, Replacement, Result, Storage};

/// A finished file of records, which can only be read. Clones share one descriptor.
///
/// The file holds the bytes of the records as they are in memory, and no header. It is not scratch
/// space, so the quota, the counters and the transfer hook do not see it.
///
/// ```
/// use em_primitives::{Bytes, RecordFile, Storage, UnfinishedFile};
///
/// # let dir = tempfile::tempdir().unwrap();
/// # let path = dir.path().join("primes");
/// let storage = Storage::builder(Bytes::mib(1)).build()?;
/// let mut primes = UnfinishedFile::create(&storage, &path)?;
/// primes.extend_from_slice(&[2_u32, 3, 5])?;
/// assert!(!path.exists());
/// primes.finish()?;
/// let primes = RecordFile::<u32>::open(&storage, &path)?;
/// assert_eq!(primes.reader()?.sum::<Result<u32, _>>()?, 10);
/// # Ok::<(), em_primitives::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct RecordFile<T> {
    named: Arc<NamedFile>,
    len: u64,
    storage: Storage,
    record: PhantomData<T>,
}

impl<T: Record> RecordFile<T> {
    /// Opens a regular file whose length is a multiple of the size of a record.
    pub fn open(storage: &Storage, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref().to_owned();
        let open = || {
            if !path.metadata()?.is_file() {
                return Err(io::Error::other("not a regular file"));
            }
            let file = File::open(&path)?;
            Ok((file.metadata()?.len(), file))
        };
        let record = Bytes::of::<T>(1);
        match open() {
            Err(source) => Err(Error::File { path, source }),
            Ok((len, _)) if !len.is_multiple_of(record.get()) => Err(Error::PartialRecord {
                path,
                len: Bytes::new(len),
                record,
            }),
            Ok((len, file)) => Ok(Self::new(
                storage,
                NamedFile { file, path },
                len / record.get(),
            )),
        }
    }

    fn new(storage: &Storage, named: NamedFile, len: u64) -> Self {
        const { assert!(size_of::<T>() > 0) };
        Self {
            named: Arc::new(named),
            len,
            storage: storage.clone(),
            record: PhantomData,
        }
    }

    /// The number of records.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there is no record.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Fills `records` with those from `start` on.
    pub fn read_at(&self, start: u64, records: &mut [T]) -> Result<()> {
        let (end, len) = (start.saturating_add(records.len() as u64), self.len);
        if end > len {
            return Err(Error::OutOfRange { end, len });
        }
        self.place(start).read(records)
    }

    /// Reads the records from first to last.
    pub fn reader(&self) -> Result<Reader<'static, T>> {
        Reader::whole(Source::File(self.clone()), false)
    }

    /// Reads the records from last to first.
    pub fn reader_backwards(&self) -> Result<Reader<'static, T>> {
        Reader::whole(Source::File(self.clone()), true)
    }

    pub(crate) fn storage(&self) -> &Storage {
        &self.storage
    }

    pub(crate) fn place(&self, start: u64) -> Place {
        Place::File(Arc::clone(&self.named), Bytes::of::<T>(start).get())
    }
}

impl<T: Record> Sink<T> for RecordFile<T> {
    fn accept(&mut self, records: &[T]) -> Result<Option<Place>> {
        let place = self.place(self.len);
        self.len += records.len() as u64;
        Ok(Some(place))
    }
}

/// A file that is being written, as by a [`Writer`](crate::Writer), and cannot yet be read.
///
/// It is a [`Replacement`]: it appears whole or not at all.
#[must_use = "the file is removed unless it is finished"]
pub struct UnfinishedFile<T> {
    writer: WriteBehind<T, RecordFile<T>>,
    replacement: Replacement,
}

impl<T: Record> UnfinishedFile<T> {
    /// Starts a file that will have the name `path`.
    pub fn create(storage: &Storage, path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref().to_owned();
        let made = Replacement::create(&path).and_then(|made| Ok((made.descriptor()?, made)));
        let (file, replacement) = match made {
            Ok(made) => made,
            Err(source) => return Err(Error::File { path, source }),
        };
        let sink = RecordFile::new(storage, NamedFile { file, path }, 0);
        let writer = WriteBehind::new(storage, sink, Buffering::usual(storage))?;
        Ok(Self {
            writer,
            replacement,
        })
    }

    /// Appends a record.
    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        self.writer.push(record)
    }

    /// Appends records. On failure some of them may have been accepted.
    pub fn extend_from_slice(&mut self, records: &[T]) -> Result<()> {
        self.writer.extend_from_slice(records)
    }

    /// Waits until the records are on the disk, and gives the file its name, replacing any other.
    pub fn finish(self) -> Result<RecordFile<T>> {
        let finished = self.writer.finish()?;
        (self.replacement.finish()).map_err(|error| finished.named.explain(error))?;
        Ok(finished)
    }
}

impl<T> fmt::Debug for UnfinishedFile<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("UnfinishedFile")
            .field("replacement", &self.replacement))
        .finish_non_exhaustive()
    }
}
