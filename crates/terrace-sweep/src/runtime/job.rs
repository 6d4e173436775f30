//! One running operation: its reservation, its statistics, and what it spills under pressure.

use em_primitives::{Budget, Bytes};

use crate::plan::{COVERED_BY_HEADROOM, Fanout};
use crate::runtime::threads::in_parallel;
use crate::sweep::workspace::Workspace;
use crate::{Control, Engine, Error, Mode, OperationStats, Plan, Result};

/// Work is reported, and the limits are checked, after this many nodes.
const NODES_PER_CHECK: u64 = 1024;

/// What a sweep gives up under pressure, the cheapest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tier {
    /// The unreduced diagram.
    Trail,
    /// The operands and the result.
    Diagrams,
    /// The kernels' buffers, which hold nothing between levels but are slow to fault in again.
    Idle,
    /// Requests and answers.
    Queues,
}

/// Something that can move its part of a tier to disk.
pub(crate) trait Spill: Send {
    fn spill(&mut self, tier: Tier) -> Result<()>;
}

impl Spill for () {
    fn spill(&mut self, _: Tier) -> Result<()> {
        Ok(())
    }
}

impl<A: Spill + ?Sized, B: Spill + ?Sized> Spill for (&mut A, &mut B) {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        self.0.spill(tier)?;
        self.1.spill(tier)
    }
}

/// The memory that the next level asks for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Appetite {
    /// What the in-memory kernels need.
    pub(crate) kernel: Bytes,
    /// What the level adds to the queues, which can spill by themselves.
    pub(crate) queues: Bytes,
    /// What it adds to the trail or the result, or reads from operands on disk.
    pub(crate) bulk: Bytes,
    /// What the kernels' buffers already hold.
    pub(crate) held: Bytes,
    /// What looking for something to spill has to read.
    pub(crate) overhead: Bytes,
}

pub(crate) struct Job<'a> {
    pub(crate) engine: &'a Engine,
    plan: Plan,
    /// The account that holds the plan's memory, while it does.
    prepaid: Option<Budget>,
    stats: OperationStats,
    unreported: u64,
    /// What the levels have needed since memory was last short and something was done about it.
    postponed: Bytes,
}

impl<'a> Job<'a> {
    #[inline]
    pub(crate) fn new(engine: &'a Engine, plan: Plan) -> Self {
        Self {
            engine,
            plan,
            prepaid: None,
            stats: OperationStats::default(),
            unreported: 0,
            postponed: Bytes::ZERO,
        }
    }

    /// Reserves the plan's memory if it is internal, unless that is done.
    #[inline]
    pub(crate) fn reserve_plan(&mut self, workspace: &Workspace) -> Result<()> {
        if self.plan.internal && self.plan.bytes > COVERED_BY_HEADROOM && self.prepaid.is_none() {
            self.prepay(workspace.queues.budget())?;
        }
        Ok(())
    }

    /// Frees the plan's memory for other uses, unless internal mode is forced, and says whether it
    /// did. A bound is often far too high, and must not be the reason that a file is created.
    #[inline]
    pub(crate) fn lend_plan(&mut self) -> bool {
        !self.is_forced_internal()
            && self
                .prepaid
                .take()
                .is_some_and(|account| account.prepay(Bytes::ZERO))
    }

    /// Goes on in external mode, unless internal mode is forced.
    pub(crate) fn give_up_plan(&mut self) {
        self.plan.internal &= !self.lend_plan();
    }

    fn prepay(&mut self, account: &Budget) -> Result<()> {
        let (budget, needed) = (self.engine.storage().budget(), self.plan.bytes);
        if self.is_forced_internal() && needed <= budget.limit() {
            budget.make_available(needed)?;
        }
        self.plan.internal = account.prepay(needed);
        if self.is_forced_internal() && !self.plan.internal {
            return Err(Error::InternalModeTooLarge {
                needed,
                available: budget.available(),
            });
        }
        self.prepaid = self.plan.internal.then(|| account.clone());
        Ok(())
    }

    fn is_forced_internal(&self) -> bool {
        self.engine.settings().mode == Mode::Internal
    }

    #[inline]
    pub(crate) fn finish(mut self, report: impl FnOnce(&Control, u64)) -> OperationStats {
        report(self.engine.control(), self.unreported);
        if let Some(account) = &self.prepaid {
            account.prepay(Bytes::ZERO);
        }
        self.stats.internal = self.plan.internal.into();
        self.stats.external = (!self.plan.internal).into();
        self.stats
    }

    #[inline]
    pub(crate) fn plan(&self) -> &Plan {
        &self.plan
    }

    pub(crate) fn fanout(&self) -> Fanout {
        self.engine.fanout((self.plan.lanes, self.plan.parts))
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

    /// Counts work, and now and then checks the limits.
    #[inline]
    pub(crate) fn advance(&mut self, nodes: u64) -> Result<()> {
        self.unreported += nodes;
        if self.unreported < NODES_PER_CHECK {
            return Ok(());
        }
        self.engine
            .control()
            .add_work(std::mem::take(&mut self.unreported));
        self.engine.control().check()
    }

    /// Makes room for the next level, spilling as little of `holdings` as it can.
    #[inline]
    pub(crate) fn make_room(&mut self, appetite: Appetite, holdings: &mut dyn Spill) -> Result<()> {
        let own = appetite.kernel + appetite.queues - appetite.held;
        let wanted = appetite.bulk
            + if self.prepaid.is_some() {
                Bytes::ZERO
            } else {
                own
            };
        if self.engine.storage().budget().available() >= wanted {
            return Ok(());
        }
        self.relieve(appetite, holdings)
    }

    #[cold]
    fn relieve(&mut self, appetite: Appetite, holdings: &mut dyn Spill) -> Result<()> {
        self.give_up_plan();
        // Looking through every queue must not cost more than the levels that it is done for.
        self.postponed = self.postponed + appetite.kernel;
        if self.postponed < appetite.overhead {
            return Ok(());
        }
        self.postponed = Bytes::ZERO;
        let budget = self.engine.storage().budget();
        let (kernel, queues) = match self.is_forced_internal() {
            true => (Bytes::ZERO, Bytes::ZERO),
            false => (appetite.kernel, appetite.queues),
        };
        let mut wanted = kernel + queues - appetite.held + appetite.bulk;
        for tier in [Tier::Trail, Tier::Diagrams, Tier::Idle, Tier::Queues] {
            if tier == Tier::Queues {
                wanted = kernel;
            }
            if budget.make_available(wanted)? {
                break;
            }
            tracing::debug!(?tier, %wanted, "making room");
            holdings.spill(tier)?;
            if tier == Tier::Idle {
                wanted = kernel + queues;
            }
        }
        Ok(())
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
        let worthwhile = lanes.len() > 1 && requests >= self.engine.settings().thresholds.parallel;
        match worthwhile.then(|| self.engine.pool()).flatten() {
            Some(pool) => {
                let lanes: Vec<T> = lanes.collect();
                in_parallel(pool, lanes, &step)
            }
            None => lanes.try_for_each(step),
        }
    }
}
