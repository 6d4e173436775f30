//! One corpus of tests, each run against every strategy and checked against truth tables.

mod answers;
mod apply;
mod families;
mod file;
mod functions;
mod oracle;
mod quantify;
mod scale;
mod strategy;
