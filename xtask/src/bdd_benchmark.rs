//! Adiar, CUDD and Sylvan, through the executables of <https://github.com/SSoelvsten/bdd-benchmark>.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{io, thread};

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;
use terrace_benches::{
    EpflPair, InputOrder, Job, Kind, Report, Workload, name_of, peak_resident_bytes,
};

/// The executables cannot say when their set-up ends, so a limit is extended by this much.
const SET_UP_ALLOWANCE: Duration = Duration::from_secs(2);
const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// They count whole milliseconds, so a time of 0 stands for this.
const SHORTEST_SECONDS: f64 = 0.5e-3;

#[derive(Clone)]
pub(crate) struct BddBenchmark {
    executables: PathBuf,
}

impl BddBenchmark {
    /// Takes the suite's checkout, its build folder or the folder of its executables.
    pub(crate) fn at(folder: &Path) -> Result<Self> {
        let holds_executables = |folder: &PathBuf| {
            let is_executable = |name: &str| {
                ["adiar_", "cudd_", "sylvan_"]
                    .iter()
                    .any(|package| name.starts_with(package))
            };
            let mut entries = folder.read_dir().into_iter().flatten().flatten();
            entries.any(|entry| is_executable(&entry.file_name().to_string_lossy()))
        };
        let candidates = [
            folder.join("build/src"),
            folder.join("src"),
            folder.to_owned(),
        ];
        let executables = candidates.into_iter().find(holds_executables);
        let missing = || {
            format!(
                "{} has no Adiar, CUDD or Sylvan executable",
                folder.display()
            )
        };
        Ok(Self {
            executables: executables.with_context(missing)?,
        })
    }

    /// The executable for the job, if the user has built it.
    pub(crate) fn executable(&self, job: &Job) -> Option<PathBuf> {
        let benchmark = match job.workload {
            Workload::Queens { .. } => "queens",
            Workload::Tictactoe { .. } => "tic-tac-toe",
            Workload::Epfl { .. } => "picotrav",
            _ => return None,
        };
        let kinds: &[&str] = match job.workload.kind()? {
            Kind::Bdd => &["bcdd", "bdd"],
            Kind::Zdd => &["zdd"],
        };
        let package = name_of(&job.settings.package);
        let path = |kind| {
            self.executables
                .join(format!("{package}_{benchmark}_{kind}"))
        };
        kinds.iter().map(path).find(|path| path.is_file())
    }

    /// `None` means that it was cut off.
    pub(crate) fn run(&self, job: &Job, limit: Option<Duration>) -> Result<Option<Report>> {
        let executable = self
            .executable(job)
            .context("bdd-benchmark has no executable for it")?;
        let mut child = command(&executable, job)?
            .stdout(Stdio::piped())
            .spawn()
            .with_context(|| format!("cannot start {}", executable.display()))?;
        let stdout = child.stdout.take().context("its output was not captured")?;
        let output = thread::spawn(|| io::read_to_string(stdout));

        let start = Instant::now();
        let mut peak = None;
        let status = loop {
            peak = peak.max(peak_resident_bytes(child.id()));
            if let Some(status) = child.try_wait()? {
                break status;
            }
            if limit.is_some_and(|limit| start.elapsed() > limit + SET_UP_ALLOWANCE) {
                child.kill()?;
                child.wait()?;
                return Ok(None);
            }
            thread::sleep(POLL_INTERVAL);
        };
        ensure!(status.success(), "{}: {status}", executable.display());
        let report = parse(&output.join().ok().context("cannot read its output")??)?;
        job.workload.check(&report.answer)?;
        Ok(Some(Report {
            peak_resident_bytes: peak,
            ..report
        }))
    }
}

fn command(executable: &Path, job: &Job) -> Result<Command> {
    let settings = &job.settings;
    let mut command = Command::new(executable);
    command.args(["-P", &settings.thread_count().to_string()]);
    if let Some(bytes) = settings.memory {
        command.args(["-M", &(bytes >> 20).to_string()]);
    }
    if let Some(folder) = &settings.scratch {
        command.arg("-T").arg(folder);
    }
    match &job.workload {
        Workload::Queens { n, .. } | Workload::Tictactoe { n, .. } => {
            command.args(["-n", &n.to_string()])
        }
        Workload::Epfl { name, opt, order } => {
            let files = EpflPair::find(settings.epfl.as_deref(), name, *opt)?;
            let order = match order.unwrap_or(InputOrder::suited_to(name)) {
                InputOrder::Input => "input",
                InputOrder::Df => "df",
                InputOrder::LevelDf => "level_df",
            };
            command
                .arg("-f")
                .arg(files.original)
                .arg("-f")
                .arg(files.optimised)
                .args(["-o", order])
        }
        other => bail!("bdd-benchmark does not have {other}"),
    };
    Ok(command)
}

fn parse(output: &str) -> Result<Report> {
    let json: Value = serde_json::from_str(output).context("its output is not JSON")?;
    let benchmark = &json["benchmark"];
    let answer = match (
        &benchmark["satcount"]["result"],
        &benchmark["equal"]["result"],
    ) {
        (Value::Number(count), _) => count.to_string(),
        (_, Value::Bool(true)) => "equivalent".into(),
        (_, Value::Bool(false)) => "different".into(),
        _ => bail!("its output has no result"),
    };
    let milliseconds = benchmark["total time (ms)"]
        .as_f64()
        .context("its output has no time")?;
    let seconds = (milliseconds / 1e3).max(SHORTEST_SECONDS);
    Ok(Report {
        answer,
        seconds,
        repetitions: 1,
        ..Report::default()
    })
}

#[cfg(all(test, unix))]
mod tests {
    use std::{env, fs, os::unix::fs::PermissionsExt};

    use clap::Parser;

    use super::*;

    #[test]
    fn a_mock_suite_is_run_checked_and_cut_off() -> Result<()> {
        let folder = tempfile::tempdir()?;
        assert!(BddBenchmark::at(folder.path()).is_err());
        let mock = folder.path().join("cudd_queens_bcdd");
        let script = r#"#!/bin/sh
            case "$*" in
                "-P 1 -M 128 -n 8" | *"-n 9") ;;
                *"-n 13") exec sleep 600 ;;
                *) exit 1 ;;
            esac
            echo '{"benchmark": {"satcount": {"result": 92}, "total time (ms)": 250}}'"#;
        fs::write(&mock, script)?;
        fs::set_permissions(&mock, fs::Permissions::from_mode(0o755))?;

        let suite = BddBenchmark::at(folder.path())?;
        let job = |package, n| {
            Job::parse_from([
                "",
                "queens",
                n,
                "--package",
                package,
                "--threads=1",
                "--memory=128MiB",
            ])
        };
        assert_eq!(
            suite
                .run(&job("cudd", "8"), None)?
                .map(|report| report.seconds),
            Some(0.25)
        );
        assert!(
            suite
                .run(&job("cudd", "9"), None)
                .unwrap_err()
                .to_string()
                .contains("should be 352")
        );
        assert!(suite.run(&job("cudd", "10"), None).is_err());
        assert_eq!(suite.run(&job("cudd", "13"), Some(Duration::ZERO))?, None);
        assert_eq!(suite.executable(&job("sylvan", "8")), None);
        Ok(())
    }

    #[test]
    fn real_outputs_are_understood() -> Result<()> {
        let Some(data) = env::var_os("TERRACE_DATA") else {
            println!("skipped: TERRACE_DATA is not set");
            return Ok(());
        };
        for (file, answer, seconds) in [
            ("adiar_queens_bdd.json", "4", 0.046),
            ("cudd_tic-tac-toe_zdd.json", "0", 0.001),
            ("sylvan_picotrav_bcdd.json", "equivalent", SHORTEST_SECONDS),
        ] {
            let report = parse(&fs::read_to_string(
                Path::new(&data).join("bdd-benchmark-output").join(file),
            )?)?;
            assert_eq!((report.answer.as_str(), report.seconds), (answer, seconds));
        }
        Ok(())
    }
}
