//! The hash table that numbers the distinct keys.
//!
//! Whether a key is new is as good as random, so nothing branches on it. Instead a batch of keys
//! goes through short loops, each of which lists the keys that the next has to look at:
//!
//! ```text
//! hash --> claim an empty entry --taken--> compare with its owner --differs--> next entry
//!                 ^                                                               |
//!                 +---------------------------------------------------------------+
//! ```

use std::hint::select_unpredictable as select;

use super::hash::{differs, entry_of};
use crate::platform::prefetch;
use crate::{Buffer, Record, Result, Storage, Vectors};

/// As many as a `u8` can index, which saves the bounds checks.
const BATCH: usize = 1 << u8::BITS;
pub(super) const ENTRIES_PER_KEY: usize = 3;
/// Up to this many entries are in the second-level cache without being asked for.
const CACHED_ENTRIES: usize = 1 << 16;

#[derive(Debug)]
pub(super) struct HashTable {
    /// `stamp` plus the number of a key. Those of earlier uses are less, so nothing is cleared.
    pub(super) entries: Buffer<u32>,
    stamp: u32,
    /// How many of the entries are in use.
    size: usize,
    len: usize,
    vectors: Vectors,
    batch: Batch,
}

/// The keys that are being inserted, by their position.
#[derive(Debug)]
struct Batch {
    /// The entry that each has got to.
    probes: [u32; BATCH],
    numbers: [u32; BATCH],
    /// The positions of those that have no number yet.
    open: [u8; BATCH],
    stamp: u32,
    /// The number for the next new key.
    next: usize,
}

fn entries_for(keys: usize) -> usize {
    keys.saturating_mul(ENTRIES_PER_KEY).min(u32::MAX as usize)
}

impl HashTable {
    pub(super) fn new(storage: &Storage) -> Self {
        Self {
            entries: Buffer::new(storage.budget()),
            stamp: 1,
            size: 0,
            len: 0,
            vectors: storage.vectors(),
            batch: Batch {
                probes: [0; _],
                numbers: [0; _],
                open: [0; _],
                stamp: 0,
                next: 0,
            },
        }
    }

    /// The number of distinct keys so far.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Gets the memory for `keys` keys if the budget allows.
    #[inline]
    pub(super) fn try_reserve(&mut self, keys: usize) -> bool {
        if entries_for(keys) > self.entries.capacity() {
            self.entries.clear();
        }
        self.entries.try_grow_to(entries_for(keys))
    }

    /// Empties the table and sizes it for `keys` keys, of which there may be at most 2^31.
    #[inline]
    pub(super) fn reset(&mut self, keys: usize) -> Result<()> {
        self.stamp += std::mem::take(&mut self.len) as u32;
        self.size = entries_for(keys);
        if self.stamp > u32::MAX / 2 || self.size > self.entries.capacity() {
            self.entries.clear();
            self.stamp = 1;
        }
        let written = self.entries.len();
        if self.size > written {
            self.entries.resize_for_overwrite(self.size)?;
            self.entries[written..].fill(0);
        }
        Ok(())
    }

    /// Writes the number of each key, plus `base`, to `numbers`, and adds new keys to `distinct`,
    /// which holds the earlier ones and has room for all of these. New keys are numbered roughly
    /// in order of arrival.
    #[inline(never)]
    pub(super) fn insert<K: Record>(
        &mut self,
        keys: &[K],
        distinct: &mut [K],
        base: u32,
        numbers: &mut [u32],
    ) {
        let batch = &mut self.batch;
        (batch.stamp, batch.next) = (self.stamp, self.len);
        let entries = &mut self.entries[..self.size];
        for (keys, numbers) in keys.chunks(BATCH).zip(numbers.chunks_mut(BATCH)) {
            self.vectors.run(
                #[inline(always)]
                || batch.hash(keys, entries),
            );
            let mut open = batch.claim::<K, true>(keys.len(), keys, entries, distinct);
            while open > 0 {
                open = batch.compare(open, keys, entries.len() as u32, distinct);
                open = batch.claim::<K, false>(open, keys, entries, distinct);
            }
            for (number, found) in numbers.iter_mut().zip(&batch.numbers) {
                *number = base + found;
            }
        }
        self.len = batch.next;
    }
}

impl Batch {
    #[inline(always)]
    fn hash<K: Record>(&mut self, keys: &[K], entries: &[u32]) {
        for (probe, key) in self.probes.iter_mut().zip(keys) {
            *probe = entry_of(key, entries.len() as u32);
        }
        for line in 0..size_of_val(keys).div_ceil(64) {
            prefetch(keys.as_ptr_range().end, line as isize);
        }
        if entries.len() > CACHED_ENTRIES {
            for &probe in self.probes.iter().take(keys.len()) {
                prefetch(entries.as_ptr().wrapping_add(probe as usize), 0);
            }
        }
    }

    /// Gives each of `count` open keys, or `ALL` keys, its entry if that is empty. The others stay
    /// open, with the number of the entry's owner; returns how many.
    #[inline(never)]
    fn claim<K: Record, const ALL: bool>(
        &mut self,
        count: usize,
        keys: &[K],
        entries: &mut [u32],
        distinct: &mut [K],
    ) -> usize {
        let (stamp, mut next, mut taken) = (self.stamp, self.next, 0_u8);
        let count = count.min(BATCH).min(keys.len());
        for index in 0..count {
            let position = if ALL { index } else { self.open[index].into() };
            let entry = &mut entries[self.probes[position] as usize];
            let (owner, is_empty) = entry.overflowing_sub(stamp);
            let number = select(is_empty, next as u32, owner);
            *entry = number.wrapping_add(stamp);
            (self.numbers[position], distinct[next]) = (number, keys[position]);
            self.open[usize::from(taken)] = position as u8;
            next += usize::from(is_empty);
            taken = taken.wrapping_add(u8::from(!is_empty));
        }
        count - (next - std::mem::replace(&mut self.next, next))
    }

    /// Moves those of `count` open keys on that differ from their entry's owner; returns how many.
    #[inline(never)]
    fn compare<K: Record>(
        &mut self,
        count: usize,
        keys: &[K],
        entries: u32,
        distinct: &[K],
    ) -> usize {
        let mut differing = 0;
        for index in 0..count.min(BATCH) {
            let position = usize::from(self.open[index]);
            let next = self.probes[position] + 1;
            self.probes[position] = select(next == entries, 0, next);
            self.open[differing % BATCH] = position as u8;
            let owner = &distinct[self.numbers[position] as usize];
            differing += usize::from(differs(&keys[position], owner));
        }
        differing
    }
}
