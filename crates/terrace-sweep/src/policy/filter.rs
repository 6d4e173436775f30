//! Intersection and difference of a ZDD with a small one.
//!
//! Where the family skips a variable, only the low arc of the filter matters. A plain product would
//! carry the request through each such level and let Reduce drop it. Following those arcs at once
//! saves nine nodes in ten when a sparse family meets a constraint that mentions every variable.

use terrace_diagram::{Kind, Ptr};

use super::{Policy, Product, Request, View};

/// Requests merge only on a level, so a longer walk could repeat work without limit.
const MAX_STEPS: usize = 64;

pub(crate) struct Filter(pub(crate) Product);

impl Policy<2> for Filter {
    #[inline(always)]
    fn kind(&self, _: usize) -> Kind {
        Kind::Zdd
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, [family, mut filter]: [Ptr; 2]) -> Request<2> {
        if family != Ptr::FALSE && !view.lookahead.nodes.is_empty() {
            let target = view.rank(0, family);
            for _ in 0..MAX_STEPS {
                if view.rank(1, filter) <= target {
                    break;
                }
                filter = view.lookahead.node(filter).low;
            }
        }
        self.0.route(view, [family, filter])
    }
}
