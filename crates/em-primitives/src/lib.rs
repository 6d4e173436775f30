//! Sequences, sorting and queues that stay inside a memory budget by spilling to disk.
//!
//! ```
//! use em_primitives::{Bytes, Sequence, Storage};
//!
//! let storage = Storage::builder(Bytes::mib(1)).build()?;
//! let mut squares = Sequence::new(&storage);
//! for n in 0..1_000_000_u64 {
//!     squares.push(n * n)?;
//! }
//! assert!(squares.is_spilled());
//! assert_eq!(squares.get(1_000)?, Some(1_000_000));
//! # Ok::<(), em_primitives::Error>(())
//! ```

mod allocation;
mod budget;
mod buffer;
mod bytes;
mod error;
mod free_list;
mod ledger;
mod platform;
mod scratch;
mod scratch_file;
mod sequence;
mod storage;

pub use budget::{Budget, Reclaim, Reservation};
pub use buffer::Buffer;
pub use bytes::Bytes;
pub use error::{Error, Result};
pub use platform::available_memory;
pub use scratch::{IoCounters, Transfer};
pub use sequence::Sequence;
pub use storage::{Storage, StorageBuilder};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Plain data of a fixed, non-zero size, which can go to disk byte for byte.
pub trait Record: bytemuck::Pod + Send + Sync {}

impl<T: bytemuck::Pod + Send + Sync> Record for T {}

/// No critical section in this crate leaves its data half changed, so poison means nothing.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
