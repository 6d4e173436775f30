//! `cargo xtask bench`: one workload, or a short suite, on one package.

use anyhow::{Result, bail, ensure};
use clap::{Args, Parser};
use terrace_benches::{EpflPair, Job, PackageName, Report, Settings, Workload};

use crate::runner::{Outcome, Runner, kept_memory_promise};
use crate::{table::Table, units};

/// Tiny to large, in memory and far beyond the budget; none needs outside data.
const SUITE: [&str; 17] = [
    "queens 8",
    "queens 10",
    "queens 12",
    "queens 12 --kind=zdd",
    "tictactoe 18",
    "tictactoe 20",
    "tictactoe 20 --kind=zdd",
    "knights 5x5",
    "knights 6x5 --closed",
    "loop insert 20000",
    "loop register 15",
    "loop deep 30000",
    "queens 13",
    "queens 13 --memory=128MiB",
    "queens 12 --memory=8MiB",
    "tictactoe 20 --memory=8MiB",
    "sort 1GiB --memory=128MiB",
];

const COLUMNS: [&str; 10] = [
    "Workload",
    "Budget",
    "Answer",
    "Time",
    "Peak resident",
    "Largest diagram",
    "Spilled",
    "Files",
    "Internal",
    "Per node",
];

#[derive(Args)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    workload: Option<Workload>,
    #[command(flatten)]
    settings: Settings,
    /// Print one JSON object for each workload
    #[arg(long, global = true)]
    json: bool,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let jobs = jobs(arguments)?;
    let runner = Runner::build(arguments.settings.package != PackageName::Terrace, None)?;
    let mut table = Table::new(&COLUMNS);
    let mut over_budget = Vec::new();
    for job in &jobs {
        let report = match runner.run(job, None) {
            Outcome::Finished(report) => report,
            Outcome::Failed(reason) => bail!("{}: {reason}", job.workload),
            Outcome::CutOff(_) => bail!("{} was cut off", job.workload),
        };
        if kept_memory_promise(job, &report) == Some(false) {
            over_budget.push(job.workload.to_string());
        }
        if arguments.json {
            println!("{}", json(job, &report)?);
        } else if jobs.len() == 1 {
            for (title, cell) in COLUMNS
                .iter()
                .zip(cells(job, &report))
                .filter(|(_, cell)| !cell.is_empty())
            {
                println!("{title:<16} {cell}");
            }
            if let Some(disk) = report.disk {
                let [read, written] = [disk.read_bytes, disk.written_bytes].map(units::bytes);
                println!("{:<16} {read} read, {written} written", "Disk");
            }
        } else {
            eprintln!("{}: {}", job.workload, units::time(report.seconds));
            table.push(cells(job, &report));
        }
    }
    if !arguments.json && jobs.len() > 1 {
        print!("{}", table.markdown());
    }
    ensure!(
        over_budget.is_empty(),
        "resident memory exceeded the budget plus 10% plus 16 MiB in {}",
        over_budget.join("; ")
    );
    Ok(())
}

fn jobs(
    Arguments {
        workload, settings, ..
    }: &Arguments,
) -> Result<Vec<Job>> {
    ensure!(
        !settings.package.is_from_bdd_benchmark(),
        "{} runs only in `cargo xtask compare --bdd-benchmark DIR`",
        settings.package
    );
    if let Some(workload) = workload {
        workload.data_file()?;
        if let Workload::Epfl { name, opt, .. } = workload {
            EpflPair::find(settings.epfl.as_deref(), name, *opt)?;
        }
        return Ok(vec![Job {
            workload: workload.clone(),
            settings: settings.clone(),
        }]);
    }
    ensure!(
        settings.package == PackageName::Terrace,
        "the suite is for Terrace: name a workload"
    );
    let mut jobs = Vec::new();
    for line in SUITE {
        let mut job = Job::try_parse_from(["measure"].into_iter().chain(line.split(' ')))?;
        job.settings = Settings {
            memory: settings.memory.or(job.settings.memory),
            ..settings.clone()
        };
        if !jobs.contains(&job) {
            jobs.push(job);
        }
    }
    Ok(jobs)
}

fn cells(job: &Job, report: &Report) -> [String; COLUMNS.len()] {
    let counters = report.statistics.as_ref();
    let note = if job.workload.expected().is_some() {
        ""
    } else {
        " (no published answer)"
    };
    [
        Some(job.workload.to_string()),
        job.settings.memory.map(units::bytes),
        Some(format!("{}{note}", report.answer)),
        Some(units::time(report.seconds)),
        report.peak_resident_bytes.map(units::bytes),
        job.workload
            .kind()
            .and(counters)
            .map(|counters| units::count(counters.largest_diagram)),
        counters.map(|counters| units::bytes(counters.bytes_spilled)),
        counters.map(|counters| units::count(counters.files_created)),
        counters
            .and_then(|counters| counters.internal_share())
            .map(|share| format!("{:.1}%", share * 100.0)),
        report
            .nanoseconds_per_node()
            .map(|time| format!("{} ns", units::significant(time))),
    ]
    .map(Option::unwrap_or_default)
}

fn json(job: &Job, report: &Report) -> Result<serde_json::Value> {
    let mut json = serde_json::to_value(report)?;
    json["workload"] = job.workload.to_string().into();
    json["package"] = job.settings.package.to_string().into();
    json["budget_bytes"] = job.settings.memory.into();
    json["threads"] = job.settings.thread_count().into();
    json["answer_checked"] = job.workload.expected().is_some().into();
    json["memory_promise_kept"] = kept_memory_promise(job, report).into();
    json["internal_share"] = report
        .statistics
        .as_ref()
        .and_then(|counters| counters.internal_share())
        .into();
    json["nanoseconds_per_node"] = report.nanoseconds_per_node().into();
    Ok(json)
}
