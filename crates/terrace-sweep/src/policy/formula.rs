//! What an operation computes, in the terms of the textbook's recursions.

use terrace_diagram::Kind;

use super::{Branch, Op, Pairing};
use crate::plan::Reach;

/// An operation with its arguments, apart from the diagrams. Lists are sorted by variable.
#[derive(Clone, Copy)]
pub(crate) enum Formula<'a> {
    Variable(u32),
    Binary(Kind, Op),
    /// Whether a conjunction or a difference is true anywhere.
    Witness(Kind, Op),
    Equal,
    IfThenElse,
    Constrain,
    /// A conjunction of BDDs, or a union of ZDDs, without these variables.
    Exists(Kind, &'a [u32]),
    Pairing(Pairing),
    /// The paths of a function that a care set touches.
    Touch,
    /// The first operand with the others in the places of these variables.
    Compose(&'a [u32]),
    Restrict(&'a [(u32, bool)]),
    Rewire(&'a [u32], [Branch; 2]),
    /// A renaming that keeps the order.
    Relabel(&'a dyn Fn(u32) -> u32),
}

impl Formula<'_> {
    /// Whether sweeps would go over the diagram once more for `variable`.
    pub(crate) fn nests(&self, variable: u32) -> bool {
        match self {
            Self::Exists(_, variables) | Self::Compose(variables) => {
                variables.binary_search(&variable).is_ok()
            }
            _ => self.reach() == Reach::Nested,
        }
    }

    #[inline(always)]
    pub(crate) fn reach(&self) -> Reach {
        match self {
            Self::Exists(..) | Self::Pairing(_) | Self::Touch | Self::Compose(_) => Reach::Nested,
            Self::Restrict(_) | Self::Rewire(..) => Reach::Single,
            _ => Reach::Product,
        }
    }
}
