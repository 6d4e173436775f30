//! Cancellation, deadlines and the count of work done.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use crate::{Error, Result};

const NO_LIMIT: u64 = u64::MAX;

/// What stops operations early. Sweeps check it after every few thousand records.
#[derive(Debug)]
pub struct Control {
    epoch: Instant,
    cancelled: AtomicBool,
    /// Nanoseconds after `epoch`.
    deadline: AtomicU64,
    work: AtomicU64,
    work_limit: AtomicU64,
    cancel_when: Option<fn() -> bool>,
}

impl Control {
    pub(crate) fn new(cancel_when: Option<fn() -> bool>) -> Self {
        Self {
            epoch: Instant::now(),
            cancelled: false.into(),
            deadline: NO_LIMIT.into(),
            work: 0.into(),
            work_limit: NO_LIMIT.into(),
            cancel_when,
        }
    }

    /// Makes operations fail, or lets them run again.
    pub fn set_cancelled(&self, cancelled: bool) {
        self.cancelled.store(cancelled, Relaxed);
    }

    /// Makes operations fail from `deadline` on.
    pub fn set_deadline(&self, deadline: Option<Instant>) {
        self.deadline.store(
            deadline.map_or(NO_LIMIT, |time| self.since_epoch(time)),
            Relaxed,
        );
    }

    /// Makes operations fail once `more` work than now has been done.
    pub fn set_work_limit(&self, more: Option<u64>) {
        self.work_limit.store(
            more.map_or(NO_LIMIT, |more| self.work().saturating_add(more)),
            Relaxed,
        );
    }

    /// The number of nodes that sweeps have visited, running ones included.
    #[inline]
    pub fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    #[inline]
    pub(crate) fn add_work(&self, nodes: u64) {
        self.work.fetch_add(nodes, Relaxed);
    }

    /// Fails if operations are to stop.
    #[inline]
    pub fn check(&self) -> Result<()> {
        if self.cancel_when.is_some_and(|is_due| is_due()) {
            self.set_cancelled(true);
        }
        self.check_limits()
    }

    /// Whether a thread that only waits should still call [`check`](Self::check).
    pub(super) fn is_polled(&self) -> bool {
        self.cancel_when.is_some()
    }

    /// The same without the user's code, for those who hold the lock of the store.
    #[inline]
    pub(super) fn check_limits(&self) -> Result<()> {
        let deadline = self.deadline.load(Relaxed);
        if self.cancelled.load(Relaxed) {
            Err(Error::Cancelled)
        } else if deadline != NO_LIMIT && self.since_epoch(Instant::now()) >= deadline {
            Err(Error::DeadlineExceeded)
        } else if self.work() > self.work_limit.load(Relaxed) {
            Err(Error::WorkLimitExceeded)
        } else {
            Ok(())
        }
    }

    fn since_epoch(&self, time: Instant) -> u64 {
        time.saturating_duration_since(self.epoch)
            .as_nanos()
            .try_into()
            .unwrap_or(NO_LIMIT)
    }
}
