//! One workload on one package, as the command line of the `measure` binary.

use std::{fmt, num::NonZeroUsize, path::PathBuf, thread};

use bytesize::ByteSize;
use clap::{Args, Parser, ValueEnum};

use crate::{Workload, name_of};

/// Runs one workload on one package, checks the answer and prints the figures as JSON
#[derive(Clone, Debug, PartialEq, Parser)]
#[command(name = "measure")]
pub struct Job {
    /// What to solve.
    #[command(subcommand)]
    pub workload: Workload,
    /// What to solve it with.
    #[command(flatten)]
    pub settings: Settings,
}

/// The package and how it is set up.
#[derive(Clone, Debug, Default, PartialEq, Args)]
pub struct Settings {
    /// The package to measure
    #[arg(long, global = true, default_value = "terrace")]
    pub package: PackageName,
    /// The memory budget, such as 128MiB
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_bytes)]
    pub memory: Option<u64>,
    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    pub threads: Option<NonZeroUsize>,
    /// Force Terrace's internal or external structures
    #[arg(long, global = true)]
    pub mode: Option<Mode>,
    /// What Terrace predicts memory from
    #[arg(long, global = true)]
    pub granularity: Option<Granularity>,
    /// The folder for scratch files
    #[arg(long, global = true, value_name = "DIR")]
    pub scratch: Option<PathBuf>,
    /// The EPFL benchmark suite [default: $TERRACE_DATA/epfl]
    #[arg(long, global = true, value_name = "DIR")]
    pub epfl: Option<PathBuf>,
    /// Give OxiDD an apply cache of 2^BITS entries [default: by the workload's size]
    #[arg(long, global = true, value_name = "BITS", value_parser = clap::value_parser!(u32).range(4..=30))]
    pub cache_bits: Option<u32>,
    /// After the clock has stopped, study the cuts of the diagram that Terrace counted
    #[arg(long, global = true)]
    pub study_cuts: bool,
    /// Flush scratch files and drop them from the page cache every 50 ms (Linux)
    #[arg(long, global = true)]
    pub cold: bool,
}

impl Settings {
    /// The number of threads that was asked for, or else one for each core.
    pub fn thread_count(&self) -> usize {
        self.threads
            .or_else(|| thread::available_parallelism().ok())
            .map_or(1, NonZeroUsize::get)
    }
}

impl Job {
    /// The arguments that parse back into this job.
    pub fn arguments(&self) -> Vec<String> {
        let settings = &self.settings;
        let path = |path: &PathBuf| path.display().to_string();
        let flags = [
            ("package", Some(name_of(&settings.package))),
            ("memory", settings.memory.map(|bytes| bytes.to_string())),
            (
                "threads",
                settings.threads.map(|threads| threads.to_string()),
            ),
            ("mode", settings.mode.as_ref().map(name_of)),
            ("granularity", settings.granularity.as_ref().map(name_of)),
            ("scratch", settings.scratch.as_ref().map(path)),
            ("epfl", settings.epfl.as_ref().map(path)),
            (
                "cache-bits",
                settings.cache_bits.map(|bits| bits.to_string()),
            ),
        ];
        let mut words = self.workload.arguments();
        words.extend(
            flags
                .into_iter()
                .filter_map(|(flag, value)| Some(format!("--{flag}={}", value?))),
        );
        words.extend(settings.study_cuts.then(|| "--study-cuts".into()));
        words.extend(settings.cold.then(|| "--cold".into()));
        words
    }

    /// The resident bytes that Terrace promises to stay within: the budget, a tenth of it and 16 MiB.
    pub fn memory_promise(&self) -> Option<u64> {
        let budget = self
            .settings
            .memory
            .filter(|_| self.settings.package == PackageName::Terrace)?;
        Some(budget.saturating_add(budget / 10 + (16 << 20)))
    }
}

pub(crate) fn parse_bytes(text: &str) -> Result<u64, String> {
    text.parse().map(|size: ByteSize| size.as_u64())
}

/// A package that can be measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum PackageName {
    /// Terrace, or em-primitives when sorting
    #[default]
    Terrace,
    /// Ruddy's split BDDs
    Ruddy,
    /// Ruddy's shared BDDs
    RuddyShared,
    /// OxiDD's BCDDs and ZBDDs
    Oxidd,
    /// Biodivine's lib-bdd
    LibBdd,
    /// Adiar, through bdd-benchmark
    Adiar,
    /// CUDD, through bdd-benchmark
    Cudd,
    /// Sylvan, through bdd-benchmark
    Sylvan,
    /// The ext-sort crate
    ExtSort,
    /// The extsort crate
    Extsort,
    /// The extsort-iter crate
    ExtsortIter,
}

impl PackageName {
    /// Whether it runs as an executable of the bdd-benchmark suite rather than in `measure`.
    pub fn is_from_bdd_benchmark(self) -> bool {
        matches!(self, Self::Adiar | Self::Cudd | Self::Sylvan)
    }
}

impl fmt::Display for PackageName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Oxidd => f.write_str("OxiDD"),
            Self::RuddyShared => f.write_str("Ruddy, shared"),
            Self::Cudd => f.write_str("CUDD"),
            Self::Terrace | Self::Ruddy | Self::Adiar | Self::Sylvan => write!(f, "{self:?}"),
            _ => f.write_str(&name_of(self)),
        }
    }
}

/// Which structures Terrace's operations use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Mode {
    /// Chosen by prediction
    Auto,
    /// Plain memory
    Internal,
    /// Structures that can spill
    External,
}

/// What Terrace predicts an operation's memory from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Granularity {
    /// The operands' sizes
    NodeCount,
    /// Their 1-level cuts
    OneLevel,
    /// Their 2-level cuts
    TwoLevel,
}
