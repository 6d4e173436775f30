//! Sorting what is in memory, and writing it out as a run.

use super::radix;
use super::split::split;
use crate::{Buffer, Bytes, Order, Record, Result, Sequence, Storage};

/// Less work than this is done before another thread has woken.
const LEAST_PARALLEL: usize = 1 << 15;

/// This much and a copy of it fit in a core's own cache.
const IN_CACHE: Bytes = Bytes::kib(512);
/// Enough for an efficient write, and still in cache from being sorted.
const DELIVERY: Bytes = Bytes::mib(1);
/// Keys that this many passes do not separate are spread too badly for digits.
const MAX_DISTRIBUTIONS: u32 = 3;
/// The most records of a comparison sort, which cannot be interrupted.
const MAX_COMPARED: usize = 1 << 19;

/// The threads that are worth using for `records` records.
pub(crate) fn threads_for(records: usize, parallel: bool) -> usize {
    // Merely asking rayon would start its global pool.
    match parallel && records >= LEAST_PARALLEL {
        true => rayon::current_num_threads(),
        false => 1,
    }
}

/// How to sort records in memory.
pub(crate) struct RunSort<'a, O> {
    pub(crate) storage: &'a Storage,
    pub(crate) order: &'a O,
    pub(crate) parallel: bool,
    /// What may be taken, besides the records, to sort by digits.
    pub(crate) workspace: Bytes,
}

/// Receives a part that is in its final place, with its position.
type Deliver<'a, T> = &'a (dyn Fn(usize, &[T]) -> Result<()> + Sync);

impl<O> RunSort<'_, O> {
    pub(crate) fn sort<T: Record>(&self, records: &mut [T]) -> Result<()>
    where
        O: Order<T>,
    {
        self.sort_and_deliver(records, &|_, _| Ok(()))
    }

    /// Sorts `records`, which must not be empty, and copies them to disk.
    pub(crate) fn write<T: Record>(&self, records: &mut [T]) -> Result<Sequence<T>>
    where
        O: Order<T>,
    {
        self.storage.check_interrupt()?;
        let mut run = Sequence::new(self.storage);
        let place = run.extend_on_disk(records.len())?;
        self.sort_and_deliver(records, &|start, part| place.write(start, part))?;
        Ok(run)
    }

    fn is_sorted<T: Record>(&self, records: &[T]) -> Result<bool>
    where
        O: Order<T>,
    {
        let mut sorted = true;
        self.storage.in_steps(0..records.len(), |step| {
            let overlapping = &records[step.start.saturating_sub(1)..step.end];
            sorted = sorted && overlapping.is_sorted_by(|a, b| !self.order.less(b, a));
        })?;
        Ok(sorted)
    }

    fn sort_and_deliver<T: Record>(&self, records: &mut [T], deliver: Deliver<'_, T>) -> Result<()>
    where
        O: Order<T>,
    {
        if self.is_sorted(records)? {
            return deliver(0, records);
        }
        let threads = threads_for(records.len(), self.parallel);
        let mut spare = None;
        if records.len() >= radix::LEAST_RECORDS && self.order.prefix(&records[0]).is_some() {
            let wanted = (IN_CACHE * threads as u64).min(Bytes::of::<T>(records.len() as u64));
            spare = Buffer::within(self.storage.budget(), wanted.min(self.workspace), 0).ok();
        }
        let spare = spare.as_mut().map_or(&mut [][..], Buffer::whole);
        // A comparison sort delivers at its end. With several parts each, one thread writes while
        // the others sort.
        let parts = if threads > 1 && spare.is_empty() {
            4 * threads
        } else {
            threads
        };
        Part {
            records,
            start: 0,
            spare,
            storage: self.storage,
            order: self.order,
            deliver,
        }
        .sort_on_threads(parts)
    }
}

/// Records that belong, in some order, at `start`.
struct Part<'a, T, O> {
    records: &'a mut [T],
    start: usize,
    spare: &'a mut [T],
    storage: &'a Storage,
    order: &'a O,
    deliver: Deliver<'a, T>,
}

impl<T: Record, O: Order<T>> Part<'_, T, O> {
    fn sort_on_threads(self, parts: usize) -> Result<()> {
        if parts == 1 || self.records.len() < LEAST_PARALLEL {
            return self.sort(MAX_DISTRIBUTIONS);
        }
        let middle = split(self.storage, self.records, self.order)?;
        let (low, high) = self.records.split_at_mut(middle);
        let (low_spare, high_spare) = self.spare.split_at_mut(self.spare.len() / 2);
        let low = Part {
            records: low,
            spare: low_spare,
            ..self
        };
        let high = Part {
            records: high,
            spare: high_spare,
            start: self.start + middle,
            ..self
        };
        let parts = parts.div_ceil(2);
        let (low, high) = rayon::join(
            || low.sort_on_threads(parts),
            || high.sort_on_threads(parts),
        );
        low.and(high)
    }

    fn sort(self, distributions: u32) -> Result<()> {
        let Self {
            records,
            start,
            spare,
            storage,
            order,
            deliver,
        } = self;
        let fits = records.len() <= spare.len();
        if !fits
            && distributions > 0
            && spare.len() >= radix::LEAST_RECORDS
            && let Some(ends) = radix::distribute(storage, records, spare.len() / 2, order)?
        {
            let (mut sorted, mut delivered) = (0, 0);
            for end in ends {
                let bucket = &mut records[sorted..end];
                Part {
                    records: bucket,
                    start: 0,
                    spare,
                    storage,
                    order,
                    deliver: &|_, _| Ok(()),
                }
                .sort(distributions - 1)?;
                sorted = end;
                if sorted - delivered >= DELIVERY.fits::<T>() || sorted == records.len() {
                    deliver(start + delivered, &records[delivered..sorted])?;
                    delivered = sorted;
                    if sorted < records.len() {
                        storage.check_interrupt()?;
                    }
                }
            }
            return Ok(());
        }
        if records.len() > MAX_COMPARED {
            let middle = split(storage, records, order)?;
            let (low, high) = records.split_at_mut(middle);
            for (records, start) in [(low, start), (high, start + middle)] {
                storage.check_interrupt()?;
                Part {
                    records,
                    start,
                    spare,
                    storage,
                    order,
                    deliver,
                }
                .sort(distributions)?;
            }
            return Ok(());
        }
        if !(fits && radix::sort_in_cache(records, spare, order)) {
            order.sort(records);
        }
        deliver(start, records)
    }
}
