//! One running operation: its plan, its reservation, and the account of what it does.

use std::sync::Mutex;

use em_primitives::{Bytes, Storage};
use terrace_diagram::{Reader, lock};

use super::threads::{in_parallel, install};
use super::{Env, Operation, OperationStats, Progress, Runtime};
use crate::plan::{Guarantee, Mode, Plan, Strategy, kept_buffer};
use crate::{Error, Result};

/// Work is reported, and the limits are checked, after this many nodes.
pub(crate) const NODES_PER_CHECK: u64 = 1024;

pub(crate) struct Job<'a> {
    pub(crate) runtime: &'a Runtime,
    /// The account of the queues and tables, which holds the plan's reservation.
    pub(crate) queues: &'a Storage,
    plan: Plan,
    stats: OperationStats,
    /// Whether the first plan was internal.
    was_promised: bool,
    /// The work that has been reported, and the rest.
    reported: u64,
    unreported: u64,
    progress: Progress,
    is_shown: bool,
    /// The spills of the queues, and the bytes written by anything, before the start.
    spills: u64,
    written: Bytes,
    /// What the levels have needed since memory was last short and something was done about it.
    pub(super) postponed: Bytes,
}

impl<'a> Job<'a> {
    #[inline(always)]
    pub(crate) fn start(
        runtime: &'a Runtime,
        queues: &'a Storage,
        operation: Operation,
        plan: Plan,
    ) -> Self {
        Self {
            runtime,
            queues,
            was_promised: plan.is_internal(),
            plan,
            stats: OperationStats::default(),
            reported: 0,
            unreported: 0,
            progress: Progress {
                operation,
                level: 0,
                levels: 0,
                nodes: 0,
            },
            is_shown: false,
            spills: queues.spills(),
            written: queues.bytes_written(),
            postponed: Bytes::ZERO,
        }
    }

    /// Gives up all work so far on operands of that many `nodes`, for the plan that `choose` then gives.
    #[cold]
    pub(crate) fn restart(&mut self, nodes: u64, choose: impl FnOnce() -> Plan) {
        self.runtime
            .note_restart(self.reported + self.unreported, nodes);
        self.reserve_only(Bytes::ZERO);
        self.stats = OperationStats {
            mispredicted: self.was_promised.into(),
            ..Default::default()
        };
        self.plan = choose();
    }

    /// Evicts and reserves what the plan says. Forced internal mode evicts even the `operands`.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, operands: &mut [Reader<'_>]) -> Result<()> {
        let is_free = self.plan.made_available <= self.runtime.storage().budget().available();
        if is_free && self.plan.reserved == Bytes::ZERO {
            return Ok(());
        }
        self.evict_and_reserve(operands)
    }

    #[inline(never)]
    fn evict_and_reserve(&mut self, operands: &mut [Reader<'_>]) -> Result<()> {
        let (budget, needed) = (self.runtime.storage().budget(), self.plan.reserved);
        let is_forced = self.runtime.settings().mode == Mode::Internal && needed > Bytes::ZERO;
        let make_room = || budget.make_available(self.plan.made_available);
        let has_room = needed <= budget.limit()
            && (make_room()?
                || (is_forced && Reader::spill_all(operands).and_then(|()| make_room())?));
        if has_room && self.queues.budget().prepay(needed) {
            return Ok(());
        }
        self.plan.reserved = Bytes::ZERO;
        if is_forced {
            let available = budget.available();
            return Err(Error::InternalModeTooLarge { needed, available });
        }
        // Another thread has taken the memory, or is reading what was to be evicted.
        self.plan.guarantee = match self.plan.strategy() {
            Strategy::Streaming => Guarantee::None,
            _ => Guarantee::Trial,
        };
        Ok(())
    }

    /// Lowers the reservation to `bytes`, once more is known than the bound said.
    #[inline]
    pub(crate) fn reserve_only(&mut self, bytes: Bytes) {
        if bytes < self.plan.reserved {
            self.queues.budget().prepay(bytes);
            self.plan.reserved = bytes;
        }
    }

    #[inline]
    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    /// What the kernels of that many `lanes` may use.
    #[inline]
    pub(crate) fn env(&self, lanes: usize) -> Env<'a> {
        let (storage, control) = (self.runtime.storage(), self.runtime.control());
        Env {
            storage,
            control,
            vectors: storage.vectors(),
            sharers: lanes,
        }
    }

    /// The largest buffer that a finished level keeps for the next operation.
    #[inline]
    pub(crate) fn kept_buffer(&self) -> Bytes {
        kept_buffer(self.runtime.storage().budget().limit())
    }

    /// What happened, beside what was planned.
    #[inline]
    pub(crate) fn stats(&self) -> OperationStats {
        let has_spilled = self.queues.spills() != self.spills;
        OperationStats {
            internal: self.was_promised.into(),
            external: (!self.was_promised).into(),
            mispredicted: self.stats.mispredicted
                | u64::from(has_spilled && (self.was_promised || self.plan.is_internal())),
            spilled: (self.queues.bytes_written() != self.written).into(),
            unbounded: (self.stats.predicted_peak == u64::MAX).into(),
            ..self.stats
        }
    }

    /// Records the real peak of a queue beside its bound.
    #[inline]
    pub(crate) fn note_queue(&mut self, real: u64, bound: u64) {
        debug_assert!(
            real <= bound,
            "a queue held {real} requests, but its bound is {bound}"
        );
        self.stats.real_peak = self.stats.real_peak.max(real);
        self.stats.predicted_peak = self.stats.predicted_peak.max(bound);
        self.stats.over_bound += u64::from(real > bound);
    }

    #[inline]
    pub(crate) fn note_result(&mut self, nodes: u64) {
        self.stats.result_nodes = nodes;
    }

    /// Counts nodes that were visited for the first time.
    #[inline]
    pub(crate) fn note_unreduced(&mut self, nodes: u64) {
        self.stats.unreduced_nodes += nodes;
    }

    /// Records the `level` that is next, and the `nodes` so far, for whoever watches.
    #[inline]
    pub(crate) fn note_level(&mut self, level: usize, levels: usize, nodes: u64) {
        self.progress = Progress {
            level,
            levels,
            nodes,
            ..self.progress
        };
    }

    /// Counts work, and now and then reports it and checks the limits.
    #[inline]
    pub(crate) fn advance(&mut self, nodes: u64) -> Result<()> {
        self.unreported += nodes;
        if self.unreported < NODES_PER_CHECK {
            return Ok(());
        }
        self.reported += self.unreported;
        self.runtime
            .control()
            .add_work(std::mem::take(&mut self.unreported));
        if self.progress.levels > 0 {
            self.show_progress();
        }
        self.runtime.control().check()
    }

    /// Lets whoever watches see the level that was last noted.
    pub(crate) fn show_progress(&mut self) {
        *lock(&self.runtime.progress) = Some(self.progress);
        self.is_shown = true;
    }

    /// Runs `work` among the threads if the plan has several, which saves moving for each level.
    #[inline]
    pub(crate) fn among_threads<R: Send>(&mut self, work: impl FnOnce(&mut Self) -> R + Send) -> R {
        match (self.plan.threads() > 1)
            .then(|| self.runtime.workers())
            .flatten()
        {
            Some(pool) => install(pool, self.runtime.control(), || work(self)),
            None => work(self),
        }
    }

    /// Runs `step` on every lane, on several threads if `requests` are enough to pay for that.
    #[inline]
    pub(crate) fn each<T: Send>(
        &self,
        requests: u64,
        lanes: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
        step: impl Fn(T) -> Result<()> + Sync,
    ) -> Result<()> {
        let mut lanes = lanes.into_iter();
        let pays = lanes.len() > 1 && requests >= self.runtime.settings().thresholds.parallel;
        let Some(pool) = pays.then(|| self.runtime.workers()).flatten() else {
            return lanes.try_for_each(step);
        };
        let lanes: Vec<_> = lanes.map(|lane| Mutex::new(Some(lane))).collect();
        in_parallel(pool, self.runtime.control(), lanes.len(), &|lane| {
            lock(&lanes[lane]).take().map_or(Ok(()), &step)
        })
    }
}

impl Drop for Job<'_> {
    #[inline]
    fn drop(&mut self) {
        self.reserve_only(Bytes::ZERO);
        self.runtime.control().add_work(self.unreported);
        if self.is_shown {
            *lock(&self.runtime.progress) = None;
        }
    }
}
