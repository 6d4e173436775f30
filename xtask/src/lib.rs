//! Runs the benchmarks and regenerates the tables and figures.
