//! `terrace count`.

use std::path::PathBuf;

use serde_json::{Map, Value};
use terrace::{AnyBundle, BigRational, BigUint, Bundle, Diagram, Samples};
use terrace_formats::{Cnf, Input, is_tdd, read};
use terrace_solve::cnf_diagram;

use crate::diagrams::{self, Selection};
use crate::failure::{Failure, Result};
use crate::report::Report;
use crate::session::Session;

const EXAMPLES: &str = "\
A CNF may have a projection (`c p show`) and weights (`c p weight`). Its result is printed as in
the model counting competition. The exit code is 0 even if there is no solution.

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
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    session.status("reading");
    let diagrams = match is_tdd(&args.file) {
        true => diagrams::load(session, &args.file, &args.selection)?,
        false => match session.accept(read(&args.file)?) {
            Input::Cnf(cnf) => return of_cnf(args, session, &cnf),
            input => diagrams::build(session, input, &args.selection)?,
        },
    };
    session.status("counting");
    match &diagrams {
        AnyBundle::Bdd(bundle) => {
            let variables = bundle.variable_count();
            let sample = |f: &terrace::Bdd, count| f.sample(0..variables, count, args.seed);
            of_bundle(args, bundle, |f| f.count(variables), sample)
        }
        AnyBundle::Zdd(bundle) => of_bundle(
            args,
            bundle,
            |f| f.count(),
            |f, count| f.sample(count, args.seed),
        ),
    }
}

fn of_bundle<D: Diagram>(
    args: &Args,
    bundle: &Bundle<D>,
    count: impl Fn(&D) -> terrace::Result<BigUint>,
    sample: impl Fn(&D, usize) -> terrace::Result<Samples>,
) -> Result<Report> {
    let (mut report, roots) = (Report::default(), bundle.roots().len());
    if args.sample.is_some() && roots != 1 {
        return Err(Failure::input(format_args!(
            "--sample takes one root, but there are {roots}; choose it with --root"
        )));
    }
    let (mut counts, mut names) = (Vec::new(), Vec::new());
    for (position, (name, f)) in bundle.roots().enumerate() {
        let count = count(f)?.to_string();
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
    if let (Some(wanted), Some((_, f))) = (args.sample, bundle.roots().next()) {
        let mut objects = Vec::new();
        for solution in sample(f, wanted)? {
            let (mut line, mut object) = (String::from("v"), Map::new());
            for variable in 0..bundle.variable_count() {
                let name = bundle
                    .name(variable)
                    .map_or_else(|| variable.to_string(), str::to_owned);
                let value = solution.binary_search(&variable).is_ok();
                line += &format!(" {name}={}", u8::from(value));
                object.insert(name, value.into());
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
    session.status("building the diagram");
    let (f, variables) = cnf_diagram(session.context(), cnf, &session.order()?)?;
    let levels = 0..variables.len() as u32;

    session.status("counting");
    let (form, count) = if cnf.is_weighted() {
        let one = BigRational::from_integer(1.into());
        let weights = |level: u32| {
            cnf.weights(variables[level as usize])
                .unwrap_or([&one; 2])
                .map(Clone::clone)
        };
        let count = f.exact_weighted_count(levels.clone(), weights)?;
        decimal(&count).map_or_else(|| ("frac", count.to_string()), |text| ("float", text))
    } else {
        ("int", f.count(levels.end)?.to_string())
    };
    let projected = if cnf.projection().is_some() { "p" } else { "" };
    let weighted = if cnf.is_weighted() { "w" } else { "" };
    let mut report = Report::default();
    report
        .line(if f.is_false() {
            "s UNSATISFIABLE"
        } else {
            "s SATISFIABLE"
        })
        .line(format_args!("c s type {projected}{weighted}mc"));
    if !count.starts_with('-') {
        report.line(format_args!("c s log10-estimate {:.6}", log10(&count)));
    }
    report
        .line(format_args!("c s exact arb {form} {count}"))
        .key("count", count)
        .key("satisfiable", !f.is_false())
        .key("nodes", f.node_count());

    if let Some(wanted) = args.sample {
        if cnf.is_weighted() {
            session.warn("the samples are uniform: they do not follow the weights");
        }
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

/// All digits of `number`, unless they never end.
fn decimal(number: &BigRational) -> Option<String> {
    // A denominator of twos and fives has fewer of either than it has bits.
    let places = usize::try_from(number.denom().bits()).ok()?;
    let scaled = number.numer().magnitude() * BigUint::from(10_u8).pow(places.try_into().ok()?);
    let denominator = number.denom().magnitude();
    if &scaled % denominator != BigUint::ZERO {
        return None;
    }
    let digits = (scaled / denominator).to_string();
    let digits = "0".repeat((places + 1).saturating_sub(digits.len())) + &digits;
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let sign = if *number.numer() < 0.into() { "-" } else { "" };
    let text = format!("{sign}{whole}.{}", fraction.trim_end_matches('0'));
    Some(text.trim_end_matches('.').to_owned())
}

/// From the text of an integer, a decimal or a fraction, which can be far outside `f64`.
fn log10(number: &str) -> f64 {
    if let Some((above, below)) = number.split_once('/') {
        return log10(above) - log10(below);
    }
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits = [whole, fraction].concat();
    let digits = digits.trim_start_matches('0');
    let mantissa: f64 = format!("0.{digits}0").parse().unwrap_or(0.0);
    mantissa.log10() + digits.len() as f64 - fraction.len() as f64
}
