//! The output of a sort.

use std::fmt;

use super::merge::Merge;
use crate::reader::Buffering;
use crate::writer::WriteBehind;
use crate::{Buffer, Natural, Order, Record, Result, Sequence, Storage};

/// An iterator over sorted records, which performs the last merge as it is read.
///
/// After an error, the next call tries the same record again.
pub struct Sorted<T: 'static, O = Natural> {
    pub(super) batch: Buffer<T>,
    /// How much of `batch` has been read.
    pub(super) read: usize,
    pub(super) merge: Option<Merge<'static, T>>,
    pub(super) order: O,
    pub(super) passes: u32,
    pub(super) parallel: bool,
    pub(super) storage: Storage,
}

impl<T: Record, O: Order<T>> Sorted<T, O> {
    /// The most merges that any record goes through: 0 if the input fitted in memory.
    pub fn merge_passes(&self) -> u32 {
        self.passes
    }

    /// As many of the next records as are at hand; none only at the end.
    pub fn next_block(&mut self) -> Result<&[T]> {
        if self.read == self.batch.len() {
            self.advance()?;
        }
        let start = std::mem::replace(&mut self.read, self.batch.len());
        Ok(&self.batch[start..])
    }

    /// The unread records. If they were sorted in memory they stay where they are.
    pub fn into_sequence(mut self) -> Result<Sequence<T>> {
        if self.merge.is_none() {
            let unread = self.batch.len() - self.read;
            if self.read > 0 {
                self.batch.copy_within(self.read.., 0);
            }
            self.batch.truncate(unread);
            return Ok(Sequence::from_buffer(&self.storage, self.batch));
        }
        let mut buffering = Buffering::usual(&self.storage);
        buffering.overlap &= self.parallel;
        let mut writer = WriteBehind::new(&self.storage, Sequence::new(&self.storage), buffering)?;
        loop {
            match self.next_block()? {
                [] => return writer.finish(),
                records => writer.extend_from_slice(records)?,
            }
        }
    }

    #[cold]
    fn advance(&mut self) -> Result<()> {
        if let Some(merge) = &mut self.merge {
            merge.next_batch(&mut self.batch, &self.order)?;
            self.read = 0;
        }
        Ok(())
    }
}

impl<T: Record, O: Order<T>> Iterator for Sorted<T, O> {
    type Item = Result<T>;

    #[inline]
    fn next(&mut self) -> Option<Result<T>> {
        if self.read == self.batch.len()
            && let Err(error) = self.advance()
        {
            return Some(Err(error));
        }
        let record = *self.batch.get(self.read)?;
        self.read += 1;
        Some(Ok(record))
    }
}

impl<T, O> fmt::Debug for Sorted<T, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Sorted").field("merge_passes", &self.passes)).finish_non_exhaustive()
    }
}
