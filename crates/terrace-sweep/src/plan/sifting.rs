//! How much can be sifted in memory.

use em_primitives::Bytes;

use super::{Fanout, Resources};

/// A node and its place in the list of its level, in buffers that have room to grow.
const PER_NODE: Bytes = Bytes::new(26);
/// The lists and the table of a swap, for each node of the wider level.
const PER_SWAPPED_NODE: Bytes = Bytes::new(32);
const PER_LEVEL: Bytes = Bytes::new(256);
/// Threads gain as much from a forest of this many nodes as from a request in a sweep.
pub(crate) const NODES_PER_REQUEST: u64 = 8;

/// Neighbouring levels of all diagrams that are sifted.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Window {
    pub(crate) nodes: u64,
    pub(crate) width: u64,
    pub(crate) depth: usize,
}

impl Window {
    /// The same with one more level of that `width`.
    pub(crate) fn with_level(self, width: u64) -> Self {
        Self {
            nodes: self.nodes + width,
            width: self.width.max(width),
            depth: self.depth + 1,
        }
    }

    /// One copy holds the best order so far, and each of the `explorers` has another.
    fn memory(self, explorers: usize) -> Bytes {
        let copy = PER_NODE * self.nodes + PER_LEVEL * self.depth as u64;
        copy + (copy + PER_SWAPPED_NODE * self.width) * explorers as u64
    }
}

impl Resources<'_> {
    /// Whether the levels of `window` can be swapped in memory. Otherwise it takes sweeps.
    pub(crate) fn can_swap(&self, window: Window) -> bool {
        window.nodes <= self.thresholds.sifted_nodes
            && window.memory(1) <= self.available + self.evictable
    }

    /// A lane for each thread whose copy of `window` leaves the other diagrams in memory.
    pub(super) fn explorers(&self, window: Window) -> Fanout {
        let threads = match window.nodes / NODES_PER_REQUEST < self.thresholds.parallel {
            true => 1,
            false => self.threads,
        };
        let fits = |&lanes: &usize| window.memory(lanes) <= self.available - self.available / 4;
        let lanes = (2..=threads).rev().find(fits).unwrap_or(1);
        Fanout { lanes, parts: 1 }
    }
}
