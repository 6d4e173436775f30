//! `terrace equiv`.

use std::path::PathBuf;

use terrace_formats::{Circuit, Port, read_circuit};
use terrace_solve::{Order, OrderChoice, circuit_diagrams};

use crate::failure::{Failure, Result};
use crate::report::Report;
use crate::session::Session;

/// Prove two circuits equivalent, or find an input on which they differ
#[derive(Debug, clap::Args)]
pub(crate) struct Args {
    /// A circuit in BLIF or AIGER, or `-` for standard input
    a: PathBuf,
    /// The circuit to compare it with
    b: PathBuf,
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    let a = session.accept(read_circuit(&args.a)?);
    let b = session.accept(read_circuit(&args.b)?);
    let shape = |c: &Circuit| (c.inputs().len(), c.outputs().len(), c.latches().len());
    let named = |c: &Circuit| {
        c.inputs()
            .iter()
            .map(|p| p.name().to_owned())
            .collect::<Vec<_>>()
    };
    if shape(&a) != shape(&b) || !a.latches().is_empty() || named(&a) != named(&b) {
        return Err(Failure::input(
            "the circuits have latches or different ports",
        ));
    }
    session.status("proving");
    let order = match session.order()? {
        OrderChoice::Listed(names) => OrderChoice::Listed(names),
        _ => OrderChoice::Rule(Order::Input),
    };
    let outputs = |circuit: &Circuit| {
        let roots: Vec<_> = circuit.outputs().iter().map(Port::net).collect();
        circuit_diagrams(session.context(), circuit, &roots, &order)
    };
    let mut report = Report::default();
    for ((f, g), port) in outputs(&a)?.0.iter().zip(&outputs(&b)?.0).zip(a.outputs()) {
        if !f.equals(g)? {
            report.line(format_args!("different at output {}", port.name()));
            report
                .key("equivalent", false)
                .key("output", port.name())
                .exit_code(1);
            return Ok(report);
        }
    }
    report.line("equivalent").key("equivalent", true);
    Ok(report)
}
