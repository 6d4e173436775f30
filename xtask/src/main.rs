//! Runs the benchmarks and regenerates the tables and figures.

mod api;
mod bdd_benchmark;
mod bench;
mod compare;
mod field;
mod journal;
mod paper;
mod python;
mod runner;
mod shards;
mod sift;
mod table;
mod units;

use std::process::ExitCode;

use clap::Parser;

/// Terrace's benchmarks and checks
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Compare the public API with its snapshots
    Api(api::Arguments),
    /// Measure one workload, or without one a short suite
    Bench(bench::Arguments),
    /// Measure Terrace against its peers and against itself
    Compare(compare::Arguments),
    /// Run the jobs that users bring, beside ABC and Ganak
    Field(field::Arguments),
    /// Repeat the experiments of Sølvsten and van de Pol, ATVA 2023
    Paper(paper::Arguments),
    /// Build the Python package in an environment of its own, and check it
    Python(python::Arguments),
    /// Measure jobs in shards against their single runs
    Shards(shards::Arguments),
    /// Measure sifting against CUDD's
    Sift(sift::Arguments),
}

fn main() -> ExitCode {
    let result = match Task::parse() {
        Task::Api(arguments) => api::run(&arguments),
        Task::Bench(arguments) => bench::run(&arguments),
        Task::Compare(arguments) => compare::run(&arguments),
        Task::Field(arguments) => field::run(&arguments),
        Task::Paper(arguments) => paper::run(&arguments),
        Task::Python(arguments) => python::run(&arguments),
        Task::Shards(arguments) => shards::run(&arguments),
        Task::Sift(arguments) => sift::run(&arguments),
    };
    if let Err(error) = result {
        eprintln!("error: {error:#}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
