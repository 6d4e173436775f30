//! Streaming through a sequence or a file, in either direction.

use std::ops::Range;
use std::{fmt, mem};

use crate::background::Background;
use crate::place::Place;
use crate::{Buffer, Bytes, Record, RecordFile, Result, Sequence, Storage, Transfer};

pub(crate) enum Source<'a, T> {
    Borrowed(&'a Sequence<T>),
    Owned(Sequence<T>),
    File(RecordFile<T>),
}

impl<T: Record> Source<'_, T> {
    #[inline]
    fn sequence(&self) -> std::result::Result<&Sequence<T>, &RecordFile<T>> {
        match self {
            Self::Borrowed(sequence) => Ok(sequence),
            Self::Owned(sequence) => Ok(sequence),
            Self::File(file) => Err(file),
        }
    }

    fn storage(&self) -> &Storage {
        self.sequence()
            .map_or_else(RecordFile::storage, Sequence::storage)
    }

    fn on_disk(&self) -> u64 {
        self.sequence()
            .map_or_else(RecordFile::len, Sequence::on_disk)
    }

    #[inline]
    fn tail(&self) -> &[T] {
        self.sequence().map_or(&[], |sequence| sequence.tail())
    }

    fn place(&self, start: u64, count: usize) -> Option<Place> {
        match self.sequence() {
            Ok(sequence) => sequence.place(start, count),
            Err(file) => Some(file.place(start)),
        }
    }
}

/// The buffers of a reader or writer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Buffering {
    /// The size of one.
    pub(crate) block: Bytes,
    /// Whether a second one is transferred on the I/O thread.
    pub(crate) overlap: bool,
}

impl Buffering {
    /// Waking a thread pays only for whole blocks.
    pub(crate) fn within(storage: &Storage, memory: Bytes, may_overlap: bool) -> Self {
        let overlap = may_overlap && memory >= storage.block() * 2;
        let block = if overlap { memory / 2 } else { memory };
        Self { block, overlap }
    }

    pub(crate) fn usual(storage: &Storage) -> Self {
        Self::within(
            storage,
            storage.affordable(storage.block() * 2, Bytes::ZERO),
            true,
        )
    }
}

/// An iterator over the records of a [`Sequence`] or [`RecordFile`].
///
/// Records in memory are read where they lie. Those on disk come through two blocks, one of which
/// a thread fills ahead. After an error, the next call tries the same record again.
///
/// ```
/// use em_primitives::{Bytes, Result, Sequence, Storage};
///
/// let storage = Storage::builder(Bytes::mib(1)).build()?;
/// let mut sequence = Sequence::new(&storage);
/// sequence.extend_from_slice(&[1_u32, 2, 3])?;
/// sequence.spill()?;
/// assert_eq!(sequence.reader_backwards()?.collect::<Result<Vec<_>>>()?, [3, 2, 1]);
/// # Ok::<(), em_primitives::Error>(())
/// ```
pub struct Reader<'a, T> {
    ahead: Background<T>,
    source: Source<'a, T>,
    block: Buffer<T>,
    /// The second buffer, while no transfer has it.
    idle: Option<Buffer<T>>,
    /// The unread part of `block`, or of the source's tail if `in_tail`.
    window: Range<usize>,
    in_tail: bool,
    /// The positions that have not yet been in the window.
    unseen: Range<u64>,
    backwards: bool,
}

impl<T: Record> Sequence<T> {
    /// Reads the records from first to last.
    pub fn reader(&self) -> Result<Reader<'_, T>> {
        Reader::whole(Source::Borrowed(self), false)
    }

    /// Reads the records from last to first.
    pub fn reader_backwards(&self) -> Result<Reader<'_, T>> {
        Reader::whole(Source::Borrowed(self), true)
    }

    /// Reads the records from first to last, and frees them when the reader is dropped.
    pub fn into_reader(self) -> Result<Reader<'static, T>> {
        Reader::whole(Source::Owned(self), false)
    }
}

impl<'a, T: Record> Reader<'a, T> {
    pub(crate) fn whole(source: Source<'a, T>, backwards: bool) -> Result<Self> {
        let buffering = match source.on_disk() {
            0 => Buffering {
                block: Bytes::ZERO,
                overlap: false,
            },
            _ => Buffering::usual(source.storage()),
        };
        let mut reader = Self::new(source, 0, buffering)?;
        reader.backwards = backwards;
        Ok(reader)
    }

    /// Reads forwards from `start`.
    pub(crate) fn new(source: Source<'a, T>, start: u64, buffering: Buffering) -> Result<Self> {
        let (budget, on_disk) = (source.storage().budget(), source.on_disk());
        let to_fetch = Bytes::of::<T>(on_disk.saturating_sub(start));
        let block = match to_fetch {
            Bytes::ZERO => Buffer::new(budget),
            _ => Buffer::within(budget, buffering.block.min(to_fetch + Bytes::new(15)), 1)?,
        };
        let idle = (buffering.overlap && to_fetch > block.memory())
            .then(|| Buffer::within(budget, buffering.block, 1).ok())
            .flatten();
        Ok(Self {
            ahead: Background::new(),
            unseen: start..on_disk + source.tail().len() as u64,
            source,
            block,
            idle,
            window: 0..0,
            in_tail: false,
            backwards: false,
        })
    }

    /// How many records are left.
    pub fn remaining(&self) -> u64 {
        self.unseen.end - self.unseen.start + self.window.len() as u64
    }

    /// The next record, which stays unread.
    #[inline]
    pub fn peek(&mut self) -> Result<Option<T>> {
        let backwards = self.backwards;
        let window = self.fill()?;
        Ok(if backwards {
            window.last()
        } else {
            window.first()
        }
        .copied())
    }

    /// As many of the next records as are at hand; none only at the end. They are in their stored
    /// order, even when reading backwards.
    pub fn next_block(&mut self) -> Result<&[T]> {
        self.fill()?;
        let window = mem::take(&mut self.window);
        Ok(&self.records()[window])
    }

    /// The window, which is empty only at the end.
    #[inline]
    pub(crate) fn fill(&mut self) -> Result<&[T]> {
        if self.window.is_empty() {
            self.advance()?;
        }
        Ok(self.window())
    }

    #[inline]
    pub(crate) fn window(&self) -> &[T] {
        &self.records()[self.window.clone()]
    }

    /// Skips `count` records of the window.
    #[inline]
    pub(crate) fn consume(&mut self, count: usize) {
        match self.backwards {
            true => self.window.end -= count,
            false => self.window.start += count,
        }
    }

    pub(crate) fn sequence(&self) -> Option<&Sequence<T>> {
        self.source.sequence().ok()
    }

    #[inline]
    fn records(&self) -> &[T] {
        if self.in_tail {
            self.source.tail()
        } else {
            &self.block
        }
    }

    /// Where the next records lie and how many of them fit, if they are on disk.
    fn next_on_disk(&self, capacity: usize) -> Option<(Place, usize)> {
        let (Range { start, end }, on_disk) = (self.unseen.clone(), self.source.on_disk());
        let count = end.min(on_disk).saturating_sub(start).min(capacity as u64);
        if count == 0 || (self.backwards && end > on_disk) {
            return None;
        }
        let first = if self.backwards { end - count } else { start };
        Some((self.source.place(first, count as usize)?, count as usize))
    }

    #[cold]
    fn advance(&mut self) -> Result<()> {
        if let Some(block) = self.ahead.wait()? {
            self.idle = Some(mem::replace(&mut self.block, block));
            self.in_tail = false;
        } else if let Some((place, count)) = self.next_on_disk(self.block.capacity()) {
            if let Some(sequence) = self.sequence().filter(|_| self.idle.is_none()) {
                let (Range { start, end }, count) = (self.unseen.clone(), count as u64);
                sequence.keep_ahead(match self.backwards {
                    true => end - count..end,
                    false => start..start + count,
                });
            }
            self.window = 0..0;
            self.block.resize_for_overwrite(count)?;
            place.read(&mut self.block)?;
            self.in_tail = false;
        } else {
            self.in_tail = true;
        }
        let len = self.records().len();
        let count = (self.unseen.end - self.unseen.start).min(len as u64);
        self.window = len - count as usize..len;
        match self.backwards {
            true => self.unseen.end -= count,
            false => self.unseen.start += count,
        }
        let capacity = self.idle.as_ref().map_or(0, Buffer::capacity);
        if let Some((place, count)) = self.next_on_disk(capacity)
            && let Some(mut buffer) = self.idle.take()
        {
            buffer.resize_for_overwrite(count)?;
            self.ahead
                .start(self.source.storage(), Transfer::Read, buffer, place);
        }
        Ok(())
    }
}

impl<T: Record> Iterator for Reader<'_, T> {
    type Item = Result<T>;

    #[inline]
    fn next(&mut self) -> Option<Result<T>> {
        let record = self.peek().transpose()?;
        self.consume(usize::from(record.is_ok()));
        Some(record)
    }
}

impl<T: Record> fmt::Debug for Reader<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Reader")
            .field("remaining", &self.remaining()))
        .finish_non_exhaustive()
    }
}
