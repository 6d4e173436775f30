//! Every format, through the public interface.

mod aiger;
mod blif;
mod damage;
mod diagrams;
mod dimacs;
mod encodings;
mod invariants;
mod limits;
mod qbf;
mod samples;
mod support;
