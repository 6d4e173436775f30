#![doc = include_str!("../README.md")]

mod ahead;
mod allocation;
mod background;
mod budget;
mod buffer;
mod bytes;
mod chunks;
mod control_group;
mod deal;
mod error;
mod free_list;
mod gather;
mod group;
mod heap;
mod idle;
mod io_thread;
mod ledger;
mod level_queue;
mod limits;
mod mode;
mod page_cache;
mod partition;
mod place;
mod platform;
mod priority_queue;
mod probe;
mod reader;
mod record_file;
mod replacement;
mod run_buffer;
mod scratch;
mod scratch_file;
mod sequence;
mod sort;
mod storage;
mod unnamed;
mod vectors;
mod writer;

pub use budget::{Budget, Reclaim, Reservation};
pub use buffer::Buffer;
pub use bytes::Bytes;
pub use deal::{collect, deal};
pub use error::{Error, Result};
pub use gather::{Indices, Table, gather};
pub use group::{Grouper, part_by_hash};
pub use level_queue::LevelQueue;
pub use limits::{available_memory, mappable_memory};
pub use mode::{External, Internal, Mode};
pub use platform::trim_heap;
pub use priority_queue::PriorityQueue;
pub use reader::Reader;
pub use record_file::{RecordFile, UnfinishedFile};
pub use replacement::Replacement;
pub use scratch::{IoCounters, ScratchSpace, Transfer};
pub use sequence::Sequence;
pub use sort::{ByKey, Natural, Order, Sorted, Sorter};
pub use storage::{Storage, StorageBuilder};
pub use vectors::Vectors;
pub use writer::Writer;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Plain data of a fixed, non-zero size, which can go to disk byte for byte.
pub trait Record: bytemuck::Pod + Send + Sync {}

impl<T: bytemuck::Pod + Send + Sync> Record for T {}

/// No critical section in this crate leaves its data half changed, so poison means nothing.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
