//! `cargo xtask paper`: the experiments of Sølvsten and van de Pol, ATVA 2023.

mod chart;
mod experiment;
mod figures;
mod page;
mod tables;

use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use terrace_benches::{Job, PackageName};

use self::experiment::{Experiment, Results};
use crate::bdd_benchmark::BddBenchmark;
use crate::journal::Journal;
use crate::runner::{Outcome, Runner, kept_memory_promise, workspace};

/// A process repeats a short workload for this long. There are a thousand processes.
const AT_LEAST: Duration = Duration::from_millis(20);

#[derive(Args)]
pub(crate) struct Arguments {
    /// Add the large instances, which takes hours
    #[arg(long)]
    full: bool,
    /// The folder for the tables and figures; a page DIR.md beside it is refreshed too [default: target/paper]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// How often each measurement is repeated
    #[arg(long, value_name = "N", default_value = "3")]
    runs: NonZeroUsize,
    /// Leave out the instances whose names contain one of these, such as "Queens 12"
    #[arg(long, value_name = "FILTERS", value_delimiter = ',')]
    except: Vec<String>,
    /// Measure nothing, and write the tables and figures of the last finished run again
    #[arg(long)]
    redraw: bool,
    /// Add Ruddy and OxiDD
    #[arg(long)]
    peers: bool,
    /// Add the Adiar, CUDD and Sylvan executables of this build of bdd-benchmark
    #[arg(long, value_name = "DIR")]
    bdd_benchmark: Option<PathBuf>,
    /// The threads of Terrace, and of the peers that can use several
    #[arg(long, value_name = "N", default_value = "2")]
    threads: NonZeroUsize,
    /// The folder for scratch files
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,
    /// The EPFL benchmark suite [default: $TERRACE_DATA/epfl]
    #[arg(long, value_name = "DIR")]
    epfl: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let suite = arguments
        .bdd_benchmark
        .as_deref()
        .map(BddBenchmark::at)
        .transpose()?;
    let experiment = Experiment::new(arguments, suite.clone());
    for omission in &experiment.omissions {
        eprintln!("leaving out {omission}");
    }
    ensure!(
        !experiment.workloads.is_empty(),
        "no instance is left to measure"
    );
    let out = arguments
        .out
        .clone()
        .unwrap_or_else(|| workspace().join("target/paper"));
    fs::create_dir_all(&out).with_context(|| format!("cannot create {}", out.display()))?;

    // Only an interrupted run is resumed: the times of a finished one may be of other code.
    let [unfinished, finished] = ["unfinished.jsonl", "runs.jsonl"].map(|name| out.join(name));
    if arguments.redraw {
        ensure!(
            finished.is_file(),
            "{} holds no finished run",
            out.display()
        );
    } else {
        let runner = Runner::build(arguments.peers, suite)?.repeating_for(AT_LEAST);
        if unfinished.exists() {
            eprintln!("resuming; delete {} to start afresh", unfinished.display());
        }
        let limit = Duration::from_secs(if arguments.full { 3600 } else { 60 });
        let mut journal = Journal::open(&unfinished)?;
        measure(
            &experiment.jobs(),
            arguments.runs.get(),
            &mut journal,
            |job| runner.run(job, Some(limit)),
        )?;
        drop(journal);
        fs::rename(&unfinished, &finished)?;
    }
    write(&Results::new(&experiment, Journal::open(&finished)?), &out)
}

/// Every job runs once before any runs again, so that a slow spell of the machine hits all alike.
fn measure(
    jobs: &[Job],
    runs: usize,
    journal: &mut Journal,
    mut run: impl FnMut(&Job) -> Outcome,
) -> Result<()> {
    for round in 1..=runs {
        let mut announced = None;
        for job in jobs {
            let earlier = journal.outcomes(job);
            if earlier.len() >= round || earlier.iter().any(|outcome| outcome.report().is_none()) {
                continue;
            }
            if announced.replace(&job.workload) != Some(&job.workload) {
                eprintln!("round {round} of {runs}: {}", job.workload);
            }
            let (outcome, command) = (run(job), job.arguments().join(" "));
            match &outcome {
                Outcome::Failed(reason) if job.settings.package == PackageName::Terrace => {
                    bail!("{command}: {reason}")
                }
                Outcome::Failed(reason) => eprintln!("{command}: {reason}"),
                Outcome::Finished(report) => ensure!(
                    kept_memory_promise(job, report) != Some(false),
                    "{command}: resident memory exceeded the budget plus 10% plus 16 MiB"
                ),
                Outcome::CutOff(_) => {}
            }
            journal.record(job, outcome)?;
        }
    }
    Ok(())
}

fn write(results: &Results<'_>, out: &Path) -> Result<()> {
    let mut blocks = vec![("method", tables::method(results))];
    for (name, table) in [
        ("count-precision", tables::count_precision(results)),
        ("circuits", tables::circuits(results)),
        ("product-precision", tables::product_precision(results)),
        ("outcomes", tables::outcomes(results)),
        ("time-differences", tables::time_differences(results)),
        ("counting-cost", tables::counting_cost(results)),
    ] {
        fs::write(out.join(format!("{name}.csv")), table.csv()?)?;
        blocks.push((name, table.markdown()));
    }
    fs::write(
        out.join("measurements.csv"),
        tables::measurements(results).csv()?,
    )?;
    let mut summary: String = blocks
        .iter()
        .map(|(name, text)| format!("## {name}\n\n{text}\n"))
        .collect();
    print!("{summary}");
    for (name, figure) in [
        ("running-time", figures::running_time(results)),
        ("internal-share", figures::internal_share(results)),
        ("granularity-time", figures::granularity_time(results)),
    ] {
        figure.draw(&out.join(format!("{name}.svg")))?;
        summary += &format!("![{}]({name}.svg)\n", figure.title);
    }
    eprintln!("wrote the CSV files and the figures to {}", out.display());
    match out.with_extension("md") {
        page if page.is_file() => page::refresh(&page, &blocks),
        _ => Ok(fs::write(out.join("results.md"), summary)?),
    }
}

#[cfg(test)]
mod tests {
    use clap::Parser;
    use terrace_benches::Report;

    use super::*;

    #[test]
    fn runs_are_interleaved_and_resume_after_a_failure() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("runs.jsonl");
        let jobs = ["8", "9"].map(|n| Job::parse_from(["", "queens", n]));
        let mut order = Vec::new();
        let mut run = |job: &Job| {
            order.push(usize::from(*job == jobs[1]));
            match order.len() {
                4 => Outcome::Failed("a bound is unsound".into()),
                _ => Outcome::Finished(Report::default()),
            }
        };
        let error = measure(&jobs, 3, &mut Journal::open(&path)?, &mut run).unwrap_err();
        assert!(error.to_string().ends_with("a bound is unsound"));
        measure(&jobs, 3, &mut Journal::open(&path)?, &mut run)?;
        assert_eq!(order, [0, 1, 0, 1, 1, 0, 1]);
        Ok(())
    }
}
