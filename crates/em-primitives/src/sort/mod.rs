//! Merge sort: sorted runs of the size of memory, merged in as few passes as memory allows.

mod integer;
mod merge;
mod order;
mod pieces;
mod radix;
mod run;
mod sorted;
mod split;

use std::cmp::Reverse;
use std::fmt;
use std::marker::PhantomData;

pub(crate) use merge::merge_to_run;
pub use order::{ByKey, Natural, Order};
pub(crate) use run::RunSort;
pub use sorted::Sorted;

use crate::reader::Source;
use crate::run_buffer::{self, RunBuffer};
use crate::{Bytes, External, Internal, Mode, Record, Result, Sequence, Storage};
use merge::{Merge, for_readers};

const MAX_WORKSPACE: Bytes = Bytes::mib(2);

/// The part of a share that is kept for sorting by digits.
fn workspace(share: Bytes) -> Bytes {
    (share / 32).min(MAX_WORKSPACE)
}

struct Run<T> {
    records: Sequence<T>,
    /// The most merges that any of the records has been through.
    passes: u32,
}

/// Sorts any number of records within a share of memory. The sort is not stable.
///
/// Memory is taken as records arrive, and nothing goes to disk while they fit. If the budget
/// cannot give the whole share, the sort makes do with less. Large inputs are sorted on the
/// current rayon pool. A failed [`push`](Self::push) loses no earlier record.
///
/// ```
/// use em_primitives::{Bytes, Sorter, Storage};
///
/// let storage = Storage::builder(Bytes::mib(1)).build()?;
/// let mut sorter = Sorter::new(&storage, Bytes::kib(512));
/// for n in (0..500_000_u64).rev() {
///     sorter.push(n)?;
/// }
/// let mut sorted = sorter.finish()?;
/// assert_eq!(sorted.merge_passes(), 1);
/// assert_eq!(sorted.next().transpose()?, Some(0));
/// # Ok::<(), em_primitives::Error>(())
/// ```
pub struct Sorter<T, M = External, O = Natural> {
    buffer: RunBuffer<T>,
    share: Bytes,
    runs: Vec<Run<T>>,
    order: O,
    parallel: bool,
    storage: Storage,
    mode: PhantomData<M>,
}

impl<T: Record + Ord> Sorter<T> {
    /// An external sorter that uses at most `memory`.
    pub fn new(storage: &Storage, memory: Bytes) -> Self {
        Self::in_mode(storage, memory, External, Natural)
    }
}

impl<T: Record, K: Ord + 'static, F: Fn(&T) -> K + Sync> Sorter<T, External, ByKey<F>> {
    /// An external sorter that orders records by `key` and uses at most `memory`.
    pub fn by_key(storage: &Storage, memory: Bytes, key: F) -> Self {
        Self::in_mode(storage, memory, External, ByKey(key))
    }
}

impl<T: Record> Sorter<T, Internal> {
    /// The share in which a sorter of either mode holds `records` records in memory.
    pub fn memory_for(records: u64) -> Bytes {
        let buffer = run_buffer::memory_for::<T>(records);
        buffer + (buffer / 31).min(MAX_WORKSPACE)
    }
}

impl<T: Record, M: Mode, O: Order<T>> Sorter<T, M, O> {
    /// A sorter of any mode and order. An internal one exceeds `memory` only if its records do.
    pub fn in_mode(storage: &Storage, memory: Bytes, _mode: M, order: O) -> Self {
        Self {
            buffer: RunBuffer::new(storage, memory - workspace(memory)),
            share: memory,
            runs: Vec::new(),
            order,
            parallel: true,
            storage: storage.clone(),
            mode: PhantomData,
        }
    }

    /// With `false`, all sorting and I/O happen on the calling thread.
    #[must_use]
    pub fn parallel(self, parallel: bool) -> Self {
        Self { parallel, ..self }
    }

    /// The number of records so far.
    pub fn len(&self) -> u64 {
        let on_disk: u64 = self.runs.iter().map(|run| run.records.len()).sum();
        on_disk + self.buffer.records.len() as u64
    }

    /// Whether there is no record yet.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds a record.
    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        while !self.buffer.records.push_within_capacity(record, true) {
            self.make_room()?;
        }
        Ok(())
    }

    /// Adds records. On failure [`len`](Self::len) tells how many were taken.
    pub fn extend_from_slice(&mut self, mut records: &[T]) -> Result<()> {
        loop {
            records = &records[self.buffer.records.fill_from(records)..];
            if records.is_empty() {
                return Ok(());
            }
            self.make_room()?;
        }
    }

    /// Sorts, up to the last merge, which happens as the result is read.
    pub fn finish(mut self) -> Result<Sorted<T, O>> {
        let (merge, batch, passes) = if M::SPILLS && !self.runs.is_empty() {
            self.spill()?;
            let memory = self.merge_down()?;
            let passes = passes_after_merging(&self.runs);
            let inputs = self
                .runs
                .drain(..)
                .map(|run| (Source::Owned(run.records), 0));
            let (merge, batch) =
                Merge::new(&self.storage, inputs.collect(), memory, self.parallel)?;
            (Some(merge), batch, passes)
        } else {
            let (sort, records) = self.run_sort();
            sort.sort(records)?;
            (None, self.buffer.records, 0)
        };
        let Self {
            order,
            parallel,
            storage,
            ..
        } = self;
        Ok(Sorted {
            batch,
            read: 0,
            merge,
            order,
            passes,
            parallel,
            storage,
        })
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        if !self.buffer.grow::<M>(&self.storage)? && M::SPILLS {
            self.spill()?;
            self.merge_crowded_passes()?;
        }
        Ok(())
    }

    fn run_sort(&mut self) -> (RunSort<'_, O>, &mut [T]) {
        let sort = RunSort {
            storage: &self.storage,
            order: &self.order,
            parallel: self.parallel,
            workspace: workspace(self.share).min(self.buffer.records.memory() / 8),
        };
        (sort, &mut self.buffer.records)
    }

    fn spill(&mut self) -> Result<()> {
        let (sort, records) = self.run_sort();
        if !records.is_empty() {
            let records = sort.write(records)?;
            self.runs.push(Run { records, passes: 0 });
            self.buffer.records.clear();
        }
        Ok(())
    }

    /// The memory and fan-in of a merge that takes the place of the run buffer.
    fn plan(&self) -> (Bytes, usize) {
        let memory = (self.storage).affordable(self.share, self.buffer.records.memory());
        let readers = for_readers(memory);
        (
            memory,
            self.storage
                .fan_in(readers)
                .min(readers.fits::<T>() / 4)
                .max(2),
        )
    }

    /// Keeps the list of runs logarithmic in the input. Waiting for twice the fan-in leaves
    /// `merge_down` the choice that saves a pass.
    fn merge_crowded_passes(&mut self) -> Result<()> {
        let (memory, fan_in) = self.plan();
        let mut end = self.runs.len();
        while let Some(last) = self.runs[..end].last() {
            let start = self.runs.partition_point(|run| run.passes > last.passes);
            if end - start < 2 * fan_in {
                break;
            }
            self.merge(start..start + fan_in, memory)?;
            end = start + 1;
        }
        Ok(())
    }

    /// Merges the shortest runs until one merge can take the rest, and returns its memory.
    fn merge_down(&mut self) -> Result<Bytes> {
        self.buffer.free();
        loop {
            let ((memory, fan_in), runs) = (self.plan(), self.runs.len());
            if runs <= fan_in {
                return Ok(memory);
            }
            self.runs.sort_by_key(|run| Reverse(run.records.len()));
            // Only the first merge, of the shortest runs, is less than full.
            let count = (runs - 2) % (fan_in - 1) + 2;
            self.merge(runs - count..runs, memory)?;
        }
    }

    fn merge(&mut self, which: std::ops::Range<usize>, memory: Bytes) -> Result<()> {
        self.buffer.free();
        let runs = &self.runs[which.clone()];
        let inputs = runs
            .iter()
            .map(|run| (Source::Borrowed(&run.records), 0))
            .collect();
        let merged = Run {
            records: merge_to_run(&self.storage, inputs, memory, &self.order, self.parallel)?,
            passes: passes_after_merging(runs),
        };
        self.runs.splice(which, [merged]);
        Ok(())
    }
}

fn passes_after_merging<T>(runs: &[Run<T>]) -> u32 {
    runs.iter().map(|run| run.passes + 1).max().unwrap_or(0)
}

impl<T: Record, M: Mode, O: Order<T>> fmt::Debug for Sorter<T, M, O> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Sorter")
            .field("len", &self.len())
            .field("runs", &self.runs.len()))
        .finish_non_exhaustive()
    }
}
