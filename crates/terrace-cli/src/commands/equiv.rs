//! `terrace equiv`.

use std::path::{Path, PathBuf};

use clap::ValueEnum;
use serde_json::{Map, Value, json};
use terrace_formats::{Circuit, Latch, Source};
use terrace_solve::{Basis, Difference, Equivalence, Matching, Paired, Point, PointKind};
use terrace_solve::{Divergence, SequentialEquivalence};

use super::reach::{bits, rows, with_progress};
use crate::failure::{Failure, Result};
use crate::names;
use crate::report::Report;
use crate::session::Session;
use crate::shards::{Part, Sharding, unsplit};

const DIFFERENT: u8 = 1;

const EXAMPLES: &str = "\
Examples:
  terrace equiv spec.blif optimised.aig
  terrace equiv spec.blif retimed.aig --sequential
  terrace equiv spec.blif renamed.blif --match position --json
  terrace equiv spec.blif optimised.blif --order level-df --memory 128MiB --timeout 600

Exit codes: 0 equivalent, 1 different, 2 bad usage or input, 3 a limit was reached.";

/// Prove two circuits equivalent, or find an input on which they differ
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Args {
    /// A circuit in BLIF or AIGER, or `-` for standard input
    a: PathBuf,
    /// The circuit to compare it with, in either format
    b: PathBuf,
    /// How to pair the ports and latches; auto goes by name if both circuits have the same names
    #[arg(long = "match", value_name = "HOW", default_value = "auto")]
    matching: Match,
    /// Compare the outputs in every run from the initial states, so that the latches may differ
    #[arg(long)]
    sequential: bool,
    #[command(flatten)]
    sharding: Sharding,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Match {
    Auto,
    Name,
    Position,
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    if [&args.a, &args.b] == [Path::new("-"); 2] {
        return Err(Failure::input(
            "only one circuit can come from standard input",
        ));
    }
    let how = args
        .matching
        .to_possible_value()
        .map(|value| value.get_name().to_owned());
    let shard = (args.sharding).start(
        session,
        "equiv",
        json!({ "match": how, "sequential": args.sequential }),
    );
    let a = session.read(0, &args.a, Source::circuit, Circuit::size_in_bytes)?;
    let b = session.read(1, &args.b, Source::circuit, Circuit::size_in_bytes)?;
    let matching = match args.matching {
        Match::Auto => Matching::Auto,
        Match::Name => Matching::Name,
        Match::Position => Matching::Position,
    };
    if args.sequential {
        return unsplit(session, shard, "a step needs all states before it", || {
            compare_runs(session, [&a, &b], matching)
        });
    }
    let pair = Equivalence::within(session.context(), &a, &b, matching)?;
    warn_of_assumptions(session, &pair, matching);

    if let Some(shard) = shard {
        session.status("comparing");
        let share = pair.find_difference_share(session.context(), session.order(), shard)?;
        let (split, difference) = (share.split(), share.into_value());
        let is_decisive = difference.is_some();
        let result = verdict(session, &pair, [&a, &b], matching, difference)?;
        return Ok(Part::verdict(is_decisive, result).report(session, shard, split));
    }
    let points = pair.points();
    let show = |count| session.status(format_args!("proved {count} of {}", points.len()));
    let mut proved = Vec::new();
    show(0);
    let outcome = pair.find_difference(session.context(), session.order(), |point| {
        proved.push(point);
        show(proved.len());
    });

    let mut failure = match outcome {
        Ok(difference) => return verdict(session, &pair, [&a, &b], matching, difference),
        Err(error) => Failure::from(error),
    };
    if failure.is_limit() {
        describe_progress(&mut failure.partial, points, proved);
        describe_terms(&mut failure.partial, &pair, [&a, &b]);
    }
    Err(failure)
}

fn verdict(
    session: &Session,
    pair: &Equivalence<'_>,
    circuits: [&Circuit; 2],
    matching: Matching,
    difference: Option<Difference<'_>>,
) -> Result<Report> {
    let mut report = Report::default();
    match difference {
        Some(difference) => {
            let names = difference
                .counterexample()
                .iter()
                .map(|(name, _)| name.len());
            session.charge_report(names.len(), names.sum())?;
            warn_of_guess(session, "ports", pair.ports(), matching);
            warn_of_guess(session, "latches", pair.latches(), matching);
            describe_difference(&mut report, &difference);
        }
        None => _ = report.line("equivalent").key("equivalent", true),
    }
    describe_terms(&mut report, pair, circuits);
    Ok(report)
}

/// Says what the verdict will take for granted although the files leave it in doubt.
fn warn_of_assumptions(session: &Session, pair: &Equivalence<'_>, matching: Matching) {
    warn_of_namesakes(session, "ports", pair.ports(), matching);
    warn_of_namesakes(session, "latches", pair.latches(), matching);
    if let Some(latch) = pair.loosely_initialised().next() {
        session.warn(format_args!(
            "latch `{latch}` has an initial value in only one circuit; such latches ({}) are taken to start alike",
            pair.loosely_initialised().count()
        ));
    }
    if let Some((latch, [ours, theirs])) = pair.differently_clocked().next() {
        session.warn(format_args!(
            "latch `{latch}` has the type and clock `{ours}` in the first circuit and `{theirs}` in the second; such latches ({}) differ, but the verdict takes all to step together",
            pair.differently_clocked().count()
        ));
    }
}

fn warn_of_namesakes(session: &Session, kind: &str, paired: Paired, matching: Matching) {
    let (shared, count) = (paired.shared_names(), paired.count());
    if matching == Matching::Auto && (1..count).contains(&shared) {
        let which = if paired.basis() == Basis::Position {
            "the positions of all"
        } else {
            "simulation and positions for the others"
        };
        session.warn(format_args!(
                "only {shared} of {count} {kind} have a namesake in the other circuit; the verdict rests on {which}"
            ));
    }
}

/// Without common names, a difference may lie in the pairing.
fn warn_of_guess(session: &Session, kind: &str, paired: Paired, matching: Matching) {
    if matching == Matching::Auto && paired.shared_names() == 0 && paired.count() > 1 {
        session.warn(format_args!(
                "the {kind} have no name in common, so the difference may only show that they are paired wrongly; Yosys keeps names with `write_aiger -symbols`"
            ));
    }
}

/// Says what differs, and how.
fn describe_point(report: &mut Report, kind: PointKind, names: [&str; 2], values: [bool; 2]) {
    let [name, partner] = names;
    let (kind, place) = match kind {
        PointKind::NextState => ("next_state", format!("the next state of latch {name}")),
        PointKind::InitialValue => (
            "initial_value",
            format!("the initial value of latch {name}"),
        ),
        PointKind::Constraints => ("constraints", "the conjunction of the constraints".into()),
        _ => ("output", format!("output {name}")),
    };
    let alias = match name == partner {
        true => String::new(),
        false => format!(" ({partner})"),
    };
    let [ours, theirs] = values.map(u8::from);
    report.line(format_args!(
        "different: {place} is {ours} in the first circuit and {theirs} in the second{alias}"
    ));
    report
        .key("equivalent", false)
        .key("output", name)
        .key("kind", kind);
    report.key("values", &values[..]).exit_code(DIFFERENT);
}

fn describe_difference(report: &mut Report, difference: &Difference<'_>) {
    let point = difference.point();
    describe_point(report, point.kind(), point.names(), difference.values());
    let (mut text, mut json) = (String::from("counterexample:"), Map::new());
    let inputs = difference.counterexample();
    let names = names::distinct((0..).zip(inputs.iter().map(|&(name, _)| name.to_owned())));
    for (name, &(_, value)) in names.into_iter().zip(inputs) {
        text += &format!(" {name}={}", u8::from(value));
        json.insert(name, Value::Bool(value));
    }
    report.line(text).key("counterexample", json);
}

fn describe_progress(report: &mut Report, points: &[Point<'_>], mut proved: Vec<usize>) {
    proved.sort_unstable();
    let name = |point: usize| points[point].names()[0];
    let open = (0..points.len()).filter(|point| proved.binary_search(point).is_err());
    let open: Vec<_> = open.map(name).collect();
    let proved: Vec<_> = proved.into_iter().map(name).collect();
    report.line(format_args!(
        "undecided: proved {} of {} outputs",
        proved.len(),
        points.len()
    ));
    if !proved.is_empty() {
        report.line(format_args!("proved: {}", proved.join(" ")));
    }
    report.key("proved", proved).key("unproved", open);
}

/// Says what the verdict rests on.
fn describe_terms(report: &mut Report, pair: &Equivalence<'_>, circuits: [&Circuit; 2]) {
    describe_ports(report, pair.ports());
    if !circuits[0].latches().is_empty() {
        let (key, latches) = how(pair.latches());
        report.key("latch_match", key).line(format_args!(
            "latches are cut points, matched by {latches}: every state counts, reachable or not"
        ));
    }
    describe_exemptions(report, circuits);
}

/// The basis of a pairing, as a key and in words.
fn how(paired: Paired) -> (&'static str, &'static str) {
    match paired.basis() {
        Basis::Name => ("name", "name"),
        Basis::Position => ("position", "position"),
        _ => ("mixed", "the evidence of names, simulation and position"),
    }
}

fn describe_ports(report: &mut Report, paired: Paired) {
    let (key, ports) = how(paired);
    report
        .line(format_args!("ports are matched by {ports}"))
        .key("match", key);
}

fn describe_exemptions(report: &mut Report, circuits: [&Circuit; 2]) {
    let mut outputs = circuits.into_iter().flat_map(Circuit::outputs);
    if outputs.any(|output| output.dont_care().is_some()) {
        report.line("differences inside the .exdc don't-care network do not count");
        report.key("dont_cares", true);
    }
    if circuits
        .iter()
        .any(|circuit| !circuit.constraints().is_empty())
    {
        report.line("differences where a constraint is false do not count");
        report.key("constraints", true);
    }
}

/// `--sequential`.
fn compare_runs(session: &Session, circuits: [&Circuit; 2], matching: Matching) -> Result<Report> {
    let pair = SequentialEquivalence::new(session.context(), circuits[0], circuits[1], matching)?;
    warn_of_namesakes(session, "ports", pair.ports(), matching);
    let mut clocks = circuits
        .into_iter()
        .flat_map(Circuit::latches)
        .filter_map(Latch::clock);
    if let Some(one) = clocks.next()
        && let Some(other) =
            clocks.find(|other| (other.trigger(), other.name()) != (one.trigger(), one.name()))
    {
        session.warn(format_args!(
            "the latches have the types and clocks `{one}` and `{other}`, but the verdict takes all to step together"
        ));
    }
    let divergence = with_progress(session, |cleared| {
        Ok(pair.find_divergence(session.order(), cleared)?)
    })?;
    let mut report = Report::default();
    match divergence {
        Some(divergence) => {
            warn_of_guess(session, "ports", pair.ports(), matching);
            if pair.free_latches() > 0 {
                session.warn(format_args!(
                    "latches without an initial value ({}) start with either, so the difference may only show that they start differently",
                    pair.free_latches()
                ));
            }
            if pair.tied_latches() > 0 {
                session.warn("latches without an initial value are paired by name, so the difference may only show that those names mislead");
            }
            describe_divergence(&mut report, &divergence, session)?;
        }
        None => _ = report.line("equivalent").key("equivalent", true),
    }
    describe_ports(&mut report, pair.ports());
    report.line("outputs are compared in every run from the initial states");
    report.key("sequential", true);
    if pair.tied_latches() > 0 {
        report.line("latches of the same name that have no initial value start alike");
        report.key("tied_latches", pair.tied_latches());
    }
    describe_exemptions(&mut report, circuits);
    Ok(report)
}

fn describe_divergence(
    report: &mut Report,
    divergence: &Divergence<'_>,
    session: &Session,
) -> Result<()> {
    describe_point(
        report,
        divergence.kind(),
        divergence.names(),
        divergence.values(),
    );
    let [ours, theirs] = divergence.traces();
    session.charge_report(1, theirs.initial_state().len())?;
    let ((our_start, inputs), their_start) = (rows(ours, session)?, bits(theirs.initial_state()));
    report.line(format_args!(
        "initial state of the first circuit: {our_start}"
    ));
    report.line(format_args!(
        "initial state of the second circuit: {their_start}"
    ));
    for (row, step) in inputs.iter().zip(1_u64..) {
        report.line(format_args!("inputs in step {step}: {row}"));
    }
    report.key("initial_states", vec![our_start, their_start]);
    report.key("steps", inputs.len()).key("inputs", inputs);
    Ok(())
}
