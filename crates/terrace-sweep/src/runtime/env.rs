//! What the steps of a sweep may use.

use em_primitives::{Bytes, Storage, Vectors};

use super::Control;

#[derive(Clone, Copy)]
pub(crate) struct Env<'a> {
    pub(crate) storage: &'a Storage,
    pub(crate) control: &'a Control,
    pub(crate) vectors: Vectors,
    /// How many steps run at once and share the free memory.
    pub(crate) sharers: usize,
}

impl Env<'_> {
    /// This step's share of the free memory.
    pub(crate) fn allowance(&self) -> Bytes {
        self.storage.budget().available() / self.sharers as u64
    }
}
