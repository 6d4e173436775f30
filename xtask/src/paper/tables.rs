//! The tables, with the paper's figures beside ours.

use std::{env::consts, fs, thread};

use terrace_benches::{CutStudy, InputOrder, Kind, Optimised, Statistics, Workload, name_of};

use super::experiment::{AMPLE, GRANULARITIES, LEAST, Results, SCARCE, Setup, fastest};
use crate::runner::Outcome;
use crate::{table::Table, units};

/// Table 1 of the paper in percent, by granularity: plain, then weighted.
const PAPER_PRECISION: [(Kind, [[f64; 3]; 2]); 2] = [
    (Kind::Bdd, [[2.1, 69.2, 86.3], [0.1, 76.5, 77.4]]),
    (Kind::Zdd, [[15.2, 47.8, 67.0], [25.0, 50.7, 61.8]]),
];

/// From Table 2 of the paper: the largest diagram in MiB and the time of Adiar 1.2 in ms, for the
/// circuit optimised for size and for depth.
type PaperCircuit = (&'static str, [Option<(f64, u32)>; 2]);
const PAPER_CIRCUITS: [PaperCircuit; 12] = [
    ("adder", [Some((0.0088, 5300)), Some((0.0182, 8022))]),
    ("arbiter", [None, Some((63.64, 73_638))]),
    ("cavlc", [Some((0.0022, 1943)); 2]),
    ("ctrl", [Some((0.0003, 461)); 2]),
    ("dec", [Some((0.0002, 1544)); 2]),
    ("i2c", [Some((0.0060, 3290)), Some((0.0060, 2942))]),
    ("int2float", [Some((0.0035, 1224)), Some((0.0035, 783))]),
    ("mem_ctrl", [Some((264.1, 298_615)), Some((34.94, 199_999))]),
    ("priority", [Some((0.0049, 2035)), Some((0.0029, 1861))]),
    ("router", [Some((0.0029, 569)), Some((0.0073, 545))]),
    ("sin", [Some((25.43, 1_840_623)), Some((25.5, 12_268_821))]),
    (
        "voter",
        [Some((249.0, 1_391_096)), Some((4348.0, 32_637_944))],
    ),
];
const ADIAR_NODES_PER_MIB: f64 = (1 << 20) as f64 / 24.0;
/// In a smaller diagram, reading the clock takes a good part of the time of counting its arcs.
const MIN_TIMED_NODES: u64 = 5000;
/// A smaller queue fits any budget.
const MIN_LISTED_PEAK: u64 = 20_000;

fn percent(fraction: f64) -> String {
    format!("{:.1}%", 100.0 * fraction)
}

/// A ratio of times, as a change in percent.
pub(super) fn change(ratio: f64) -> String {
    format!("{:+.1}%", 100.0 * (ratio - 1.0))
}

pub(super) fn mean_ratio(points: &[(f64, f64)]) -> Option<f64> {
    units::geometric_mean(&points.iter().map(|point| point.1).collect::<Vec<_>>())
}

/// The machine, the number of runs and what is missing.
pub(super) fn method(results: &Results<'_>) -> String {
    let experiment = results.experiment;
    let processors = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let processor = processors
        .lines()
        .find_map(|line| line.strip_prefix("model name")?.split_once(": "))
        .map_or(consts::ARCH, |(_, name)| name);
    let jobs = experiment.jobs();
    let runs = jobs
        .iter()
        .map(|job| results.journal.outcomes(job).len())
        .max();
    let mut text = format!(
        "Instances: {}. Rounds: {}. Threads: {}. Machine: {processor}, {} cores, {}.\n",
        experiment.workloads.len(),
        runs.unwrap_or(0),
        experiment.common.thread_count(),
        thread::available_parallelism().map_or(1, usize::from),
        consts::OS,
    );
    let mut omissions = experiment.omissions.clone();
    for job in jobs.iter().filter(|job| results.best_of(job).is_none()) {
        omissions.push(format!(
            "{} on {}, where it did not finish",
            job.workload, job.settings.package
        ));
    }
    omissions.dedup();
    if !omissions.is_empty() {
        text += &format!("\nLeft out: {}.\n", omissions.join("; "));
    }
    text
}

/// Table 1: the real peak of Count's queue as a share of its bound.
pub(super) fn count_precision(results: &Results<'_>) -> Table {
    let mut table = Table::new(&[
        "Kind",
        "Mean",
        "Diagrams",
        "Node count",
        "Paper",
        "1-level",
        "Paper",
        "2-level",
        "Paper",
    ]);
    for (kind, paper) in PAPER_PRECISION {
        let studies = GRANULARITIES.map(|(granularity, _)| {
            let of_kind = results
                .workloads()
                .filter(|workload| workload.kind() == Some(kind));
            let study = |workload| {
                results
                    .counters(workload, Setup::Predicted(AMPLE, granularity))?
                    .study
            };
            of_kind.filter_map(study).collect::<Vec<_>>()
        });
        for (weighted, paper) in [false, true].into_iter().zip(paper) {
            let mean = if weighted { "weighted" } else { "plain" };
            let mut row = vec![kind.to_string(), mean.into(), studies[0].len().to_string()];
            for (studies, paper) in studies.iter().zip(paper) {
                row.push(
                    precision(studies, weighted)
                        .map(percent)
                        .unwrap_or_default(),
                );
                row.push(format!("{paper:.1}%"));
            }
            table.push(row);
        }
    }
    table
}

/// The geometric mean of peak over bound, `weighted` by the diagrams' nodes or not.
fn precision(studies: &[CutStudy], weighted: bool) -> Option<f64> {
    let weight = |study: &CutStudy| if weighted { study.nodes as f64 } else { 1.0 };
    let logarithm = |study: &CutStudy| {
        weight(study) * (study.queue_peak as f64 / study.queue_bound as f64).ln()
    };
    let total: f64 = studies.iter().map(weight).sum();
    (total > 0.0).then(|| (studies.iter().map(logarithm).sum::<f64>() / total).exp())
}

/// Table 2.
pub(super) fn circuits(results: &Results<'_>) -> Table {
    let peers = &results.experiment.peers;
    let names: Vec<String> = peers.iter().map(ToString::to_string).collect();
    let mut header = vec![
        "Circuit",
        "Optimised for",
        "Order",
        "Average nodes",
        "Largest",
        "Paper: largest",
        "Time",
        "Paper: Adiar 1.2",
    ];
    header.extend(names.iter().map(String::as_str));
    let mut table = Table::new(&header);
    for workload in results.workloads() {
        let Workload::Epfl { name, opt, .. } = workload else {
            continue;
        };
        // External mode makes every diagram flat, and so knows its size.
        let counters = results.counters(workload, Setup::External);
        let paper = PAPER_CIRCUITS
            .iter()
            .find(|(listed, _)| listed == name)
            .and_then(|(_, rows)| rows[usize::from(*opt == Optimised::Depth)]);
        let time = |setup| match (
            results.seconds(workload, setup),
            results.outcomes(workload, setup).first(),
        ) {
            (Some(seconds), _) => Some(units::time(seconds)),
            (None, Some(&Outcome::CutOff(limit))) => Some(format!("> {}", units::time(limit))),
            (None, outcome) => outcome.map(|_| "failed".into()),
        };
        let own = [
            Some(name.clone()),
            Some(name_of(opt)),
            Some(name_of(&InputOrder::suited_to(name))),
            results.average_diagram(workload).map(units::significant),
            counters.map(|counters| units::count(counters.largest_diagram)),
            paper.map(|(size, _)| units::count((size * ADIAR_NODES_PER_MIB).round() as u64)),
            time(Setup::DEFAULT),
            paper.map(|(_, milliseconds)| units::time(f64::from(milliseconds) / 1e3)),
        ];
        let peers = peers.iter().map(|&peer| time(Setup::Peer(peer)));
        table.push(own.into_iter().chain(peers).map(Option::unwrap_or_default));
    }
    table
}

/// What was planned and what then happened, summed over all instances.
pub(super) fn outcomes(results: &Results<'_>) -> Table {
    let mut table = Table::new(&[
        "Budget",
        "Prediction from",
        "Sweeps planned internal",
        "Mispredicted",
        "Spilled operations",
        "Bytes spilled",
        "Restarted work, worst instance",
    ]);
    for memory in [LEAST, SCARCE] {
        for (granularity, name) in GRANULARITIES {
            let setup = Setup::Predicted(memory, granularity);
            let all = || {
                results
                    .workloads()
                    .filter_map(|workload| results.counters(workload, setup))
            };
            let sum = |of: fn(&Statistics) -> u64| all().map(of).sum::<u64>();
            let internal =
                sum(|counters| counters.internal_operations - counters.pooled_operations) as f64;
            let products = internal + sum(|counters| counters.external_operations) as f64;
            let restarted =
                all().map(|counters| counters.restarted_work as f64 / counters.work as f64);
            table.push([
                units::bytes(memory),
                name.into(),
                percent(internal / products),
                units::count(sum(|counters| counters.mispredicted_operations)),
                units::count(sum(|counters| counters.spilled_operations)),
                units::bytes(sum(|counters| counters.bytes_spilled)),
                percent(restarted.fold(0.0, f64::max)),
            ]);
        }
    }
    table
}

/// The most requests in the queue of any product, against the largest bound on one.
pub(super) fn product_precision(results: &Results<'_>) -> Table {
    let mut header = vec!["Instance", "Real peak"];
    header.extend(GRANULARITIES.map(|(_, name)| name));
    let mut table = Table::new(&header);
    let row = |workload: &Workload| {
        let real = results.counters(workload, Setup::DEFAULT)?.real_peak;
        let mut row = vec![workload.to_string(), units::count(real)];
        for (granularity, _) in GRANULARITIES {
            let counters = results.counters(workload, Setup::Predicted(AMPLE, granularity))?;
            let excess = counters.predicted_peak as f64 / counters.real_peak as f64;
            row.push(format!("{}×", units::significant(excess)));
        }
        (real >= MIN_LISTED_PEAK).then_some(row)
    };
    results
        .workloads()
        .filter_map(row)
        .for_each(|row| table.push(row));
    table
}

pub(super) fn time_differences(results: &Results<'_>) -> Table {
    let mut table = Table::new(&[
        "Time of",
        "Against",
        "Budget",
        "Geometric mean",
        "Median",
        "Paper",
    ]);
    let mut push = |names: [&str; 2], memory, [setup, baseline]: [Setup; 2], paper: &str| {
        let points = results.time_ratios(setup, baseline);
        let averages = [
            mean_ratio(&points),
            units::median(points.iter().map(|point| point.1)),
        ];
        let [mean, median] = averages.map(|ratio| ratio.map(change).unwrap_or_default());
        table.push([
            names[0].into(),
            names[1].into(),
            units::bytes(memory),
            mean,
            median,
            paper.into(),
        ]);
    };
    push(
        ["Prediction", "External mode forced"],
        AMPLE,
        [Setup::DEFAULT, Setup::External],
        "-86.1%",
    );
    let [nodes, one, two] = GRANULARITIES;
    for (ours, baseline, paper) in [(one, nodes, "-4.9%"), (two, nodes, "-2.6%"), (two, one, "")] {
        for memory in [LEAST, SCARCE, AMPLE] {
            let setups =
                [ours.0, baseline.0].map(|granularity| Setup::Predicted(memory, granularity));
            push([ours.1, baseline.1], memory, setups, paper);
        }
    }
    table
}

/// An estimate of the share of a run that counting arcs takes, on one thread.
pub(super) fn counting_cost(results: &Results<'_>) -> Table {
    let mut table = Table::new(&[
        "Instance",
        "Counting, per node",
        "Result nodes",
        "Share of the run",
    ]);
    let row = |workload: &Workload| {
        let counters = results.counters(workload, Setup::DEFAULT)?;
        let study = counters
            .study
            .filter(|study| study.nodes >= MIN_TIMED_NODES)?;
        let seconds = study.counting_seconds_per_node * counters.product_nodes as f64;
        Some([
            workload.to_string(),
            format!(
                "{} ns",
                units::significant(study.counting_seconds_per_node * 1e9)
            ),
            units::count(counters.product_nodes),
            percent(seconds / results.seconds(workload, Setup::DEFAULT)?),
        ])
    };
    results
        .workloads()
        .filter_map(row)
        .for_each(|row| table.push(row));
    table
}

/// The best run of every job, from which all the rest is computed.
pub(super) fn measurements(results: &Results<'_>) -> Table {
    let mut table = Table::new(&[
        "instance",
        "package",
        "budget_bytes",
        "mode",
        "granularity",
        "seconds",
        "largest_diagram",
        "product_nodes",
        "internal_products",
        "external_products",
        "bytes_spilled",
        "mispredicted_operations",
        "spilled_operations",
        "work",
        "restarted_work",
        "predicted_peak",
        "real_peak",
        "counted_nodes",
        "count_queue_peak",
        "count_queue_bound",
    ]);
    for job in results.experiment.jobs() {
        let Some(report) = results.best_of(&job) else {
            continue;
        };
        let (settings, counters) = (&job.settings, report.statistics.as_ref());
        let mut row = vec![
            job.workload.to_string(),
            settings.package.to_string(),
            settings.memory.unwrap_or_default().to_string(),
            settings.mode.as_ref().map(name_of).unwrap_or_default(),
            settings
                .granularity
                .as_ref()
                .map(name_of)
                .unwrap_or_default(),
            format!("{:.6}", fastest(report)),
        ];
        if let Some(counters) = counters {
            let mut figures = vec![
                counters.largest_diagram,
                counters.product_nodes,
                counters.internal_operations,
                counters.external_operations,
                counters.bytes_spilled,
                counters.mispredicted_operations,
                counters.spilled_operations,
                counters.work,
                counters.restarted_work,
                counters.predicted_peak,
                counters.real_peak,
            ];
            figures.extend(
                counters
                    .study
                    .iter()
                    .flat_map(|study| [study.nodes, study.queue_peak, study.queue_bound]),
            );
            row.extend(figures.iter().map(u64::to_string));
        }
        row.resize(table.columns(), String::new());
        table.push(row);
    }
    table
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn precision_is_a_geometric_mean() {
        let studies = [(1, 16), (3, 1)].map(|(nodes, queue_bound)| CutStudy {
            nodes,
            queue_peak: 1,
            queue_bound,
            counting_seconds_per_node: 0.0,
        });
        let mean = |weighted| precision(&studies, weighted).map(percent);
        assert_eq!(
            [mean(false), mean(true)],
            [Some("25.0%".into()), Some("50.0%".into())]
        );
        assert_eq!(precision(&[], false), None);
    }
}
