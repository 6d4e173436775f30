//! The results of earlier steps, which it may forget.

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer, Bytes};

use super::nodes::Edge;
use crate::sweep::prefetch::prefetch;

/// What a step computes. The first word is never zero.
pub(super) type Label = [u32; 3];

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    label: Label,
    result: Edge,
}

/// One entry for each hash, and a power of two of them.
#[derive(Debug)]
pub(super) struct Cache(Buffer<Entry>);

impl Cache {
    pub(super) fn new(budget: &Budget) -> Self {
        Self(Buffer::new(budget))
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn memory(&self) -> Bytes {
        self.0.memory()
    }

    /// Neighbouring nodes have neighbouring entries, so a walk over a large operand stays local.
    #[inline(always)]
    fn position(&self, [first, second, third]: Label) -> usize {
        let rest = u64::from(third ^ first << 31) << 32 | u64::from(second);
        let offset = (rest ^ rest >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 36;
        (offset as usize + (first >> 1) as usize) & (self.len() - 1)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, label: Label) {
        prefetch(&self.0, self.position(label));
    }

    #[inline(always)]
    pub(super) fn get(&self, label: Label) -> Option<Edge> {
        let entry = &self.0[self.position(label)];
        let differs = (0..3).fold(0, |bits, word| bits | (entry.label[word] ^ label[word]));
        (differs == 0).then_some(entry.result)
    }

    #[inline(always)]
    pub(super) fn put(&mut self, label: Label, result: Edge) {
        let position = self.position(label);
        self.0[position] = Entry { label, result };
    }

    pub(super) fn free(&mut self) {
        self.0.free();
    }

    pub(super) fn clear(&mut self) {
        self.0.fill(Entry::zeroed());
    }

    /// Grows to at most that many `entries`, if the budget allows, and keeps what it knows.
    #[cold]
    pub(super) fn grow_to(&mut self, entries: usize) {
        let (old, new) = (self.len(), 1 << entries.ilog2());
        if new > old && self.0.try_grow_to(new) && self.0.resize_for_overwrite(new).is_ok() {
            self.0[old..].fill(Entry::zeroed());
            for position in 0..old {
                let Entry { label, result } = self.0[position];
                self.put(label, result);
            }
        }
    }
}
