//! Levelised cuts of directed acyclic graphs, and the memory bounds that follow from them.

#![forbid(unsafe_code)]

pub mod bounds;
mod cuts;
mod level;
mod terminals;

pub use cuts::{Cuts, Granularity, two_level_cuts};
pub use level::LevelArcs;
pub use terminals::{CutSizes, Terminals};
