//! Internal to Terrace, with no stable interface: the immutable decision diagram and its native file.
#![forbid(unsafe_code)]

mod address;
mod diagram;
pub mod file;
mod level;
mod list;
mod node;
mod reader;
mod resident;
mod store;
mod stream;

pub use address::{Address, NARROW_PAGES, narrow_pages};
pub use diagram::Diagram;
pub use level::{Level, MAX_WIDTH, Variable, cuts_of};
pub use list::NodeList;
pub use node::{Kind, Node, Ptr, Rank};
pub use reader::Reader;
pub use resident::Resident;
pub use store::Store;
pub use stream::NodeStream;

use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};

/// Locks a mutex whose data no critical section leaves half changed, so that poison means nothing.
#[inline]
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The same as [`lock`], unless that would wait.
#[inline(always)]
pub fn try_lock<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    match mutex.try_lock() {
        Ok(guard) => Some(guard),
        Err(TryLockError::Poisoned(poisoned)) => Some(poisoned.into_inner()),
        Err(TryLockError::WouldBlock) => None,
    }
}
