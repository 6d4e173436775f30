//! One corpus of tests, each run against every strategy and checked against truth tables.

mod apply;
mod file;
mod oracle;
mod quantify;
mod strategy;
