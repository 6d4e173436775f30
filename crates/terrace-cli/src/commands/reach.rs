//! `terrace reach`.

use std::path::{Path, PathBuf};

use terrace_formats::{Circuit, Source};
use terrace_solve::{OrderChoice, Reachability, Safety, SafetySearch, Trace};

use crate::checkpoint::{Checkpoint, step};
use crate::failure::Result;
use crate::report::Report;
use crate::session::Session;

const UNSAFE: u8 = 10;
const SAFE: u8 = 20;

const MORE: &str = "\
A latch without an initial value starts with either. Only steps that meet the
circuit's constraints count. The depth is the number of steps that found new states.

Examples:
  terrace reach controller.aig --memory 2GiB
  terrace reach controller.aig --checkpoint saved --timeout 3600
  terrace reach controller.aig --check > controller.aiw

Exit codes: 0 counted, 10 a bad state can be reached, 20 none can, 2 bad usage or input,
3 a limit was reached.";

/// Count the states that a circuit with latches can reach, or check that none is bad
#[derive(Debug, clap::Args)]
#[command(after_help = MORE)]
pub(crate) struct Args {
    /// A circuit in BLIF or AIGER, or `-` for standard input
    file: PathBuf,
    /// Look for a bad state (without any, a true output), and print a shortest trace as an AIGER witness
    #[arg(long)]
    check: bool,
    /// Save the states in this directory as the search goes on, and go on from those that are there
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    checkpoint: Option<PathBuf>,
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    let name = if args.check { "check.tdd" } else { "reach.tdd" };
    let checkpoint = args
        .checkpoint
        .as_deref()
        .map(|dir| Checkpoint::open(session, dir, name))
        .transpose()?;
    let circuit = session.read(0, &args.file, Source::circuit, Circuit::size_in_bytes)?;
    match args.check {
        true => check(&circuit, session, checkpoint),
        false => count(&circuit, session, checkpoint),
    }
}

fn count(
    circuit: &Circuit,
    session: &Session,
    mut checkpoint: Option<Checkpoint<'_>>,
) -> Result<Report> {
    if circuit.latches().is_empty() {
        session.warn("the circuit has no latches, so it has one state");
    }
    session.status("building the transition relation");
    let read = |path: &Path, identity: &str| {
        Reachability::resume(session.context(), circuit, path, identity, session.order())
    };
    let resumed = checkpoint
        .as_ref()
        .map_or(Ok(None), |saved| saved.resume(read))?;
    let first_depth = resumed.as_ref().map(Reachability::depth);
    let mut search = match (resumed, session.order()) {
        (Some(search), _) => search,
        (None, order @ OrderChoice::Auto) => {
            Reachability::with_sifting(session.context(), circuit, order)?
        }
        (None, order) => Reachability::new(session.context(), circuit, order)?,
    };
    loop {
        session.status(format_args!("depth {}", search.depth()));
        let outcome = step(&mut search, &mut checkpoint);
        let depth = search.depth();
        let found_more = outcome.map_err(|mut failure| {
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
    if let Some(depth) = first_depth {
        report.key("resumed_at_depth", depth);
    }
    Ok(report)
}

fn check(
    circuit: &Circuit,
    session: &Session,
    mut checkpoint: Option<Checkpoint<'_>>,
) -> Result<Report> {
    let (ctx, order, safety) = (session.context(), session.order(), Safety::new(circuit)?);
    let (violation, first_depth) = with_progress(session, |cleared| {
        let read = |path: &Path, identity: &str| safety.resume(ctx, path, identity, order);
        let resumed = checkpoint
            .as_ref()
            .map_or(Ok(None), |saved| saved.resume(read))?;
        let first_depth = resumed.as_ref().map(SafetySearch::depth);
        let mut search = resumed.map_or_else(|| safety.search(ctx, order), Ok)?;
        loop {
            cleared(search.cleared());
            if !step(&mut search, &mut checkpoint)? {
                return Ok((search.finish()?, first_depth));
            }
        }
    })?;
    let mut report = Report::default();
    report.key("safe", violation.is_none());
    if let Some(depth) = first_depth {
        report.key("resumed_at_depth", depth);
    }
    let Some(violation) = violation else {
        let properties = safety.properties().len();
        session.charge_report(properties, 0)?;
        for property in 0..properties {
            report.verbatim(&format!("0\nb{property}\n.\n"));
        }
        report.exit_code(SAFE);
        return Ok(report);
    };
    let (index, (start, inputs)) = (violation.property(), rows(violation.trace(), session)?);
    report.verbatim(&format!("1\nb{index}\n{start}\n"));
    for row in &inputs {
        report.line(row);
    }
    report.verbatim(".\n").exit_code(UNSAFE);
    report.key("property", safety.properties()[index].name());
    report.key("index", index).key("steps", inputs.len());
    report.key("initial_state", start).key("inputs", inputs);
    Ok(report)
}

/// Runs a `search` for a shortest trace. At a limit, the failure says how far it came.
pub(super) fn with_progress<T>(
    session: &Session,
    search: impl FnOnce(&mut dyn FnMut(u64)) -> Result<T>,
) -> Result<T> {
    let mut cleared = 0;
    session.status("building the transition relation");
    let outcome = search(&mut |steps| {
        cleared = steps;
        session.status(format_args!("no trace of up to {steps} steps"));
    });
    outcome.map_err(|mut failure| {
        if failure.is_limit() {
            failure.message += &format!(" (there is no trace of up to {cleared} steps)");
            failure.partial.key("cleared_steps", cleared);
        }
        failure
    })
}

/// The initial state and the inputs of each step, as strings of 0 and 1.
pub(super) fn rows(trace: &Trace, session: &Session) -> Result<(String, Vec<String>)> {
    let digits = trace.initial_state().len() + trace.inputs().map(<[_]>::len).sum::<usize>();
    session.charge_report(1 + trace.inputs().len(), digits)?;
    Ok((
        bits(trace.initial_state()),
        trace.inputs().map(bits).collect(),
    ))
}

pub(super) fn bits(values: &[bool]) -> String {
    values
        .iter()
        .map(|&bit| if bit { '1' } else { '0' })
        .collect()
}
