//! The way down (Apply) and the way up (Reduce). [`Engine::sweep`] is the one way in.

mod compact;
mod engine;
mod entry;
mod output;
mod schedule;
mod streaming;
mod two_level;

pub use engine::Engine;
pub(crate) use entry::{Source, Task};
