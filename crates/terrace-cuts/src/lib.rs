//! Levelised cuts of directed acyclic graphs, and the memory bounds that follow from them.
//!
//! A computation that visits a graph level by level and sends values forward along its arcs holds,
//! at any moment, the arcs from visited to unvisited vertices: a *cut*. Between two levels it is a
//! **1-level cut**, and in the middle of a level a **2-level cut**. The maximum of either kind is
//! cheap to compute, so the queue can be sized before the computation starts. The idea is from
//! Sølvsten and van de Pol, ATVA 2023.
//!
//! - [`Dag`] finds the maximum cuts of any weighted graph without cycles.
//! - [`Cuts`] sums up a BDD or ZDD, and [`bounds`] predicts from it the queue of an operation whose
//!   result does not exist yet.
//!
//! # Example
//!
//! Count the paths through a graph, with a queue that is allocated once:
//!
//! ```
//! use std::{cmp::Reverse, collections::BinaryHeap};
//! use terrace_cuts::Dag;
//!
//! let arcs = [(0, 1), (0, 2), (1, 3), (1, 4), (2, 3), (3, 4)];
//! let dag = Dag::new(5, arcs)?;
//! let room = dag.max_two_level_cut().weight() as usize;
//! assert_eq!(room, 3);
//!
//! let mut queue = BinaryHeap::with_capacity(room);
//! let mut paths = 0;
//! for &vertex in dag.order() {
//!     paths = u64::from(vertex == 0);
//!     while let Some(&Reverse((_, target, count))) = queue.peek()
//!         && target == vertex
//!     {
//!         paths += count;
//!         queue.pop();
//!     }
//!     for &(_, target) in arcs.iter().filter(|arc| arc.0 == vertex) {
//!         queue.push(Reverse((dag.levels()[target], target, paths)));
//!     }
//!     assert!(queue.len() <= room);
//! }
//! assert_eq!(paths, 3);
//! # Ok::<(), terrace_cuts::DagError>(())
//! ```

#![forbid(unsafe_code)]

pub mod bounds;
mod cuts;
mod dag;
mod level;
mod terminals;

pub use cuts::{Cuts, Granularity, two_level_cuts};
pub use dag::{Cut, Dag, DagError};
pub use level::LevelArcs;
pub use terminals::{CutSizes, Terminals};
