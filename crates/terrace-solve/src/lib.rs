//! Equivalence checking, model counting, QBF and reachability on Terrace.
#![forbid(unsafe_code)]

mod charged;
mod cnf;
mod equivalence;
mod error;
mod evaluate;
mod logic;
mod order;
mod order_choice;
mod order_guess;
mod qbf;
mod race;
mod reach;
mod sequential;
mod shard;

pub use cnf::{CnfCount, cnf_count, cnf_count_share, cnf_diagram};
pub use equivalence::{Basis, Difference, Equivalence, Matching, Paired, Point, PointKind};
pub use error::{Error, Result};
pub use evaluate::circuit_diagrams;
pub use order::Order;
pub use order_choice::OrderChoice;
pub use qbf::{QbfAnswer, solve_qbf, solve_qbf_share};
pub use reach::{Reachability, Safety, SafetySearch, Trace, Violation};
pub use sequential::{Divergence, SequentialEquivalence};
pub use shard::{
    Finding, Incomplete, Merged, Merger, Shard, Share, Split, Subtotal, circuit_count_share,
};
