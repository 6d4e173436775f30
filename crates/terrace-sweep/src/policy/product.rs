//! The product of one to three diagrams, which most operations are.

use std::hint::select_unpredictable as select;

use terrace_diagram::{Kind, Node, Ptr, Variable};

use super::op::Outcomes;
use crate::sweep::{Goal, Policy, Request, Slot, Slots};

/// A policy whose root is a pointer to the root of each operand.
pub(crate) trait Rooted<const N: usize>: Policy<N> {
    fn route(&self, slots: Slots<'_>, key: [Ptr; N]) -> Request<N>;
}

/// Follows all operands in step, until their terminals decide. If it `SEARCHES`, all that matters
/// is whether it has a path to true.
pub(crate) struct Product<'a, const N: usize, const SEARCHES: bool = false> {
    pub(crate) outcomes: &'a Outcomes,
    pub(crate) kinds: [Kind; N],
}

impl<const N: usize, const SEARCHES: bool> Rooted<N> for Product<'_, N, SEARCHES> {
    #[inline(always)]
    fn route(&self, slots: Slots<'_>, mut key: [Ptr; N]) -> Request<N> {
        // Loops, because `array::map` and `array::from_fn` are not reliably inlined.
        let mut targets = [Slot::FALSE; N];
        for operand in 0..N {
            targets[operand] = slots.of(operand, key[operand]);
        }
        if N > 2 {
            // Once if-then-else has chosen, the other branch would only multiply the requests.
            let before = targets;
            for operand in 0..N {
                let forget = self.outcomes.is_irrelevant(before, operand);
                key[operand] = select(forget, Ptr::FALSE, key[operand]);
                targets[operand] = select(forget, Slot::FALSE, targets[operand]);
            }
        }
        Request {
            slot: self.outcomes.slot(targets),
            key,
        }
    }
}

impl<const N: usize, const SEARCHES: bool> Policy<N> for Product<'_, N, SEARCHES> {
    const GOAL: Goal = if SEARCHES {
        Goal::Witness
    } else {
        Goal::Diagram
    };
    type Rule = ();

    fn rule(&self, _: Variable, _: Slot) {}

    #[inline(always)]
    fn kind(&self, operand: usize) -> Kind {
        self.kinds[operand]
    }

    #[inline(always)]
    fn expand(
        &self,
        (): (),
        slots: Slots<'_>,
        _: &[Ptr; N],
        children: [Node; N],
    ) -> [Request<N>; 2] {
        follow_both(self, slots, children)
    }
}

/// The requests for all operands' low children and for all their high children.
#[inline(always)]
pub(crate) fn follow_both<const N: usize>(
    policy: &impl Rooted<N>,
    slots: Slots<'_>,
    children: [Node; N],
) -> [Request<N>; 2] {
    let (mut low, mut high) = ([Ptr::FALSE; N], [Ptr::FALSE; N]);
    for operand in 0..N {
        (low[operand], high[operand]) = (children[operand].low, children[operand].high);
    }
    [policy.route(slots, low), policy.route(slots, high)]
}
