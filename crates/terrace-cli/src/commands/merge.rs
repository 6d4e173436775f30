//! `terrace merge`.

use std::collections::HashSet;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use terrace_formats::Source;
use terrace_solve::{Finding, Incomplete, Merged, Merger, Shard, Subtotal};

use super::count::{competition_lines, of_roots};
use crate::failure::{Failure, Result};
use crate::report::Report;
use crate::session::Session;
use crate::shards::{Label, Part};

/// A message names this many files for each kind of fault.
const MOST_NAMED: usize = 5;
/// What a byte of JSON may take once it is parsed.
const PARSED_PER_BYTE: usize = 8;

const MORE: &str = "\
The output and the exit code are those of the whole job. A missing, repeated, failed or foreign
shard is an error that says what to run again, unless another has a counterexample or a witness.

Example:
  for k in 1 2 3 4; do terrace count big.cnf --shard $k/4 > $k.json; done
  terrace merge ?.json";

/// Give the answer of a job from the outputs of its shards
#[derive(Debug, clap::Args)]
#[command(after_help = MORE)]
pub(crate) struct Args {
    /// What the shards have printed, one or more to a file, or `-` for standard input
    #[arg(required = true)]
    files: Vec<PathBuf>,
}

#[derive(Deserialize)]
struct Output {
    shard: Label,
    part: Option<Part>,
    error: Option<String>,
}

impl Output {
    fn report(&self) -> Option<(Shard, Finding)> {
        let finding = match &self.part {
            Some(Part::Factors { factors, .. }) => {
                let factor = |(value, has_model): &(String, bool)| {
                    Some(Subtotal::new(value.parse().ok()?, *has_model))
                };
                Finding::Factors(factors.iter().map(factor).collect::<Option<_>>()?)
            }
            Some(Part::Counts { roots }) => Finding::Counts(
                roots
                    .iter()
                    .map(|root| root.1.parse().ok())
                    .collect::<Option<_>>()?,
            ),
            Some(Part::Verdict {
                is_decisive: true, ..
            }) => Finding::Decisive,
            Some(Part::Verdict { .. }) => Finding::Indecisive,
            None => Finding::Failed,
        };
        Some((
            Shard::new(self.shard.number, self.shard.count).ok()?,
            finding,
        ))
    }
}

/// All that the files hold.
#[derive(Default)]
struct Outputs<'a> {
    merger: Merger,
    /// In the order that the merger got them. Counts stay only for the first of a job, for their names.
    outputs: Vec<(&'a Path, Output)>,
    named_jobs: HashSet<String>,
    nodes: u64,
    /// What is wrong with the files that hold something else.
    unreadable: Vec<String>,
}

impl<'a> Outputs<'a> {
    fn read(&mut self, session: &Session, path: &'a Path) -> Result<()> {
        let source = match Source::open_within(session.context(), path).map_err(Failure::from) {
            Ok(source) => source,
            Err(failure) if failure.is_limit() => return Err(failure),
            Err(failure) => {
                self.unreadable.push(failure.message);
                return Ok(());
            }
        };
        let (known, mut is_whole) = (self.outputs.len(), true);
        for passage in passages(source.bytes()) {
            is_whole &= self.read_passage(session, path, passage)?;
        }
        if !is_whole || self.outputs.len() == known {
            self.unreadable.push(format!(
                "{} is empty, cut short or not the output of a shard",
                path.display()
            ));
        }
        Ok(())
    }

    /// Says whether its objects are whole. Other text may follow them, such as the warnings in a job's log.
    fn read_passage(&mut self, session: &Session, path: &'a Path, mut rest: &[u8]) -> Result<bool> {
        let _parsed = session
            .context()
            .reserve((PARSED_PER_BYTE * rest.len()) as u64)?;
        while rest.trim_ascii_start().starts_with(b"{") {
            let mut objects = serde_json::Deserializer::from_slice(rest).into_iter::<Output>();
            let (Some(Ok(output)), size) = (objects.next(), objects.byte_offset()) else {
                return Ok(false);
            };
            if !self.add(session, path, output, size)? {
                return Ok(false);
            }
            rest = &rest[size..];
        }
        Ok(true)
    }

    /// Takes an `output` that was so many `bytes` of JSON. Says whether it makes sense.
    fn add(
        &mut self,
        session: &Session,
        path: &'a Path,
        mut output: Output,
        mut bytes: usize,
    ) -> Result<bool> {
        let Some((shard, finding)) = output.report() else {
            return Ok(false);
        };
        let job = output.shard.job.name();
        self.merger.add(&job, shard, finding);
        if let Some(Part::Factors { nodes, .. }) = output.part {
            self.nodes = self.nodes.saturating_add(nodes);
        }
        if let Some(Part::Factors { .. } | Part::Counts { .. }) = output.part
            && !self.named_jobs.insert(format!("{job}{}", shard.count()))
        {
            (output.part, bytes) = (None, job.len());
        }
        session.charge_names(1, PARSED_PER_BYTE * bytes)?;
        self.outputs.push((path, output));
        Ok(true)
    }

    fn refuse(&self, faults: &Incomplete, jobs: usize) -> Failure {
        let describe = |positions: &[usize], fault: &str| {
            let line = |&position: &usize| {
                let (path, Output { shard, error, .. }) = &self.outputs[position];
                let cause = error
                    .as_ref()
                    .map(|error| format!(" ({error})"))
                    .unwrap_or_default();
                format!(
                    "shard {}/{} in {} {fault}{cause}",
                    shard.number,
                    shard.count,
                    path.display()
                )
            };
            first_few(positions.iter().map(line))
        };
        let mut parts = [
            first_few(self.unreadable.iter().cloned()),
            describe(&faults.failed, "has failed"),
            describe(&faults.repeated, "is there twice"),
            describe(
                &faults.foreign,
                "is of another input, other options or another split",
            ),
        ]
        .concat();
        if parts.is_empty() {
            parts.push("shards are missing".into());
        }
        let again: Vec<u32> = faults.again.iter().map(|shard| shard.number()).collect();
        parts.push(match faults.again.first() {
            Some(shard) => format!("run again: {} of {}", ranges(&again), shard.count()),
            None if self.outputs.is_empty() => "there is no shard to merge".into(),
            None if jobs > 1 => format!("these are {jobs} jobs, so merge the shards of only one"),
            None => "no shard is missing, so leave those out".into(),
        });
        let mut failure = Failure::input(parts.join("; "));
        failure.partial.key("run_again", again);
        failure
    }
}

/// The pieces of `text` before each line that starts an object, which a tool may have indented over many.
fn passages(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.chunk_by(|&a, &b| [a, b] != *b"\n{")
}

fn first_few(lines: impl ExactSizeIterator<Item = String>) -> Vec<String> {
    let more = lines.len().checked_sub(MOST_NAMED).filter(|&more| more > 0);
    lines
        .take(MOST_NAMED)
        .chain(more.map(|more| format!("and {more} more")))
        .collect()
}

/// As Slurm's `--array` takes them: `1-3,7`.
fn ranges(numbers: &[u32]) -> impl Display {
    let range = |run: &[u32]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers
        .chunk_by(|a, b| a + 1 == *b)
        .map(range)
        .collect::<Vec<_>>()
        .join(",")
}

pub(crate) fn run(args: &Args, session: &Session) -> Result<Report> {
    let mut all = Outputs::default();
    args.files
        .iter()
        .try_for_each(|path| all.read(session, path))?;
    let (jobs, merged) = (all.merger.jobs(), std::mem::take(&mut all.merger).finish());
    let merged = merged.map_err(|faults| all.refuse(&faults, jobs))?;
    let position = match merged {
        Merged::AsReport(position) => position,
        _ => 0,
    };
    let (path, Output { part, .. }) = &all.outputs[position];
    let is_decided = matches!(
        part,
        Some(Part::Verdict {
            is_decisive: true,
            ..
        })
    );
    if !all.unreadable.is_empty() && !is_decided {
        return Err(all.refuse(&Incomplete::default(), jobs));
    }
    // A shard that has failed early cannot show that it is of the same job.
    let has_failure = all.outputs.iter().any(|(_, output)| output.error.is_some());
    let doubt = (jobs > 1).then_some("the shards are of several jobs");
    if let Some(doubt) = doubt.or(has_failure.then_some("some shards have failed")) {
        session.warn(format_args!(
            "{doubt}; this is the answer for the job of {}",
            path.display()
        ));
    }
    match (merged, all.outputs.swap_remove(position).1.part) {
        (Merged::Count(count), Some(Part::Factors { task, .. })) => Ok(competition_lines(
            &task,
            count.value(),
            count.is_satisfiable(),
            all.nodes,
        )),
        (Merged::Counts(counts), Some(Part::Counts { roots })) => {
            let names = roots.iter().map(|(name, _)| name.as_deref());
            of_roots(session, names.zip(counts).map(Ok))
        }
        (_, Some(Part::Verdict { result, .. })) => Ok(result.distrusted()),
        _ => Err(terrace::Error::BrokenInvariant(
            "the shards have merged to another kind of answer",
        )
        .into()),
    }
}
