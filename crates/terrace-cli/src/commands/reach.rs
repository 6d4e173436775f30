//! `terrace reach`.

use std::path::PathBuf;

use terrace_formats::{Circuit, Source};
use terrace_solve::Reachability;

use crate::failure::{Failure, Result};
use crate::report::Report;
use crate::session::Session;

const MORE: &str = "\
A latch without an initial value starts with either. Only steps that meet the
circuit's constraints count. The depth is the number of steps that found new states.

Example:
  terrace reach controller.aig --memory 2GiB";

/// Count the states that a circuit with latches can reach
#[derive(Debug, clap::Args)]
#[command(after_help = MORE)]
pub(crate) struct Args {
    /// A circuit in BLIF or AIGER, or `-` for standard input
    file: PathBuf,
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    let circuit = session.read(0, &args.file, Source::circuit, Circuit::size_in_bytes)?;
    if circuit.latches().is_empty() {
        session.warn("the circuit has no latches, so it has one state");
    }
    session.status("building the transition relation");
    let mut search = Reachability::new(session.context(), &circuit, session.order())?;
    loop {
        let depth = search.depth();
        session.status(format_args!("depth {depth}"));
        let found_more = search.step().map_err(|error| {
            let mut failure = Failure::from(error);
            failure.message += &format!(" (the search had come to depth {depth})");
            failure
        })?;
        if !found_more {
            break;
        }
    }
    let (states, depth) = (search.count()?.to_string(), search.depth());
    let mut report = Report::default();
    report.line(format_args!("states: {states}"));
    report.line(format_args!("depth: {depth}"));
    report.key("states", states).key("depth", depth);
    Ok(report)
}
