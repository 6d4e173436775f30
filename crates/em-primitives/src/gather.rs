//! Looks up many indices in one table, of any size.

use std::ops::Range;
use std::slice::from_mut;

use crate::partition::{Partition, max_pieces};
use crate::{Buffer, Bytes, Error, Record, Result, Sequence, Storage};

/// Records that [`gather`] can read anywhere.
pub trait Table<T> {
    /// How many there are.
    fn count(&self) -> u64;

    /// All of them, if they lie in memory side by side.
    fn resident(&self) -> Option<&[T]>;

    /// Fills `records` with those from `start` on.
    fn read_at(&self, start: u64, records: &mut [T]) -> Result<()>;
}

impl<T: Record> Table<T> for Sequence<T> {
    fn count(&self) -> u64 {
        self.len()
    }

    #[inline]
    fn resident(&self) -> Option<&[T]> {
        self.as_slice()
    }

    fn read_at(&self, start: u64, records: &mut [T]) -> Result<()> {
        self.keep_ahead(start..start + records.len() as u64);
        Sequence::read_at(self, start, records)
    }
}

/// Consecutive runs of indices, one for each output of [`gather`].
#[derive(Clone, Copy, Debug)]
pub struct Indices<'a> {
    all: &'a Sequence<u32>,
    start: u64,
    counts: &'a [u32],
}

impl<'a> Indices<'a> {
    /// Runs of those `counts`, from the position `start` of `all`.
    pub fn new(all: &'a Sequence<u32>, start: u64, counts: &'a [u32]) -> Self {
        Self { all, start, counts }
    }

    fn range(&self) -> Range<u64> {
        let counts = self.counts.iter().map(|&count| u64::from(count));
        self.start..self.start.saturating_add(counts.sum())
    }
}

/// Appends to each output the records of `table` that its run of `indices` names, in their order.
///
/// A table on disk is read once, in pieces that fit in `memory`, however the indices jump. An index
/// beyond the table is an [`Error::OutOfRange`]. After a failure the outputs are incomplete.
///
/// ```
/// use em_primitives::{Bytes, Indices, Sequence, Storage, gather};
///
/// let storage = Storage::builder(Bytes::mib(1)).build()?;
/// let (mut table, mut indices) = (Sequence::new(&storage), Sequence::new(&storage));
/// table.extend_from_slice(&[10_u64, 11, 12])?;
/// indices.extend_from_slice(&[2, 0, 2])?;
/// let mut found = [Sequence::new(&storage)];
/// gather(&storage, Bytes::kib(512), &table, Indices::new(&indices, 0, &[3]), &mut found)?;
/// assert_eq!(found[0].as_slice(), Some(&[12, 10, 12][..]));
/// # Ok::<(), em_primitives::Error>(())
/// ```
///
/// # Panics
///
/// Unless there is an output for each run.
#[inline]
pub fn gather<T: Record>(
    storage: &Storage,
    memory: Bytes,
    table: &dyn Table<T>,
    indices: Indices<'_>,
    outputs: &mut [Sequence<T>],
) -> Result<()> {
    assert_eq!(
        indices.counts.len(),
        outputs.len(),
        "one output for each run"
    );
    if let Some(all) = table.resident() {
        return look_up(all, 0, indices, outputs);
    }
    let len = table.count().min(u32::MAX.into()) as usize;
    let mut window = Buffer::new(storage.budget());
    let mut capacity = match len <= (memory - memory / 4).fits::<T>() {
        true => len,
        false => (memory / 2).fits::<T>(),
    };
    if capacity < storage.window::<T>() || !window.try_grow_to(capacity) {
        capacity = storage.window::<T>().min(len);
        window.grow_to(capacity)?;
    }
    let mut pager = Pager {
        storage,
        table,
        window,
        capacity,
        max_pieces: max_pieces(storage, memory / 2),
    };
    pager.gather(0..len, indices, outputs)
}

/// Gathers from `table`, whose first record has the index `first`.
#[inline]
fn look_up<T: Record>(
    table: &[T],
    first: usize,
    indices: Indices<'_>,
    outputs: &mut [Sequence<T>],
) -> Result<()> {
    let (mut start, window) = (indices.start, indices.all.storage().window::<T>());
    for (&count, output) in indices.counts.iter().zip(outputs) {
        let run = start..start.saturating_add(count.into());
        start = run.end;
        output.fill_and_settle(count.into(), |output| {
            indices.all.for_each_chunk(run, |indices| {
                indices.chunks(window).try_for_each(|indices| {
                    let records = output.extend_for_overwrite(indices.len())?;
                    copy_named(table, first, indices, records)
                })
            })
        })?;
    }
    Ok(())
}

#[inline(never)]
fn copy_named<T: Record>(
    table: &[T],
    first: usize,
    indices: &[u32],
    records: &mut [T],
) -> Result<()> {
    for (record, &index) in records.iter_mut().zip(indices) {
        let Some(found) = table.get(index as usize - first) else {
            let (end, len) = (u64::from(index) + 1, (first + table.len()) as u64);
            return Err(Error::OutOfRange { end, len });
        };
        *record = *found;
    }
    Ok(())
}

/// The kernel for tables on disk: indices are split by the part of the table that they name.
struct Pager<'a, T> {
    storage: &'a Storage,
    table: &'a dyn Table<T>,
    window: Buffer<T>,
    capacity: usize,
    max_pieces: usize,
}

impl<T: Record> Pager<'_, T> {
    fn gather(
        &mut self,
        range: Range<usize>,
        indices: Indices<'_>,
        outputs: &mut [Sequence<T>],
    ) -> Result<()> {
        if indices.range().is_empty() {
            return Ok(());
        }
        if range.len() <= self.capacity {
            self.window.resize_for_overwrite(range.len())?;
            self.table.read_at(range.start as u64, &mut self.window)?;
            return look_up(&self.window, range.start, indices, outputs);
        }
        let least = range.len().div_ceil(self.max_pieces).next_power_of_two();
        let shift = least.ilog2().max(self.capacity.ilog2());
        let (first, last) = (range.start, (range.len() - 1) >> shift);
        let mut partition = Partition::new(self.storage, last + 1);
        partition.prepend(indices.all, indices.range(), move |&index| {
            last.min((index as usize - first) >> shift)
        })?;
        let mut found = partition.solve(|piece, all, found| {
            let (start, counts) = (first + (piece << shift), &[all.len() as u32]);
            let piece = start..range.end.min(start + (1 << shift));
            self.gather(piece, Indices::new(all, 0, counts), from_mut(found))
        })?;
        (indices.counts.iter().zip(outputs)).try_for_each(|(&count, output)| {
            output.fill_and_settle(count.into(), |output| found.take(count.into(), output))
        })
    }
}
