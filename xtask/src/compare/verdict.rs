//! What the recorded runs say about a row.

use terrace_benches::{Job, Report};

use super::rows::{Row, Target};
use crate::journal::Journal;
use crate::runner::{Outcome, kept_memory_promise};
use crate::units;

/// The runs of one job.
#[derive(Clone, Copy)]
pub(super) struct Runs<'a> {
    pub(super) job: &'a Job,
    pub(super) outcomes: &'a [Outcome],
}

impl<'a> Runs<'a> {
    pub(super) fn of(job: &'a Job, journal: &'a Journal) -> Self {
        Self {
            job,
            outcomes: journal.outcomes(job),
        }
    }

    pub(super) fn reports(self) -> impl Iterator<Item = &'a Report> {
        self.outcomes.iter().filter_map(Outcome::report)
    }

    pub(super) fn seconds(self) -> Option<f64> {
        median_seconds(self.outcomes)
    }

    pub(super) fn nanoseconds_per_node(self) -> Option<f64> {
        units::median(self.reports().filter_map(Report::nanoseconds_per_node))
    }

    /// The limit that stopped it, if no run finished.
    pub(super) fn cut_off(self) -> Option<f64> {
        match self.outcomes {
            [Outcome::CutOff(seconds)] => Some(*seconds),
            _ => None,
        }
    }

    pub(super) fn peak_resident_bytes(self) -> Option<u64> {
        self.reports()
            .filter_map(|report| report.peak_resident_bytes)
            .max()
    }

    /// The medians of the bytes read and written: from and to the disk in a cold run, and
    /// otherwise scratch space. `None` if nothing was written.
    pub(super) fn traffic(self) -> Option<[u64; 2]> {
        let of = |report: &Report| match (report.disk, &report.statistics) {
            (Some(disk), _) => Some([disk.read_bytes, disk.written_bytes]),
            (None, counters) => counters
                .as_ref()
                .map(|own| [own.bytes_read, own.bytes_spilled]),
        };
        let median =
            |at: usize| units::median(self.reports().filter_map(of).map(|bytes| bytes[at] as f64));
        Some([median(0)? as u64, median(1)? as u64]).filter(|&[_, written]| written > 0)
    }

    pub(super) fn has_failed(self) -> bool {
        self.outcomes
            .iter()
            .any(|outcome| matches!(outcome, Outcome::Failed(_)))
    }

    fn broke_memory_promise(self) -> bool {
        self.reports()
            .any(|report| kept_memory_promise(self.job, report) == Some(false))
    }
}

pub(super) fn median_seconds(outcomes: &[Outcome]) -> Option<f64> {
    units::median(
        outcomes
            .iter()
            .filter_map(Outcome::report)
            .map(|report| report.seconds),
    )
}

/// A package with the settings that tell its jobs apart.
pub(super) fn describe(job: &Job) -> String {
    let mut text = job.settings.package.to_string();
    match job.settings.thread_count() {
        1 => text += ", 1 thread",
        threads => text += &format!(", {threads} threads"),
    }
    if let Some(budget) = job.memory_promise().and(job.settings.memory) {
        text += &format!(", {}", units::bytes(budget).replace(".0 ", " "));
    }
    if job.settings.cold {
        text += ", cold";
    }
    text
}

pub(super) struct Verdict<'a> {
    pub(super) row: &'a Row,
    pub(super) subject: Runs<'a>,
    /// The fastest baseline that finished; failing that, one that was cut off.
    pub(super) baseline: Option<Runs<'a>>,
}

impl<'a> Verdict<'a> {
    /// `None` until Terrace has run the row.
    pub(super) fn of(row: &'a Row, journal: &'a Journal) -> Option<Self> {
        let baselines = row.baselines.iter().map(|job| Runs::of(job, journal));
        let finished = baselines
            .clone()
            .filter_map(|runs| Some((runs, runs.seconds()?)));
        let fastest = finished
            .min_by(|(_, a), (_, b)| a.total_cmp(b))
            .map(|(runs, _)| runs);
        let baseline = fastest.or_else(|| baselines.clone().find(|runs| !runs.outcomes.is_empty()));
        let subject = Runs::of(&row.subject, journal);
        (!subject.outcomes.is_empty()).then_some(Self {
            row,
            subject,
            baseline,
        })
    }

    /// The baseline's median cost over Terrace's; a lower bound if the baseline was cut off.
    pub(super) fn speed_up(&self) -> Option<f64> {
        let cost = |runs: Runs| match self.row.target? {
            Target::WithinPerNode(_) => runs.nanoseconds_per_node(),
            _ => runs.seconds().or(runs.cut_off()),
        };
        Some(cost(self.baseline?)? / cost(self.subject)?)
    }

    pub(super) fn is_lower_bound(&self) -> bool {
        self.baseline.is_some_and(|runs| runs.cut_off().is_some())
    }

    /// `None` where the runs cannot tell.
    pub(super) fn meets_target(&self) -> Option<bool> {
        match self.row.target {
            None => Some(!self.subject.has_failed()),
            Some(Target::WithinOnAverage(_)) => None,
            Some(target) => Some(self.speed_up()? >= target.speed_up())
                .filter(|&met| met || !self.is_lower_bound()),
        }
    }

    pub(super) fn broke_memory_promise(&self) -> bool {
        [self.subject]
            .into_iter()
            .chain(self.baseline)
            .any(Runs::broke_memory_promise)
    }

    pub(super) fn is_faulty(&self) -> bool {
        self.subject.has_failed() || self.broke_memory_promise()
    }
}

/// The rows that share a target as a geometric mean.
pub(super) struct Average {
    pub(super) target: Target,
    pub(super) rows: usize,
    pub(super) speed_up: f64,
}

impl Average {
    pub(super) fn of(verdicts: &[Verdict]) -> Option<Self> {
        let averaged = verdicts.iter().filter(|verdict| verdict.row.is_averaged());
        let speed_ups: Vec<f64> = averaged.clone().filter_map(Verdict::speed_up).collect();
        let target = averaged.clone().next()?.row.target?;
        Some(Self {
            target,
            rows: speed_ups.len(),
            speed_up: units::geometric_mean(&speed_ups)?,
        })
    }
}
