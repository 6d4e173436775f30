//! The memory that a command holds besides diagrams and the solvers' tables.

use std::ops::Deref;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use terrace::{Context, Reservation, Result};

/// Lives in the 16 MiB by which resident memory may pass the budget, so that even the smallest
/// budget keeps its room for diagrams when the files are small.
const UNCHARGED: u64 = 3 << 20;

/// Charges what the command itself holds: parsed files, names and the report.
#[derive(Debug)]
pub(crate) struct Holdings {
    uncharged_left: AtomicU64,
}

impl Holdings {
    pub(crate) fn new() -> Self {
        Self {
            uncharged_left: AtomicU64::new(UNCHARGED),
        }
    }

    pub(crate) fn charge(&self, ctx: &Context, bytes: u64) -> Result<Reservation> {
        let free = bytes.min(self.uncharged_left.load(Relaxed));
        self.uncharged_left.fetch_sub(free, Relaxed);
        ctx.reserve(bytes - free)
    }

    /// Charges what lives until the process ends.
    pub(crate) fn keep(&self, ctx: &Context, bytes: u64) -> Result<()> {
        self.charge(ctx, bytes).map(std::mem::forget)
    }
}

/// A value whose memory is charged for as long as it lives.
#[derive(Debug)]
pub(crate) struct Held<T> {
    pub(crate) value: T,
    pub(crate) charge: Reservation,
}

impl<T> Deref for Held<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}
