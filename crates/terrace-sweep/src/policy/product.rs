//! The product of one to three diagrams, which most operations are.

use std::hint::select_unpredictable as select;

use terrace_diagram::{Kind, Ptr, Rank};

use super::{Goal, Lockstep, Outcomes, Policy, Request, View};

/// Follows all operands in step, until their terminals decide.
#[derive(Clone, Copy)]
pub(crate) struct Product {
    pub(crate) outcomes: &'static Outcomes,
    pub(crate) kind: Kind,
    pub(crate) goal: Goal,
}

impl Product {
    #[inline]
    pub(crate) fn new(outcomes: &'static Outcomes, kind: Kind) -> Self {
        Self {
            outcomes,
            kind,
            goal: Goal::Diagram,
        }
    }
}

impl<const N: usize> Policy<N> for Product {
    #[inline(always)]
    fn kind(&self, _: usize) -> Kind {
        self.kind
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, mut key: [Ptr; N]) -> Request<N> {
        let mut ranks = [Rank::FALSE; N];
        for operand in 0..N {
            ranks[operand] = view.rank(operand, key[operand]);
        }
        if N > 2 {
            // Once if-then-else has chosen, the other branch would only multiply the requests.
            let before = ranks;
            for operand in 0..N {
                let forget = self.outcomes.is_irrelevant(before, operand);
                key[operand] = select(forget, Ptr::FALSE, key[operand]);
                ranks[operand] = select(forget, Rank::FALSE, ranks[operand]);
            }
        }
        Request {
            rank: self.outcomes.rank(ranks),
            key,
        }
    }

    fn lockstep(&self, _: Option<bool>) -> Option<Lockstep> {
        (N <= 2).then_some(Lockstep {
            outcomes: self.outcomes,
            leaders: N,
        })
    }

    #[inline(always)]
    fn goal(&self) -> Goal {
        self.goal
    }
}
