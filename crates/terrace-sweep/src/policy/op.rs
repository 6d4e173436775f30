//! The binary operators.

use std::fmt;

/// One of the sixteen binary Boolean operators.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Op(u8);

impl Op {
    /// `f ∧ g`
    pub const AND: Self = Self::from_table([false, false, false, true]);
    /// `f ∨ g`
    pub const OR: Self = Self::from_table([false, true, true, true]);
    /// `f ≠ g`
    pub const XOR: Self = Self::from_table([false, true, true, false]);
    /// `¬(f ∧ g)`
    pub const NAND: Self = Self::from_table([true, true, true, false]);
    /// `¬(f ∨ g)`
    pub const NOR: Self = Self::from_table([true, false, false, false]);
    /// `f = g`
    pub const XNOR: Self = Self::from_table([true, false, false, true]);
    /// `f → g`
    pub const IMPLIES: Self = Self::from_table([true, true, false, true]);
    /// `f ∧ ¬g`
    pub const DIFFERENCE: Self = Self::from_table([false, false, true, false]);

    /// The operator with these values for `(f, g)` = (0, 0), (0, 1), (1, 0) and (1, 1).
    pub const fn from_table([ff, ft, tf, tt]: [bool; 4]) -> Self {
        Self(ff as u8 | (ft as u8) << 1 | (tf as u8) << 2 | (tt as u8) << 3)
    }

    /// All sixteen operators.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        (0..16).map(Self)
    }

    /// The operator's value for two arguments.
    #[inline]
    pub const fn eval(self, f: bool, g: bool) -> bool {
        self.0 >> (2 * f as u8 + g as u8) & 1 == 1
    }

    /// The operator that gives the same values from arguments that are negated as stated.
    #[inline]
    pub(crate) const fn absorbing(self, negate_f: bool, negate_g: bool) -> Self {
        let rows = if negate_f {
            self.0 >> 2 | (self.0 & 3) << 2
        } else {
            self.0
        };
        Self(if negate_g {
            (rows & 10) >> 1 | (rows & 5) << 1
        } else {
            rows
        })
    }

    #[inline]
    pub(crate) const fn negated_if(self, negate: bool) -> Self {
        Self(if negate { self.0 ^ 15 } else { self.0 })
    }

    /// The operator with its arguments exchanged.
    #[inline]
    pub(crate) const fn swapped(self) -> Self {
        Self(self.0 & 9 | (self.0 & 2) << 1 | (self.0 & 4) >> 1)
    }

    #[inline]
    pub(crate) const fn table(self) -> u8 {
        self.0
    }
}

impl fmt::Debug for Op {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let table = [(false, false), (false, true), (true, false), (true, true)];
        f.debug_tuple("Op")
            .field(&table.map(|(left, right)| self.eval(left, right)))
            .finish()
    }
}
