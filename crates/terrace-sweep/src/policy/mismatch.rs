//! The search for a difference between two diagrams.

use terrace_diagram::{Kind, Ptr, Rank};

use super::{Goal, Policy, Request, View};

/// Reduced diagrams are equal exactly if they have the same shape, so any two pointers that are
/// followed in step must be to the same level or to terminals of the same value.
pub(crate) struct Mismatch {
    pub(crate) negated: bool,
}

impl Policy<2> for Mismatch {
    fn kind(&self, _: usize) -> Kind {
        Kind::Bdd
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, key: [Ptr; 2]) -> Request<2> {
        let (f, g) = (view.rank(0, key[0]), view.rank(1, key[1]));
        let rank = match (f.is_level(), g.is_level()) {
            (false, false) => Rank::terminal((f != g) != self.negated),
            _ if f == g => f,
            _ => Rank::TRUE,
        };
        Request { rank, key }
    }

    fn goal(&self) -> Goal {
        Goal::Mismatch
    }
}
