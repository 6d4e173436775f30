//! The workloads that Terrace and its peers are measured on.
//!
//! A [`Job`] names one workload on one package. The `measure` binary takes a job as its arguments,
//! runs it and prints a [`Report`] as JSON; `cargo xtask` starts it once for each run. To profile:
//!
//! ```text
//! cargo build --release -p terrace-benches
//! perf record target/release/measure queens 12 --threads 1
//! ```
//!
//! The feature `peers` adds Ruddy, OxiDD, lib-bdd and three external-sort crates.

mod answers;
mod data;
mod epfl;
mod job;
mod report;
mod words;
mod workload;

#[cfg(feature = "measure")]
pub mod adapters;
#[cfg(feature = "measure")]
mod circuit;
#[cfg(feature = "measure")]
mod cold;
#[cfg(feature = "measure")]
pub mod constraint;
#[cfg(feature = "measure")]
mod everyday;
#[cfg(feature = "measure")]
mod measure;
#[cfg(feature = "measure")]
pub mod puzzle;
#[cfg(feature = "measure")]
mod quantified;
#[cfg(feature = "measure")]
mod signed;
#[cfg(feature = "measure")]
pub mod sort;
#[cfg(feature = "measure")]
mod study;

pub use answers::{NETS, NETWORKS};
pub use epfl::{EpflPair, HOW_TO_GET_EPFL, epfl_folder};
pub use job::{Granularity, Job, Mode, PackageName, Settings};
#[cfg(feature = "measure")]
pub use measure::measure;
pub use report::{CutStudy, DiskTraffic, EXIT_CUT_OFF, Report, Statistics, peak_resident_bytes};
pub use workload::{Board, InputOrder, Kind, Loop, Optimised, Workload, name_of};
