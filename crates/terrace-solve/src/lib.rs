//! Equivalence checking, model counting, QBF and reachability on Terrace.
#![forbid(unsafe_code)]

mod error;
mod evaluate;
mod order;
mod order_choice;
mod qbf;
mod reach;

pub use error::{Error, Result};
pub use evaluate::circuit_diagrams;
pub use order::Order;
pub use order_choice::OrderChoice;
pub use qbf::{QbfAnswer, solve_qbf};
pub use reach::Reachability;
