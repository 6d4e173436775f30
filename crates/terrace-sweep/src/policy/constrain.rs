//! The generalised cofactor (Coudert and Madre, 1990).

use terrace_diagram::{Kind, Node, Ptr};

use super::{Policy, Request, Step, View};

/// Follows a function and its care set in step. Where one branch leaves the care set, both arcs
/// take the other, and Reduce drops the node.
pub(crate) struct Constrain {
    /// The terminal of the care set that means "outside".
    pub(crate) outside: Ptr,
}

impl Policy<2> for Constrain {
    fn kind(&self, _: usize) -> Kind {
        Kind::Bdd
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, key: [Ptr; 2]) -> Request<2> {
        let (f, care) = (view.rank(0, key[0]), view.rank(1, key[1]));
        let rank = if f.is_level() { f.max(care) } else { f };
        Request { rank, key }
    }

    #[inline(always)]
    fn expand(&self, step: Step<'_>, _: &[Ptr; 2], [f, care]: [Node; 2]) -> [Request<2>; 2] {
        match self.follow_both(step.view, [f, care]) {
            [_, high] if care.low == self.outside => [high; 2],
            [low, _] if care.high == self.outside => [low; 2],
            both => both,
        }
    }
}
