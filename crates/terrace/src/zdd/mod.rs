//! Families of sets.

mod elements;
mod families;
mod pairing;

use crate::diagram::{Handle, diagram, operator};
use crate::{Context, Op, Result};

/// A family of sets of variables, as a zero-suppressed decision diagram.
///
/// It is an immutable value that is cheap to clone. The operators `|`, `&`, `-` and `^` give a
/// [`Result`] and accept one on either side, so they chain.
#[derive(Clone, Debug)]
pub struct Zdd(pub(crate) Handle);

diagram!(Zdd);
operator!(Zdd, BitOr, bitor, union);
operator!(Zdd, BitAnd, bitand, intersection);
operator!(Zdd, Sub, sub, difference);
operator!(Zdd, BitXor, bitxor, symmetric_difference);

impl Context {
    /// The family with no set.
    pub fn empty_family(&self) -> Zdd {
        self.handle((self.engine().terminal(false), false))
    }

    /// The family whose only set is the empty set.
    pub fn unit_family(&self) -> Zdd {
        self.handle((self.engine().terminal(true), false))
    }
}

impl Zdd {
    /// Whether the family has no set.
    pub fn is_empty(&self) -> bool {
        self.0.argument().value() == Some(false)
    }

    /// The sets that are in either family.
    pub fn union(&self, other: &Self) -> Result<Self> {
        self.0.apply(Op::OR, other)
    }

    /// The sets that are in both families.
    pub fn intersection(&self, other: &Self) -> Result<Self> {
        self.0.apply(Op::AND, other)
    }

    /// The sets of this family that are not in `other`.
    pub fn difference(&self, other: &Self) -> Result<Self> {
        self.0.apply(Op::DIFFERENCE, other)
    }

    /// The sets that are in exactly one of the families.
    pub fn symmetric_difference(&self, other: &Self) -> Result<Self> {
        self.0.apply(Op::XOR, other)
    }

    /// Whether `set` is one of the family's sets.
    pub fn contains(&self, set: impl IntoIterator<Item = u32>) -> Result<bool> {
        let (set, mut met) = (self.context().sorted_set(set)?, 0);
        let accepted = self.0.follow(|variable, _| {
            let is_element = set.binary_search(&variable).is_ok();
            met += usize::from(is_element);
            is_element
        })?;
        Ok(accepted && met == set.len())
    }
}
