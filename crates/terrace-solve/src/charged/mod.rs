//! Collections that are charged to the budget before they allocate.
//!
//! Whatever grows with the input lives in one of these. Each is a few large allocations, because
//! small ones stay resident after they are freed.

mod interner;
mod lists;
mod names;
mod table;
mod tournament;

use terrace::{Error, Result, StorageError};

pub(crate) use interner::Interner;
pub(crate) use lists::Lists;
pub(crate) use names::Names;
pub(crate) use table::Table;
pub(crate) use tournament::Tournament;

/// `None` if the budget refused, for work that can be done without.
pub(crate) fn optional<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Storage(StorageError::OutOfMemory { .. })) => Ok(None),
        outcome => outcome.map(Some),
    }
}
