//! What an operation computes, in the terms of the textbook's recursions.

use terrace_diagram::Kind;

use super::{Branch, Op};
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
    /// A conjunction, or a union of ZDDs, without these variables.
    Exists(Kind, Op, &'a [u32]),
    Restrict(&'a [(u32, bool)]),
    Rewire(&'a [u32], [Branch; 2]),
    /// A renaming that keeps the order.
    Relabel(&'a dyn Fn(u32) -> u32),
}

impl Formula<'_> {
    #[inline(always)]
    pub(crate) fn quantified(&self) -> &[u32] {
        match self {
            Self::Exists(.., variables) => variables,
            _ => &[],
        }
    }

    #[inline(always)]
    pub(crate) fn reach(&self) -> Reach {
        match self {
            Self::Exists(..) => Reach::Nested,
            Self::Restrict(_) | Self::Rewire(..) => Reach::Single,
            _ => Reach::Product,
        }
    }
}
