//! `terrace convert`.

use std::path::{Path, PathBuf};

use terrace::AnyBundle;
use terrace_formats::{DiagramKind, ExportFormat, save_diagrams};

use crate::diagrams::{self, Selection};
use crate::failure::{Failure, Result};
use crate::report::Report;
use crate::session::Session;

const EXTENSIONS: &str = ".tdd, .dddmp, .bin.dddmp, .bdd, .zdd, .txt, .dot or .gv";

const EXAMPLES: &str = "\
Formats, by the extension of OUT:
  .tdd                Terrace's own; the only one for diagrams beyond the memory budget
  .dddmp, .bin.dddmp  DDDMP as text or binary, for CUDD and OxiDD
  .bdd, .zdd, .txt    lib-bdd's bytes or text; one root
  .dot, .gv           a drawing for Graphviz

Examples:
  terrace convert adder.blif adder.tdd
  terrace convert adder.tdd carry.bdd --root cout";

/// Write a circuit's outputs, a CNF or a diagram file as diagrams
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// BLIF, AIGER, DIMACS, .tdd, DDDMP or lib-bdd, or `-` for standard input
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The file to write or replace
    #[arg(value_name = "OUT")]
    output: PathBuf,
    #[command(flatten)]
    selection: Selection,
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    check_extension(&args.output)?;
    check_directory(&args.output)?;
    let diagrams = diagrams::load(session, &args.input, &args.selection)?;
    session.status("writing");
    save_diagrams(&diagrams, &args.output)?;

    let sizes: Vec<u64> = match &diagrams {
        AnyBundle::Bdd(bundle) => bundle.roots().map(|(_, f)| f.node_count()).collect(),
        AnyBundle::Zdd(bundle) => bundle.roots().map(|(_, f)| f.node_count()).collect(),
    };
    let (roots, nodes) = (sizes.len(), sizes.iter().sum::<u64>());
    let plural = |count| if count == 1 { "" } else { "s" };
    let mut report = Report::default();
    report.key("nodes", nodes).line(format_args!(
        "wrote {roots} diagram{} of {nodes} node{} to {}",
        plural(roots as u64),
        plural(nodes),
        args.output.display()
    ));
    Ok(report)
}

/// A typing error should show now, and not once the diagrams have taken hours to build.
pub(super) fn check_directory(output: &Path) -> Result<()> {
    match output.parent() {
        Some(dir) if !dir.as_os_str().is_empty() && !dir.is_dir() => Err(Failure::input(
            format_args!("{}: no such directory", dir.display()),
        )),
        _ => Ok(()),
    }
}

fn check_extension(output: &Path) -> Result<()> {
    let holds = |kind| ExportFormat::for_path(output, kind).is_ok();
    let is_native = (output.extension()).is_some_and(|found| found.eq_ignore_ascii_case("tdd"));
    if is_native || holds(DiagramKind::Bdd) || holds(DiagramKind::Zdd) {
        return Ok(());
    }
    Err(Failure::input(format_args!(
        "{}: the extension must be {EXTENSIONS}",
        output.display()
    )))
}
