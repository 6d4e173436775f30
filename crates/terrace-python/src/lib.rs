//! The native part of `terrace_dd`. It converts arguments, and lets go of the GIL for every call.

#![forbid(unsafe_code)]

mod context;
mod error;
mod family;
mod function;
mod graph;
mod listing;
mod manager;
mod signals;
mod state;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        context::{Context, note_fork},
        family::Zdd,
        function::Function,
        graph::Graph,
        listing::Listing,
        manager::Manager,
    };
}
