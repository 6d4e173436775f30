//! One corpus of tests, about half of them run under every strategy against truth tables.

mod addresses;
mod answers;
mod apply;
mod bound_search;
mod costs;
mod covers;
mod cuts;
mod families;
mod faults;
mod file;
mod fingerprints;
mod functions;
mod limits;
mod marginals;
mod oracle;
mod plans;
mod pool;
mod quantify;
mod reorder;
mod scale;
mod sharing;
mod soak;
mod strategy;
mod task;
mod untrusted;
