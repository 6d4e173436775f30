//! The comparison as Markdown and as CSV.

use anyhow::Result;
use terrace_benches::{Job, PackageName};

use super::rows::{Row, Target};
use super::verdict::{Average, Runs, Verdict, describe};
use crate::journal::Journal;
use crate::{table::Table, units};

const METHOD: &str = "Times are medians without set-up or parsing, and ratios are of those medians. \
    Each run is a process of its own, which repeats a short workload for a quarter of a second. \
    Memory is the highest resident size of any run; Terrace promises at most its budget plus 10% plus 16 MiB. \
    In a cold row, the scratch file is flushed and dropped from the page cache every 50 ms, and the bytes are those \
    that the disk moved; elsewhere they are those of scratch space. \
    `> t` is a peer that was stopped at t, and an empty cell is one that was not run.";

pub(super) fn markdown(verdicts: &[Verdict], rows: &[Row], journal: &Journal) -> String {
    let (targets, peers) = (targets(verdicts, rows), peers(verdicts, journal));
    format!("{}\n{}\n{METHOD}\n", targets.markdown(), peers.markdown())
}

fn targets(verdicts: &[Verdict], rows: &[Row]) -> Table {
    let mut table = Table::new(&[
        "Row",
        "Runs",
        "Terrace",
        "Memory",
        "Promise",
        "Read",
        "Written",
        "Against",
        "Its time",
        "Its memory",
        "Ratio",
        "Target",
        "Result",
    ]);
    for verdict in verdicts {
        let Verdict {
            row,
            subject,
            baseline,
        } = *verdict;
        let promise = if verdict.broke_memory_promise() {
            "**broken**"
        } else {
            "kept"
        };
        let bound = if verdict.is_lower_bound() { "> " } else { "" };
        let cells = [
            Some(row.name.clone()),
            Some(subject.reports().count().to_string()),
            Some(time(subject, row)),
            subject.peak_resident_bytes().map(units::bytes),
            subject.peak_resident_bytes().map(|_| promise.into()),
            subject.traffic().map(|[read, _]| units::bytes(read)),
            subject.traffic().map(|[_, written]| units::bytes(written)),
            baseline.map(|runs| {
                if runs.job.workload == subject.job.workload {
                    describe(runs.job)
                } else {
                    runs.job.workload.to_string()
                }
            }),
            baseline.map(|runs| time(runs, row)),
            baseline
                .and_then(Runs::peak_resident_bytes)
                .map(units::bytes),
            row.target
                .zip(verdict.speed_up())
                .map(|(target, speed_up)| format!("{bound}{}", ratio(target, speed_up))),
            (!row.is_averaged()).then(|| goal(row)),
            verdict.meets_target().map(result),
        ];
        table.push(cells.map(Option::unwrap_or_default));
    }
    if let Some(Average {
        target,
        rows: measured,
        speed_up,
    }) = Average::of(verdicts)
    {
        let all = rows.iter().filter(|row| row.is_averaged()).count();
        let title = format!("tiny, geometric mean of {measured}");
        let met = if measured == all {
            result(speed_up >= target.speed_up())
        } else {
            "incomplete".into()
        };
        let figures = [
            ratio(target, speed_up),
            ratio(target, target.speed_up()),
            met,
        ];
        table.push(
            [title]
                .into_iter()
                .chain(vec![String::new(); 9])
                .chain(figures),
        );
    }
    table
}

fn goal(row: &Row) -> String {
    match row.target {
        Some(target) => ratio(target, target.speed_up()),
        None => format!(
            "finish in {}",
            units::bytes(row.subject.settings.memory.unwrap_or_default())
        ),
    }
}

fn ratio(target: Target, speed_up: f64) -> String {
    match target {
        Target::Faster(_) => format!("{}× as fast", units::significant(speed_up)),
        _ => format!("{}× the time", units::significant(1.0 / speed_up)),
    }
}

fn result(met: bool) -> String {
    if met { "met" } else { "**missed**" }.into()
}

fn time(runs: Runs, row: &Row) -> String {
    let per_node = runs
        .nanoseconds_per_node()
        .filter(|_| matches!(row.target, Some(Target::WithinPerNode(_))));
    match (runs.seconds(), runs.cut_off(), per_node) {
        _ if runs.has_failed() => "**failed**".into(),
        (Some(seconds), _, Some(per_node)) => format!(
            "{}, {} ns a node",
            units::time(seconds),
            units::significant(per_node)
        ),
        (Some(seconds), ..) => units::time(seconds),
        (_, Some(limit), _) => format!("> {}", units::time(limit)),
        _ => String::new(),
    }
}

/// Every peer's time, on the rows that have several.
fn peers(verdicts: &[Verdict], journal: &Journal) -> Table {
    let rows = || {
        verdicts
            .iter()
            .map(|verdict| verdict.row)
            .filter(|row| row.baselines.len() > 1)
    };
    let has_run = |job: &&Job| !journal.outcomes(job).is_empty();
    let column = |job: &Job| (job.settings.package as usize, describe(job));
    let mut columns: Vec<_> = rows()
        .flat_map(|row| &row.baselines)
        .filter(has_run)
        .map(column)
        .collect();
    columns.sort();
    columns.dedup();

    let terrace = PackageName::Terrace.to_string();
    let titles = ["Row", &terrace]
        .into_iter()
        .chain(columns.iter().map(|(_, title)| title.as_str()));
    let mut table = Table::new(&titles.collect::<Vec<_>>());
    for row in rows() {
        let cell = |job| time(Runs::of(job, journal), row);
        let peer = |wanted| {
            row.baselines
                .iter()
                .find(|job| &column(job) == wanted)
                .map(cell)
                .unwrap_or_default()
        };
        table.push(
            [row.name.clone(), cell(&row.subject)]
                .into_iter()
                .chain(columns.iter().map(peer)),
        );
    }
    table
}

/// One line for each job of each row.
pub(super) fn csv(verdicts: &[Verdict], journal: &Journal) -> Result<Vec<u8>> {
    fn cell(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    let mut table = Table::new(&[
        "row",
        "workload",
        "package",
        "threads",
        "memory_bytes",
        "runs",
        "median_seconds",
        "cut_off_seconds",
        "failed",
        "peak_resident_bytes",
        "nanoseconds_per_node",
        "speed_up",
        "target_speed_up",
        "target_met",
        "read_bytes",
        "written_bytes",
    ]);
    for verdict in verdicts {
        let jobs = verdict.row.jobs().map(|job| Runs::of(job, journal));
        for runs in jobs.filter(|runs| !runs.outcomes.is_empty()) {
            let own = Some(verdict).filter(|verdict| verdict.subject.job == runs.job);
            table.push([
                verdict.row.name.clone(),
                runs.job.workload.to_string(),
                runs.job.settings.package.to_string(),
                runs.job.settings.thread_count().to_string(),
                cell(runs.job.settings.memory),
                runs.reports().count().to_string(),
                cell(runs.seconds()),
                cell(runs.cut_off()),
                runs.has_failed().to_string(),
                cell(runs.peak_resident_bytes()),
                cell(runs.nanoseconds_per_node()),
                cell(own.and_then(Verdict::speed_up)),
                cell(
                    own.and_then(|verdict| verdict.row.target)
                        .map(Target::speed_up),
                ),
                cell(own.and_then(Verdict::meets_target)),
                cell(runs.traffic().map(|[read, _]| read)),
                cell(runs.traffic().map(|[_, written]| written)),
            ]);
        }
    }
    table.csv()
}
