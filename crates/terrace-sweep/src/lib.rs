//! Internal to Terrace, with no stable interface: the time-forward algorithms.
//!
//! - `engine` admits operations, and `plan` turns their bounds into memory.
//! - `sweep` has the way down (Apply) and the way up (Reduce), streaming and compact.
//! - `kernel` has their two steps that are not sequential, in memory and on disk.
//! - `ops` has the operations, each a small policy over the sweep.
//! - `answers` counts, optimises, samples and lists the solutions of a diagram.

mod answers;
mod control;
mod engine;
mod error;
mod express;
mod job;
mod kernel;
mod ops;
mod plan;
mod settings;
mod stats;
mod sweep;
mod threads;
mod workspace;

pub use answers::{CountQueue, Paths, Samples, WideFloat};
pub use control::Control;
pub use engine::Engine;
pub use error::{Error, Result};
pub use ops::*;
pub use plan::Plan;
pub use settings::{Mode, Settings, Thresholds};
pub use stats::{Operation, OperationStats, Tally};
