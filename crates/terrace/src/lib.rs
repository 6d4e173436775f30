//! Binary and zero-suppressed decision diagrams (BDDs, ZDDs) that are fast at every size, inside a
//! memory budget that is never broken. Diagrams too large for it stream through disk.
//!
//! ```
//! use terrace::{Bdd, Context, Op};
//!
//! let ctx = Context::builder().memory(128 << 20).threads(2).build()?;
//! let (x, y): (Bdd, Bdd) = (ctx.var(0)?, ctx.var(1)?);
//! assert!(ctx.predict(Op::XOR, &x, &y).is_internal());
//! let f = x.xor(&y)?.or(&!&x)?;
//! assert_eq!(f.count(2)?.to_string(), "3");
//! assert!(!f.equals(&x)? && f.node_count() == 2);
//! # Ok::<(), terrace::Error>(())
//! ```
//!
//! A [`Context`] holds the budget. A [`Bdd`] or [`Zdd`] is an immutable value that is cheap to
//! clone and can be shared between threads. Variables are numbers, and the smallest is at the root.
//! The [`guide`] is a tour from a first formula to a run beyond RAM.
#![forbid(unsafe_code)]

mod allocation;
mod allowance;
mod answers;
mod bdd;
mod builder;
mod bundle;
mod compare;
mod context;
mod context_builder;
mod convert;
mod diagram;
mod file;
mod fold;
pub mod guide;
mod inspect;
mod linear;
mod machine;
mod manager;
mod permutation;
mod sift;
mod sorted_set;
mod stats;
mod variables;
mod zdd;

pub use answers::{ByCost, Cubes, Solutions};
pub use bdd::{Bdd, Cover, View};
pub use builder::Builder;
pub use bundle::{AnyBundle, Bundle};
pub use context::Context;
pub use context_builder::ContextBuilder;
pub use diagram::Diagram;
pub use em_primitives::{Bytes, Error as StorageError, Record, Reservation, ScratchSpace};
pub use file::check_writable;
pub use inspect::{Child, Level, Node, Nodes};
pub use manager::{Live, Manager, Var};
#[doc(no_inline)]
pub use num_bigint::BigUint;
#[doc(no_inline)]
pub use num_rational::BigRational;
pub use permutation::Permutation;
pub use sift::Sifting;
pub use stats::Stats;
pub use terrace_cuts::{Cuts, Granularity, Terminals};
pub use terrace_diagram::file::{FileCause, FileError};
pub use terrace_sweep::answers::{CountQueue, Samples};
pub use terrace_sweep::ops::NodeId;
pub use terrace_sweep::{
    Error, Mode, Next, Op, Operation, OperationStats, Plan, Progress, Result, Strategy,
};
pub use zdd::Zdd;

/// Runs the README's example as a test.
#[cfg(doctest)]
#[doc = include_str!(concat!("../", env!("CARGO_PKG_README")))]
struct Readme;
