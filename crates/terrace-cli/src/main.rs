//! The `terrace` command: arguments, progress and output.

mod checkpoint;
mod commands;
mod diagrams;
mod failure;
mod holdings;
mod names;
mod numbers;
mod options;
mod outcome;
mod output_file;
mod plot;
mod progress;
mod reordering;
mod report;
mod session;
mod shards;
mod signals;
mod stats;
mod watch;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;
use crate::options::Options;
use crate::session::Session;

const EXAMPLES: &str = "\
Examples:
  terrace equiv spec.blif optimised.aig
  terrace equiv spec.blif optimised.aig --memory 2GiB --timeout 600 --json

Exit codes: 2 for bad usage or input, 3 when a limit on time or space is reached.
`terrace COMMAND --help` gives those of the answers.";

/// Verify circuits, count models and explore state spaces, inside a memory budget
#[derive(Debug, Parser)]
#[command(name = "terrace", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: Options,
}

fn main() -> ExitCode {
    let Cli { command, options } = Cli::parse();
    let json = options.json;
    ExitCode::from(match Session::start(options).and_then(watch::start) {
        Ok(session) => session.finish(command.run(&session)),
        Err(failure) => outcome::print(Err(failure), json, None),
    })
}
