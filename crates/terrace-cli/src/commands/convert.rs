//! `terrace convert`.

use std::path::{Path, PathBuf};

use terrace::{AnyBundle, Bundle, Diagram};
use terrace_formats::{DiagramKind, ExportFormat, save_diagrams, save_diagrams_as};

use crate::diagrams::{self, Selection, Shape};
use crate::failure::{Failure, Result};
use crate::output_file::check_writable;
use crate::reordering::Reordering;
use crate::report::Report;
use crate::session::Session;

const EXTENSIONS: &str = ".tdd, .dddmp, .bin.dddmp, .bdd, .zdd, .txt, .dot or .gv";

const EXAMPLES: &str = "\
Formats, by the extension of OUT:
  .tdd                Terrace's own; the only one for diagrams beyond the memory budget
  .dddmp, .bin.dddmp  DDDMP as text or binary, for CUDD and OxiDD
  .bdd, .zdd, .txt    lib-bdd's bytes or text; one root, and variables numbered by level
  .dot, .gv           a drawing for Graphviz

Examples:
  terrace convert adder.blif adder.tdd
  terrace convert adder.tdd carry.bdd --root cout
  terrace convert model.dddmp smaller.dddmp --sift";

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
    /// Write DDDMP that Python's dd.dddmp.load takes: no names of roots, and plain ones of variables
    #[arg(long)]
    for_dd: bool,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    reordering: Reordering,
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    check_extension(&args.output)?;
    if args.for_dd
        && ExportFormat::for_path(&args.output, DiagramKind::Bdd).ok()
            != Some(ExportFormat::DddmpText)
    {
        return Err(Failure::input(
            "--for-dd takes a name that ends in .dddmp, and not in .bin.dddmp",
        ));
    }
    check_writable(&args.output)?;
    args.reordering
        .check(&[Some(&args.input), Some(&args.output)])?;
    let file = diagrams::read(session, &args.input)?;
    let format = export_format(args, &args.selection.shape(&file)?)?;
    let is_projected = file.cnf().is_some_and(|cnf| cnf.projection().is_some());
    let built = args.reordering.build(session, file, &args.selection)?;
    let diagrams = &built.diagrams;
    let order = match diagrams {
        AnyBundle::Bdd(bundle) => lost_order(session, bundle, format, is_projected)?,
        AnyBundle::Zdd(bundle) => lost_order(session, bundle, format, is_projected)?,
    };
    session.status("writing");
    match format {
        Some(format) => save_diagrams_as(diagrams, format, &args.output)?,
        None => save_diagrams(diagrams, &args.output)?,
    }

    let (roots, nodes) = match diagrams {
        AnyBundle::Bdd(bundle) => (bundle.roots().len(), bundle.node_count()),
        AnyBundle::Zdd(bundle) => (bundle.roots().len(), bundle.node_count()),
    };
    let plural = |count| if count == 1 { "" } else { "s" };
    let mut report = Report::default();
    report.key("nodes", nodes).line(format_args!(
        "wrote {roots} diagram{} of {nodes} node{} to {}",
        plural(roots as u64),
        plural(nodes),
        args.output.display()
    ));
    if let Some(order) = order {
        session.warn("the format numbers variables by level, which is not how the input numbers them; `order` lists them from level 0");
        report
            .line(format_args!("order: {}", order.join(" ")))
            .key("order", order);
    }
    built.finish(&args.reordering, session, &mut report)?;
    Ok(report)
}

/// `None` for the native format.
fn export_format(args: &Args, shape: &Shape) -> Result<Option<ExportFormat>> {
    if is_native(&args.output) {
        return Ok(None);
    }
    let format = match args.for_dd {
        true => ExportFormat::DddmpForDd,
        false => ExportFormat::for_path(&args.output, shape.kind)?,
    };
    let holds = format.check(shape.kind, shape.roots, shape.variables);
    holds.map_err(|error| Failure::input(format_args!("{}: {error}", args.output.display())))?;
    Ok(Some(format))
}

/// The name, or else the id, of each level's variable, if the file would not tell which is which.
fn lost_order<D: Diagram>(
    session: &Session,
    bundle: &Bundle<D>,
    format: Option<ExportFormat>,
    is_projected: bool,
) -> Result<Option<Vec<String>>> {
    let levels = 0..bundle.variable_count();
    let keeps_variables = match format {
        Some(ExportFormat::LibBddText | ExportFormat::LibBddBinary) => false,
        Some(ExportFormat::Dot) => bundle.names().len() > 0,
        _ => true,
    };
    if keeps_variables || !(is_projected || bundle.ids().any(|(level, id)| level != id)) {
        return Ok(None);
    }
    session.charge_report(
        levels.len(),
        bundle.names().map(|(_, name)| name.len()).sum(),
    )?;
    // The ids that a file leaves out, of variables that no diagram has, stay unknown.
    let mut order = vec!["?".to_owned(); levels.len()];
    bundle
        .ids()
        .for_each(|(level, id)| order[level as usize] = id.to_string());
    bundle
        .names()
        .for_each(|(level, name)| order[level as usize] = name.to_owned());
    Ok(Some(order))
}

fn is_native(output: &Path) -> bool {
    (output.extension()).is_some_and(|found| found.eq_ignore_ascii_case("tdd"))
}

fn check_extension(output: &Path) -> Result<()> {
    let holds = |kind| ExportFormat::for_path(output, kind).is_ok();
    if is_native(output) || holds(DiagramKind::Bdd) || holds(DiagramKind::Zdd) {
        return Ok(());
    }
    Err(Failure::input(format_args!(
        "{}: the extension must be {EXTENSIONS}",
        output.display()
    )))
}
