//! A vector whose capacity is charged.

use std::ops::{Deref, DerefMut};

use terrace::{Bytes, Context, Error, Reservation, Result};

use super::optional;

/// A table doubles up to this size, and then grows by a quarter.
const DOUBLING_BYTES: usize = 16 << 10;

/// It has fewer than 2^32 entries, so a position fits a `u32`.
///
/// The slice's stable sorts allocate behind the budget's back. Sort unstably, and break ties.
#[derive(Debug)]
pub(crate) struct Table<T> {
    entries: Vec<T>,
    /// `None` for the public functions that have no context.
    charge: Option<Reservation>,
}

impl<T> Table<T> {
    pub(crate) fn new<'a>(ctx: impl Into<Option<&'a Context>>) -> Result<Self> {
        Self::with_capacity(ctx, 0)
    }

    pub(crate) fn with_capacity<'a>(
        ctx: impl Into<Option<&'a Context>>,
        capacity: usize,
    ) -> Result<Self> {
        let bytes = Self::bytes(capacity)?.get();
        let charge = ctx.into().map(|ctx| ctx.reserve(bytes)).transpose()?;
        let entries = Vec::with_capacity(capacity);
        Ok(Self { entries, charge })
    }

    pub(crate) fn filled<'a>(
        ctx: impl Into<Option<&'a Context>>,
        value: T,
        len: usize,
    ) -> Result<Self>
    where
        T: Clone,
    {
        let mut table = Self::with_capacity(ctx, len)?;
        table.entries.resize(len, value);
        Ok(table)
    }

    pub(crate) fn collect<'a>(
        ctx: impl Into<Option<&'a Context>>,
        entries: impl IntoIterator<Item = T>,
    ) -> Result<Self> {
        let entries = entries.into_iter();
        let mut table = Self::with_capacity(ctx, entries.size_hint().0)?;
        table.extend(entries)?;
        Ok(table)
    }

    fn bytes(capacity: usize) -> Result<Bytes> {
        match u32::try_from(capacity) {
            Ok(capacity) => Ok(Bytes::of::<T>(capacity.into())),
            Err(_) => Err(Error::InvalidArgument(format!(
                "the input needs a table of {capacity} entries, but the most is 2^32 - 1"
            ))),
        }
    }

    /// Makes sure that `more` entries can be added without fail.
    #[inline]
    pub(crate) fn make_room(&mut self, more: usize) -> Result<()> {
        match self.entries.capacity() - self.len() < more {
            true => self.grow(self.len().saturating_add(more)),
            false => Ok(()),
        }
    }

    #[cold]
    fn grow(&mut self, least: usize) -> Result<()> {
        let old = self.entries.capacity();
        let step = (old / 4).max(old.min(DOUBLING_BYTES / size_of::<T>()));
        let capacity = least.max(old.saturating_add(step).min(u32::MAX as usize));
        self.reallocate(capacity)
    }

    /// Gives back the spare capacity of a table that is complete, if there is room to move it.
    pub(crate) fn trim(&mut self) -> Result<()> {
        optional(self.reallocate(self.len())).map(drop)
    }

    fn reallocate(&mut self, capacity: usize) -> Result<()> {
        let bytes = Self::bytes(capacity)?;
        // The allocator may hold both copies while it moves the entries.
        self.pay(Self::bytes(self.entries.capacity())? + bytes)?;
        self.entries.reserve_exact(capacity - self.len());
        self.entries.shrink_to(capacity);
        self.pay(bytes)
    }

    fn pay(&mut self, bytes: Bytes) -> Result<()> {
        let charge = self.charge.as_mut();
        Ok(charge.map_or(Ok(()), |charge| charge.resize(bytes))?)
    }

    #[inline]
    pub(crate) fn push(&mut self, entry: T) -> Result<()> {
        self.make_room(1)?;
        self.entries.push(entry);
        Ok(())
    }

    pub(crate) fn extend(&mut self, entries: impl IntoIterator<Item = T>) -> Result<()> {
        let mut entries = entries.into_iter();
        self.make_room(entries.size_hint().0)?;
        entries.try_for_each(|entry| self.push(entry))
    }

    pub(crate) fn pop(&mut self) -> Option<T> {
        self.entries.pop()
    }

    pub(crate) fn truncate(&mut self, len: usize) {
        self.entries.truncate(len);
    }

    pub(crate) fn clear(&mut self) {
        self.entries.clear();
    }

    pub(crate) fn retain(&mut self, keep: impl FnMut(&mut T) -> bool) {
        self.entries.retain_mut(keep);
    }

    pub(crate) fn dedup_by(&mut self, mut same: impl FnMut(&T, &T) -> bool) {
        self.entries.dedup_by(|a, b| same(a, b));
    }

    pub(crate) fn drain(&mut self) -> impl DoubleEndedIterator<Item = T> {
        self.entries.drain(..)
    }

    /// Ends the charge, for a result that is now the user's.
    pub(crate) fn into_vec(self) -> Vec<T> {
        self.entries
    }
}

impl<T> Deref for Table<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.entries
    }
}

impl<T> DerefMut for Table<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.entries
    }
}

impl<'a, T> IntoIterator for &'a Table<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
