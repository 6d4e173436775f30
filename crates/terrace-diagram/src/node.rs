//! Pointers and nodes.

use bytemuck::{Pod, Zeroable};

/// The position of a level within one diagram or sweep, counted from the bottom: the false terminal, the
/// true terminal, then the levels that have nodes.
///
/// Pointers name ranks, not variables, so that a sweep finds a level by indexing, and a renaming
/// that keeps the order changes no node.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct Rank(u32);

impl Rank {
    /// The number of ranks that terminals take.
    pub const TERMINALS: usize = 2;
    /// A rank that no pointer has.
    pub const NONE: Self = Self(u32::MAX);
    /// The rank of the false terminal.
    pub const FALSE: Self = Self(0);
    /// The rank of the true terminal.
    pub const TRUE: Self = Self(1);

    /// The inverse of [`get`](Self::get).
    #[inline]
    pub const fn new(index: usize) -> Self {
        Self(index as u32)
    }

    /// The rank of the terminal for `value`.
    #[inline]
    pub const fn terminal(value: bool) -> Self {
        Self(value as u32)
    }

    /// Whether it is not that of a terminal.
    #[inline]
    pub const fn is_level(self) -> bool {
        self.get() >= Self::TERMINALS
    }

    /// The rank of the level at `position` in a bottom-up table of levels.
    #[inline]
    pub const fn of_level(position: usize) -> Self {
        Self((position + Self::TERMINALS) as u32)
    }

    /// The inverse of [`of_level`](Self::of_level). Not for terminals.
    #[inline]
    pub const fn level(self) -> usize {
        self.get() - Self::TERMINALS
    }

    /// The rank as an index into a table that starts with the terminals.
    #[inline]
    pub const fn get(self) -> usize {
        self.0 as usize
    }
}

/// A terminal, or a node by its rank and its index within that level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
#[repr(transparent)]
pub struct Ptr(u64);

impl Ptr {
    /// The false terminal; in a ZDD, the empty family.
    pub const FALSE: Self = Self::terminal(false);
    /// The true terminal; in a ZDD, the family of the empty set.
    pub const TRUE: Self = Self::terminal(true);

    /// The node at `index` on the level of `rank`.
    #[inline]
    pub const fn new(rank: Rank, index: u32) -> Self {
        Self((rank.0 as u64) << 32 | index as u64)
    }

    /// The terminal for `value`.
    #[inline]
    pub const fn terminal(value: bool) -> Self {
        Self::new(Rank(value as u32), 0)
    }

    /// The target's rank.
    #[inline]
    pub const fn rank(self) -> Rank {
        Rank((self.0 >> 32) as u32)
    }

    /// The target's index within its level.
    #[inline]
    pub const fn index(self) -> u32 {
        self.0 as u32
    }

    /// The value of a terminal, or `None` for a node.
    #[inline]
    pub const fn value(self) -> Option<bool> {
        if self.rank().get() < Rank::TERMINALS {
            Some(self.0 != 0)
        } else {
            None
        }
    }

    /// The pointer as one word.
    #[inline]
    pub const fn to_bits(self) -> u64 {
        self.0
    }

    /// The inverse of [`to_bits`](Self::to_bits).
    #[inline]
    pub const fn from_bits(bits: u64) -> Self {
        Self(bits)
    }
}

/// A decision. Its variable and its own identity follow from its position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub struct Node {
    /// The child where the variable is false.
    pub low: Ptr,
    /// The child where the variable is true.
    pub high: Ptr,
}

/// What it means when an arc skips a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The variable does not matter.
    Bdd,
    /// The variable is false.
    Zdd,
}

impl Kind {
    /// The bits of its low child that a node which is left out has for its high child.
    #[inline(always)]
    pub const fn low_bits(self) -> u64 {
        match self {
            Self::Bdd => u64::MAX,
            Self::Zdd => 0,
        }
    }

    /// The node that is left out where an arc to `target` skips a level.
    #[inline(always)]
    pub const fn skipped(self, target: Ptr) -> Node {
        Node {
            low: target,
            high: Ptr(target.0 & self.low_bits()),
        }
    }

    /// Whether `node` is left out in favour of its low child.
    #[inline(always)]
    pub const fn is_redundant(self, node: Node) -> bool {
        node.high.0 == self.skipped(node.low).high.0
    }
}
