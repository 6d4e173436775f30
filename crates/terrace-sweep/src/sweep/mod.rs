//! The ways to run an operation: in the pool, or down (Apply) and up (Reduce) in a sweep.
//! [`Engine::compute`] is the way in.

mod compact;
mod compute;
mod engine;
mod entry;
mod forms;
mod output;
mod pool;
mod prefetch;
mod schedule;
mod streaming;
mod two_level;

pub use compute::Signed;
pub(crate) use compute::Sweeper;
pub use engine::Engine;
pub(crate) use entry::{Source, Task};
pub use forms::Operand;
pub(crate) use output::Output;
pub use pool::{Argument, Root};
pub(crate) use prefetch::prefetch;
