//! Which job runs next, and for how long.

use std::time::Duration;

use anyhow::Result;
use terrace_benches::{Job, PackageName};

use super::rows::{Row, smaller};
use super::verdict::{describe, median_seconds};
use crate::journal::Journal;
use crate::runner::Outcome;
use crate::units;

/// A peer this quick is cheap to repeat, and one noisy run should not put it out of the race.
const SHORTEST_LIMIT_SECONDS: f64 = 1.0;

pub(super) struct Schedule {
    pub(super) runs: usize,
    pub(super) cut_off: f64,
    pub(super) skip_slow: bool,
}

impl Schedule {
    /// Takes the workloads one by one. The jobs of all rows on a workload take turns, so that
    /// a drift in the machine's speed touches them alike, and a job that rows share runs once a round.
    pub(super) fn run(
        &self,
        rows: &[&Row],
        journal: &mut Journal,
        wanted: impl Fn(&Job) -> bool,
        mut run: impl FnMut(&Job, Option<Duration>) -> Outcome,
    ) -> Result<()> {
        for workload in distinct(rows.iter().map(|row| &row.subject.workload)) {
            let on_workload = rows.iter().filter(|row| &row.subject.workload == workload);
            let jobs = distinct(on_workload.flat_map(|row| row.jobs()));
            let peers: Vec<&Job> = jobs.iter().copied().filter(|job| is_peer(job)).collect();
            for round in 0..self.runs {
                for &job in jobs.iter().filter(|job| wanted(job)) {
                    if journal.outcomes(job).len() > round || self.is_given_up(job, &peers, journal)
                    {
                        continue;
                    }
                    let limit = self
                        .limit(peers.iter().copied(), journal)
                        .filter(|_| is_peer(job));
                    let outcome = run(job, limit.map(Duration::from_secs_f64));
                    log(job, &outcome);
                    journal.record(job, outcome)?;
                }
            }
        }
        Ok(())
    }

    fn is_given_up(&self, job: &Job, peers: &[&Job], journal: &Journal) -> bool {
        if journal
            .outcomes(job)
            .iter()
            .any(|outcome| outcome.report().is_none())
        {
            return true;
        }
        let was_slow_on = |workload| {
            let moved = |job: &Job| Job {
                workload: Clone::clone(&workload),
                settings: job.settings.clone(),
            };
            let peers: Vec<Job> = peers.iter().map(|peer| moved(peer)).collect();
            self.is_slow(&moved(job), &peers, journal)
        };
        is_peer(job)
            && (was_slow_on(job.workload.clone())
                || self.skip_slow && smaller(&job.workload).is_some_and(was_slow_on))
    }

    fn is_slow(&self, job: &Job, peers: &[Job], journal: &Journal) -> bool {
        match (
            median_seconds(journal.outcomes(job)),
            self.limit(peers, journal),
        ) {
            (Some(seconds), Some(limit)) => seconds > limit,
            _ => matches!(journal.outcomes(job), [Outcome::CutOff(_)]),
        }
    }

    /// The seconds after which a peer is out of the race.
    fn limit<'a>(
        &self,
        peers: impl IntoIterator<Item = &'a Job>,
        journal: &Journal,
    ) -> Option<f64> {
        let times = peers
            .into_iter()
            .filter_map(|peer| median_seconds(journal.outcomes(peer)));
        times
            .min_by(f64::total_cmp)
            .map(|fastest| (fastest * self.cut_off).max(SHORTEST_LIMIT_SECONDS))
    }
}

fn is_peer(job: &Job) -> bool {
    job.settings.package != PackageName::Terrace
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    let mut distinct = Vec::new();
    for item in items {
        if !distinct.contains(&item) {
            distinct.push(item);
        }
    }
    distinct
}

fn log(job: &Job, outcome: &Outcome) {
    let result = match outcome {
        Outcome::Finished(report) => units::time(report.seconds),
        Outcome::CutOff(seconds) => format!("> {}", units::time(*seconds)),
        Outcome::Failed(reason) => format!("failed: {reason}"),
    };
    eprintln!("{}; {}: {result}", job.workload, describe(job));
}

#[cfg(test)]
mod tests {
    use std::num::NonZeroUsize;

    use terrace_benches::{Report, Settings};

    use super::super::{rows, verdict::Verdict};
    use super::*;

    #[test]
    fn jobs_take_turns_and_slow_peers_drop_out() -> Result<()> {
        let rows = rows::all(&Settings {
            threads: NonZeroUsize::new(2),
            ..Settings::default()
        });
        let rows: Vec<&Row> = rows
            .iter()
            .filter(|row| row.name.starts_with("bdd/queens"))
            .collect();
        let folder = tempfile::tempdir()?;
        let mut journal = Journal::open(&folder.path().join("runs.jsonl"))?;
        let mut order = String::new();
        for runs in [1, 2] {
            let run = |job: &Job, limit: Option<Duration>| {
                let (letter, seconds) = match (job.settings.package, job.settings.thread_count()) {
                    (PackageName::Terrace, _) => ('T', 2.0),
                    (PackageName::Ruddy, _) => ('R', 10.0),
                    (PackageName::Oxidd, 2) => ('O', 8.0),
                    _ => ('s', 13.0),
                };
                order.push(letter);
                match limit.map(|limit| limit.as_secs_f64()) {
                    Some(limit) if limit < seconds => Outcome::CutOff(limit),
                    _ => Outcome::Finished(Report {
                        seconds,
                        ..Report::default()
                    }),
                }
            };
            let wanted = |job: &Job| !job.settings.package.is_from_bdd_benchmark();
            Schedule {
                runs,
                cut_off: 1.5,
                skip_slow: true,
            }
            .run(&rows, &mut journal, wanted, run)?;
        }
        assert_eq!(order, ["TROss", "TRO", "TRO", "TRO"].concat());
        assert_eq!(
            journal.outcomes(&rows[0].baselines[3]),
            [Outcome::CutOff(12.0)]
        );
        let verdict = Verdict::of(rows[0], &journal).expect("the row has runs");
        assert_eq!(
            (verdict.speed_up(), verdict.meets_target()),
            (Some(4.0), Some(true))
        );
        Ok(())
    }
}
