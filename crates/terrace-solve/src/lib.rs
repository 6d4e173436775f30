//! Equivalence checking, model counting, QBF and reachability on Terrace.

mod order;

pub use order::Order;
