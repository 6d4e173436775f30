//! The counters behind a budget, and its pool of idle mappings.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use memmap2::MmapMut;

use crate::idle::IdleMappings;
use crate::{lock, platform};

/// A process may have only some 65,000 mappings.
const MAX_IDLE_MAPPINGS: usize = 4096;
/// Idle memory that is kept even when the peak is tiny.
const IDLE_ALLOWANCE: u64 = 32 << 20;
const MIN_HEAP_SLACK: u64 = 2 << 20;

/// Invariant: `charged <= limit`, and allocated plus idle memory is at most `limit` too.
#[derive(Debug, Default)]
pub(crate) struct Ledger {
    pub(crate) limit: u64,
    /// Allocated memory plus `prepaid`.
    pub(crate) charged: AtomicU64,
    /// Charged to some account in advance, and not allocated.
    pub(crate) prepaid: AtomicU64,
    pub(crate) peak: AtomicU64,
    /// The allocated memory that is in mappings rather than on the heap.
    pub(crate) mapped: AtomicU64,
    heap_peak: AtomicU64,
    idle_bytes: AtomicU64,
    idle: Mutex<IdleMappings>,
}

impl Ledger {
    pub(crate) fn new(limit: u64) -> Self {
        Self {
            limit,
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn charge(&self, bytes: u64, ceiling: u64) -> bool {
        let add = |old: u64| old.checked_add(bytes).filter(|&new| new <= ceiling);
        self.charged.fetch_update(Relaxed, Relaxed, add).is_ok()
    }

    #[inline]
    pub(crate) fn allocated(&self) -> u64 {
        self.charged
            .load(Relaxed)
            .saturating_sub(self.prepaid.load(Relaxed))
    }

    fn on_heap(&self) -> u64 {
        self.allocated().saturating_sub(self.mapped.load(Relaxed))
    }

    /// Records the peaks after a charge, and unmaps idle memory that no longer fits beside it.
    #[inline]
    pub(crate) fn settle(&self) {
        let allocated = self.allocated();
        let peak = raise(&self.peak, allocated);
        raise(&self.heap_peak, self.on_heap());
        let ceiling = self
            .limit
            .min(peak.saturating_add(peak / 4 + IDLE_ALLOWANCE));
        let room = ceiling.saturating_sub(allocated);
        if self.idle_bytes.load(Relaxed) > room {
            self.unmap_idle(room);
        }
    }

    /// Says whether there was any idle memory.
    pub(crate) fn unmap_all_idle(&self) -> bool {
        let had_idle = self.idle_bytes.load(Relaxed) > 0;
        self.unmap_idle(0);
        had_idle
    }

    #[cold]
    fn unmap_idle(&self, keep: u64) {
        let mut idle = lock(&self.idle);
        while self.idle_bytes.load(Relaxed) > keep {
            let Some(oldest) = idle.take_oldest() else {
                break;
            };
            self.idle_bytes.fetch_sub(oldest.len() as u64, Relaxed);
        }
    }

    /// The idle mapping nearest in size to `len`, among those of `least` to twice `len` bytes.
    pub(crate) fn take_idle(&self, least: usize, len: usize) -> Option<MmapMut> {
        let pages = lock(&self.idle).take_near(least, len)?;
        self.idle_bytes.fetch_sub(pages.len() as u64, Relaxed);
        Some(pages)
    }

    pub(crate) fn keep_idle(&self, pages: MmapMut) {
        let mut idle = lock(&self.idle);
        self.idle_bytes.fetch_add(pages.len() as u64, Relaxed);
        idle.insert(pages);
        if idle.count() > MAX_IDLE_MAPPINGS
            && let Some(smallest) = idle.take_smallest()
        {
            self.idle_bytes.fetch_sub(smallest.len() as u64, Relaxed);
        }
    }

    /// A mapping cannot reuse what the heap has freed, so that must go back to the system first.
    pub(crate) fn trim_heap(&self) {
        let on_heap = self.on_heap();
        if self.heap_peak.load(Relaxed) > on_heap + MIN_HEAP_SLACK.max(self.limit / 32) {
            self.heap_peak.store(on_heap, Relaxed);
            platform::trim_heap();
        }
    }
}

/// `fetch_max` that skips the locked instruction in the usual case. Returns the new maximum.
#[inline]
pub(crate) fn raise(maximum: &AtomicU64, value: u64) -> u64 {
    let old = maximum.load(Relaxed);
    if value > old {
        maximum.fetch_max(value, Relaxed);
    }
    old.max(value)
}
