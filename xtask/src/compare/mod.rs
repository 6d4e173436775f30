//! `cargo xtask compare`: Terrace against its peers and against itself.

mod output;
mod plot;
mod rows;
mod schedule;
mod verdict;

use std::{fs, num::NonZeroUsize, path::PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{Args, ValueEnum};
use terrace_benches::{HOW_TO_GET_EPFL, PackageName, Settings, Workload, epfl_folder};

use self::rows::Row;
use self::schedule::Schedule;
use self::verdict::Verdict;
use crate::bdd_benchmark::BddBenchmark;
use crate::journal::Journal;
use crate::runner::{Runner, workspace};

const PAGE_HEADER: &str = "# Every row of the comparison

`cargo xtask compare --publish` writes this page. [performance.md](performance.md#method) has the machine and the method.

![How many times as fast Terrace is as the fastest other package, row by row](compare.svg)

";

#[derive(Args)]
pub(crate) struct Arguments {
    /// Measure the rows whose names contain one of these [default: all but capacity/]
    filters: Vec<String>,
    /// Leave out the rows whose names contain one of these
    #[arg(long, value_name = "FILTERS", value_delimiter = ',')]
    except: Vec<String>,
    /// Print the names of the selected rows
    #[arg(long)]
    list: bool,
    /// The number of runs to reach, counting those already recorded; 0 only writes the tables
    #[arg(long, value_name = "N", default_value_t = 3)]
    runs: usize,
    /// Stop a peer at this multiple of the row's fastest peer (1 s at the least), and do not repeat it
    #[arg(long, value_name = "MULTIPLE", default_value_t = 1.5)]
    cut_off: f64,
    /// Do not start a peer that was beyond the cut-off on the next smaller instance
    #[arg(long)]
    skip_slow: bool,
    /// Measure only these packages
    #[arg(long, value_delimiter = ',')]
    packages: Vec<PackageName>,
    /// Discard the recorded runs of the selected rows first
    #[arg(long, value_name = "WHOSE", num_args = 0..=1, require_equals = true, default_missing_value = "all")]
    redo: Option<Redo>,
    /// The folder for the recorded runs, the tables and the plot [default: target/compare]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also write the tables and the plot to docs/compare.md and docs/compare.svg
    #[arg(long)]
    publish: bool,
    /// The threads of Terrace, and of the peers that can use several
    #[arg(long, value_name = "N", default_value = "2")]
    threads: NonZeroUsize,
    /// The folder for scratch files
    #[arg(long, value_name = "DIR")]
    scratch: Option<PathBuf>,
    /// The EPFL benchmark suite [default: $TERRACE_DATA/epfl]
    #[arg(long, value_name = "DIR")]
    epfl: Option<PathBuf>,
    /// Also run the Adiar, CUDD and Sylvan executables of this build of bdd-benchmark
    #[arg(long, value_name = "DIR")]
    bdd_benchmark: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Redo {
    All,
    Terrace,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    ensure!(
        (1.0..=1e6).contains(&arguments.cut_off),
        "--cut-off must be from 1 to 1000000"
    );
    let suite = arguments
        .bdd_benchmark
        .as_deref()
        .map(BddBenchmark::at)
        .transpose()?;
    let rows = rows::all(&Settings {
        threads: Some(arguments.threads),
        scratch: arguments.scratch.clone(),
        epfl: epfl_folder(arguments.epfl.as_deref()),
        ..Settings::default()
    });
    let selected = select(&rows, arguments)?;
    if arguments.list {
        selected.iter().for_each(|row| println!("{}", row.name));
        return Ok(());
    }

    let out = arguments
        .out
        .clone()
        .unwrap_or_else(|| workspace().join("target/compare"));
    fs::create_dir_all(&out).with_context(|| format!("cannot create {}", out.display()))?;
    let mut journal = Journal::open(&out.join("runs.jsonl"))?;
    if arguments.runs > 0 {
        measure(&selected, arguments, suite, &mut journal)?;
    }

    // The files hold every row recorded so far, not only this call's.
    let verdicts: Vec<Verdict> = rows
        .iter()
        .filter_map(|row| Verdict::of(row, &journal))
        .collect();
    let markdown = output::markdown(&verdicts, &rows, &journal);
    print!("{markdown}");
    if arguments.publish {
        let docs = workspace().join("docs");
        fs::write(docs.join("compare.md"), format!("{PAGE_HEADER}{markdown}"))?;
        plot::draw(&verdicts, &docs.join("compare.svg"))?;
    }
    fs::write(out.join("compare.md"), markdown)?;
    fs::write(out.join("compare.csv"), output::csv(&verdicts, &journal)?)?;
    plot::draw(&verdicts, &out.join("compare.svg"))?;
    eprintln!(
        "wrote compare.md, compare.csv and compare.svg to {}",
        out.display()
    );
    ensure!(
        !verdicts.iter().any(Verdict::is_faulty),
        "Terrace failed or broke its memory promise"
    );
    Ok(())
}

fn select<'a>(rows: &'a [Row], arguments: &Arguments) -> Result<Vec<&'a Row>> {
    for filter in arguments.filters.iter().chain(&arguments.except) {
        let matches = rows.iter().any(|row| row.name.contains(filter));
        ensure!(
            matches,
            "no row's name contains {filter}: see `cargo xtask compare --list /`"
        );
    }
    let matches =
        |row: &Row, filters: &[String]| filters.iter().any(|filter| row.name.contains(filter));
    let wanted = |row: &&Row| match &arguments.filters[..] {
        [] => row.target.is_some(),
        filters => matches(row, filters),
    };
    Ok(rows
        .iter()
        .filter(wanted)
        .filter(|row| !matches(row, &arguments.except))
        .collect())
}

fn measure(
    rows: &[&Row],
    arguments: &Arguments,
    suite: Option<BddBenchmark>,
    journal: &mut Journal,
) -> Result<()> {
    let lacks_data = |row: &&Row| {
        matches!(row.subject.workload, Workload::Epfl { .. }) && row.subject.settings.epfl.is_none()
    };
    let (left_out, mut rows): (Vec<&Row>, Vec<&Row>) = rows.iter().copied().partition(lacks_data);
    if !left_out.is_empty() {
        eprintln!("leaving out {} rows: {HOW_TO_GET_EPFL}", left_out.len());
    }
    rows.retain(|row| {
        let file = row.subject.workload.data_file();
        file.inspect_err(|error| eprintln!("leaving out {}: {error}", row.name))
            .is_ok()
    });
    let wanted = |job: &terrace_benches::Job| {
        let package = job.settings.package;
        let present = !package.is_from_bdd_benchmark()
            || suite
                .as_ref()
                .is_some_and(|suite| suite.executable(job).is_some());
        present && (arguments.packages.is_empty() || arguments.packages.contains(&package))
    };
    let jobs = || {
        rows.iter()
            .flat_map(|row| row.jobs())
            .filter(|job| wanted(job))
    };
    let runner = Runner::build(
        jobs().any(|job| job.settings.package != PackageName::Terrace),
        suite.clone(),
    )?;
    if let Some(redo) = arguments.redo {
        jobs()
            .filter(|job| redo == Redo::All || job.settings.package == PackageName::Terrace)
            .try_for_each(|job| journal.forget(job))?;
    }
    let schedule = Schedule {
        runs: arguments.runs,
        cut_off: arguments.cut_off,
        skip_slow: arguments.skip_slow,
    };
    schedule.run(&rows, journal, wanted, |job, limit| runner.run(job, limit))
}
