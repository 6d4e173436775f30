//! A hash table for one narrow level after another, which is never cleared in between.

use em_primitives::{Budget, Buffer};
use terrace_diagram::Ptr;

use super::fit;

/// A table this sparse seldom collides, and it is never cleared, so sparseness is free.
const ENTRIES_PER_KEY: usize = 4;

#[derive(Debug)]
pub(super) struct Table {
    /// An entry is `stamp` plus a node's number. Numbers only grow, so those of earlier levels and
    /// operations count as empty.
    entries: Buffer<u32>,
    stamp: u32,
    /// The most keys of a level, a power of two. Only the entries for that many are used.
    pub(super) keys: usize,
}

impl Table {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            entries: Buffer::new(budget),
            stamp: 0,
            keys: 0,
        }
    }

    /// Makes every entry stale, after a pass that has numbered that many `nodes`.
    #[inline]
    pub(super) fn restamp(&mut self, nodes: usize) {
        self.stamp += nodes as u32 + 1;
        if self.stamp > u32::MAX / 2 {
            self.entries.fill(0);
            self.stamp = 1;
        }
    }

    /// Sets the most `keys` of a level, between two levels, and says whether there was room.
    #[inline]
    pub(super) fn size_for(&mut self, keys: usize) -> bool {
        self.keys = keys;
        keys * ENTRIES_PER_KEY <= self.entries.len() || self.grow()
    }

    #[cold]
    fn grow(&mut self) -> bool {
        self.entries.clear();
        let has_room = fit(&mut self.entries, self.keys * ENTRIES_PER_KEY);
        self.entries.fill(0);
        has_room
    }

    #[inline(always)]
    pub(super) fn open(&mut self) -> Entries<'_> {
        let mask = self.keys * ENTRIES_PER_KEY - 1;
        Entries {
            entries: &mut self.entries[..=mask],
            mask,
            stamp: self.stamp,
        }
    }
}

pub(super) struct Entries<'a> {
    entries: &'a mut [u32],
    mask: usize,
    stamp: u32,
}

impl Entries<'_> {
    /// Starts a level of at most that many `keys`. A narrow one stays in a corner that is cached.
    #[inline(always)]
    pub(super) fn focus(&mut self, keys: usize) {
        let mask = usize::MAX >> (keys * 2 * ENTRIES_PER_KEY).leading_zeros();
        self.mask = mask.min(self.entries.len() - 1);
    }

    /// The position of `key` in `known[..len]`, or `None` after entering it at `len`. The nodes of
    /// `known` are numbered from `first`.
    #[inline(always)]
    pub(super) fn find_or_enter<const N: usize>(
        &mut self,
        key: [Ptr; N],
        known: &mut [[Ptr; N]],
        len: usize,
        first: usize,
    ) -> Option<usize> {
        // Ranks and indices are small here, so one multiplication mixes them all into the top bits.
        let folded = key
            .iter()
            .fold(0_u64, |folded, ptr| folded.rotate_left(17) ^ ptr.to_bits());
        let mut position = (folded.wrapping_mul(0x9E37_79B9_7F4A_7C15).swap_bytes()) as usize;
        let base = self.stamp + first as u32;
        loop {
            let entry = &mut self.entries[position & self.mask];
            let Some(found) = entry.checked_sub(base) else {
                (*entry, known[len]) = (base + len as u32, key);
                return None;
            };
            if known[found as usize] == key {
                return Some(found as usize);
            }
            position += 1;
        }
    }
}
