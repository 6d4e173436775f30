//! The counts of the components that a search has met, under their full keys.

use std::hash::BuildHasher;

use hashbrown::DefaultHashBuilder;
use num_bigint::{BigInt, Sign};
use terrace::{Context, Result};

use crate::charged::{Lists, Table};

const VACANT: u32 = u32::MAX;
const FIRST_SLOTS: usize = 16;

/// A weighted count can be 0 although there are models, so `None` says that there are none.
pub(super) type Count = Option<BigInt>;

#[derive(Clone, Copy)]
enum State {
    Unknown,
    NoModel,
    /// The sign, and the number of the list of digits.
    Counted(Sign, u32),
}

pub(super) struct Cache {
    ctx: Context,
    keys: Lists<u8>,
    /// For each key, its hash and what is known.
    entries: Table<(u32, State)>,
    digits: Lists<u32>,
    /// The entries that are known, in the order in which they were set.
    known: Table<u32>,
    /// The entries' numbers, by linear probing. At most half of the slots are taken.
    slots: Table<u32>,
    hasher: DefaultHashBuilder,
    bytes: u64,
}

impl Cache {
    pub(super) fn new(ctx: &Context) -> Result<Self> {
        Ok(Self {
            ctx: ctx.clone(),
            keys: Lists::with_capacity(ctx, 0, 0)?,
            entries: Table::new(ctx)?,
            known: Table::new(ctx)?,
            digits: Lists::with_capacity(ctx, 0, 0)?,
            slots: Table::filled(ctx, VACANT, FIRST_SLOTS)?,
            hasher: DefaultHashBuilder::default(),
            bytes: 0,
        })
    }

    /// About what it holds.
    pub(super) fn bytes(&self) -> u64 {
        self.bytes
    }

    /// The number of the entry for `key`, which is made if there is none.
    pub(super) fn entry(&mut self, key: &[u8]) -> Result<u32> {
        if 2 * self.entries.len() >= self.slots.len() {
            self.slots = Table::filled(&self.ctx, VACANT, 2 * self.slots.len())?;
            for (number, &(hash, _)) in (0..).zip(&self.entries) {
                let slot = self.slot_of(hash, |_| false);
                self.slots[slot] = number;
            }
        }
        let hash = self.hasher.hash_one(key) as u32;
        let slot = self.slot_of(hash, |number| {
            self.entries[number].0 == hash && self.keys[number] == *key
        });
        if self.slots[slot] == VACANT {
            self.keys.push(key.iter().copied())?;
            self.entries.push((hash, State::Unknown))?;
            self.slots[slot] = self.entries.len() as u32 - 1;
            // Its share of the slots, and the places of its key and digits.
            self.bytes += (key.len() + size_of::<(u32, State)>() + 32) as u64;
        }
        Ok(self.slots[slot])
    }

    fn slot_of(&self, hash: u32, is_sought: impl Fn(usize) -> bool) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = hash as usize & mask;
        while self.slots[slot] != VACANT && !is_sought(self.slots[slot] as usize) {
            slot = (slot + 1) & mask;
        }
        slot
    }

    pub(super) fn get(&self, entry: u32) -> Option<Count> {
        match self.entries[entry as usize].1 {
            State::Unknown => None,
            State::NoModel => Some(None),
            State::Counted(sign, list) => {
                Some(Some(BigInt::from_slice(sign, &self.digits[list as usize])))
            }
        }
    }

    pub(super) fn set(&mut self, entry: u32, count: &Count) -> Result<()> {
        self.entries[entry as usize].1 = match count {
            None => State::NoModel,
            Some(count) => {
                self.digits.push(count.iter_u32_digits())?;
                self.bytes += count.bits() / 8 + 4;
                State::Counted(count.sign(), self.digits.len() as u32 - 1)
            }
        };
        self.known.push(entry)
    }

    pub(super) fn known(&self) -> usize {
        self.known.len()
    }

    /// Forgets all counts but the `kept` that were set first.
    pub(super) fn truncate(&mut self, kept: usize) {
        for &entry in &self.known[kept..] {
            self.entries[entry as usize].1 = State::Unknown;
        }
        self.known.truncate(kept);
    }
}
