//! Timing a job in this process.

use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use crate::adapters::{BooleanPackage, Package, QuantifyingPackage, TerraceBdd, TerraceZdd};
#[cfg(feature = "peers")]
use crate::adapters::{
    lib_bdd::LibBdd, oxidd::OxiddBdd, oxidd::OxiddZdd, ruddy::Ruddy, ruddy_shared::RuddyShared,
};
use crate::circuit::Equivalence;
use crate::cold::on_a_cold_disk;
use crate::everyday::{Net, Network};
use crate::puzzle::Puzzle;
use crate::quantified::{Formula, StateSpace};
use crate::{
    EpflPair, InputOrder, Job, Kind, PackageName, Report, Workload, peak_resident_bytes, sort,
};

/// Runs a job, again and again until `at_least` has passed, and checks every answer.
///
/// `on_start` is called whenever the set-up is over and the clock is about to start.
pub fn measure(job: &Job, at_least: Duration, on_start: &(dyn Fn() + Sync)) -> Result<Report> {
    let timer = Timer {
        job,
        at_least,
        on_start,
    };
    match (job.settings.package, job.workload.kind()) {
        (_, None) => timer.repeat(|| timer.time(|| sort::run(job))),
        (PackageName::Terrace, Some(Kind::Bdd)) => timer.quantifying::<TerraceBdd>(),
        (PackageName::Terrace, Some(Kind::Zdd)) => timer.puzzle::<TerraceZdd>(),
        #[cfg(feature = "peers")]
        (PackageName::Ruddy, Some(Kind::Bdd)) => timer.quantifying::<Ruddy>(),
        #[cfg(feature = "peers")]
        (PackageName::RuddyShared, Some(Kind::Bdd)) => timer.quantifying::<RuddyShared>(),
        #[cfg(feature = "peers")]
        (PackageName::LibBdd, Some(Kind::Bdd)) => timer.bdd::<LibBdd>(),
        #[cfg(feature = "peers")]
        (PackageName::Oxidd, Some(Kind::Bdd)) => timer.quantifying::<OxiddBdd>(),
        #[cfg(feature = "peers")]
        (PackageName::Oxidd, Some(Kind::Zdd)) => timer.puzzle::<OxiddZdd>(),
        _ => Err(unsupported(job)),
    }
}

pub(crate) fn unsupported(job: &Job) -> anyhow::Error {
    let hint = if cfg!(feature = "peers") {
        ""
    } else {
        " (the feature `peers` is off)"
    };
    anyhow::anyhow!(
        "cannot run {} on {}{hint}",
        job.workload,
        job.settings.package
    )
}

struct Timer<'a> {
    job: &'a Job,
    at_least: Duration,
    on_start: &'a (dyn Fn() + Sync),
}

impl Timer<'_> {
    fn quantifying<P: QuantifyingPackage>(&self) -> Result<Report> {
        match (&self.job.workload, self.job.workload.data_file()?) {
            (Workload::Qbf { .. }, Some(path)) => {
                let formula = Formula::read(&path)?;
                self.on_fresh_packages(formula.variables(), |package: &P| formula.value(package))
            }
            (Workload::Reach { .. }, Some(path)) => {
                let space = StateSpace::read(&path)?;
                self.on_fresh_packages(space.variables(), |package: &P| space.count(package))
            }
            (Workload::Net { .. }, Some(path)) => {
                let net = Net::read(&path)?;
                self.on_fresh_packages(net.variables(), |package: &P| net.count(package))
            }
            (Workload::Network { .. }, Some(path)) => {
                let network = Network::read(&path)?;
                self.on_fresh_packages(network.variables(), |package: &P| network.count(package))
            }
            (&Workload::Loop { name, n }, _) => {
                self.on_fresh_packages(name.variables(n), |package: &P| name.run(package, n))
            }
            _ => self.bdd::<P>(),
        }
    }

    fn bdd<P: BooleanPackage>(&self) -> Result<Report> {
        let Workload::Epfl { name, opt, order } = &self.job.workload else {
            return self.puzzle::<P>();
        };
        let files = EpflPair::find(self.job.settings.epfl.as_deref(), name, *opt)?;
        let circuits = Equivalence::read(&files, order.unwrap_or(InputOrder::suited_to(name)))?;
        self.on_fresh_packages(circuits.variables(), |package: &P| {
            circuits.verdict(package)
        })
    }

    fn puzzle<P: Package>(&self) -> Result<Report> {
        let puzzle = match self.job.workload {
            Workload::Queens { n, kind } => Puzzle::queens(n, kind),
            Workload::Tictactoe { n, kind } => Puzzle::tictactoe(n, kind),
            Workload::Knights { board, closed } => Puzzle::knights(board, closed),
            _ => bail!(unsupported(self.job)),
        };
        self.on_fresh_packages(puzzle.variables(), |package: &P| puzzle.count(package))
    }

    fn on_fresh_packages<P: Package>(
        &self,
        variables: u32,
        solve: impl Fn(&P) -> Result<String> + Sync,
    ) -> Result<Report> {
        self.repeat(|| {
            let package = P::new(self.job, variables)?;
            let timed = || {
                self.time(|| {
                    Ok(Report {
                        answer: solve(&package)?,
                        ..Report::default()
                    })
                })
            };
            let report = package.enter(timed)?;
            Ok(Report {
                statistics: package.statistics()?,
                ..report
            })
        })
    }

    fn time(&self, work: impl FnOnce() -> Result<Report>) -> Result<Report> {
        (self.on_start)();
        let timed = || {
            let start = Instant::now();
            let report = work()?;
            Ok(Report {
                seconds: start.elapsed().as_secs_f64(),
                ..report
            })
        };
        match self.job.settings.cold {
            true => on_a_cold_disk(timed),
            false => timed(),
        }
    }

    fn repeat(&self, once: impl Fn() -> Result<Report>) -> Result<Report> {
        let start = Instant::now();
        let mut times = Vec::new();
        loop {
            let report = once()?;
            self.job.workload.check(&report.answer)?;
            times.push(report.seconds);
            if start.elapsed() >= self.at_least {
                times.sort_by(f64::total_cmp);
                return Ok(Report {
                    seconds: times[(times.len() - 1) / 2],
                    fastest_seconds: Some(times[0]),
                    repetitions: times.len(),
                    peak_resident_bytes: peak_resident_bytes(std::process::id()),
                    ..report
                });
            }
        }
    }
}
