//! Intersection and difference of a ZDD with a small one.
//!
//! Where the family skips a variable, only the low arc of the filter matters. A plain product would
//! carry the request through each such level and let Reduce drop it. Following those arcs at once
//! saves nine nodes in ten when a sparse family meets a constraint that mentions every variable.

use terrace_diagram::{Kind, Ptr};

use super::{Lockstep, Policy, Product, Request, View};

pub(crate) struct Filter(pub(crate) Product);

impl Policy<2> for Filter {
    #[inline(always)]
    fn kind(&self, _: usize) -> Kind {
        Kind::Zdd
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, [family, mut filter]: [Ptr; 2]) -> Request<2> {
        if let Some(lookahead) = view.lookahead.filter(|_| family != Ptr::FALSE) {
            filter = lookahead.follow_low(view, filter, view.rank(0, family));
        }
        self.0.route(view, [family, filter])
    }

    fn lockstep(&self, _: Option<bool>) -> Option<Lockstep> {
        Some(Lockstep {
            outcomes: self.0.outcomes,
            leaders: 1,
        })
    }
}
