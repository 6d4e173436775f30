//! What a context holds and has done.

use em_primitives::{Bytes, IoCounters};
use terrace_sweep::{Engine, Tally};

use crate::{Operation, OperationStats, Progress};

/// A snapshot of what a [`Context`](crate::Context) holds and has done. Sizes are in bytes.
///
/// ```
/// # use terrace::{Context, Operation};
/// # let ctx = Context::new()?;
/// let f = (ctx.var(0)? ^ ctx.var(1)?)?;
/// let applies = ctx.stats().of(Operation::Apply);
/// assert_eq!(applies.internal(), 1);
/// assert!(applies.real_peak() <= applies.predicted_peak());
/// assert_eq!(ctx.stats().files_created(), 0);
/// # Ok::<(), terrace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Stats {
    tally: Tally,
    io: IoCounters,
    memory: Bytes,
    peak_memory: Bytes,
    work: u64,
    restarted_work: u64,
    progress: Option<Progress>,
    largest_diagram: u64,
}

impl Stats {
    pub(crate) fn of_engine(engine: &Engine) -> Self {
        let budget = engine.storage().budget();
        Self {
            tally: engine.tally(),
            io: engine.storage().io_counters(),
            memory: budget.used(),
            peak_memory: budget.peak(),
            work: engine.control().work(),
            restarted_work: engine.restarted_work(),
            progress: engine.progress(),
            largest_diagram: engine.store().largest_diagram(),
        }
    }

    /// The finished operations of one kind.
    pub fn of(&self, operation: Operation) -> OperationStats {
        self.tally.of(operation)
    }

    /// All finished operations.
    pub fn total(&self) -> OperationStats {
        self.tally.total()
    }

    /// The most nodes that a diagram has had.
    /// One in the pool counts once it is flattened or its nodes are counted.
    pub fn largest_diagram(&self) -> u64 {
        self.largest_diagram
    }

    /// The requests and nodes that sweeps have handled. It grows while an operation runs.
    pub fn work(&self) -> u64 {
        self.work
    }

    /// The part of [`work`](Self::work) that was lost because an operation started again.
    pub fn restarted_work(&self) -> u64 {
        self.restarted_work
    }

    /// How many operations were planned as internal, and yet spilled a queue or table or started
    /// again.
    pub fn mispredicted_operations(&self) -> u64 {
        self.total().mispredicted()
    }

    /// How many operations wrote to scratch space, by evicting a diagram too, or ran while another did.
    pub fn spilled_operations(&self) -> u64 {
        self.total().spilled()
    }

    /// Where a streaming sweep has got to, if one is running.
    pub fn progress(&self) -> Option<Progress> {
        self.progress
    }

    /// The memory in use.
    pub fn memory(&self) -> u64 {
        self.memory.get()
    }

    /// The most memory that has been in use.
    pub fn peak_memory(&self) -> u64 {
        self.peak_memory.get()
    }

    /// The scratch space in use.
    pub fn scratch(&self) -> u64 {
        self.io.in_use.get()
    }

    /// The most scratch space that has been in use.
    pub fn peak_scratch(&self) -> u64 {
        self.io.peak.get()
    }

    /// All that has been written to scratch space.
    pub fn bytes_spilled(&self) -> u64 {
        self.io.written.get()
    }

    /// All that has been read from scratch space.
    pub fn bytes_read(&self) -> u64 {
        self.io.read.get()
    }

    /// The number of scratch files created, which is zero for a run that fits in its budget.
    pub fn files_created(&self) -> u64 {
        self.io.files
    }
}
