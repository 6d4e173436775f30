//! The bytes of the native file, `.tdd`. `docs/tdd.md` has the layout.
//!
//! This module checks what one record can show. That the nodes are reduced and reachable takes a
//! sweep, which is the caller's part.

mod blocks;
mod error;
mod labels;
mod read;
mod records;
mod write;

pub use blocks::MAGIC;
pub use em_primitives::Replacement;
pub use error::{FileCause, FileError};
pub use labels::Labels;
pub use read::{FileReader, Unchecked};
pub use write::FileWriter;

/// Why reading or writing stopped: the file, or the memory and scratch space around it.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The file is at fault.
    #[error(transparent)]
    File(#[from] FileCause),
    /// The budget or scratch space is.
    #[error(transparent)]
    Storage(#[from] em_primitives::Error),
}

type Result<T> = std::result::Result<T, Failure>;

fn malformed(what: impl Into<String>) -> Failure {
    FileCause::Malformed(what.into()).into()
}
