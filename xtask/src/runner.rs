//! Running a job in a process of its own.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, time::Duration};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use terrace_benches::{EXIT_CUT_OFF, Job, Report};

use crate::bdd_benchmark::BddBenchmark;

/// How a run ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[expect(
    clippy::large_enum_variant,
    reason = "nearly every outcome is a report"
)]
pub(crate) enum Outcome {
    /// With the right answer, where one is known.
    Finished(Report),
    /// Stopped after this many seconds.
    CutOff(f64),
    /// With an error, a wrong answer or a signal.
    Failed(String),
}

impl Outcome {
    pub(crate) fn report(&self) -> Option<&Report> {
        match self {
            Self::Finished(report) => Some(report),
            _ => None,
        }
    }
}

pub(crate) struct Runner {
    measure: PathBuf,
    at_least: Option<Duration>,
    bdd_benchmark: Option<BddBenchmark>,
}

impl Runner {
    /// Builds the `measure` binary in release mode.
    pub(crate) fn build(with_peers: bool, bdd_benchmark: Option<BddBenchmark>) -> Result<Self> {
        let mut target = vec!["--package=terrace-benches", "--bin=measure"];
        target.extend(with_peers.then_some("--features=peers"));
        let measure = build_release(&target)?;
        Ok(Self {
            measure,
            at_least: None,
            bdd_benchmark,
        })
    }

    /// Sets for how long a process repeats a short workload.
    pub(crate) fn repeating_for(self, time: Duration) -> Self {
        Self {
            at_least: Some(time),
            ..self
        }
    }

    /// Runs the job once, for at most `limit` after its set-up.
    pub(crate) fn run(&self, job: &Job, limit: Option<Duration>) -> Outcome {
        let finished = match &self.bdd_benchmark {
            Some(suite) if job.settings.package.is_from_bdd_benchmark() => suite.run(job, limit),
            _ => self.measure(job, limit),
        };
        match finished {
            Ok(Some(report)) => Outcome::Finished(report),
            Ok(None) => Outcome::CutOff(limit.unwrap_or_default().as_secs_f64()),
            Err(error) => Outcome::Failed(format!("{error:#}")),
        }
    }

    /// The binary checks the answer itself. `None` means that it was cut off.
    fn measure(&self, job: &Job, limit: Option<Duration>) -> Result<Option<Report>> {
        let output = Command::new(&self.measure)
            .args(job.arguments())
            .args(
                self.at_least
                    .map(|time| format!("--at-least={}", time.as_secs_f64())),
            )
            .args(limit.map(|limit| format!("--limit={}", limit.as_secs_f64())))
            .output()
            .with_context(|| format!("cannot start {}", self.measure.display()))?;
        if output.status.code() == Some(EXIT_CUT_OFF) {
            return Ok(None);
        }
        let complaint = String::from_utf8_lossy(&output.stderr);
        ensure!(
            output.status.success(),
            "{} ({})",
            complaint.trim(),
            output.status
        );
        Ok(Some(serde_json::from_slice(&output.stdout)?))
    }
}

/// Builds the one binary that the `target` arguments name, and returns its path.
pub(crate) fn build_release(target: &[&str]) -> Result<PathBuf> {
    let output = Command::new(env::var_os("CARGO").unwrap_or("cargo".into()))
        .args(["build", "--release"])
        .args(target)
        .arg("--message-format=json-render-diagnostics")
        .arg("--manifest-path")
        .arg(workspace().join("Cargo.toml"))
        .stderr(Stdio::inherit())
        .output()
        .context("cannot start cargo")?;
    ensure!(output.status.success(), "cannot build {}", target.join(" "));
    serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter::<serde_json::Value>()
        .find_map(|message| Some(message.ok()?["executable"].as_str()?.into()))
        .context("cargo did not say where the binary is")
}

pub(crate) fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask is inside the workspace")
}

/// Where Cargo builds.
pub(crate) fn target_dir() -> PathBuf {
    workspace().join(env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into()))
}

/// The folder of outside data that was `given`, or else the one beside the workspace.
pub(crate) fn data_dir(given: Option<&Path>) -> PathBuf {
    given.map_or_else(|| workspace().join("../shared/data"), Path::to_owned)
}

/// Whether Terrace stayed within its budget's allowance; `None` without a budget or a reading.
pub(crate) fn kept_memory_promise(job: &Job, report: &Report) -> Option<bool> {
    Some(report.peak_resident_bytes? <= job.memory_promise()?)
}
