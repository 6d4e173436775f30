//! The instances, the settings that each is measured in, and what came of them.

use terrace_benches::{
    Board, EpflPair, Granularity, HOW_TO_GET_EPFL, Job, Kind, Mode, Optimised, PackageName, Report,
    Settings, Statistics, Workload, epfl_folder,
};

use super::Arguments;
use crate::bdd_benchmark::BddBenchmark;
use crate::journal::Journal;
use crate::runner::Outcome;

pub(super) const LEAST: u64 = 8 << 20;
pub(super) const SCARCE: u64 = 128 << 20;
pub(super) const AMPLE: u64 = 4 << 30;
pub(super) const GRANULARITIES: [(Granularity, &str); 3] = [
    (Granularity::NodeCount, "Node count"),
    (Granularity::OneLevel, "1-level cuts"),
    (Granularity::TwoLevel, "2-level cuts"),
];

const SMALL_CIRCUITS: [&str; 9] = [
    "adder",
    "arbiter",
    "cavlc",
    "ctrl",
    "dec",
    "i2c",
    "int2float",
    "priority",
    "router",
];
const LARGE_CIRCUITS: [(&str, Optimised); 5] = [
    ("mem_ctrl", Optimised::Size),
    ("mem_ctrl", Optimised::Depth),
    ("sin", Optimised::Size),
    ("voter", Optimised::Size),
    ("voter", Optimised::Depth),
];

/// One way to run an instance.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Setup {
    /// With this budget, and the mode chosen from bounds of this granularity.
    Predicted(u64, Granularity),
    External,
    Peer(PackageName),
}

impl Setup {
    pub(super) const DEFAULT: Self = Self::Predicted(AMPLE, Granularity::OneLevel);
}

pub(super) struct Experiment {
    pub(super) workloads: Vec<Workload>,
    pub(super) peers: Vec<PackageName>,
    /// What is not measured, and why.
    pub(super) omissions: Vec<String>,
    pub(super) common: Settings,
    suite: Option<BddBenchmark>,
}

impl Experiment {
    pub(super) fn new(arguments: &Arguments, suite: Option<BddBenchmark>) -> Self {
        let (mut workloads, mut omissions) = (puzzles(arguments.full), Vec::new());
        let epfl = epfl_folder(arguments.epfl.as_deref());
        match &epfl {
            None => omissions.push(format!(
                "Table 2 and all circuits, because {HOW_TO_GET_EPFL}"
            )),
            Some(folder) => {
                for (name, opt) in circuits(arguments.full) {
                    let workload = Workload::Epfl {
                        name: name.into(),
                        opt,
                        order: None,
                    };
                    match EpflPair::find(Some(folder), name, opt) {
                        Ok(_) => workloads.push(workload),
                        Err(_) => omissions.push(format!(
                            "{workload}, whose files are not in the EPFL folder"
                        )),
                    }
                }
            }
        }
        for filter in &arguments.except {
            workloads.retain(|workload| !workload.to_string().contains(filter));
            omissions.push(format!("{filter}, on request"));
        }
        let mut peers = Vec::new();
        if arguments.peers {
            peers.extend([PackageName::Ruddy, PackageName::Oxidd]);
        }
        if suite.is_some() {
            peers.extend([PackageName::Adiar, PackageName::Cudd, PackageName::Sylvan]);
        }
        let common = Settings {
            threads: Some(arguments.threads),
            scratch: arguments.scratch.clone(),
            epfl,
            ..Settings::default()
        };
        Self {
            workloads,
            peers,
            omissions,
            common,
            suite,
        }
    }

    pub(super) fn job(&self, workload: &Workload, setup: Setup) -> Job {
        let mut settings = Settings {
            memory: Some(AMPLE),
            ..self.common.clone()
        };
        match setup {
            Setup::Predicted(memory, granularity) => {
                (settings.memory, settings.granularity) = (Some(memory), Some(granularity));
            }
            Setup::External => settings.mode = Some(Mode::External),
            Setup::Peer(package) => settings.package = package,
        }
        settings.study_cuts = settings.package == PackageName::Terrace;
        Job {
            workload: workload.clone(),
            settings,
        }
    }

    /// All jobs, with those that are compared with each other side by side.
    pub(super) fn jobs(&self) -> Vec<Job> {
        let predicted = [LEAST, SCARCE, AMPLE].map(|memory| {
            GRANULARITIES.map(|(granularity, _)| Setup::Predicted(memory, granularity))
        });
        let mut jobs = Vec::new();
        for workload in &self.workloads {
            let own = predicted.as_flattened().iter().chain([&Setup::External]);
            jobs.extend(own.map(|&setup| self.job(workload, setup)));
            if workload.kind() == Some(Kind::Bdd) {
                let peers = self
                    .peers
                    .iter()
                    .map(|&peer| self.job(workload, Setup::Peer(peer)));
                jobs.extend(peers.filter(|job| self.can_run(job)));
            }
        }
        jobs
    }

    fn can_run(&self, job: &Job) -> bool {
        let is_built = |suite: &BddBenchmark| suite.executable(job).is_some();
        !job.settings.package.is_from_bdd_benchmark() || self.suite.as_ref().is_some_and(is_built)
    }
}

fn puzzles(full: bool) -> Vec<Workload> {
    let (queens, crosses) = if full { (14, 23) } else { (12, 20) };
    let mut workloads = Vec::new();
    for kind in [Kind::Bdd, Kind::Zdd] {
        workloads.extend((4..=queens).map(|n| Workload::Queens { n, kind }));
        workloads.extend((16..=crosses).map(|n| Workload::Tictactoe { n, kind }));
    }
    let mut tours = vec![(4, 3, false), (4, 4, false), (5, 4, false), (5, 5, false)];
    if full {
        tours.extend([(6, 5, true), (6, 5, false)]);
    }
    let knights = |(rows, columns, closed)| Workload::Knights {
        board: Board { rows, columns },
        closed,
    };
    workloads.extend(tours.into_iter().map(knights));
    workloads
}

fn circuits(full: bool) -> impl Iterator<Item = (&'static str, Optimised)> {
    let both = |name| [(name, Optimised::Size), (name, Optimised::Depth)];
    SMALL_CIRCUITS
        .into_iter()
        .flat_map(both)
        .chain(LARGE_CIRCUITS.into_iter().filter(move |_| full))
}

pub(super) fn fastest(report: &Report) -> f64 {
    report.fastest_seconds.unwrap_or(report.seconds)
}

pub(super) struct Results<'a> {
    pub(super) experiment: &'a Experiment,
    pub(super) journal: Journal,
}

impl<'a> Results<'a> {
    pub(super) fn new(experiment: &'a Experiment, journal: Journal) -> Self {
        Self {
            experiment,
            journal,
        }
    }

    pub(super) fn workloads(&self) -> impl Iterator<Item = &'a Workload> + use<'a> {
        self.experiment.workloads.iter()
    }

    pub(super) fn outcomes(&self, workload: &Workload, setup: Setup) -> &[Outcome] {
        self.journal.outcomes(&self.experiment.job(workload, setup))
    }

    /// The run with the least time, which is the one least disturbed.
    pub(super) fn best_of(&self, job: &Job) -> Option<&Report> {
        let reports = self
            .journal
            .outcomes(job)
            .iter()
            .filter_map(Outcome::report);
        reports.min_by(|a, b| fastest(a).total_cmp(&fastest(b)))
    }

    pub(super) fn seconds(&self, workload: &Workload, setup: Setup) -> Option<f64> {
        self.best_of(&self.experiment.job(workload, setup))
            .map(fastest)
    }

    pub(super) fn counters(&self, workload: &Workload, setup: Setup) -> Option<&Statistics> {
        self.best_of(&self.experiment.job(workload, setup))?
            .statistics
            .as_ref()
    }

    /// From external mode, which copies no operand and so counts every product.
    pub(super) fn average_diagram(&self, workload: &Workload) -> Option<f64> {
        self.counters(workload, Setup::External)?.average_diagram()
    }

    /// For each instance, its largest diagram and its time in `setup` over its time in `baseline`.
    pub(super) fn time_ratios(&self, setup: Setup, baseline: Setup) -> Vec<(f64, f64)> {
        let point = |workload| {
            let ratio = self.seconds(workload, setup)? / self.seconds(workload, baseline)?;
            Some((
                self.counters(workload, Setup::External)?.largest_diagram as f64,
                ratio,
            ))
        };
        self.workloads().filter_map(point).collect()
    }

    /// For each instance, its average diagram and the percentage of internal products at 128 MiB.
    pub(super) fn internal_shares(&self, granularity: Granularity) -> Vec<(f64, f64)> {
        let point = |workload| {
            let counters = self.counters(workload, Setup::Predicted(SCARCE, granularity))?;
            Some((
                self.average_diagram(workload)?,
                100.0 * counters.internal_share()?,
            ))
        };
        self.workloads().filter_map(point).collect()
    }
}
