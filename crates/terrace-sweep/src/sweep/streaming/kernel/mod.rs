//! The two steps of a sweep that are not sequential. Each works in memory when its input fits, and
//! otherwise splits it until the pieces do.

mod deal;
mod gather;
mod group;
mod partition;
mod prefetch;
mod stream;
mod table;

pub(crate) use deal::{Target, collect, deal};
pub(crate) use gather::{Indices, gather};
pub(crate) use group::{Numbers, group};
pub(crate) use prefetch::prefetch;
pub(crate) use stream::{chunks, chunks_from_end};
use stream::{chunks_backwards, settle};
pub(crate) use table::{TABLE, Table, part_by_hash};

use em_primitives::{Bytes, Storage};

use crate::Control;

/// What a kernel may use.
#[derive(Clone, Copy)]
pub(crate) struct Env<'a> {
    pub(crate) storage: &'a Storage,
    pub(crate) control: &'a Control,
    /// How many kernels run at once and share the free memory.
    pub(crate) sharers: usize,
}

impl Env<'_> {
    /// This kernel's share of the free memory.
    pub(crate) fn allowance(&self) -> Bytes {
        self.storage.budget().available() / self.sharers as u64
    }

    /// How many records go through a window on a spilled sequence.
    pub(crate) fn window<T>(&self) -> usize {
        self.storage.block().min(Bytes::kib(128)).fits::<T>().max(1)
    }
}
