//! Merging runs, a batch at a time.
//!
//! A *round* takes from every run the records up to a common bound, so each round precedes the
//! next, and the rounds of a batch can be merged on different threads, each within its cache.
//!
//! ```text
//! run 0   1 4 | 9       | 12 ..
//! run 1   2   | 6 7     | 11 ..      batch: [1 4, 2, 3 5] [9, 6 7, 8 10]
//! run 2   3 5 | 8 10    | 15 ..
//! ```

use super::pieces::merge_pieces;
use super::radix;
use super::run::threads_for;
use crate::reader::{Buffering, Source};
use crate::writer::{OnDisk, WriteBehind};
use crate::{Buffer, Bytes, Order, Reader, Record, Result, Sequence, Storage};

const MAX_BATCH: Bytes = Bytes::mib(4);
/// A round and its copy fit in a core's own cache.
const MAX_ROUND: Bytes = Bytes::kib(256);
const MAX_READER: Bytes = Bytes::kib(512);
/// Keeps the list of pieces small enough to leave out of the budget.
const MAX_PIECES: usize = 4096;

/// Up to here merging is faster than sorting by digits.
const FEW_PIECES: usize = 4;

/// A run, and the position from which to merge it.
pub(crate) type Input<'a, T> = (Source<'a, T>, u64);

/// The part of a merge's memory that its readers get.
pub(crate) fn for_readers(memory: Bytes) -> Bytes {
    memory / 8 * 5
}

pub(crate) struct Merge<'a, T> {
    readers: Vec<Reader<'a, T>>,
    /// The pieces of the next batch. They are kept across a failed read.
    gathered: Buffer<T>,
    /// Where each piece starts, and the last ends.
    bounds: Vec<usize>,
    /// The index in `bounds` at which each round starts, and the last ends.
    rounds: Vec<usize>,
    parallel: bool,
    storage: Storage,
}

impl<'a, T: Record> Merge<'a, T> {
    /// The merge and a buffer for its batches, which leave an eighth of `memory` for a writer.
    pub(crate) fn new(
        storage: &Storage,
        inputs: Vec<Input<'a, T>>,
        memory: Bytes,
        parallel: bool,
    ) -> Result<(Self, Buffer<T>)> {
        let batch_size = (memory / 8).min(MAX_BATCH);
        let gathered = Buffer::within(storage.budget(), batch_size, inputs.len())?;
        let batch = Buffer::within(storage.budget(), Bytes::ZERO, gathered.capacity())?;
        let each =
            (for_readers(memory) / inputs.len() as u64).min(MAX_READER.max(storage.block() * 2));
        let buffering = Buffering::within(storage, each, parallel);
        let readers = (inputs.into_iter())
            .map(|(source, start)| Reader::new(source, start, buffering))
            .collect::<Result<_>>()?;
        let merge = Self {
            readers,
            gathered,
            bounds: vec![0],
            rounds: vec![0],
            parallel,
            storage: storage.clone(),
        };
        Ok((merge, batch))
    }

    /// Replaces `batch` by the next records; none only at the end. On failure it is left alone.
    pub(crate) fn next_batch(
        &mut self,
        batch: &mut Buffer<T>,
        order: &impl Order<T>,
    ) -> Result<()> {
        self.storage.check_interrupt()?;
        while self.bounds.len() < MAX_PIECES && self.gather_round(order)? {}
        let threads = threads_for(self.gathered.len(), self.parallel);
        let rounds = Rounds {
            bounds: &self.bounds,
            order,
        };
        rounds.merge(&mut self.gathered, batch.whole(), &self.rounds, threads);
        std::mem::swap(&mut self.gathered, batch);
        self.gathered.clear();
        self.bounds.truncate(1);
        self.rounds.truncate(1);
        Ok(())
    }

    /// Returns false if the runs are used up or the batch is full.
    fn gather_round(&mut self, order: &impl Order<T>) -> Result<bool> {
        self.readers.retain(|reader| reader.remaining() > 0);
        let size = self
            .gathered
            .capacity()
            .min(MAX_ROUND.fits::<T>())
            .max(self.readers.len());
        if self.readers.is_empty() || self.gathered.len() + size > self.gathered.capacity() {
            return Ok(false);
        }
        let step = size / self.readers.len();
        let mut lowest: Option<(usize, T)> = None;
        for (run, reader) in self.readers.iter_mut().enumerate() {
            let window = reader.fill()?;
            let last = window[window.len().min(step) - 1];
            if lowest.is_none_or(|(_, bound)| order.less(&last, &bound)) {
                lowest = Some((run, last));
            }
        }
        let Some((limiting, bound)) = lowest else {
            return Ok(false);
        };
        for (run, reader) in self.readers.iter_mut().enumerate() {
            let window = reader.window();
            let mut piece = &window[..window.len().min(step)];
            if run != limiting {
                piece = &piece[..piece.partition_point(|record| !order.less(&bound, record))];
            }
            let count = self.gathered.fill_from(piece);
            reader.consume(count);
            self.bounds
                .extend((count > 0).then_some(self.gathered.len()));
        }
        self.rounds.push(self.bounds.len() - 1);
        Ok(true)
    }
}

struct Rounds<'a, O> {
    bounds: &'a [usize],
    order: &'a O,
}

impl<O> Rounds<'_, O> {
    /// Sorts the records of `rounds` in place, through `spare`, which is no shorter.
    fn merge<T: Record>(&self, records: &mut [T], spare: &mut [T], rounds: &[usize], threads: usize)
    where
        O: Order<T>,
    {
        let position = |round: usize| self.bounds[rounds[round]] - self.bounds[rounds[0]];
        if threads > 1 && rounds.len() > 2 {
            let half = (1..rounds.len() - 2).find(|&round| position(round) >= records.len() / 2);
            let half = half.unwrap_or(rounds.len() - 2);
            let (low, high) = records.split_at_mut(position(half));
            let (low_spare, high_spare) = spare.split_at_mut(low.len());
            rayon::join(
                || self.merge(low, low_spare, &rounds[..=half], threads),
                || self.merge(high, high_spare, &rounds[half..], threads),
            );
            return;
        }
        for round in 1..rounds.len() {
            let bounds = &self.bounds[rounds[round - 1]..=rounds[round]];
            let records = &mut records[position(round - 1)..position(round)];
            let spare = &mut spare[..records.len()];
            if bounds.len() - 1 <= FEW_PIECES || !radix::sort_in_cache(records, spare, self.order) {
                merge_pieces(records, spare, bounds, false, self.order);
            }
        }
    }
}

/// Merges `inputs` into one run on disk.
pub(crate) fn merge_to_run<T: Record>(
    storage: &Storage,
    inputs: Vec<Input<'_, T>>,
    memory: Bytes,
    order: &impl Order<T>,
    parallel: bool,
) -> Result<Sequence<T>> {
    let (mut merge, mut batch) = Merge::new(storage, inputs, memory, parallel)?;
    let buffering = Buffering::within(storage, (memory / 8).min(MAX_BATCH), parallel);
    let mut writer = WriteBehind::new(storage, OnDisk(Sequence::new(storage)), buffering)?;
    loop {
        merge.next_batch(&mut batch, order)?;
        if batch.is_empty() {
            return Ok(writer.finish()?.0);
        }
        writer.extend_from_slice(&batch)?;
    }
}
