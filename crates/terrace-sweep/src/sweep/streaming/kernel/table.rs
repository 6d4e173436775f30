//! The hash table that numbers the distinct keys of a level.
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

use em_primitives::{Budget, Buffer, Bytes, Record};

use crate::Result;
use crate::sweep::prefetch::prefetch;

/// As many as a `u8` can index, which saves the bounds checks.
const BATCH: usize = 1 << u8::BITS;
const ENTRIES_PER_KEY: usize = crate::plan::TABLE.get() as usize / size_of::<u32>();
/// Larger than any number, so that claiming an entry is taking a minimum.
const EMPTY: u32 = u32::MAX;

/// Hashes a key that consists of whole words. Different seeds give independent hashes.
#[inline(always)]
fn hash<K: Record>(key: &K, seed: u64) -> u64 {
    let words: &[u64] = bytemuck::cast_slice(std::slice::from_ref(key));
    let start = seed ^ 0x9E37_79B9_7F4A_7C15;
    words.chunks(2).fold(start, |state, pair| {
        let second = pair.get(1).unwrap_or(&0) ^ seed ^ 0xD6E8_FEB8_6659_FD93;
        let product = u128::from(pair[0] ^ state) * u128::from(second);
        (product >> 64) as u64 ^ product as u64
    })
}

/// Maps the high bits of `hash` evenly to `0..count`.
#[inline(always)]
fn spread(hash: u64, count: usize) -> usize {
    ((u128::from(hash) * count as u128) >> 64) as usize
}

/// Which of `parts` a key belongs to. Each non-zero `salt` gives another split, and none of them
/// crowds a table.
#[inline(always)]
pub(crate) fn part_by_hash<K: Record>(key: &K, salt: u64, parts: usize) -> usize {
    const ODD: u64 = 0xA076_1D64_78BD_642F;
    spread(hash(key, salt.wrapping_mul(ODD)).wrapping_mul(ODD), parts)
}

#[derive(Debug)]
pub(crate) struct Table {
    /// The numbers of keys, or [`EMPTY`].
    entries: Buffer<u32>,
    len: usize,
}

/// The keys that are being inserted, by their position.
struct Batch {
    /// The entry that each has got to.
    probes: [usize; BATCH],
    numbers: [u32; BATCH],
    /// The positions of those that have no number yet.
    open: [u8; BATCH],
}

impl Table {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            entries: Buffer::new(budget),
            len: 0,
        }
    }

    pub(crate) fn memory(&self) -> Bytes {
        self.entries.memory()
    }

    pub(crate) fn free(&mut self) {
        self.entries.free();
    }

    /// The number of distinct keys so far.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Gets the memory for `keys` keys if the budget allows.
    pub(crate) fn try_reserve(&mut self, keys: usize) -> bool {
        self.entries.clear();
        self.entries.try_grow_to(keys * ENTRIES_PER_KEY)
    }

    /// Empties the table and sizes it for `keys` keys.
    pub(super) fn reset(&mut self, keys: usize) -> Result<()> {
        self.entries.clear();
        self.entries.resize_for_overwrite(keys * ENTRIES_PER_KEY)?;
        self.entries.fill(EMPTY);
        self.len = 0;
        Ok(())
    }

    /// Writes the number of each key, plus `base`, to `numbers`, and adds new keys to `distinct`,
    /// which holds the earlier ones and has room for all of these. New keys are numbered roughly
    /// in order of arrival.
    #[inline(never)]
    pub(super) fn insert<K: Record + Eq>(
        &mut self,
        keys: &[K],
        distinct: &mut [K],
        base: u32,
        numbers: &mut [u32],
    ) {
        let mut batch = Batch {
            probes: [0; BATCH],
            numbers: [0; BATCH],
            open: [0; BATCH],
        };
        let (entries, mut len) = (&mut *self.entries, self.len);
        for (keys, numbers) in keys.chunks(BATCH).zip(numbers.chunks_mut(BATCH)) {
            for (probe, key) in batch.probes.iter_mut().zip(keys) {
                *probe = spread(hash(key, 0), entries.len());
                prefetch(entries, *probe);
            }
            let mut open = batch.claim::<K, true>(keys.len(), keys, entries, distinct, &mut len);
            while open > 0 {
                open = batch.compare(open, keys, entries.len(), distinct);
                open = batch.claim::<K, false>(open, keys, entries, distinct, &mut len);
            }
            for (number, found) in numbers.iter_mut().zip(&batch.numbers) {
                *number = base + found;
            }
        }
        self.len = len;
    }
}

impl Batch {
    /// Gives each of `count` open keys, or `ALL` keys, its entry if that is empty. The others stay
    /// open, with the number of the entry's owner; returns how many.
    #[inline(never)]
    fn claim<K: Record, const ALL: bool>(
        &mut self,
        count: usize,
        keys: &[K],
        entries: &mut [u32],
        distinct: &mut [K],
        len: &mut usize,
    ) -> usize {
        let (mut next, mut taken) = (*len, 0);
        for index in 0..count.min(BATCH).min(keys.len()) {
            let position = if ALL { index } else { self.open[index].into() };
            if ALL {
                prefetch(keys, index + BATCH);
            }
            let entry = &mut entries[self.probes[position]];
            let is_empty = *entry as usize > next;
            *entry = select(is_empty, next as u32, *entry);
            (self.numbers[position], distinct[next]) = (*entry, keys[position]);
            self.open[taken % BATCH] = position as u8;
            next += usize::from(is_empty);
            taken += usize::from(!is_empty);
        }
        *len = next;
        taken
    }

    /// Moves those of `count` open keys on that differ from their entry's owner; returns how many.
    #[inline(never)]
    fn compare<K: Record>(
        &mut self,
        count: usize,
        keys: &[K],
        entries: usize,
        distinct: &[K],
    ) -> usize {
        let mut differing = 0;
        for index in 0..count.min(BATCH) {
            let position = usize::from(self.open[index]);
            let next = self.probes[position] + 1;
            self.probes[position] = select(next == entries, 0, next);
            self.open[differing % BATCH] = position as u8;
            differing += usize::from(differs(
                &keys[position],
                &distinct[self.numbers[position] as usize],
            ));
        }
        differing
    }
}

/// `!=` without a branch between the words.
#[inline(always)]
fn differs<K: Record>(left: &K, right: &K) -> bool {
    let words = |key| bytemuck::cast_slice::<K, u64>(std::slice::from_ref(key));
    let pairs = words(left).iter().zip(words(right));
    pairs.fold(0, |bits, (left, right)| bits | left ^ right) != 0
}
