//! Reads a sequence in slices, wherever it lies, and lets an interruption in between them.

use std::ops::Range;

use crate::{Buffer, Bytes, Error, Record, Result, Sequence};

/// The longest slice of a sequence in memory.
const CHUNK: u64 = 1 << 14;

impl<T: Record> Sequence<T> {
    /// Calls `visit` on consecutive slices of `range`, from its start. Those on disk are read ahead.
    #[inline]
    pub fn for_each_chunk<E: From<Error>>(
        &self,
        range: Range<u64>,
        mut visit: impl FnMut(&[T]) -> Result<(), E>,
    ) -> Result<(), E> {
        let (mut chunks, mut start) = (Chunks::of(self, &range)?, range.start);
        while start < range.end {
            let end = range.end.min(start + chunks.step);
            visit(chunks.slice(start..end)?)?;
            start = end;
        }
        Ok(())
    }

    /// The same with the last slice first.
    #[inline]
    pub(crate) fn for_each_chunk_backwards(
        &self,
        range: Range<u64>,
        mut visit: impl FnMut(&[T]) -> Result<()>,
    ) -> Result<()> {
        let (mut chunks, mut end) = (Chunks::of(self, &range)?, range.end);
        while end > range.start {
            let start = range.start.max(end.saturating_sub(chunks.step));
            visit(chunks.slice(start..end)?)?;
            end = start;
        }
        Ok(())
    }

    /// Lets `fill` append `count` records. If they had no room in memory they all go to disk: they
    /// have come through the headroom, which the next sequence needs.
    #[inline]
    pub(crate) fn fill_and_settle(
        &mut self,
        count: u64,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let had_room = self.try_reserve(count as usize);
        fill(self)?;
        if !had_room && self.memory() > self.storage().block().min(Bytes::new(256)) {
            self.spill()?;
        }
        Ok(())
    }
}

struct Chunks<'a, T> {
    records: &'a Sequence<T>,
    /// Only if some records are on disk.
    window: Option<Buffer<T>>,
    step: u64,
}

impl<'a, T: Record> Chunks<'a, T> {
    #[inline]
    fn of(records: &'a Sequence<T>, range: &Range<u64>) -> Result<Self> {
        let (storage, end, len) = (records.storage(), range.end, records.len());
        if end > len {
            return Err(Error::OutOfRange { end, len });
        }
        let (window, step) = match records.is_spilled() {
            true => (
                Some(Buffer::new(storage.budget())),
                storage.window::<T>() as u64,
            ),
            false => (None, CHUNK),
        };
        Ok(Self {
            records,
            window,
            step,
        })
    }

    #[inline]
    fn slice(&mut self, range: Range<u64>) -> Result<&[T]> {
        if self.window.is_some() || range.end - range.start == CHUNK {
            self.records.storage().check_interrupt()?;
        }
        match &mut self.window {
            None => Ok(&self.records.tail()[range.start as usize..range.end as usize]),
            Some(window) => {
                self.records.keep_ahead(range.clone());
                self.records.window(range, window)
            }
        }
    }
}
