//! What one operation leaves to the next.

use em_primitives::{Bytes, Storage};

use crate::plan::Fanout;
use crate::sweep::{Compact, Nested, Output, Prefix, Sweep};
use crate::{OperationStats, Result};

/// The buffers that one operation leaves to the next, so that a tiny one allocates only its result.
#[derive(Debug)]
pub(crate) struct Workspace {
    /// The account of the queues and tables, which a plan prepays.
    pub(crate) queues: Storage,
    pub(crate) output: Output,
    pub(crate) compact: Compact,
    pub(crate) prefix: Prefix,
    pub(crate) nested: Option<Box<Nested>>,
    #[expect(
        clippy::vec_box,
        reason = "a sweep moves in and out with every operation"
    )]
    sweeps: Vec<Box<Sweep>>,
    storage: Storage,
}

impl Workspace {
    pub(crate) fn new(storage: &Storage) -> Box<Self> {
        let (queues, output) = (storage.sub_account(), Output::new(storage));
        Box::new(Self {
            queues,
            output,
            compact: Compact::new(storage.budget()),
            prefix: Prefix::new(storage.budget()),
            nested: None,
            sweeps: Vec::new(),
            storage: storage.clone(),
        })
    }

    #[inline]
    pub(crate) fn take_sweep(&mut self, fanout: Fanout) -> Result<Box<Sweep>> {
        let Some(position) = self
            .sweeps
            .iter()
            .rposition(|sweep| sweep.lanes() == fanout.lanes)
        else {
            // Inner sweeps come with any number of lanes, and what one keeps cannot spill.
            self.sweeps.retain(|sweep| sweep.lanes() == 1);
            return Sweep::new(&self.storage, &self.queues, fanout);
        };
        let mut sweep = self.sweeps.swap_remove(position);
        sweep.fanout = fanout;
        Ok(sweep)
    }

    /// Gives the streaming sweep the memory that the compact one has taken in vain.
    pub(crate) fn free_compact(&mut self) {
        self.compact = Compact::new(self.storage.budget());
        self.prefix = Prefix::new(self.storage.budget());
        self.nested = None;
    }

    /// Takes back a sweep that ran to its end.
    #[inline]
    pub(crate) fn return_sweep(&mut self, sweep: Box<Sweep>) {
        self.sweeps.push(sweep);
    }

    pub(crate) fn memory(&self) -> Bytes {
        let trails: Bytes = self.sweeps.iter().map(|sweep| sweep.trail_memory()).sum();
        self.queues.budget().used()
            + self.output.memory()
            + self.compact.memory()
            + self.prefix.memory()
            + self
                .nested
                .as_ref()
                .map_or(Bytes::ZERO, |nested| nested.memory())
            + trails
    }

    #[inline]
    pub(crate) fn is_worth_keeping(&self, stats: &OperationStats) -> bool {
        // Measuring takes a lock. A tiny operation adds little, and the budget can reclaim it.
        let tiny = stats.real_peak < 256 && stats.unreduced_nodes + stats.result_nodes < 1024;
        tiny || self.memory() <= self.storage.budget().limit() / 32
    }
}
