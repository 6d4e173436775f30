//! The summary of a decision diagram from which every constant-time bound follows.

use crate::bounds::{cut_from_nodes, two_level_from_one_level};
use crate::level::Boundary;
use crate::{CutSizes, LevelArcs, Terminals};

/// How much a bound may know of its operands. A finer granularity never gives a larger bound.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Granularity {
    /// Only the number of nodes.
    NodeCount,
    /// Also the width and the 1-level cuts.
    #[default]
    OneLevel,
    /// Also the 2-level cuts given to [`Cuts::with_two_level`].
    TwoLevel,
}

/// The size, the width and the maximum levelised cuts of one BDD or ZDD.
///
/// Sizes saturate: `u64::MAX` means that many or more.
///
/// ```
/// use terrace_cuts::{Cuts, LevelArcs, Terminals};
///
/// // x0 xor x1: a root, and two nodes with an arc to each terminal.
/// let xor = Cuts::from_levels([LevelArcs::new(1, 1, 0, 0), LevelArcs::new(2, 2, 2, 2)]);
/// assert_eq!((xor.nodes(), xor.width()), (3, 2));
/// assert_eq!(xor.one_level(Terminals::Neither), 2);
/// assert_eq!(xor.one_level(Terminals::Both), 4);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Cuts {
    nodes: u64,
    width: u64,
    pub(crate) one_level: CutSizes,
    pub(crate) two_level: CutSizes,
}

impl Cuts {
    /// The cuts of a diagram that is a single terminal. Its only arc is the one into the root.
    #[inline]
    pub const fn constant(value: bool) -> Self {
        let sizes = CutSizes::new([0, !value as u64, value as u64, 1]);
        Self {
            nodes: 0,
            width: 0,
            one_level: sizes,
            two_level: sizes,
        }
    }

    /// The cuts of a diagram with one root, from its levels, top level first.
    ///
    /// The 1-level cuts are exact, and the 2-level cuts are upper bounds derived from them.
    /// A diagram without levels takes [`Cuts::constant`].
    #[inline]
    pub fn from_levels(levels: impl IntoIterator<Item = LevelArcs>) -> Self {
        let mut boundary = Boundary::ABOVE_ROOT;
        let mut one_level = boundary.sizes();
        let (mut nodes, mut width) = (0u64, 0);
        for level in levels {
            boundary.pass(level);
            one_level = one_level.zip(boundary.sizes(), u64::max);
            nodes = nodes.saturating_add(level.nodes());
            width = width.max(level.nodes());
        }
        Self::from_one_level(nodes, width, one_level)
    }

    /// The cuts of a diagram whose maker has counted the 1-level cuts itself. The 2-level cuts are
    /// bounded from them.
    #[inline]
    #[must_use]
    pub fn from_one_level(nodes: u64, width: u64, one_level: CutSizes) -> Self {
        let two_level = two_level_bounds(nodes, one_level);
        Self {
            nodes,
            width,
            one_level,
            two_level,
        }
    }

    /// Tightens the 2-level cuts to `sizes`: those of [`two_level_cuts`], or any upper bounds.
    #[inline]
    #[must_use]
    pub fn with_two_level(self, sizes: CutSizes) -> Self {
        let sizes = sizes
            .zip(self.one_level, u64::max)
            .zip(self.two_level, u64::min);
        // The bounds rely on a cut growing with its terminals, which upper bounds need not do.
        let both = sizes.get(Terminals::Both);
        let with_false = sizes.get(Terminals::False).min(both);
        let with_true = sizes.get(Terminals::True).min(both);
        let neither = sizes.internal().min(with_false).min(with_true);
        let two_level = CutSizes::new([neither, with_false, with_true, both]);
        Self { two_level, ..self }
    }

    /// The cuts of the negated BDD.
    #[inline]
    #[must_use]
    pub const fn negated(self) -> Self {
        Self {
            one_level: self.one_level.negated(),
            two_level: self.two_level.negated(),
            ..self
        }
    }

    /// The number of nodes, without terminals.
    #[inline]
    pub const fn nodes(&self) -> u64 {
        self.nodes
    }

    /// The number of nodes on the widest level.
    #[inline]
    pub const fn width(&self) -> u64 {
        self.width
    }

    /// The most arcs, to nodes or to `terminals`, that cross a boundary between levels.
    #[inline]
    pub const fn one_level(&self, terminals: Terminals) -> u64 {
        self.one_level.get(terminals)
    }

    /// An upper bound on the arcs, to nodes or to `terminals`, in a cut that may split one level.
    /// It is exact once [`Cuts::with_two_level`] has been given the exact sizes.
    #[inline]
    pub const fn two_level(&self, terminals: Terminals) -> u64 {
        self.two_level.get(terminals)
    }

    /// Upper bounds on everything here that use only what `granularity` may know.
    #[inline]
    pub(crate) fn seen_at(&self, granularity: Granularity) -> Self {
        match granularity {
            Granularity::NodeCount => {
                let sizes = CutSizes::new([cut_from_nodes(self.nodes, 1); 4]);
                Self {
                    nodes: self.nodes,
                    width: self.nodes,
                    one_level: sizes,
                    two_level: sizes,
                }
            }
            Granularity::OneLevel => Self {
                two_level: two_level_bounds(self.nodes, self.one_level),
                ..*self
            },
            Granularity::TwoLevel => *self,
        }
    }
}

/// The exact maximum 2-level cuts of a diagram with one root, from its levels, top level first.
///
/// Each level comes with the number of its nodes that have one arc in and two counted arcs out,
/// for each of [`Terminals::ALL`]. Only those nodes enlarge the cut above the level by moving to
/// its source side, and each by one.
///
/// ```
/// use terrace_cuts::{CutSizes, LevelArcs, two_level_cuts};
///
/// let xor = [
///     (LevelArcs::new(1, 1, 0, 0), [1, 1, 1, 1]),
///     (LevelArcs::new(2, 2, 2, 2), [0, 0, 0, 2]),
/// ];
/// assert_eq!(two_level_cuts(xor), CutSizes::new([2, 2, 2, 4]));
/// ```
#[inline]
pub fn two_level_cuts(levels: impl IntoIterator<Item = (LevelArcs, [u64; 4])>) -> CutSizes {
    let mut boundary = Boundary::ABOVE_ROOT;
    let mut largest = boundary.sizes();
    for (level, gains) in levels {
        let split = boundary
            .sizes()
            .zip(CutSizes::new(gains), u64::saturating_add);
        largest = largest.zip(split, u64::max);
        boundary.pass(level);
    }
    largest
}

#[inline]
fn two_level_bounds(nodes: u64, one_level: CutSizes) -> CutSizes {
    one_level.map(|cut| {
        two_level_from_one_level(cut, one_level.internal()).min(cut_from_nodes(nodes, 1))
    })
}
