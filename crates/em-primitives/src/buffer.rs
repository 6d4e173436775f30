//! A growable array that is charged to a budget.
//!
//! The only `unsafe` here caches where the allocation lies, so that a push is a compare and a store.
#![allow(unsafe_code)]

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;

use crate::allocation::{Allocation, Fit, Word, round_down};
use crate::budget::Need;
use crate::{Budget, Bytes, Error, Record, Result};

/// Like a `Vec` of records, but its capacity is charged to a [`Budget`] and growth can fail.
///
/// Large buffers are mapped directly and recycled, so the resident size follows the budget whatever
/// the global allocator does. Records may be aligned to at most 16 bytes.
pub struct Buffer<T> {
    /// Invariant: `start` points to `capacity` initialised records inside `allocation`, nothing
    /// else points there, and `len <= capacity`.
    start: NonNull<T>,
    len: usize,
    capacity: usize,
    allocation: Allocation,
}

// SAFETY: the buffer owns the records that `start` points to, as a `Vec` does.
unsafe impl<T: Send> Send for Buffer<T> {}
// SAFETY: a shared buffer gives out only shared records.
unsafe impl<T: Sync> Sync for Buffer<T> {}

impl<T: Record> Buffer<T> {
    /// An empty buffer, which holds no memory.
    pub fn new(budget: &Budget) -> Self {
        const { assert!(size_of::<T>() > 0 && align_of::<T>() <= align_of::<Word>()) };
        let allocation = Allocation::new(budget);
        Self {
            start: NonNull::dangling(),
            len: 0,
            capacity: 0,
            allocation,
        }
    }

    /// How many records fit without growing.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The memory that the buffer holds.
    #[inline]
    pub fn memory(&self) -> Bytes {
        Bytes::of::<T>(self.capacity as u64)
    }

    /// Makes the capacity at least `capacity`, from the headroom if need be.
    #[inline]
    pub fn grow_to(&mut self, capacity: usize) -> Result<()> {
        if capacity <= self.capacity {
            return Ok(());
        }
        self.reallocate(capacity, Need::Essential, Fit::Loose)
    }

    /// Makes the capacity at least `capacity` if that leaves the headroom free, and says so.
    #[inline]
    #[must_use]
    pub fn try_grow_to(&mut self, capacity: usize) -> bool {
        capacity <= self.capacity
            || self
                .reallocate(capacity, Need::Optional, Fit::Loose)
                .is_ok()
    }

    /// Sets the length, growing if need be. New records hold arbitrary values, to be overwritten.
    #[inline]
    pub fn resize_for_overwrite(&mut self, len: usize) -> Result<()> {
        self.grow_to(len)?;
        self.len = len;
        Ok(())
    }

    /// Appends a record, growing by half when full.
    #[inline]
    pub fn push(&mut self, record: T) -> Result<()> {
        if self.len == self.capacity {
            self.grow_to(self.len + self.len / 2 + 4)?;
        }
        self.push_within_capacity(record, true);
        Ok(())
    }

    /// Appends `record` if `keep`, without branching on `keep`. Returns false if the buffer is full.
    #[inline(always)]
    pub(crate) fn push_within_capacity(&mut self, record: T, keep: bool) -> bool {
        let len = self.len;
        if len == self.capacity {
            return false;
        }
        // SAFETY: `len < capacity`, so the slot lies inside the allocation.
        unsafe { self.start.add(len).write(record) };
        self.len = len + usize::from(keep);
        true
    }

    /// The last record, which is removed if `remove`, without branching on `remove`.
    #[inline(always)]
    pub(crate) fn last_and_remove(&mut self, remove: bool) -> Option<T> {
        let record = *self.last()?;
        self.len -= usize::from(remove);
        Some(record)
    }

    /// Keeps the first `len` records.
    #[inline]
    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    /// Removes all records and keeps the memory.
    #[inline]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Gives back the memory beyond the records, as far as the budget allows moving them.
    pub fn shrink_to_fit(&mut self) {
        if self.len < self.capacity {
            // A refusal leaves the records where they are, which is still correct.
            let _ = self.reallocate(self.len, Need::Optional, Fit::Loose);
        }
    }

    /// Removes all records and gives back the memory.
    pub fn free(&mut self) {
        self.clear();
        self.shrink_to_fit();
    }

    pub(crate) fn budget(&self) -> &Budget {
        self.allocation.budget()
    }

    /// A buffer of up to `memory`, or of less if the budget is short, but for `least` records.
    pub(crate) fn within(budget: &Budget, memory: Bytes, least: usize) -> Result<Self> {
        let mut buffer = Self::new(budget);
        let mut capacity = round_down(memory).fits::<T>();
        loop {
            match buffer.reallocate(capacity.max(least), Need::Essential, Fit::Exact) {
                Err(Error::OutOfMemory { .. } | Error::SystemMemory { .. }) if capacity > least => {
                    capacity /= 4
                }
                outcome => return outcome.map(|()| buffer),
            }
        }
    }

    /// The whole capacity, to be overwritten.
    pub(crate) fn whole(&mut self) -> &mut [T] {
        self.len = self.capacity;
        self
    }

    /// Appends as many of `records` as fit without growing, and says how many.
    pub(crate) fn fill_from(&mut self, records: &[T]) -> usize {
        let (start, count) = (self.len, records.len().min(self.capacity - self.len));
        self.len += count;
        self[start..].copy_from_slice(&records[..count]);
        count
    }

    #[inline(never)]
    pub(crate) fn reallocate(&mut self, capacity: usize, need: Need, fit: Fit) -> Result<()> {
        let (len, size) = (self.len, size_of::<T>());
        // A reclaimer may panic in `resize`, after the old memory has gone.
        (self.start, self.len, self.capacity) = (NonNull::dangling(), 0, 0);
        let outcome = self
            .allocation
            .resize(capacity.saturating_mul(size), len * size, need, fit);
        let bytes = self.allocation.bytes();
        self.capacity = bytes.len() / size;
        self.start = NonNull::from(bytes).cast();
        self.len = len.min(self.capacity);
        outcome
    }
}

impl<T> Deref for Buffer<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: by the invariant; any initialised bytes are a valid record.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl<T> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: as in `deref`, and `self` is borrowed exclusively.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl<T> fmt::Debug for Buffer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Buffer")
            .field("len", &self.len)
            .field("capacity", &self.capacity)
            .finish()
    }
}
