//! The table of levels.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use terrace_cuts::{CutSizes, Cuts, LevelArcs};

/// The most nodes, and the most arcs into it, that one level can have.
pub const MAX_WIDTH: u64 = i32::MAX as u64;

/// A variable. Smaller ones lie nearer the root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct Variable(pub u32);

/// One level of a diagram: where its nodes lie, and the arcs from which the cuts follow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Level {
    /// The variable that its nodes decide.
    pub variable: Variable,
    /// The number of its nodes, which is never zero.
    pub width: u32,
    /// The number of nodes on the levels below.
    pub start: u64,
    /// The arcs into its nodes, that into the root included.
    pub incoming: u64,
    /// The arcs from its nodes to the false terminal.
    pub to_false: u32,
    /// The arcs from its nodes to the true terminal.
    pub to_true: u32,
}

impl Level {
    /// The positions of its nodes among all nodes.
    #[inline]
    pub fn nodes(&self) -> Range<u64> {
        self.start..self.start + u64::from(self.width)
    }

    /// The arcs between nodes that cross the boundary above it, from those that cross `below` it.
    /// If its arcs are not counted yet, that is at least its width.
    #[inline]
    pub fn cut_above(&self, below: u64) -> u64 {
        let leaving =
            2 * u64::from(self.width) - u64::from(self.to_false) - u64::from(self.to_true);
        (below + self.incoming)
            .saturating_sub(leaving)
            .max(self.width.into())
    }

    /// Its arcs, as seen through a handle that may be `negated`.
    #[inline]
    pub fn arcs(&self, negated: bool) -> LevelArcs {
        let (to_false, to_true) = match negated {
            false => (self.to_false, self.to_true),
            true => (self.to_true, self.to_false),
        };
        LevelArcs::new(
            self.width.into(),
            self.incoming,
            to_false.into(),
            to_true.into(),
        )
    }
}

/// The cuts of a diagram with these `levels`, bottom first, which must be consistent.
///
/// Every operation ends with this, so it does without the saturation of [`Cuts::from_levels`].
#[inline]
pub fn cuts_of(levels: &[Level]) -> Cuts {
    let (mut all, mut to_false, mut to_true) = (1, 0, 0);
    let (mut sizes, mut width) = ([1; 4], 0);
    for level in levels.iter().rev() {
        all = all + 2 * u64::from(level.width) - level.incoming;
        to_false += u64::from(level.to_false);
        to_true += u64::from(level.to_true);
        let [neither, with_false, with_true, both] = sizes;
        sizes = [
            neither.max(all - to_false - to_true),
            with_false.max(all - to_true),
            with_true.max(all - to_false),
            both.max(all),
        ];
        width = width.max(level.width);
    }
    let nodes = levels.last().map_or(0, |top| top.nodes().end);
    let cuts = Cuts::from_one_level(nodes, width.into(), CutSizes::new(sizes));
    debug_assert_eq!(
        cuts,
        Cuts::from_levels(levels.iter().rev().map(|level| level.arcs(false)))
    );
    cuts
}
