//! The crate against a naive model of diagrams and sweeps, and against brute force.

mod check;
mod corrections;
mod dag;
mod exact;
mod model;
mod search;
mod soundness;
