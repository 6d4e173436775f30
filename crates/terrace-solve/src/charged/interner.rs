//! Numbering distinct values.

use std::hash::{BuildHasher, Hash};
use std::ops::Deref;

use hashbrown::DefaultHashBuilder;
use terrace::{Context, Result};

use super::Table;

const VACANT: u32 = u32::MAX;
const FIRST_SLOTS: usize = 64;

/// Distinct values, in the order in which they came.
pub(crate) struct Interner<T> {
    ctx: Context,
    values: Table<T>,
    /// The values' numbers, by linear probing. At most half of the slots are taken.
    slots: Table<u32>,
    hasher: DefaultHashBuilder,
}

impl<T: Copy + Eq + Hash> Interner<T> {
    pub(crate) fn new(ctx: &Context) -> Result<Self> {
        Ok(Self {
            ctx: ctx.clone(),
            values: Table::new(ctx)?,
            slots: Table::filled(ctx, VACANT, FIRST_SLOTS)?,
            hasher: DefaultHashBuilder::default(),
        })
    }

    /// The number of `value`, and whether it is new.
    #[inline]
    pub(crate) fn intern(&mut self, value: T) -> Result<(usize, bool)> {
        if 2 * self.values.len() >= self.slots.len() {
            self.grow()?;
        }
        let slot = self.slot_of(value);
        let is_new = self.slots[slot] == VACANT;
        if is_new {
            self.values.push(value)?;
            self.slots[slot] = self.values.len() as u32 - 1;
        }
        Ok((self.slots[slot] as usize, is_new))
    }

    #[inline]
    fn slot_of(&self, value: T) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = self.hasher.hash_one(value) as usize & mask;
        while self.slots[slot] != VACANT && self.values[self.slots[slot] as usize] != value {
            slot = (slot + 1) & mask;
        }
        slot
    }

    #[cold]
    fn grow(&mut self) -> Result<()> {
        self.slots = Table::filled(&self.ctx, VACANT, 2 * self.slots.len())?;
        for (number, &value) in (0..).zip(&self.values) {
            let slot = self.slot_of(value);
            self.slots[slot] = number;
        }
        Ok(())
    }

    pub(crate) fn into_values(self) -> Table<T> {
        self.values
    }
}

impl<T> Deref for Interner<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.values
    }
}
