//! Follows low arcs through an operand that stays in memory.
//!
//! Each step waits for the one before, and a level asks for the same few walks again and again. So
//! each thread remembers the latest ones.

use std::cell::Cell;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer};
use terrace_diagram::{Address, Ptr, Rank, Resident};

use super::View;
use crate::plan::MAX_OPERANDS;

/// Requests merge only on a level, so a longer walk could repeat work without limit.
const MAX_STEPS: usize = 64;
const MAX_WALKS: usize = 1 << 11;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Walk {
    from: Ptr,
    target: u64,
    to: Ptr,
}

/// The walks of one thread in one sweep.
#[derive(Debug)]
pub(crate) struct Walks(Buffer<Walk>);

impl Walks {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self(Buffer::new(budget))
    }

    /// Forgets all, and makes room for those of a sweep over that many `nodes` if the budget allows.
    pub(crate) fn start(&mut self, nodes: u64) {
        let count = nodes.min(MAX_WALKS as u64).next_power_of_two() as usize;
        self.0.clear();
        if self.0.try_grow_to(count) && self.0.resize_for_overwrite(count).is_ok() {
            self.0.fill(Walk::zeroed());
        }
    }

    pub(crate) fn free(&mut self) {
        self.0.free();
    }

    /// `ranks` has the levels of the sweep, by the own ranks of its second operand, the `diagram`.
    #[inline]
    pub(crate) fn through<'a>(
        &'a mut self,
        diagram: Resident<'a>,
        ranks: &'a [[Rank; MAX_OPERANDS + 1]],
    ) -> Lookahead<'a> {
        Lookahead {
            diagram,
            ranks,
            walks: Cell::from_mut(&mut *self.0).as_slice_of_cells(),
        }
    }
}

pub(crate) struct Lookahead<'a> {
    diagram: Resident<'a>,
    ranks: &'a [[Rank; MAX_OPERANDS + 1]],
    walks: &'a [Cell<Walk>],
}

impl Lookahead<'_> {
    /// Where low arcs lead `from` a node, once they are at or below the `target` level of the sweep.
    #[inline(always)]
    pub(super) fn follow_low(&self, view: View<'_>, from: Ptr, target: Rank) -> Ptr {
        let target_bits = target.get() as u64;
        let hash = (from.to_bits() ^ target_bits << 48).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let slot = (hash >> (u64::BITS - MAX_WALKS.ilog2())) as usize;
        let Some(known) = self.walks.get(slot & self.walks.len().wrapping_sub(1)) else {
            return self.walk(view, from, target);
        };
        if (known.get().from, known.get().target) != (from, target_bits) {
            known.set(Walk {
                from,
                target: target_bits,
                to: self.walk(view, from, target),
            });
        }
        known.get().to
    }

    #[inline(never)]
    fn walk(&self, view: View<'_>, from: Ptr, target: Rank) -> Ptr {
        let (levels, mut ptr) = (self.diagram.levels, from);
        if view.is_paged {
            let first = Ptr::new(view.own_rank(from), 0);
            ptr = Ptr::new(first.rank(), u32::of_paged(from) - u32::of(first, levels));
        }
        for _ in 0..MAX_STEPS {
            if !ptr.rank().is_level() || self.ranks[ptr.rank().get()][1] <= target {
                break;
            }
            ptr = self.diagram.node(ptr).low;
        }
        match view.is_paged {
            true => u32::of(ptr, levels).paged(),
            false => ptr,
        }
    }
}
