//! What can go wrong.

use em_primitives::Bytes;

/// The result of anything that takes memory or may touch the disk.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why an operation failed. Its operands are still valid, what it held is given back, and the
/// context keeps working.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Memory or scratch space ran out or failed.
    #[error(transparent)]
    Storage(#[from] em_primitives::Error),
    /// A diagram file cannot be saved or loaded.
    #[error(transparent)]
    File(#[from] terrace_diagram::file::FileError),
    /// The context was cancelled.
    #[error("the operation was cancelled")]
    Cancelled,
    /// The context's deadline has passed.
    #[error("the time limit is reached")]
    DeadlineExceeded,
    /// The context has done all the work that it was allowed.
    #[error("the work limit is reached")]
    WorkLimitExceeded,
    /// Internal mode is forced, and the budget cannot reserve what the operation may need.
    #[error(
        "internal mode needs {needed}, but the budget has {available} free; raise the budget or let the mode be chosen"
    )]
    #[non_exhaustive]
    InternalModeTooLarge {
        /// The predicted memory.
        needed: Bytes,
        /// What could be reserved.
        available: Bytes,
    },
    /// A level has more nodes or incoming arcs than pointers can tell apart.
    #[error(
        "the level of variable {variable} has more than 2^31 - 1 nodes or incoming arcs; try another variable order"
    )]
    #[non_exhaustive]
    LevelTooWide {
        /// The level's variable.
        variable: u32,
    },
    /// Diagrams of different contexts were combined.
    #[error("the diagrams belong to different contexts; import one into the other's context")]
    ContextMismatch,
    /// An argument makes no sense. The text says which and why.
    #[error("{0}")]
    InvalidArgument(String),
    /// Terrace has found a fault in itself, and gives no answer rather than a wrong one.
    #[error("internal error: {0}; please report this")]
    BrokenInvariant(&'static str),
}
