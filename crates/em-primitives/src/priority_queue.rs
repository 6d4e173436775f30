//! A priority queue: a heap of the latest records, and sorted runs of the others.

use std::fmt;
use std::marker::PhantomData;

use crate::reader::{Buffering, Source};
use crate::run_buffer::{self, RunBuffer};
use crate::sort::{RunSort, merge_to_run};
use crate::{
    Bytes, External, Internal, Mode, Natural, Reader, Record, Result, Sequence, Storage, heap,
};

/// With fewer open runs, the number of merges per record would not stay near its logarithm.
const LEAST_OPEN_RUNS: usize = 16;

/// A run whose least record is among the heads.
struct Run<T: 'static> {
    reader: Reader<'static, T>,
    memory: Bytes,
    /// The most merges that any of the records has been through.
    passes: u32,
}

/// A queue that yields its least record first.
///
/// An external queue keeps a heap in half of its share of memory. A full heap goes to disk as a
/// sorted run, and runs are merged when the other half cannot buffer them all, so a record costs
/// about as many transfers as in a sort. No thread is used. A call that fails loses no record.
///
/// ```
/// use em_primitives::{Bytes, PriorityQueue, Storage};
///
/// let storage = Storage::builder(Bytes::mib(1)).build()?;
/// let mut queue = PriorityQueue::new(&storage, Bytes::kib(256));
/// for n in (0..100_000_u64).rev() {
///     queue.push(n)?;
/// }
/// assert_eq!((queue.pop()?, queue.peek()), (Some(0), Some(1)));
/// assert_eq!(queue.peak_len(), 100_000);
/// # Ok::<(), em_primitives::Error>(())
/// ```
pub struct PriorityQueue<T: 'static, M = External> {
    heap: RunBuffer<T>,
    /// Those that have been through most merges come first.
    runs: Vec<Run<T>>,
    /// A heap of the least record of each run, with the run's index. It has left its reader.
    heads: Vec<(T, usize)>,
    share: Bytes,
    len: u64,
    peak_len: u64,
    storage: Storage,
    mode: PhantomData<M>,
}

impl<T: Record + Ord> PriorityQueue<T> {
    /// An external queue that uses at most `memory`.
    pub fn new(storage: &Storage, memory: Bytes) -> Self {
        Self::in_mode(storage, memory, External)
    }
}

impl<T: Record> PriorityQueue<T, Internal> {
    /// The share that an internal queue needs to hold `records` records at once.
    pub fn memory_for(records: u64) -> Bytes {
        run_buffer::memory_for::<T>(records)
    }
}

impl<T: Record + Ord, M: Mode> PriorityQueue<T, M> {
    /// A queue of either mode. An internal one exceeds `memory` only if its records do.
    pub fn in_mode(storage: &Storage, memory: Bytes, _mode: M) -> Self {
        Self {
            heap: RunBuffer::new(storage, if M::SPILLS { memory / 2 } else { memory }),
            runs: Vec::new(),
            heads: Vec::new(),
            share: memory,
            len: 0,
            peak_len: 0,
            storage: storage.clone(),
            mode: PhantomData,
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

    /// The most records that the queue has held at once.
    pub fn peak_len(&self) -> u64 {
        self.peak_len
    }

    /// Adds a record.
    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        while !self.heap.records.push_within_capacity(record, true) {
            self.make_room()?;
        }
        heap::sift_last(&mut self.heap.records);
        self.len += 1;
        self.peak_len = self.peak_len.max(self.len);
        Ok(())
    }

    /// The least record.
    #[inline]
    pub fn peek(&self) -> Option<T> {
        let head = self.leading_head().map(|(record, _)| record);
        head.or_else(|| self.heap.records.first().copied())
    }

    /// Removes the least record.
    #[inline]
    pub fn pop(&mut self) -> Result<Option<T>> {
        let least = if let Some((record, run)) = self.leading_head() {
            match self.runs[run].reader.next().transpose()? {
                Some(next) => heap::replace_least(&mut self.heads, (next, run)),
                None => self.close(run..run + 1),
            }
            record
        } else {
            let Some(last) = self.heap.records.last_and_remove(true) else {
                return Ok(None);
            };
            let least = self.heap.records.first().copied().unwrap_or(last);
            heap::replace_least(&mut self.heap.records, last);
            least
        };
        self.len -= 1;
        Ok(Some(least))
    }

    /// The least record and its run, if it is in one.
    #[inline]
    fn leading_head(&self) -> Option<(T, usize)> {
        let head = *self.heads.first().filter(|_| M::SPILLS)?;
        (self
            .heap
            .records
            .first()
            .is_none_or(|least| head.0 < *least))
        .then_some(head)
    }

    #[cold]
    fn make_room(&mut self) -> Result<()> {
        if self.heap.grow::<M>(&self.storage)? || !M::SPILLS {
            return Ok(());
        }
        let held =
            self.runs.iter().map(|run| run.memory).sum::<Bytes>() + self.heap.records.memory();
        let half = self.storage.affordable(self.share, held) / 2;
        let slots = self
            .storage
            .fan_in(half)
            .min(half.fits::<T>() / 8)
            .max(LEAST_OPEN_RUNS);
        // One slot is for a merged run, which is opened before its inputs are closed.
        let each = half / (slots as u64 + 1);

        let sort = RunSort {
            storage: &self.storage,
            order: &Natural,
            parallel: false,
            workspace: Bytes::ZERO,
        };
        // Sorted records are a heap, but a sort that fails halfway leaves them in any order.
        let records = (sort.write(&mut self.heap.records))
            .inspect_err(|_| crate::heap::rebuild(&mut self.heap.records))?;
        let (run, head) = self.open(records, each, 0)?;
        self.add(run, head);
        self.heap.free();
        if self.runs.len() >= slots {
            self.merge_youngest(half, each)?;
        }
        Ok(())
    }

    /// Merges the runs that have been through fewest merges, and at least two.
    fn merge_youngest(&mut self, memory: Bytes, each: Bytes) -> Result<()> {
        let passes = self.runs[self.runs.len() - 2].passes;
        let first = self.runs.partition_point(|run| run.passes > passes);
        let inputs = self.runs[first..].iter().filter_map(|run| {
            let records = run.reader.sequence()?;
            let head = records.len() - run.reader.remaining() - 1;
            Some((Source::Borrowed(records), head))
        });
        let merged = merge_to_run(&self.storage, inputs.collect(), memory, &Natural, false)?;
        let (run, head) = self.open(merged, each, passes + 1)?;
        self.close(first..self.runs.len());
        self.add(run, head);
        Ok(())
    }

    fn open(
        &self,
        records: Sequence<T>,
        memory: Bytes,
        passes: u32,
    ) -> Result<(Run<T>, Option<T>)> {
        let buffering = Buffering::within(&self.storage, memory, false);
        let mut reader = Reader::new(Source::Owned(records), 0, buffering)?;
        let head = reader.next().transpose()?;
        Ok((
            Run {
                reader,
                memory,
                passes,
            },
            head,
        ))
    }

    fn add(&mut self, run: Run<T>, head: Option<T>) {
        if let Some(head) = head {
            self.heads.push((head, self.runs.len()));
            heap::sift_last(&mut self.heads);
            self.runs.push(run);
        }
    }

    #[cold]
    fn close(&mut self, runs: std::ops::Range<usize>) {
        self.heads.retain(|(_, run)| !runs.contains(run));
        for (_, run) in self.heads.iter_mut().filter(|(_, run)| *run >= runs.end) {
            *run -= runs.len();
        }
        self.heads.sort_unstable();
        self.runs.drain(runs);
    }
}

impl<T, M> fmt::Debug for PriorityQueue<T, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("PriorityQueue")
            .field("len", &self.len)
            .field("runs", &self.runs.len()))
        .finish_non_exhaustive()
    }
}
