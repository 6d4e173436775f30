//! The rows of the comparison, and their targets.

use std::num::NonZeroUsize;

use terrace_benches::PackageName::{
    self, Adiar, Cudd, ExtSort, Extsort, ExtsortIter, LibBdd, Oxidd, Ruddy, RuddyShared, Sylvan,
};
use terrace_benches::{
    Board, Job, Kind, Loop, NETS, NETWORKS, Optimised, Settings, Workload, name_of,
};

const MIB: u64 = 1 << 20;
/// Enough to keep every timed row in memory.
const AMPLE: u64 = 8 << 30;
const TINY_CIRCUITS: [&str; 7] = [
    "cavlc",
    "ctrl",
    "dec",
    "i2c",
    "int2float",
    "priority",
    "router",
];

/// One job of Terrace, held against the fastest of some others.
pub(super) struct Row {
    /// What filters match, such as `bdd/queens-12`.
    pub(super) name: String,
    pub(super) subject: Job,
    /// Peers, the likely fastest first, or Terrace in another setting.
    pub(super) baselines: Vec<Job>,
    /// Without one, the row only has to finish within its memory.
    pub(super) target: Option<Target>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Target {
    /// At least this many times as fast.
    Faster(f64),
    /// At most this multiple of the time.
    Within(f64),
    /// At most this multiple of the time for each unreduced node.
    WithinPerNode(f64),
    /// At most this multiple of the time, as the geometric mean of the rows with this target.
    WithinOnAverage(f64),
}

impl Target {
    /// The least ratio of the baseline's cost to Terrace's that meets it.
    pub(super) fn speed_up(self) -> f64 {
        match self {
            Self::Faster(factor) => factor,
            Self::Within(factor) | Self::WithinPerNode(factor) | Self::WithinOnAverage(factor) => {
                1.0 / factor
            }
        }
    }
}

impl Row {
    pub(super) fn is_averaged(&self) -> bool {
        matches!(self.target, Some(Target::WithinOnAverage(_)))
    }

    pub(super) fn jobs(&self) -> impl Iterator<Item = &Job> {
        [&self.subject].into_iter().chain(&self.baselines)
    }
}

/// Every row. `common` holds the threads and the folders.
pub(super) fn all(common: &Settings) -> Vec<Row> {
    let mut rows = Rows {
        common,
        rows: Vec::new(),
    };
    rows.against_peers();
    rows.quantification();
    rows.everyday();
    rows.against_itself();
    rows.capacity();
    rows.rows
}

/// The next smaller instance among the rows, where a slow peer shows itself more cheaply.
pub(super) fn smaller(workload: &Workload) -> Option<Workload> {
    match workload {
        &Workload::Queens { n: 13, kind } => Some(Workload::Queens { n: 12, kind }),
        &Workload::Tictactoe { n: 21, kind } => Some(Workload::Tictactoe { n: 20, kind }),
        Workload::Knights {
            board: Board {
                rows: 6,
                columns: 5,
            },
            ..
        } => Some(knights(5, 5)),
        Workload::Epfl {
            name,
            opt: Optimised::Depth,
            ..
        } if name == "mem_ctrl" => Some(circuit(name, Optimised::Size)),
        _ => None,
    }
}

fn queens(n: u32) -> Workload {
    Workload::Queens { n, kind: Kind::Bdd }
}

fn tictactoe(n: u32) -> Workload {
    Workload::Tictactoe { n, kind: Kind::Bdd }
}

fn knights(rows: u32, columns: u32) -> Workload {
    Workload::Knights {
        board: Board { rows, columns },
        closed: false,
    }
}

fn circuit(name: &str, opt: Optimised) -> Workload {
    Workload::Epfl {
        name: name.into(),
        opt,
        order: None,
    }
}

fn both_results<const N: usize>(names: [&str; N]) -> impl Iterator<Item = Workload> {
    names
        .into_iter()
        .flat_map(|name| [Optimised::Size, Optimised::Depth].map(|opt| circuit(name, opt)))
}

struct Rows<'a> {
    common: &'a Settings,
    rows: Vec<Row>,
}

impl Rows<'_> {
    fn against_peers(&mut self) {
        for workload in both_results(TINY_CIRCUITS) {
            self.peer_row("tiny", &workload, Target::WithinOnAverage(1.25));
        }
        for workload in [queens(8), queens(9), queens(10), tictactoe(18)] {
            self.peer_row("small", &workload, Target::Faster(2.0));
        }
        for kind in [Kind::Bdd, Kind::Zdd] {
            let boards = [12, 13].map(|n| Workload::Queens { n, kind });
            let cubes = [20, 21].map(|n| Workload::Tictactoe { n, kind });
            for workload in boards.iter().chain(&cubes) {
                let factor = match (kind, workload) {
                    (Kind::Bdd, Workload::Queens { n: 12, .. }) => 4.0,
                    (Kind::Bdd, Workload::Queens { .. }) => 5.0,
                    _ => 6.0,
                };
                self.peer_row(&name_of(&kind), workload, Target::Faster(factor));
            }
        }
        for workload in [knights(5, 5), knights(6, 5)] {
            self.peer_row("zdd", &workload, Target::Faster(6.0));
        }
        for workload in both_results(["adder", "arbiter", "mem_ctrl"]) {
            self.peer_row("circuit", &workload, Target::Faster(3.5));
        }
        for workload in [queens(12), tictactoe(20)] {
            let subject = one_thread(self.terrace(&workload, AMPLE));
            let ruddy = one_thread(self.job(Ruddy, &workload, AMPLE));
            self.push(
                "one-thread",
                subject,
                vec![ruddy],
                Some(Target::Faster(1.5)),
            );
        }
        let (sort, memory) = (Workload::Sort { bytes: 4 << 30 }, 128 * MIB);
        let crates =
            [ExtsortIter, Extsort, ExtSort].map(|package| self.job(package, &sort, memory));
        self.push(
            "sort",
            self.terrace(&sort, memory),
            crates.into(),
            Some(Target::Faster(2.0)),
        );
    }

    fn quantification(&mut self) {
        let games = ["B_2x5_17", "C4_5x5_9_connect3", "D_5x4_10"]
            .map(|name| ("qbf", Workload::Qbf { name: name.into() }));
        let circuits =
            ["s382", "s953", "s1196"].map(|name| ("reach", Workload::Reach { name: name.into() }));
        for (group, workload) in games.into_iter().chain(circuits) {
            let oxidd = self.job(Oxidd, &workload, AMPLE);
            let mut peers = vec![oxidd.clone(), one_thread(oxidd)];
            peers.dedup();
            self.push(
                group,
                self.terrace(&workload, AMPLE),
                peers,
                Some(Target::Faster(1.0)),
            );
        }
    }

    fn everyday(&mut self) {
        let loops = [
            (Loop::Insert, 2_000, 1.5),
            (Loop::Insert, 20_000, 1.5),
            (Loop::Insert, 200_000, 1.5),
            (Loop::Visited, 20_000, 1.5),
            (Loop::Ladder, 3_000, 1.5),
            (Loop::Clauses, 1_000, 1.5),
            (Loop::Register, 15, 2.0),
            (Loop::Deep, 3_000, 2.0),
            (Loop::Deep, 30_000, 2.0),
        ];
        let loops = loops
            .map(|(name, n, factor)| ("loop", Workload::Loop { name, n }, Target::Within(factor)));
        let nets = NETS.map(|(name, _)| {
            (
                "net",
                Workload::Net { name: name.into() },
                Target::Faster(1.0),
            )
        });
        let networks = NETWORKS.map(|(name, _)| {
            (
                "network",
                Workload::Network { name: name.into() },
                Target::Faster(1.0),
            )
        });
        for (group, workload, target) in loops.into_iter().chain(nets).chain(networks) {
            // Ruddy has no renaming.
            let renames = matches!(
                workload,
                Workload::Loop {
                    name: Loop::Register,
                    ..
                }
            );
            let peers = &[Oxidd, RuddyShared, Ruddy][..if renames { 1 } else { 3 }];
            let peers = peers
                .iter()
                .map(|&peer| one_thread(self.job(peer, &workload, AMPLE)));
            self.push(
                group,
                one_thread(self.terrace(&workload, AMPLE)),
                peers.collect(),
                Some(target),
            );
        }
    }

    fn against_itself(&mut self) {
        for workload in [queens(13), tictactoe(21)] {
            let ample = self.terrace(&workload, AMPLE);
            self.push(
                "threads",
                ample.clone(),
                vec![one_thread(ample.clone())],
                Some(Target::Faster(1.75)),
            );
            let budgets = [
                (128, false, 1.3),
                (16, false, 3.0),
                (128, true, 1.5),
                (16, true, 3.5),
            ];
            for (mebibytes, cold, factor) in budgets {
                let mut subject = self.terrace(&workload, mebibytes * MIB);
                subject.settings.cold = cold;
                self.push(
                    &format!("{mebibytes}MiB{}", if cold { "-cold" } else { "" }),
                    subject,
                    vec![ample.clone()],
                    Some(Target::Within(factor)),
                );
            }
        }
        let [large, small] = [14, 11].map(|n| self.terrace(&queens(n), AMPLE));
        self.push(
            "per-node",
            large,
            vec![small],
            Some(Target::WithinPerNode(1.5)),
        );
    }

    fn capacity(&mut self) {
        let [sin, voter] = ["sin", "voter"].map(|name| circuit(name, Optimised::Size));
        for (workload, mebibytes) in [
            (queens(12), 8),
            (tictactoe(20), 8),
            (queens(14), 256),
            (queens(15), 256),
            (sin, 1024),
            (voter, 1024),
        ] {
            self.push(
                "capacity",
                self.terrace(&workload, mebibytes * MIB),
                Vec::new(),
                None,
            );
        }
    }

    fn peer_row(&mut self, group: &str, workload: &Workload, target: Target) {
        let all_threads = |package| self.job(package, workload, AMPLE);
        let single = |package| one_thread(all_threads(package));
        let mut peers = vec![all_threads(Oxidd), single(Oxidd)];
        if workload.kind() == Some(Kind::Bdd) {
            let is_cube = matches!(workload, Workload::Tictactoe { .. });
            let place = if is_cube { peers.len() } else { 0 };
            peers.insert(place, single(Ruddy));
            peers.push(single(LibBdd));
        }
        peers.extend([
            all_threads(Sylvan),
            single(Sylvan),
            single(Cudd),
            single(Adiar),
        ]);
        peers.dedup();
        self.push(group, self.terrace(workload, AMPLE), peers, Some(target));
    }

    fn terrace(&self, workload: &Workload, memory: u64) -> Job {
        self.job(PackageName::Terrace, workload, memory)
    }

    fn job(&self, package: PackageName, workload: &Workload, memory: u64) -> Job {
        Job {
            workload: workload.clone(),
            settings: Settings {
                package,
                memory: Some(memory),
                ..self.common.clone()
            },
        }
    }

    fn push(&mut self, group: &str, subject: Job, baselines: Vec<Job>, target: Option<Target>) {
        let instance = match &subject.workload {
            Workload::Queens { n, .. } => format!("queens-{n}"),
            Workload::Tictactoe { n, .. } => format!("tictactoe-{n}"),
            Workload::Knights { board, .. } => format!("knights-{board}"),
            Workload::Epfl { name, opt, .. } => format!("{name}-{}", name_of(opt)),
            Workload::Loop { name, n } => format!("{}-{n}", name_of(name)),
            Workload::Qbf { name }
            | Workload::Reach { name }
            | Workload::Net { name }
            | Workload::Network { name } => name.clone(),
            Workload::Sort { bytes } => format!("{}GiB", bytes >> 30),
        };
        self.rows.push(Row {
            name: format!("{group}/{instance}"),
            subject,
            baselines,
            target,
        });
    }
}

fn one_thread(mut job: Job) -> Job {
    job.settings.threads = Some(NonZeroUsize::MIN);
    job
}

#[cfg(test)]
mod tests {
    use clap::Parser;

    use super::*;

    #[test]
    fn every_job_survives_the_command_line() {
        for job in all(&Settings::default()).iter().flat_map(Row::jobs) {
            assert_eq!(
                &Job::parse_from([String::new()].into_iter().chain(job.arguments())),
                job
            );
        }
    }
}
