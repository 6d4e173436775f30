//! Pointers as they are stored and queued: in 32 bits where a diagram allows, else in 64.
//!
//! A narrow address is a node's position among all nodes, plus a *page* of 2^16 for each rank. So
//! no page holds nodes of two levels, and a small table by page says what a rank would.
//!
//! ```text
//! page  0      1     2          3          4     5
//!      |false |true |level 0   | level 1 ......  |  level 2
//! ```

use std::fmt::Debug;
use std::ops::RangeInclusive;

use em_primitives::{Budget, Buffer, Record, Result};

use crate::{Level, Ptr, Rank};

/// The pages that narrow addresses have.
pub const NARROW_PAGES: u64 = 1 << u16::BITS;

/// At least the pages that that many `nodes` on `depth` levels take in narrow addresses.
#[inline]
pub fn narrow_pages(nodes: u64, depth: u64) -> u64 {
    (nodes >> u32::PAGE_BITS) + depth + Rank::TERMINALS as u64 + 1
}

/// A pointer in `u32` (narrow) or `u64` (wide). A wide one is a [`Ptr`], whose pages are ranks.
/// Addresses on a level are consecutive, and greater than those on the levels below.
pub trait Address: Record + Ord + Debug + From<u32> + Into<u64> {
    /// Whether it has 32 bits.
    const IS_NARROW: bool = size_of::<Self>() == size_of::<u32>();
    /// The bits that count within a page.
    const PAGE_BITS: u32 = 4 * size_of::<Self>() as u32;

    /// The low bits of `bits`.
    fn of_bits(bits: u64) -> Self;

    /// How far it lies after `first`. A lower address wraps around to beyond any index.
    fn offset_from(self, first: Self) -> Self;

    /// The address that lies `index` further on.
    #[inline(always)]
    fn plus(self, index: u32) -> Self {
        Self::of_bits(self.into() + u64::from(index))
    }

    /// That of a terminal.
    #[inline(always)]
    fn terminal(value: bool) -> Self {
        Self::of_bits(u64::from(value) << Self::PAGE_BITS)
    }

    /// That of the first node of the level of `rank`, below which there are `start` nodes.
    #[inline(always)]
    fn first(rank: Rank, start: u64) -> Self {
        let start = if Self::IS_NARROW { start } else { 0 };
        Self::of_bits(((rank.get() as u64) << Self::PAGE_BITS) + start)
    }

    /// That of `ptr` in a diagram with those `levels`.
    #[inline(always)]
    fn of(ptr: Ptr, levels: &[Level]) -> Self {
        // The lowest level starts at zero, as the terminals must.
        let level = levels.get(ptr.rank().get().saturating_sub(Rank::TERMINALS));
        Self::first(ptr.rank(), level.map_or(0, |level| level.start)).plus(ptr.index())
    }

    /// The pages of the `level` of `rank`.
    #[inline]
    fn pages(rank: Rank, level: &Level) -> RangeInclusive<usize> {
        let first = Self::first(rank, level.start);
        first.page()..=first.plus(level.width - 1).page()
    }

    /// Its page. Those of the terminals are their ranks.
    #[inline(always)]
    fn page(self) -> usize {
        (self.into() >> Self::PAGE_BITS) as usize
    }

    /// As a pointer that has the page in place of the rank. Terminals and the order are kept.
    #[inline(always)]
    fn paged(self) -> Ptr {
        Ptr::from_bits(self.into() << (u32::BITS - Self::PAGE_BITS))
    }

    /// The inverse of [`paged`](Self::paged).
    #[inline(always)]
    fn of_paged(ptr: Ptr) -> Self {
        Self::of_bits(ptr.to_bits() >> (u32::BITS - Self::PAGE_BITS))
    }
}

impl Address for u32 {
    #[inline(always)]
    fn of_bits(bits: u64) -> Self {
        bits as Self
    }

    #[inline(always)]
    fn offset_from(self, first: Self) -> Self {
        self.wrapping_sub(first)
    }
}

impl Address for u64 {
    #[inline(always)]
    fn of_bits(bits: u64) -> Self {
        bits
    }

    #[inline(always)]
    fn offset_from(self, first: Self) -> Self {
        self.wrapping_sub(first)
    }
}

/// The pointer for a narrow `address` in a diagram with those `levels`, by a search from the top.
#[inline]
pub(crate) fn widen(address: u32, levels: &[Level]) -> Ptr {
    if address <= u32::terminal(true) {
        return address.paged();
    }
    let first = |level: usize| u32::first(Rank::of_level(level), levels[level].start);
    let top = levels.len() - 1;
    if address >= first(top) {
        return Ptr::new(Rank::of_level(top), address - first(top));
    }
    // A level's first page is at least its rank, and at most this much more.
    let slack = (levels[top].nodes().end >> u32::PAGE_BITS) as usize;
    let mut high = (address.page() - Rank::TERMINALS).min(top);
    let mut low = (address.page() - Rank::TERMINALS).saturating_sub(slack);
    while low < high {
        let middle = (low + high).div_ceil(2);
        match first(middle) <= address {
            true => low = middle,
            false => high = middle - 1,
        }
    }
    Ptr::new(Rank::of_level(low), address - first(low))
}

/// The same for many addresses: by page, what to add.
#[derive(Debug)]
pub(crate) struct Widening(Buffer<u64>);

impl Widening {
    pub(crate) fn new(budget: &Budget, levels: &[Level]) -> Result<Self> {
        let nodes = levels.last().map_or(0, |top| top.nodes().end);
        let mut steps = Buffer::new(budget);
        steps.resize_for_overwrite(narrow_pages(nodes, levels.len() as u64) as usize)?;
        let step = |rank, start| u64::first(rank, start) - u64::from(u32::first(rank, start));
        (steps[0], steps[1]) = (step(Rank::FALSE, 0), step(Rank::TRUE, 0));
        for (rank, level) in (0..).map(Rank::of_level).zip(levels) {
            steps[u32::pages(rank, level)].fill(step(rank, level.start));
        }
        Ok(Self(steps))
    }

    #[inline(always)]
    pub(crate) fn of(&self, node: [u32; 2]) -> [u64; 2] {
        let wide = |address: u32| u64::from(address) + self.0[address.page()];
        [wide(node[0]), wide(node[1])]
    }
}

#[cfg(test)]
mod tests {
    use bytemuck::Zeroable;
    use em_primitives::Bytes;

    use super::*;

    #[test]
    fn narrow_addresses_keep_the_order_and_lead_back() {
        let (mut levels, mut start) = (Vec::new(), 0);
        for width in [
            1,
            65_535,
            1,
            65_536,
            65_537,
            3,
            2_000_000_000,
            1,
            2_100_000_000,
            1,
        ] {
            levels.push(Level {
                width,
                start,
                ..Level::zeroed()
            });
            start += u64::from(width);
        }
        assert!(narrow_pages(start, levels.len() as u64) <= NARROW_PAGES);
        let widening = Widening::new(&Budget::new(Bytes::mib(8)), &levels).unwrap();
        let mut pointers = vec![Ptr::FALSE, Ptr::TRUE];
        for (rank, level) in (0..).map(Rank::of_level).zip(&levels) {
            pointers.extend([0, level.width / 2, level.width - 1].map(|at| Ptr::new(rank, at)));
        }
        for pair in pointers.windows(2) {
            let [lower, upper] = [pair[0], pair[1]].map(|ptr| u32::of(ptr, &levels));
            assert_eq!(lower.cmp(&upper), pair[0].cmp(&pair[1]));
            assert!(pair[0].rank() == pair[1].rank() || lower.page() < upper.page());
            assert_eq!([lower, upper].map(|address| widen(address, &levels)), pair);
            assert_eq!(widening.of([lower, upper]).map(Ptr::from_bits), pair);
        }
    }
}
