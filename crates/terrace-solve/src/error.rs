//! What can go wrong.

/// The result of solving.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a question was not answered.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An operation on diagrams failed, most often at a limit on time or space.
    #[error(transparent)]
    Diagram(#[from] terrace::Error),
    /// A listed order has a name that no variable has.
    #[error("the order lists `{0}`, but no variable has that name")]
    UnknownVariable(String),
    /// A listed order has a name more often than there are variables of that name.
    #[error("the order lists `{0}` twice")]
    RepeatedVariable(String),
    /// The ports of two circuits cannot be paired. The text says which and why.
    #[error("{0}")]
    PortMismatch(String),
    /// The question makes no sense for this input. The text says why.
    #[error("{0}")]
    Unsuitable(String),
}
