//! Changes to the arcs of one diagram on chosen levels.

use terrace_diagram::{Kind, Node, Ptr, Variable};

use super::{Lockstep, Outcomes, Policy, Product, Request, Rule, Step, View};

/// Where an arc of a rewired node goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Branch {
    /// To the old low child.
    Low,
    /// To the old high child.
    High,
    /// To the false terminal.
    False,
}

/// Fixes the variables of a BDD to their values in a sorted assignment.
///
/// A fixed node stays as a node with one child, which Reduce drops by the ZDD rule. Forwarding its
/// incoming arcs instead would break the bound.
pub(crate) struct Restrict<'a>(pub(crate) &'a [(u32, bool)]);

impl Policy<1> for Restrict<'_> {
    fn kind(&self, _: usize) -> Kind {
        Kind::Bdd
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, key: [Ptr; 1]) -> Request<1> {
        Request {
            rank: view.rank(0, key[0]),
            key,
        }
    }

    #[inline(always)]
    fn expand(&self, step: Step<'_>, _: &[Ptr; 1], [mut node]: [Node; 1]) -> [Request<1>; 2] {
        if let Some(value) = step.choice {
            (node.low, node.high) = (if value { node.high } else { node.low }, Ptr::FALSE);
        }
        self.follow_both(step.view, [node])
    }

    fn lockstep(&self, choice: Option<bool>) -> Option<Lockstep> {
        choice.is_none().then_some(Lockstep {
            outcomes: Outcomes::IDENTITY,
            leaders: 1,
        })
    }

    fn choice(&self, variable: Variable) -> Option<bool> {
        let position = self.0.binary_search_by_key(&variable.0, |pair| pair.0);
        position.ok().map(|position| self.0[position].1)
    }

    fn rule(&self, choice: Option<bool>) -> Rule {
        Rule::reduce(choice.map_or(Kind::Bdd, |_| Kind::Zdd))
    }
}

/// The product of a diagram of the kind `from` with a BDD that has a node for each of the sorted
/// `variables`, so that every request stops there. There its arcs get the `wiring`.
pub(crate) struct Rewire<'a> {
    /// Its kind is the result's.
    pub(crate) product: Product,
    pub(crate) from: Kind,
    pub(crate) variables: &'a [u32],
    pub(crate) wiring: [Branch; 2],
}

impl Policy<2> for Rewire<'_> {
    fn kind(&self, operand: usize) -> Kind {
        if operand == 0 { self.from } else { Kind::Bdd }
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, key: [Ptr; 2]) -> Request<2> {
        self.product.route(view, key)
    }

    #[inline(always)]
    fn expand(
        &self,
        step: Step<'_>,
        _: &[Ptr; 2],
        [mut node, chain]: [Node; 2],
    ) -> [Request<2>; 2] {
        if step.choice.is_some() {
            let targets = [node.low, node.high, Ptr::FALSE];
            (node.low, node.high) = (
                targets[self.wiring[0] as usize],
                targets[self.wiring[1] as usize],
            );
        }
        self.follow_both(step.view, [node, chain])
    }

    fn lockstep(&self, choice: Option<bool>) -> Option<Lockstep> {
        Policy::<2>::lockstep(&self.product, None).filter(|_| choice.is_none())
    }

    fn choice(&self, variable: Variable) -> Option<bool> {
        self.variables.binary_search(&variable.0).ok().map(|_| true)
    }

    fn rule(&self, _: Option<bool>) -> Rule {
        Rule::reduce(self.product.kind)
    }
}
