//! The command, run as a user runs it.

mod checkpoints;
mod count;
mod diagram_files;
mod encodings;
mod faults;
mod limits;
mod manners;
mod memory;
mod mutants;
mod quantified;
mod schedulers;
mod sequential;
mod shards;
mod sifting;
mod support;
mod verdicts;
mod yosys;
