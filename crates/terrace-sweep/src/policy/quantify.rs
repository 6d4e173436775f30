//! Existential quantification: the outer and the inner operation of a nested sweep.

use std::hint::select_unpredictable as select;

use terrace_diagram::{Kind, Node, Ptr, Rank, Variable};

use super::{Lockstep, Policy, Product, Request, Rule, Step, View};

/// A product whose nodes for the sorted `variables` go to the inner operation. In a BDD, such a
/// node with a true child is true at once.
pub(crate) struct Quantify<'a> {
    pub(crate) product: Product,
    pub(crate) variables: &'a [u32],
}

impl Policy<2> for Quantify<'_> {
    #[inline(always)]
    fn kind(&self, _: usize) -> Kind {
        self.product.kind
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, key: [Ptr; 2]) -> Request<2> {
        self.product.route(view, key)
    }

    #[inline(always)]
    fn expand(&self, step: Step<'_>, _: &[Ptr; 2], children: [Node; 2]) -> [Request<2>; 2] {
        let [mut low, mut high] = self.follow_both(step.view, children);
        let is_true =
            (step.choice == Some(true)) & ((low.rank == Rank::TRUE) | (high.rank == Rank::TRUE));
        low.rank = select(is_true, Rank::TRUE, low.rank);
        high.rank = select(is_true, Rank::TRUE, high.rank);
        [low, high]
    }

    fn lockstep(&self, choice: Option<bool>) -> Option<Lockstep> {
        Policy::<2>::lockstep(&self.product, None).filter(|_| choice != Some(true))
    }

    /// For a quantified variable, whether a true child decides.
    fn choice(&self, variable: Variable) -> Option<bool> {
        let is_quantified = self.variables.binary_search(&variable.0).is_ok();
        is_quantified.then_some(self.product.kind == Kind::Bdd)
    }

    fn rule(&self, choice: Option<bool>) -> Rule {
        choice.map_or(Rule::reduce(self.product.kind), |_| Rule::NESTED)
    }
}

/// The disjunction, or union, of two nodes of one diagram.
pub(crate) struct Union(pub(crate) Kind);

impl Policy<2> for Union {
    #[inline(always)]
    fn kind(&self, _: usize) -> Kind {
        self.0
    }

    /// The order of a pair does not matter, and a pair of equals is one of them.
    #[inline(always)]
    fn route(&self, view: View<'_>, [a, b]: [Ptr; 2]) -> Request<2> {
        let (lower, upper) = (select(a == b, Ptr::FALSE, a.min(b)), a.max(b));
        let absorbed = self.0 == Kind::Bdd && lower == Ptr::TRUE;
        let rank = select(absorbed, Rank::TRUE, view.rank(0, upper));
        Request {
            rank,
            key: [upper, lower],
        }
    }

    fn shortcut(&self, Node { low, high }: Node) -> Option<Ptr> {
        (low == high || low.min(high) == Ptr::FALSE).then_some(low.max(high))
    }
}
