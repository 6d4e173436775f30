//! What can go wrong.

use std::io;
use std::path::PathBuf;

use crate::Bytes;

/// The result of anything that takes memory or may touch the disk.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure of memory, scratch space or a file. Each message names the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The budget cannot hold something that cannot spill.
    #[error("the memory budget of {limit} has no room for {needed} more; raise the budget")]
    #[non_exhaustive]
    OutOfMemory {
        /// The size of the refused request.
        needed: Bytes,
        /// The whole budget.
        limit: Bytes,
    },
    /// The budget had room, but the operating system did not.
    #[error(
        "the system refused {needed} of memory; raise its limits (`ulimit -v`, `ulimit -d`) or lower the memory budget"
    )]
    #[non_exhaustive]
    SystemMemory {
        /// The size of the refused request.
        needed: Bytes,
    },
    /// Scratch space would exceed its quota.
    #[error("the scratch limit of {limit} is reached; raise it or the memory budget")]
    #[non_exhaustive]
    ScratchLimit {
        /// The quota.
        limit: Bytes,
    },
    /// A file would pass the size that the system allows this process.
    #[error(
        "the system's limit of {limit} on the size of a file is reached; raise it with `ulimit -f`"
    )]
    #[non_exhaustive]
    FileSizeLimit {
        /// The limit.
        limit: Bytes,
    },
    /// The file system of the scratch directory is full.
    #[error("the disk that holds the scratch directory {} is full; free some space or choose another directory", dir.display())]
    #[non_exhaustive]
    DiskFull {
        /// The scratch directory.
        dir: PathBuf,
    },
    /// No file can be created in the scratch directory.
    #[error("cannot use {} as the scratch directory ({source}); choose a writable directory", dir.display())]
    #[non_exhaustive]
    ScratchDirectory {
        /// The scratch directory.
        dir: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// Reading or writing scratch space failed.
    #[error("scratch I/O in {} failed ({source}); check that disk or choose another directory", dir.display())]
    #[non_exhaustive]
    ScratchIo {
        /// The scratch directory.
        dir: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// A file of records cannot be opened, read or written.
    #[error("cannot use the file {} ({source})", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The length of a file is no multiple of the size of a record.
    #[error("{} has {} bytes, so it is cut short or does not hold records of {record}", path.display(), len.get())]
    #[non_exhaustive]
    PartialRecord {
        /// The file.
        path: PathBuf,
        /// Its length.
        len: Bytes,
        /// The size of a record.
        record: Bytes,
    },
    /// A record was pushed to a level that a level queue has already passed.
    #[error("cannot push to level {level}, because level {current} has been taken")]
    #[non_exhaustive]
    LevelPassed {
        /// The level of the record.
        level: u32,
        /// The last level taken.
        current: u32,
    },
    /// A long transfer, sort or merge was stopped by [`interrupt_when`](crate::StorageBuilder::interrupt_when).
    #[error("a sort, or a transfer to or from scratch space, was interrupted")]
    Interrupted,
    /// Records were requested beyond the end of a sequence.
    #[error("a read up to record {end} passes the end of a sequence of {len}")]
    #[non_exhaustive]
    OutOfRange {
        /// One past the last record requested.
        end: u64,
        /// The number of records there are.
        len: u64,
    },
}
