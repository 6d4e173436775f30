//! What a measuring process prints.

use serde::{Deserialize, Serialize};

/// The exit code of a measuring process that reached its time limit.
pub const EXIT_CUT_OFF: i32 = 124;

/// The figures of one process.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Report {
    /// A count, `equivalent` or `sorted`.
    pub answer: String,
    /// The median time of the repetitions, without parsing or the package's set-up.
    pub seconds: f64,
    /// How often the workload ran, each time on a fresh package.
    pub repetitions: usize,
    /// The most memory that the process held, where the system tells.
    pub peak_resident_bytes: Option<u64>,
    /// Terrace's counters for one repetition.
    pub statistics: Option<Statistics>,
}

impl Report {
    /// The time for each node that an operation made before reducing.
    pub fn nanoseconds_per_node(&self) -> Option<f64> {
        let nodes = self.statistics.as_ref()?.unreduced_nodes;
        (nodes > 0).then(|| self.seconds * 1e9 / nodes as f64)
    }
}

/// Terrace's own counters.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Statistics {
    /// The nodes of the largest diagram, without terminals.
    pub largest_diagram: u64,
    /// The most bytes charged to the budget at one time.
    pub peak_budget_bytes: u64,
    /// The bytes written to scratch space.
    pub bytes_spilled: u64,
    /// The scratch files opened.
    pub files_created: u64,
    /// The operations that ran on plain memory.
    pub internal_operations: u64,
    /// The operations that ran on structures that can spill.
    pub external_operations: u64,
    /// The nodes that operations made before reducing.
    pub unreduced_nodes: u64,
}

impl Statistics {
    /// The fraction of operations that ran on plain memory.
    pub fn internal_share(&self) -> Option<f64> {
        let operations = self.internal_operations + self.external_operations;
        (operations > 0).then(|| self.internal_operations as f64 / operations as f64)
    }
}

/// The high-water mark of a running process's resident memory. Only Linux tells.
pub fn peak_resident_bytes(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: u64 = line.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes << 10)
}
