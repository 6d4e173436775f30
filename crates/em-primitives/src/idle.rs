//! Mappings that are kept for reuse. Touching a fresh page costs far more than the work done on it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use memmap2::MmapMut;

#[derive(Debug, Default)]
pub(crate) struct IdleMappings {
    oldest_first: BTreeMap<u64, MmapMut>,
    /// The newest of each size first, since it may still be in the cache.
    by_len: BTreeSet<(usize, Reverse<u64>)>,
    next_age: u64,
}

impl IdleMappings {
    pub(crate) fn count(&self) -> usize {
        self.oldest_first.len()
    }

    pub(crate) fn insert(&mut self, pages: MmapMut) {
        self.by_len.insert((pages.len(), Reverse(self.next_age)));
        self.oldest_first.insert(self.next_age, pages);
        self.next_age += 1;
    }

    /// The smallest of `len` to twice `len` bytes, or else the largest of at least `least`.
    pub(crate) fn take_near(&mut self, least: usize, len: usize) -> Option<MmapMut> {
        let first_of_len = (len, Reverse(u64::MAX));
        let larger = self.by_len.range(first_of_len..).next();
        let smaller = || self.by_len.range(..first_of_len).next_back();
        let fitting = |&&(found, _): &&(usize, _)| (least..=len.saturating_mul(2)).contains(&found);
        let key = *larger
            .filter(fitting)
            .or_else(|| smaller().filter(fitting))?;
        self.remove(key)
    }

    pub(crate) fn take_oldest(&mut self) -> Option<MmapMut> {
        let (&age, pages) = self.oldest_first.first_key_value()?;
        self.remove((pages.len(), Reverse(age)))
    }

    pub(crate) fn take_smallest(&mut self) -> Option<MmapMut> {
        self.remove(*self.by_len.first()?)
    }

    fn remove(&mut self, key: (usize, Reverse<u64>)) -> Option<MmapMut> {
        self.by_len.remove(&key);
        self.oldest_first.remove(&key.1.0)
    }
}
