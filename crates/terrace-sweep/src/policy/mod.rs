//! What distinguishes one operation from another.

pub(crate) mod op;
pub(crate) mod product;

use terrace_diagram::{Kind, Node, Ptr, Variable};

use crate::sweep::{Slot, Slots};

/// A request, and the terminal that it comes to or the level that is to expand it.
#[derive(Clone, Copy)]
pub(crate) struct Request<const N: usize> {
    pub(crate) slot: Slot,
    pub(crate) key: [Ptr; N],
}

/// What a sweep is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    /// A diagram, so the way down leaves a trail.
    Diagram,
    /// Only whether some request comes to true.
    Witness,
    /// The same, and a level with more requests than the first operand has nodes counts as true.
    Mismatch,
}

/// How the requests of an operation expand. A request is `N` words: a pointer into each operand,
/// or else a state of the policy's own.
pub(crate) trait Policy<const N: usize>: Sync {
    /// `N`, or zero.
    const OPERANDS: usize = N;
    const GOAL: Goal = Goal::Diagram;

    /// What the policy needs to know of a level.
    type Rule: Copy + Sync;

    fn rule(&self, variable: Variable, slot: Slot) -> Self::Rule;

    /// How to read the arcs of `operand` that skip a level.
    fn kind(&self, operand: usize) -> Kind;

    /// The low and the high child of `key`, given each operand's children on this level. Both must
    /// lie below it.
    fn expand(
        &self,
        rule: Self::Rule,
        slots: Slots<'_>,
        key: &[Ptr; N],
        children: [Node; N],
    ) -> [Request<N>; 2];
}
