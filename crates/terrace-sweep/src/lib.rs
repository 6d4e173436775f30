//! Internal to Terrace, with no stable interface: the time-forward algorithms.
//!
//! - `engine` admits operations, and `plan` turns their bounds into memory.
//! - `sweep` has the way down (Apply) and the way up (Reduce), streaming and compact.
//! - `kernel` has their two steps that are not sequential, in memory and on disk.
//! - `ops` has the operations, each a small policy over the sweep.
//! - `answers` counts, optimises, samples and lists the solutions of a diagram.

mod answers;
mod error;
mod file;
mod ops;
mod plan;
mod policy;
mod runtime;
mod sweep;

pub use answers::{CountQueue, Paths, Samples, WideFloat};
pub use error::{Error, Result};
pub use file::Loaded;
pub use ops::*;
pub use plan::Plan;
pub use runtime::control::Control;
pub use runtime::settings::{Mode, Settings, Thresholds};
pub use runtime::stats::{Operation, OperationStats, Tally};
pub use sweep::engine::Engine;
