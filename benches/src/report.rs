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
    /// The shortest time of the repetitions, where the process repeats the workload itself.
    pub fastest_seconds: Option<f64>,
    /// How often the workload ran, each time on a fresh package.
    pub repetitions: usize,
    /// The most memory that the process held, where the system tells.
    pub peak_resident_bytes: Option<u64>,
    /// Terrace's counters for one repetition.
    pub statistics: Option<Statistics>,
    /// What the disk moved in one repetition of a cold run.
    pub disk: Option<DiskTraffic>,
}

/// What the system counted for a process.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct DiskTraffic {
    /// The bytes that it had fetched from the disk.
    pub read_bytes: u64,
    /// The bytes that it had sent there.
    pub written_bytes: u64,
}

impl Report {
    /// The time for each node that an operation made before reducing.
    pub fn nanoseconds_per_node(&self) -> Option<f64> {
        let nodes = self.statistics.as_ref()?.unreduced_nodes;
        (nodes > 0).then(|| self.seconds * 1e9 / nodes as f64)
    }
}

/// Terrace's own counters.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Statistics {
    /// The nodes of the largest diagram, without terminals.
    pub largest_diagram: u64,
    /// The most bytes charged to the budget at one time.
    pub peak_budget_bytes: u64,
    /// The bytes written to scratch space.
    pub bytes_spilled: u64,
    /// The bytes read from scratch space.
    pub bytes_read: u64,
    /// The scratch files opened.
    pub files_created: u64,
    /// The products (sweeps of Apply) that were planned as internal.
    pub internal_operations: u64,
    /// Those of them that were done in the pool.
    pub pooled_operations: u64,
    /// The products that were not planned as internal.
    pub external_operations: u64,
    /// The operations that were planned as internal, and yet spilled a queue or started again.
    pub mispredicted_operations: u64,
    /// The operations that wrote to scratch space.
    pub spilled_operations: u64,
    /// All work.
    pub work: u64,
    /// The work of trials that were given up.
    pub restarted_work: u64,
    /// The largest bound on the queue of a product.
    pub predicted_peak: u64,
    /// The most requests that the queue of a product held.
    pub real_peak: u64,
    /// The nodes that operations made before reducing.
    pub unreduced_nodes: u64,
    /// The nodes of the results of all products together.
    pub product_nodes: u64,
    /// The study of the counted diagram, if it was asked for and the diagram has a node.
    pub study: Option<CutStudy>,
}

/// What the cuts of one diagram predict, and what they cost.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CutStudy {
    /// The nodes of the diagram.
    pub nodes: u64,
    /// The most requests in the priority queue of a top-down count.
    pub queue_peak: u64,
    /// The bound on that.
    pub queue_bound: u64,
    /// The time for each node of a copy of the loop in which Reduce counts arcs for 1-level cuts.
    pub counting_seconds_per_node: f64,
}

impl Statistics {
    /// The mean number of nodes in the result of a product.
    pub fn average_diagram(&self) -> Option<f64> {
        let products = self.internal_operations + self.external_operations;
        (products > 0).then(|| self.product_nodes as f64 / products as f64)
    }

    /// The fraction of swept products that were planned as internal.
    pub fn internal_share(&self) -> Option<f64> {
        let internal = self.internal_operations - self.pooled_operations;
        let sweeps = internal + self.external_operations;
        (sweeps > 0).then(|| internal as f64 / sweeps as f64)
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
