//! One corpus of tests, each run against every strategy and checked against truth tables.

mod answers;
mod apply;
mod bound_search;
mod cuts;
mod families;
mod faults;
mod file;
mod functions;
mod oracle;
mod quantify;
mod scale;
mod sharing;
mod soak;
mod strategy;
mod task;
