//! `terrace count`.

use std::path::PathBuf;

use serde_json::{Map, Value, json};
use terrace::{AnyBundle, BigRational, BigUint, Bundle, Diagram, Samples};
use terrace_formats::{Circuit, Cnf};
use terrace_solve::{
    OrderChoice, Shard, circuit_count_share, cnf_count, cnf_count_share, cnf_diagram,
};

use crate::diagrams::{self, File, Selection};
use crate::failure::{Failure, Result};
use crate::names;
use crate::numbers::{decimal, log10_estimate};
use crate::report::Report;
use crate::session::Session;
use crate::shards::{Part, Sharding, unsplit};

/// The digits of a literal, rounded up so that its copies also pay for its JSON value.
const LITERAL_TEXT: usize = 12;

const EXAMPLES: &str = "\
A CNF may have a projection (`c p show`) and weights (`c p weight`, or Cachet's `w`), and `c t`
says which of them count. Its result is printed as in the model counting competition. The exit
code is 0 even if there is no solution.

Examples:
  terrace count features.cnf
  terrace count features.cnf --sample 10 --seed 7
  terrace count adder.blif --root cout";

/// Count the solutions of a CNF, of a circuit's outputs or of a diagram file, exactly
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// DIMACS, BLIF, AIGER, .tdd, DDDMP or lib-bdd, or `-` for standard input
    file: PathBuf,
    /// Also print this many solutions, drawn independently and uniformly
    #[arg(long, value_name = "K")]
    sample: Option<usize>,
    /// The same seed gives the same samples
    #[arg(long, value_name = "S", default_value_t = 0, requires = "sample")]
    seed: u64,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    sharding: Sharding,
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    let options = json!({ "root": args.selection.roots, "sample": args.sample, "seed": args.seed });
    let shard = args.sharding.start(session, "count", options);
    let file = diagrams::read(session, &args.file)?;
    let obstacle = match (shard, file.cnf(), file.circuit()) {
        _ if args.sample.is_some() => "samples are drawn from one diagram",
        (Some(shard), Some(cnf), _) if *session.order() == OrderChoice::Auto => {
            return share_of_cnf(args, session, cnf, shard);
        }
        (Some(shard), _, Some(circuit)) => return share_of_circuit(args, session, circuit, shard),
        (_, Some(_), _) => "an order asks for one diagram",
        _ => "a diagram is counted in one pass",
    };
    unsplit(session, shard, obstacle, || of_file(args, session, file))
}

fn share_of_cnf(args: &Args, session: &Session, cnf: &Cnf, shard: Shard) -> Result<Report> {
    args.selection.only_root()?;
    session.status("counting");
    let share = cnf_count_share(session.context(), cnf, shard)?;
    let (split, (factors, nodes)) = (share.split(), share.into_value());
    let factors = factors
        .iter()
        .map(|factor| (factor.value().to_string(), factor.is_satisfiable()))
        .collect();
    Ok(Part::Factors {
        task: cnf.task().to_string(),
        factors,
        nodes,
    }
    .report(session, shard, split))
}

fn share_of_circuit(
    args: &Args,
    session: &Session,
    circuit: &Circuit,
    shard: Shard,
) -> Result<Report> {
    let (names, nets): (Vec<_>, Vec<_>) = args.selection.of_ports(circuit)?.into_iter().unzip();
    session.status("counting");
    let share = circuit_count_share(session.context(), circuit, &nets, session.order(), shard)?;
    let (split, mut roots) = (share.split(), Vec::new());
    for (name, count) in names.into_iter().zip(share.into_value()) {
        let count = count.to_string();
        session.charge_report(2, count.len() + name.map_or(0, str::len))?;
        roots.push((name.map(str::to_owned), count));
    }
    Ok(Part::Counts { roots }.report(session, shard, split))
}

fn of_file(args: &Args, session: &Session, file: File) -> Result<Report> {
    if let Some(cnf) = file.cnf() {
        return of_cnf(args, session, cnf);
    }
    match (args.selection.shape(&file)?.roots, args.sample) {
        (0, None) => session.warn("nothing to count: there is no output"),
        (roots @ (0 | 2..), Some(_)) => {
            return Err(Failure::input(format_args!(
                "--sample takes one root, but there are {roots}; choose it with --root"
            )));
        }
        _ => {}
    }
    if file.has_order() {
        session.ignore_order();
    }
    let diagrams = diagrams::build(session, file, &args.selection)?;
    session.status("counting");
    match &diagrams {
        AnyBundle::Bdd(bundle) => {
            let variables = bundle.variable_count();
            let sample = |f: &terrace::Bdd, count| f.sample(0..variables, count, args.seed);
            of_bundle(args, session, bundle, |f| f.count(variables), sample)
        }
        AnyBundle::Zdd(bundle) => of_bundle(
            args,
            session,
            bundle,
            |f| f.count(),
            |f, count| f.sample(count, args.seed),
        ),
    }
}

/// The count of each root, with its name.
pub(super) fn of_roots<'a>(
    session: &Session,
    all: impl ExactSizeIterator<Item = Result<(Option<&'a str>, BigUint)>>,
) -> Result<Report> {
    let (mut report, roots) = (Report::default(), all.len());
    let (mut counts, mut names) = (Vec::new(), Vec::new());
    for (position, root) in all.enumerate() {
        let (name, count) = root.map(|(name, count)| (name, count.to_string()))?;
        session.charge_report(1, count.len() + name.map_or(0, str::len))?;
        match (roots, name) {
            (1, _) => report.line(&count),
            (_, Some(name)) => report.line(format_args!("{name} {count}")),
            (_, None) => report.line(format_args!("{position} {count}")),
        };
        counts.push(count);
        names.push(name);
    }
    match roots {
        1 => report.key("count", counts.remove(0)),
        _ => report.key("counts", counts).key("roots", names),
    };
    Ok(report)
}

fn of_bundle<D: Diagram>(
    args: &Args,
    session: &Session,
    bundle: &Bundle<D>,
    count: impl Fn(&D) -> terrace::Result<BigUint>,
    sample: impl Fn(&D, usize) -> terrace::Result<Samples>,
) -> Result<Report> {
    let mut report = of_roots(
        session,
        bundle.roots().map(|(name, f)| Ok((name, count(f)?))),
    )?;
    if let (Some(wanted), Some((_, f))) = (args.sample, bundle.roots().next()) {
        let variables = 0..bundle.variable_count();
        let name_bytes: usize = bundle.names().map(|(_, name)| name.len()).sum();
        let copies = wanted.saturating_add(1);
        session.charge_report(
            copies.saturating_mul(variables.len()),
            copies.saturating_mul(name_bytes),
        )?;
        // As `equiv` does, number a repeated name by its place in the file.
        let mut columns: Vec<(u32, u32)> = variables
            .clone()
            .map(|variable| (variable, variable))
            .collect();
        bundle
            .ids()
            .for_each(|(variable, id)| columns[variable as usize].0 = id);
        columns.sort_unstable();
        let name = |&(id, variable): &(u32, u32)| {
            (
                id,
                bundle
                    .name(variable)
                    .map_or_else(|| variable.to_string(), str::to_owned),
            )
        };
        let names = names::distinct(columns.iter().map(name));
        let mut names: Vec<_> = columns
            .into_iter()
            .map(|(_, variable)| variable)
            .zip(names)
            .collect();
        names.sort_unstable();

        let mut objects = Vec::new();
        for solution in sample(f, wanted)? {
            let (mut line, mut object) = (String::from("v"), Map::new());
            for (variable, name) in &names {
                let value = solution.binary_search(variable).is_ok();
                line += &format!(" {name}={}", u8::from(value));
                object.insert(name.clone(), value.into());
            }
            report.line(line);
            objects.push(Value::Object(object));
        }
        report.key("samples", objects);
    }
    Ok(report)
}

fn of_cnf(args: &Args, session: &Session, cnf: &Cnf) -> Result<Report> {
    args.selection.only_root()?;
    // Samples are drawn from one diagram, and an order asks for one.
    if args.sample.is_none() && *session.order() == OrderChoice::Auto {
        session.status("counting");
        let count = cnf_count(session.context(), cnf)?;
        let nodes = count.diagram_nodes() + count.splits();
        return Ok(competition_lines(
            &cnf.task().to_string(),
            count.value(),
            count.is_satisfiable(),
            nodes,
        ));
    }
    session.status("building the diagram");
    let (f, variables) = cnf_diagram(session.context(), cnf, session.order())?;
    let levels = 0..variables.len() as u32;

    session.status("counting");
    let number = if cnf.is_weighted() {
        let one = BigRational::from_integer(1.into());
        let weights = |level: u32| {
            cnf.weights(variables[level as usize])
                .unwrap_or([&one; 2])
                .map(Clone::clone)
        };
        f.exact_weighted_count(levels.clone(), weights)?
    } else {
        BigRational::from_integer(f.count(levels.end)?.into())
    };
    let mut report = competition_lines(
        &cnf.task().to_string(),
        &number,
        !f.is_false(),
        f.node_count(),
    );

    if let Some(wanted) = args.sample {
        if cnf.is_weighted() {
            session.warn("the samples are uniform: they do not follow the weights");
        }
        let literals = wanted.saturating_mul(variables.len());
        session.charge_report(wanted, literals.saturating_mul(LITERAL_TEXT))?;
        let mut lists = Vec::new();
        for model in f.sample(levels.clone(), wanted, args.seed)? {
            let sign = |level: u32| {
                if model.binary_search(&level).is_ok() {
                    1
                } else {
                    -1
                }
            };
            let literal = |level: u32| sign(level) * (i64::from(variables[level as usize]) + 1);
            let mut literals: Vec<i64> = levels.clone().map(literal).collect();
            literals.sort_unstable_by_key(|literal| literal.abs());
            let words: String = literals
                .iter()
                .map(|literal| format!("{literal} "))
                .collect();
            report.line(format_args!("v {words}0"));
            lists.push(literals);
        }
        report.key("samples", lists);
    }
    Ok(report)
}

/// `task` is `mc`, `wmc`, `pmc` or `pwmc`.
pub(super) fn competition_lines(
    task: &str,
    number: &BigRational,
    is_satisfiable: bool,
    nodes: u64,
) -> Report {
    let (form, count) = match task.ends_with("wmc") {
        true => {
            decimal(number).map_or_else(|| ("frac", number.to_string()), |text| ("float", text))
        }
        false => ("int", number.to_string()),
    };
    let sign = if count.starts_with('-') { "neg" } else { "" };
    let mut report = Report::default();
    report
        .line(if is_satisfiable {
            "s SATISFIABLE"
        } else {
            "s UNSATISFIABLE"
        })
        .line(format_args!("c s type {task}"))
        .line(format_args!(
            "c s {sign}log10-estimate {}",
            log10_estimate(number)
        ))
        .line(format_args!("c s exact arb {form} {count}"))
        .key("count", count)
        .key("satisfiable", is_satisfiable)
        .key("nodes", nodes);
    report
}
