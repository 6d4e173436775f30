//! The memory in which a sorter or priority queue collects records.

use crate::allocation::{Fit, cost_of_moving, round_down, round_up};
use crate::budget::Need;
use crate::{Buffer, Bytes, Mode, Record, Result, Storage};

const FIRST_SIZE: Bytes = Bytes::new(256);

/// The share within which a run buffer can grow to `records`.
pub(crate) fn memory_for<T>(records: u64) -> Bytes {
    let size = round_up(Bytes::of::<T>(records));
    size + cost_of_moving(size)
}

/// The inverse of [`memory_for`].
fn capacity_within<T>(memory: Bytes) -> usize {
    round_down(memory - cost_of_moving(memory / 2)).fits::<T>()
}

/// A buffer that doubles up to its share of memory, and does not exceed it even while moving.
#[derive(Debug)]
pub(crate) struct RunBuffer<T> {
    pub(crate) records: Buffer<T>,
    share: Bytes,
    /// Going straight back to this capacity finds the old pages, which are cheaper than new ones.
    former: usize,
}

impl<T: Record> RunBuffer<T> {
    pub(crate) fn new(storage: &Storage, share: Bytes) -> Self {
        Self {
            records: Buffer::new(storage.budget()),
            share,
            former: 0,
        }
    }

    /// Makes room for another record, or returns false if it is time to spill.
    pub(crate) fn grow<M: Mode>(&mut self, storage: &Storage) -> Result<bool> {
        let (present, limit) = (self.records.capacity(), capacity_within::<T>(self.share));
        let doubled = (2 * present)
            .max(FIRST_SIZE.fits::<T>())
            .max(self.former)
            .max(1);
        let wanted = if present < limit {
            doubled.min(limit)
        } else {
            doubled
        };
        if !M::SPILLS {
            return self.resize(wanted, Need::Essential).map(|()| true);
        }
        if present < limit && self.resize(wanted, Need::Optional).is_ok() {
            return Ok(true);
        }
        let affordable = storage.affordable(self.share, self.records.memory());
        let capacity = capacity_within::<T>(affordable).min(wanted);
        if present == 0 {
            self.records = Buffer::within(storage.budget(), Bytes::of::<T>(capacity as u64), 1)?;
            return Ok(true);
        }
        Ok(capacity > present && self.resize(capacity, Need::Essential).is_ok())
    }

    /// Gives back the memory, for a merge to use.
    pub(crate) fn free(&mut self) {
        self.former = self.former.max(self.records.capacity());
        self.records.free();
    }

    fn resize(&mut self, capacity: usize, need: Need) -> Result<()> {
        self.records.reallocate(capacity, need, Fit::Exact)
    }
}
