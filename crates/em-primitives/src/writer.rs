//! Appending records while earlier ones are being written.

use std::{fmt, mem};

use crate::background::Background;
use crate::place::Place;
use crate::reader::Buffering;
use crate::{Buffer, Record, Result, Sequence, Storage, Transfer};

/// Where full blocks go.
pub(crate) trait Sink<T> {
    /// Takes `records` at once, or says where they must be written.
    fn accept(&mut self, records: &[T]) -> Result<Option<Place>>;
}

pub(crate) struct WriteBehind<T, S> {
    behind: Background<T>,
    sink: S,
    block: Buffer<T>,
    overlap: bool,
    storage: Storage,
    /// Where `block` belongs, if writing it there has failed.
    owed: Option<Place>,
}

impl<T: Record, S: Sink<T>> WriteBehind<T, S> {
    pub(crate) fn new(storage: &Storage, sink: S, buffering: Buffering) -> Result<Self> {
        Ok(Self {
            behind: Background::new(),
            sink,
            block: Buffer::within(storage.budget(), buffering.block, 1)?,
            overlap: buffering.overlap,
            storage: storage.clone(),
            owed: None,
        })
    }

    #[inline]
    pub(crate) fn push(&mut self, record: T) -> Result<()> {
        while !self.block.push_within_capacity(record, true) {
            self.send(self.overlap)?;
        }
        Ok(())
    }

    pub(crate) fn extend_from_slice(&mut self, mut records: &[T]) -> Result<()> {
        loop {
            records = &records[self.block.fill_from(records)..];
            if records.is_empty() {
                return Ok(());
            }
            self.send(self.overlap)?;
        }
    }

    pub(crate) fn finish(mut self) -> Result<S> {
        self.send(false)?;
        Ok(self.sink)
    }

    /// Empties the block.
    #[cold]
    fn send(&mut self, overlap: bool) -> Result<()> {
        let idle = self.behind.wait()?;
        if self.owed.is_none() && !self.block.is_empty() {
            self.owed = self.sink.accept(&self.block)?;
        }
        if let Some(place) = self.owed.take() {
            let second = || Buffer::within(self.storage.budget(), self.block.memory(), 1).ok();
            if let Some(next) = overlap.then(|| idle.or_else(second)).flatten() {
                let full = mem::replace(&mut self.block, next);
                self.behind
                    .start(&self.storage, Transfer::Write, full, place);
            } else if let Err(error) = place.write(0, &self.block) {
                self.owed = Some(place);
                return Err(error);
            }
        }
        self.block.clear();
        Ok(())
    }
}

/// A sequence that takes every block on disk.
pub(crate) struct OnDisk<T>(pub(crate) Sequence<T>);

impl<T: Record> Sink<T> for OnDisk<T> {
    fn accept(&mut self, records: &[T]) -> Result<Option<Place>> {
        self.0.extend_on_disk(records.len()).map(Some)
    }
}

impl<T: Record> Sink<T> for Sequence<T> {
    fn accept(&mut self, records: &[T]) -> Result<Option<Place>> {
        if self.try_extend_in_memory(records) {
            return Ok(None);
        }
        self.extend_on_disk(records.len()).map(Some)
    }
}

/// Appends to a [`Sequence`]. Once that has spilled, a thread writes one block while the caller
/// fills the next.
///
/// So a failed write is reported by a later call. No record that was accepted is lost: the call
/// after that writes the block again.
///
/// ```
/// use em_primitives::{Bytes, Sequence, Storage, Writer};
///
/// let storage = Storage::builder(Bytes::mib(1)).build()?;
/// let mut writer = Writer::new(Sequence::new(&storage))?;
/// for n in 0..200_000_u64 {
///     writer.push(n)?;
/// }
/// let sequence = writer.finish()?;
/// assert!(sequence.is_spilled() && sequence.len() == 200_000);
/// # Ok::<(), em_primitives::Error>(())
/// ```
#[must_use = "the records are dropped unless the writer is finished"]
pub struct Writer<T>(WriteBehind<T, Sequence<T>>);

impl<T: Record> Writer<T> {
    /// Starts after the last record of `sequence`.
    pub fn new(sequence: Sequence<T>) -> Result<Self> {
        let storage = sequence.storage().clone();
        WriteBehind::new(&storage, sequence, Buffering::usual(&storage)).map(Self)
    }

    /// Appends a record.
    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        self.0.push(record)
    }

    /// Appends records. On failure some of them may have been accepted.
    pub fn extend_from_slice(&mut self, records: &[T]) -> Result<()> {
        self.0.extend_from_slice(records)
    }

    /// Waits for the last write, and returns the sequence.
    pub fn finish(self) -> Result<Sequence<T>> {
        self.0.finish()
    }
}

impl<T> fmt::Debug for Writer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").finish_non_exhaustive()
    }
}
