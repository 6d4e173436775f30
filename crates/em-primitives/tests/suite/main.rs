//! The crate's structures against the standard library's, in one binary to keep linking short.

mod budget;
mod files;
mod interruption;
mod kernels;
#[cfg(target_os = "linux")]
mod page_cache;
mod queues;
mod sequence;
mod sort;
mod streams;
mod support;
