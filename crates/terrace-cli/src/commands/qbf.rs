//! `terrace qbf`.

use std::path::PathBuf;

use serde_json::{Map, json};
use terrace_formats::{Matrix, Qbf, Source};
use terrace_solve::{QbfAnswer, solve_qbf, solve_qbf_share};

use crate::failure::{Failure, Result};
use crate::report::Report;
use crate::session::Session;
use crate::shards::{Part, Sharding};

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
    /// Print the result as QDIMACS specifies: an `s cnf` line, and a `V` line for each value
    #[arg(long)]
    qdimacs: bool,
    #[command(flatten)]
    sharding: Sharding,
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    let shard = args
        .sharding
        .start(session, "qbf", json!({ "qdimacs": args.qdimacs }));
    let qbf = session.read(0, &args.file, Source::qbf, Qbf::size_in_bytes)?;
    let header = match (qbf.matrix(), args.qdimacs) {
        (_, false) => None,
        (Matrix::Clauses(cnf), true) => Some((cnf.variable_count(), cnf.clauses().len())),
        _ => {
            return Err(Failure::input(
                "--qdimacs is for formulas in QDIMACS, and this is a circuit",
            ));
        }
    };
    session.status("eliminating quantifiers");
    let Some(shard) = shard else {
        return describe(
            session,
            &qbf,
            &solve_qbf(session.context(), &qbf, session.order())?,
            header,
        );
    };
    let share = solve_qbf_share(session.context(), &qbf, session.order(), shard)?;
    let (split, answer) = (share.split(), share.into_value());
    let result = describe(session, &qbf, &answer, header)?;
    Ok(Part::verdict(answer.witness().is_some(), result).report(session, shard, split))
}

/// With a `header` of variables and clauses, as QDIMACS specifies.
fn describe(
    session: &Session,
    qbf: &Qbf,
    answer: &QbfAnswer,
    header: Option<(u32, usize)>,
) -> Result<Report> {
    let value = answer.value();
    let mut report = Report::default();
    match header {
        Some((variables, clauses)) => report.line(format_args!(
            "s cnf {} {variables} {clauses}",
            u8::from(value)
        )),
        None => report.line(value),
    };
    report.key("value", value);
    report.exit_code(if value { EXIT_TRUE } else { EXIT_FALSE });
    if let Some(witness) = answer.witness() {
        let (mut line, mut object) = (String::from("witness:"), Map::new());
        for &(variable, value) in witness {
            let name = match qbf.matrix() {
                Matrix::Circuit(circuit) => circuit.inputs()[variable as usize].name().to_owned(),
                _ => (variable + 1).to_string(),
            };
            session.charge_report(1, name.len())?;
            let sign = if value { "" } else { "-" };
            match header.is_some() {
                true => _ = report.line(format_args!("V {sign}{name} 0")),
                false => line.extend([" ", sign, &name]),
            }
            object.insert(name, value.into());
        }
        if header.is_none() {
            report.line(line);
        }
        report.key("witness", object);
    }
    Ok(report)
}
