//! The hash table that numbers the distinct keys of a level in order of arrival.

use std::hint::select_unpredictable as select;

use em_primitives::{Budget, Buffer, Bytes, Record};
use wide::u32x8;

use super::prefetch::prefetch;
use crate::Result;

/// An entry is zero, or the key's number under as many bits of its hash as fit, the top one set.
type Bucket = [u32; 8];

/// Half full at most, so that one bucket in fifty overflows.
const KEYS_PER_BUCKET: usize = 4;
/// How many keys ahead a bucket is prefetched.
const LOOKAHEAD: usize = 16;

/// Hashes a key that consists of whole words. Different seeds give independent hashes.
#[inline(always)]
fn hash<K: Record>(key: &K, seed: u64) -> u64 {
    let words: &[u64] = bytemuck::cast_slice(std::slice::from_ref(key));
    words.iter().fold(seed, |state, word| {
        let product = u128::from(state ^ word) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    })
}

/// Maps the high half of `hash` evenly to `0..count`.
#[inline(always)]
fn spread(hash: u64, count: usize) -> usize {
    (((hash >> 32) * count as u64) >> 32) as usize
}

/// Which of `parts` a key belongs to. Each non-zero `salt` gives another split, and none of them
/// crowds a table.
#[inline(always)]
pub(crate) fn part_by_hash<K: Record>(key: &K, salt: u64, parts: usize) -> usize {
    spread(
        hash(&hash(key, salt.wrapping_mul(0xD6E8_FEB8_6659_FD93)), salt),
        parts,
    )
}

#[derive(Debug)]
pub(crate) struct Table {
    buckets: Buffer<Bucket>,
    number_mask: u32,
    len: usize,
}

impl Table {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            buckets: Buffer::new(budget),
            number_mask: 0,
            len: 0,
        }
    }

    pub(crate) fn memory(&self) -> Bytes {
        self.buckets.memory()
    }

    pub(crate) fn free(&mut self) {
        self.buckets.free();
    }

    /// The number of distinct keys so far.
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Gets the memory for `keys` keys if the budget allows.
    pub(crate) fn try_reserve(&mut self, keys: usize) -> bool {
        self.buckets.clear();
        self.buckets.try_grow_to(keys / KEYS_PER_BUCKET + 1)
    }

    /// Empties the table and sizes it for `keys` keys.
    pub(super) fn reset(&mut self, keys: usize) -> Result<()> {
        self.buckets.clear();
        self.buckets
            .resize_for_overwrite(keys / KEYS_PER_BUCKET + 1)?;
        self.buckets.fill([0; 8]);
        self.number_mask = (keys.next_power_of_two() - 1) as u32;
        self.len = 0;
        Ok(())
    }

    /// Writes the number of each key, plus `base`, to `numbers`, and adds new keys to `distinct`,
    /// which holds the earlier ones and has room for all of these.
    ///
    /// Whether a key is new is as good as random, so only the rare cases branch.
    #[inline(never)]
    pub(super) fn insert<K: Record + Eq>(
        &mut self,
        keys: &[K],
        distinct: &mut [K],
        base: u32,
        numbers: &mut [u32],
    ) {
        let (buckets, mask) = (&mut *self.buckets, self.number_mask);
        let mut len = self.len as u32;
        let mut hashes = [0; LOOKAHEAD];
        for (slot, key) in hashes.iter_mut().zip(keys) {
            *slot = hash(key, 0);
        }
        for (position, (key, out)) in keys.iter().zip(numbers).enumerate() {
            let hashed = hashes[position % LOOKAHEAD];
            if let Some(later) = keys.get(position + LOOKAHEAD) {
                let later = hash(later, 0);
                hashes[position % LOOKAHEAD] = later;
                prefetch(buckets, spread(later, buckets.len()));
            }
            let home = spread(hashed, buckets.len());
            let mark = (hashed as u32 | 1 << 31) & !mask;
            distinct[len as usize] = *key;
            let entries = u32x8::from(buckets[home]);
            let marked = (entries & u32x8::splat(!mask)).simd_eq(u32x8::splat(mark));
            let first = (marked | entries.simd_eq(u32x8::ZERO))
                .to_bitmask()
                .trailing_zeros();
            let entry = &mut buckets[home][first as usize % 8];
            let mut number = select(*entry == 0, len, *entry & mask);
            if first < 8 && distinct[number as usize] == *key {
                *entry = mark | number;
            } else {
                number = probe(buckets, home, mark, mask, distinct, len);
            }
            len += u32::from(number == len);
            *out = base + number;
        }
        self.len = len as usize;
    }
}

/// The plain search for the key at `distinct[new]`, after a full bucket or a false match.
#[cold]
fn probe<K: Eq>(
    buckets: &mut [Bucket],
    home: usize,
    mark: u32,
    mask: u32,
    distinct: &[K],
    new: u32,
) -> u32 {
    let entries = buckets.as_flattened_mut();
    let mut position = home * 8;
    loop {
        let entry = entries[position];
        if entry == 0 {
            entries[position] = mark | new;
            return new;
        }
        if entry & !mask == mark && distinct[(entry & mask) as usize] == distinct[new as usize] {
            return entry & mask;
        }
        position = if position + 1 == entries.len() {
            0
        } else {
            position + 1
        };
    }
}
