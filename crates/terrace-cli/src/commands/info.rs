//! `terrace info`.

use std::path::{Path, PathBuf};

use bytesize::ByteSize;
use serde_json::{Value, json};
use terrace::{AnyBundle, Bdd, Builder, Bundle, Cuts, Diagram, Level, NodeId, Op, Terminals, Zdd};
use terrace_formats::printable;

use crate::diagrams::{self, Selection};
use crate::failure::{Failure, Result};
use crate::output_file::{check_writable, replace};
use crate::plot;
use crate::reordering::Reordering;
use crate::report::Report;
use crate::session::Session;

const EXAMPLES: &str = "\
Columns:
  1-cut, 2-cut  the most arcs between nodes that cross a boundary between levels, or a level
  sweep         the most memory for queues and tables when combined with one variable
  apply         the same when combined with any diagram of the same cuts

Examples:
  terrace info model.dddmp
  terrace info adder.blif --order input --root cout --plot cout.svg
  terrace info features.cnf --sift --save-order features.order";

/// The cells of a row, and the keys and numbers of its JSON.
const ENTRIES_PER_ROOT: usize = 16;

/// Show the nodes, width and cuts of diagrams, and the memory that a sweep needs
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// BLIF, AIGER, DIMACS, .tdd, DDDMP or lib-bdd, or `-` for standard input
    file: PathBuf,
    /// Draw the width and cuts of the largest diagram, level by level
    #[arg(long, value_name = "OUT.svg")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    reordering: Reordering,
}

/// What differs between the kinds of diagram.
struct Kind<D> {
    name: &'static str,
    builder: Builder<D>,
    cuts: fn(&D) -> Cuts,
    levels: fn(&D) -> terrace::Result<Vec<Level>>,
}

struct Facts<'a> {
    name: Option<&'a str>,
    levels: usize,
    cuts: Cuts,
    sweep_memory: u64,
    apply_memory: u64,
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    if let Some(path) = &args.plot {
        if !(path.extension()).is_some_and(|found| found.eq_ignore_ascii_case("svg")) {
            return Err(Failure::input("--plot takes a name that ends in .svg"));
        }
        check_writable(path)?;
    }
    args.reordering
        .check(&[Some(&args.file), args.plot.as_ref()])?;
    let ctx = session.context();
    let file = diagrams::read(session, &args.file)?;
    session.charge_report(ENTRIES_PER_ROOT * args.selection.shape(&file)?.roots, 0)?;
    let built = args.reordering.build(session, file, &args.selection)?;
    let mut report = match &built.diagrams {
        AnyBundle::Bdd(bundle) => {
            let kind = Kind {
                name: "BDD",
                builder: ctx.bdd_builder(),
                cuts: Bdd::cuts,
                levels: Bdd::levels,
            };
            describe(args, bundle, kind)?
        }
        AnyBundle::Zdd(bundle) => {
            let kind = Kind {
                name: "ZDD",
                builder: ctx.zdd_builder(),
                cuts: Zdd::cuts,
                levels: Zdd::levels,
            };
            describe(args, bundle, kind)?
        }
    };
    built.finish(&args.reordering, session, &mut report)?;
    Ok(report)
}

fn describe<D: Diagram>(args: &Args, bundle: &Bundle<D>, mut kind: Kind<D>) -> Result<Report> {
    let node = kind.builder.node(0, NodeId::FALSE, NodeId::TRUE)?;
    let (ctx, variable) = (bundle.context(), kind.builder.finish(node)?);
    let mut roots = Vec::new();
    for (name, f) in bundle.roots() {
        roots.push(Facts {
            name,
            levels: (kind.levels)(f)?.len(),
            cuts: (kind.cuts)(f),
            sweep_memory: ctx.predict(Op::XOR, f, &variable).bytes(),
            apply_memory: ctx.predict(Op::XOR, f, f).bytes(),
        });
    }
    if let Some(path) = &args.plot {
        draw_largest(&args.file, bundle, &kind, path)?;
    }
    let (variables, nodes) = (
        bundle.variable_count(),
        roots.iter().map(|root| root.cuts.nodes()).sum::<u64>(),
    );
    let mut report = Report::default();
    report
        .line(format_args!("kind: {}", kind.name))
        .line(format_args!("variables: {variables}"))
        .line(format_args!("nodes: {nodes}"))
        .line("")
        .key("kind", kind.name.to_lowercase())
        .key("variables", variables)
        .key("nodes", nodes)
        .key("roots", roots.iter().map(Facts::json).collect::<Value>());
    tabulate(&mut report, &roots);
    Ok(report)
}

fn draw_largest<D: Diagram>(
    file: &Path,
    bundle: &Bundle<D>,
    kind: &Kind<D>,
    out: &Path,
) -> Result<()> {
    let largest = bundle.roots().max_by_key(|(_, f)| (kind.cuts)(f).nodes());
    let (name, f) = largest.ok_or_else(|| Failure::input("there is no diagram to plot"))?;
    let file = file.file_name().unwrap_or_default().to_string_lossy();
    let name = name.map(|name| format!(", {name}")).unwrap_or_default();
    let title = format!("{file}{name}: {} nodes", (kind.cuts)(f).nodes());
    let svg = plot::profile(&printable(&title).to_string(), &(kind.levels)(f)?)
        .map_err(|error| Failure::input(format_args!("cannot draw the plot: {error}")))?;
    replace(out, |file| file.write_all(svg.as_bytes()))
}

fn tabulate(report: &mut Report, roots: &[Facts<'_>]) {
    let heading = [
        "root", "nodes", "levels", "width", "1-cut", "2-cut", "sweep", "apply",
    ];
    let mut rows = vec![heading.map(str::to_owned)];
    rows.extend(roots.iter().enumerate().map(|(at, root)| root.row(at)));
    // One long name should not pad every row, and the formatter refuses widths beyond 16 bits.
    let width = |column: usize| {
        rows.iter()
            .map(|row| row[column].chars().count().min(40))
            .max()
    };
    let widths: [usize; 8] = std::array::from_fn(|column| width(column).unwrap_or(0));
    for [name, figures @ ..] in &rows {
        let figures = figures.iter().zip(&widths[1..]);
        let figures: String = figures
            .map(|(figure, width)| format!("  {figure:>width$}"))
            .collect();
        report.line(format_args!("{name:0$}{figures}", widths[0]));
    }
}

impl Facts<'_> {
    fn row(&self, position: usize) -> [String; 8] {
        [
            self.name.map_or(position.to_string(), str::to_owned),
            self.cuts.nodes().to_string(),
            self.levels.to_string(),
            self.cuts.width().to_string(),
            self.cuts.one_level(Terminals::Neither).to_string(),
            self.cuts.two_level(Terminals::Neither).to_string(),
            ByteSize(self.sweep_memory).to_string(),
            ByteSize(self.apply_memory).to_string(),
        ]
    }

    fn json(&self) -> Value {
        json!({
            "name": self.name,
            "nodes": self.cuts.nodes(),
            "levels": self.levels,
            "width": self.cuts.width(),
            "one_level_cuts": Terminals::ALL.map(|terminals| self.cuts.one_level(terminals)),
            "two_level_cuts": Terminals::ALL.map(|terminals| self.cuts.two_level(terminals)),
            "sweep_memory": self.sweep_memory,
            "apply_memory": self.apply_memory,
        })
    }
}
