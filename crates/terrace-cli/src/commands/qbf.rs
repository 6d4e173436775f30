//! `terrace qbf`.

use std::path::PathBuf;

use serde_json::Map;
use terrace_formats::{Matrix, read_qbf};
use terrace_solve::solve_qbf;

use crate::failure::Result;
use crate::report::Report;
use crate::session::Session;

const EXIT_TRUE: u8 = 10;
const EXIT_FALSE: u8 = 20;

const MORE: &str = "\
If the outermost block is existential and the formula true, or universal and the
formula false, a witness follows: values for that block that give this answer.

Example:
  terrace qbf game.qcir --memory 2GiB

Exit codes: 10 true, 20 false.";

/// Decide a quantified Boolean formula
#[derive(Debug, clap::Args)]
#[command(after_help = MORE)]
pub(crate) struct Args {
    /// A prenex formula in QCIR or QDIMACS, or `-` for standard input
    file: PathBuf,
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    let qbf = session.accept(read_qbf(&args.file)?);
    session.status("eliminating quantifiers");
    let answer = solve_qbf(session.context(), &qbf, &session.order()?)?;
    let value = answer.value();
    let mut report = Report::default();
    report.line(value).key("value", value);
    report.exit_code(if value { EXIT_TRUE } else { EXIT_FALSE });
    if let Some(witness) = answer.witness() {
        let (mut line, mut object) = (String::from("witness:"), Map::new());
        for &(variable, value) in witness {
            let name = match qbf.matrix() {
                Matrix::Circuit(circuit) => circuit.inputs()[variable as usize].name().to_owned(),
                _ => (variable + 1).to_string(),
            };
            line.extend([if value { " " } else { " -" }, &name]);
            object.insert(name, value.into());
        }
        report.line(line).key("witness", object);
    }
    Ok(report)
}
