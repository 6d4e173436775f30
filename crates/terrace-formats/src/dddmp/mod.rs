//! DDDMP, the diagram format of CUDD and OxiDD.
//!
//! Nodes are numbered from 1, terminals included. A node's variable is its *rank*: its position,
//! by level, among the variables that occur.

mod binary;
mod header;
mod read;
mod write;

pub(crate) use read::parse;
pub(crate) use write::{write, write_for_dd};
