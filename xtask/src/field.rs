//! The jobs that users bring: the commands with no flags, beside ABC and Ganak where those are installed.

use std::fs::{self, File};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use flate2::read::MultiGzDecoder;
use serde_json::Value;

use crate::runner::{build_release, data_dir};
use crate::table::Table;
use crate::units::geometric_mean;

/// PyPI's Ganak has no command. It is given the clauses of a CNF without weights or a projection.
const PYGANAK: &str = "
import sys, pyganak
lines = [line.split() for line in open(sys.argv[1], errors='replace') if line.strip()]
if any(line[0] == 'w' or line[:2] == ['c', 'p'] for line in lines): sys.exit(1)
counter, clause = pyganak.Counter(), []
counter.new_vars(next(int(line[2]) for line in lines if line[0] == 'p'))
for word in (word for line in lines if line[0][0] not in 'cp' for word in line):
    if word == '0': counter.add_clause(clause); clause = []
    else: clause.append(int(word))
counter.count()
";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Only the rows whose command or files contain this
    #[arg(default_value = "")]
    filter: String,
    /// The folder that has field/answers.tsv [default: ../shared/data]
    #[arg(long, env = "TERRACE_DATA", value_name = "DIR")]
    data: Option<PathBuf>,
    /// A Python that may have pyganak, if there is no `ganak` command
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// Seconds after which a run is stopped
    #[arg(long, default_value_t = 20)]
    limit: u64,
    /// How often each runs, in turn with its peer; the median counts
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
}

/// A line of `answers.tsv`.
struct Job<'a> {
    command: &'a str,
    files: Vec<PathBuf>,
    answer: &'a str,
}

/// A run that ended in time.
struct Run {
    seconds: f64,
    has_succeeded: bool,
    printed: String,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let data = data_dir(arguments.data.as_deref());
    let (folder, scratch) = (data.join("field"), tempfile::tempdir()?);
    let list = folder.join("answers.tsv");
    let list = fs::read_to_string(&list)
        .with_context(|| format!("cannot read {}; see --data", list.display()))?;
    let (terrace, limit) = (
        build_release(&["--bin=terrace"])?,
        Duration::from_secs(arguments.limit),
    );
    let mut table = Table::new(&[
        "Command", "Input", "Answer", "Terrace", "Peer", "Its time", "Ratio",
    ]);
    let (mut wrong, mut ratios) = (0, Vec::new());
    for line in list.lines().skip(1) {
        let [command, files, answer, ..] = line.split('\t').collect::<Vec<_>>()[..] else {
            bail!("a line of answers.tsv has fewer than three columns");
        };
        if !format!("{command} {files}").contains(&arguments.filter) {
            continue;
        }
        let files = files.split(' ').map(|file| folder.join(file)).collect();
        let job = Job {
            command,
            files,
            answer,
        };
        let mut peer = job.peer(&arguments.python, scratch.path())?;
        let mut ours = Command::new(&terrace);
        ours.arg(command).args(&job.files).arg("--json");
        let (mut times, mut verdict) = ([Vec::new(), Vec::new()], "none");
        for _ in 0..arguments.runs {
            if times[0].last() != Some(&f64::INFINITY) {
                let run = timed(&mut ours, limit)?;
                verdict = if verdict == "WRONG" {
                    verdict
                } else {
                    job.judge(run.as_ref())
                };
                times[0].push(
                    run.filter(|run| run.has_succeeded)
                        .map_or(f64::INFINITY, |run| run.seconds),
                );
            }
            if let Some((_, command)) = peer
                .as_mut()
                .filter(|_| times[1].last() != Some(&f64::INFINITY))
            {
                match timed(command, limit)? {
                    Some(run) if !run.has_succeeded => peer = None,
                    run => times[1].push(run.map_or(f64::INFINITY, |run| run.seconds)),
                }
            }
        }
        wrong += usize::from(verdict == "WRONG");
        let [ours, theirs] = times.map(median);
        let ratio = ours
            .zip(theirs)
            .map(|(ours, theirs)| theirs / ours)
            .filter(|ratio| ratio.is_normal());
        ratios.extend(ratio.map(|ratio| (command, ratio)));
        let time = |seconds: Option<f64>| match seconds {
            Some(seconds) if seconds.is_finite() => format!("{seconds:.2} s"),
            Some(_) => format!("> {} s", arguments.limit),
            None => String::new(),
        };
        let input = job
            .files
            .last()
            .and_then(|file| file.file_name())
            .unwrap_or_default();
        let row = [
            command.into(),
            input.to_string_lossy().trim_end_matches(".gz").into(),
            verdict.into(),
            time(ours),
            peer.map_or("", |(name, _)| name).into(),
            time(theirs),
            ratio.map_or(String::new(), |ratio| format!("{ratio:.1}× as fast")),
        ];
        eprintln!("{}", row.join("  "));
        table.push(row);
    }
    print!("{}", table.markdown());
    for rows in ratios.chunk_by(|a, b| a.0 == b.0) {
        let own: Vec<_> = rows.iter().map(|&(_, ratio)| ratio).collect();
        let mean = geometric_mean(&own).context("a command has no rows")?;
        println!(
            "{}: {mean:.1}× as fast, as the geometric mean of {} rows",
            rows[0].0,
            rows.len()
        );
    }
    ensure!(wrong == 0, "{wrong} answers are wrong");
    Ok(())
}

impl Job<'_> {
    /// The peer's name and command, if it is installed. It gets its files unpacked, in `scratch`.
    fn peer(&self, python: &Path, scratch: &Path) -> Result<Option<(&'static str, Command)>> {
        let mut names = Vec::new();
        for (file, side) in self.files.iter().zip(["a", "b"]) {
            let is_packed = file.extension().is_some_and(|extension| extension == "gz");
            let plain = if is_packed {
                &file.with_extension("")
            } else {
                file
            };
            let name = format!("{side}.{}", plain.extension().unwrap_or_default().display());
            let (mut from, mut to) = (File::open(file)?, File::create(scratch.join(&name))?);
            match is_packed {
                true => io::copy(&mut MultiGzDecoder::new(from), &mut to)?,
                false => io::copy(&mut from, &mut to)?,
            };
            names.push(name);
        }
        let files = names.join(" ");
        let command = |program: &Path, arguments: &[&str]| {
            let mut command = Command::new(program);
            command.args(arguments).current_dir(scratch);
            command
        };
        let abc = |script: String| {
            let program = ["berkeley-abc", "abc"]
                .into_iter()
                .find(|name| is_installed(name))?;
            Some(("ABC", command(program.as_ref(), &["-q", &script])))
        };
        Ok(match self.command {
            "equiv" => abc(format!("cec {files}")),
            "reach" => abc(format!(
                "read {files}; strash; reach -y -B 100000000 -F 1000000"
            )),
            _ if is_installed("ganak") => Some(("Ganak", command("ganak".as_ref(), &[&files]))),
            _ => Some(("Ganak", command(python, &["-c", PYGANAK, &files]))),
        })
    }

    fn judge(&self, run: Option<&Run>) -> &'static str {
        let printed = run
            .and_then(|run| serde_json::from_str::<Value>(&run.printed).ok())
            .unwrap_or_default();
        let found = match (
            &printed["equivalent"],
            printed["count"].as_str(),
            printed["states"].as_str(),
        ) {
            (Value::Bool(true), ..) => "equivalent",
            (Value::Bool(false), ..) => "different",
            (_, Some(number), _) | (.., Some(number)) => number,
            _ => return "none",
        };
        match self.answer {
            "unknown" => "unchecked",
            answer if agrees(found, answer) => "right",
            _ => "WRONG",
        }
    }
}

/// An integer must be exact. A number with a point may have been rounded.
fn agrees(found: &str, answer: &str) -> bool {
    let answer = answer.split(' ').next().unwrap_or_default();
    match (found.parse::<f64>(), answer.parse::<f64>()) {
        (Ok(found), Ok(expected)) if answer.contains('.') => {
            (found - expected).abs() <= 1e-9 * expected.abs()
        }
        _ => found == answer,
    }
}

fn is_installed(program: &str) -> bool {
    let path = std::env::var_os("PATH").unwrap_or_default();
    std::env::split_paths(&path).any(|folder| folder.join(program).is_file())
}

fn median(mut seconds: Vec<f64>) -> Option<f64> {
    seconds.sort_by(f64::total_cmp);
    seconds.get(seconds.len() / 2).copied()
}

/// `None` if it was stopped at the `limit`. A program that is not there has not succeeded.
fn timed(command: &mut Command, limit: Duration) -> Result<Option<Run>> {
    let (mut output, start) = (tempfile::tempfile()?, Instant::now());
    let mut status = None;
    if let Ok(mut child) = command
        .stdout(output.try_clone()?)
        .stderr(Stdio::null())
        .spawn()
    {
        while status.is_none() {
            if start.elapsed() > limit {
                child.kill()?;
                child.wait()?;
                return Ok(None);
            }
            std::thread::sleep(Duration::from_millis(1));
            status = child.try_wait()?;
        }
    }
    let (seconds, mut printed) = (start.elapsed().as_secs_f64(), Vec::new());
    output.rewind()?;
    output.read_to_end(&mut printed)?;
    Ok(Some(Run {
        seconds,
        has_succeeded: status.is_some_and(|status| status.success()),
        printed: String::from_utf8_lossy(&printed).into(),
    }))
}

#[cfg(test)]
mod tests {
    use super::agrees;

    #[test]
    fn only_rounded_answers_have_a_tolerance() {
        assert!(agrees(
            "206323340457357466218266624",
            "2.06323340457357e26 (rounded)"
        ));
        assert!(!agrees(
            "206323341457357466218266624",
            "2.06323340457357e26 (rounded)"
        ));
        assert!(!agrees("3326549945784326553601", "3326549945784326553600"));
        assert!(agrees("equivalent", "equivalent") && !agrees("different", "equivalent"));
    }
}
