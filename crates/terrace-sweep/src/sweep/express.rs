//! Runs operations on small diagrams, which would take less time than admitting them.
//!
//! Beside their small results and tables of levels, they use only memory that they can do without,
//! so they need no share of the headroom. One runs at a time, and one that finds the workspace
//! taken, or memory short, goes the ordinary way.

use std::sync::{MutexGuard, TryLockError};

use em_primitives::Bytes;

use crate::runtime::job::Job;
use crate::sweep::workspace::Workspace;
use crate::{Control, Engine, Mode, Operation, Plan, Result, Tally};

/// The largest bound on a queue for which an operation counts as small.
const MAX_QUEUE: u64 = 1 << 12;

#[derive(Debug, Default)]
pub(crate) struct Express {
    pub(crate) workspace: Option<Box<Workspace>>,
    pub(crate) tally: Tally,
}

impl Express {
    pub(crate) fn memory(&self) -> Bytes {
        self.workspace
            .as_ref()
            .map_or(Bytes::ZERO, |workspace| workspace.memory())
    }
}

/// What the statistics say of a sweep before it runs.
pub(crate) struct Entry<'a> {
    pub(crate) operation: Operation,
    /// A bound on its queue that is quick to find.
    pub(crate) ceiling: u64,
    /// Its real bound, which is needed only if it could be the largest so far.
    pub(crate) bound: &'a dyn Fn() -> u64,
}

impl Engine {
    /// Whether a sweep whose queue holds at most `ceiling` requests may try [`Self::express`].
    #[inline]
    pub(crate) fn is_small(&self, ceiling: u64) -> bool {
        ceiling <= MAX_QUEUE && self.settings().mode == Mode::Auto
    }

    #[inline]
    pub(crate) fn try_express(&self) -> Option<MutexGuard<'_, Express>> {
        match self.express.try_lock() {
            Ok(express) => Some(express),
            Err(TryLockError::Poisoned(express)) => Some(express.into_inner()),
            Err(TryLockError::WouldBlock) => None,
        }
    }

    /// Runs `body`, which is a sweep if it has an `entry`. `None` means that it has to go the
    /// ordinary way.
    #[inline(always)]
    pub(crate) fn express<R>(
        &self,
        entry: Option<Entry<'_>>,
        body: impl FnOnce(&mut Job<'_>, &mut Workspace) -> Result<Option<R>>,
    ) -> Result<Option<R>> {
        self.control().check()?;
        let Some(mut express) = self.try_express() else {
            return Ok(None);
        };
        let Express {
            workspace: kept,
            tally,
        } = &mut *express;
        let queue = entry.as_ref().map_or(0, |entry| {
            let matters = entry.ceiling > tally.of(entry.operation).predicted_peak;
            if matters || cfg!(debug_assertions) {
                (entry.bound)()
            } else {
                entry.ceiling
            }
        });
        let mut workspace = kept
            .take()
            .unwrap_or_else(|| Workspace::new(self.storage()));
        workspace.output.pay_ahead();
        let mut job = Job::new(self, Plan::small(queue));
        let result = match body(&mut job, &mut workspace) {
            Ok(result) => result,
            Err(error) => return Err(self.after_failure(workspace, error)),
        };
        let stats = job.finish(Control::add_exclusive_work);
        if let (Some(entry), Some(_)) = (entry, &result) {
            tally.record(entry.operation, &stats);
        }
        *kept = workspace.is_worth_keeping(&stats).then_some(workspace);
        Ok(result)
    }
}
