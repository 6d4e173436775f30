//! Internal to Terrace, with no stable interface: the time-forward algorithms.
//!
//! Each module uses only those that are listed before it.
//!
//! - `error`
//! - `plan` chooses how an operation runs.
//! - `runtime` admits operations, and has their memory, threads and statistics.
//! - `policy` has what distinguishes one operation from another.
//! - `sweep` has the pool, and the compact and the streaming sweep.
//! - `ops` has the operations, each a policy and a bound.
//! - `reorder` sifts.
//! - `answers` counts, optimises, samples and lists the solutions of a diagram.
//! - `file` saves and loads.

pub mod answers;
mod error;
pub mod file;
pub mod ops;
mod plan;
mod policy;
pub mod reorder;
mod runtime;
mod sweep;

pub use error::{Error, Result};
pub use plan::{Mode, Plan, Strategy, Thresholds};
pub use policy::{Branch, Next, Op, Pairing, Residue};
pub use runtime::{Control, Operation, OperationStats, Progress, Runtime, Settings, Tally};
pub use sweep::{Argument, Engine, Operand, Root, Signed};
