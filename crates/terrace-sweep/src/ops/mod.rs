//! The operations. Each states a policy and a bound, and knows nothing of how it is run.

mod apply;
mod build;
mod compare;
mod path;
mod quantify;
mod transform;
mod unfold;

pub use apply::{apply, constrain, ite, predict, predict_by_level};
pub use build::{Draft, NodeId, chain, reduce_draft, variable};
pub use compare::{equals, is_satisfiable};
pub use path::follow;
pub use quantify::apply_exists;
pub use transform::{convert, relabel, restrict, rewire};
pub use unfold::{MAX_STATE_BYTES, unfold};

use terrace_cuts::Cuts;
use terrace_diagram::Diagram;

/// A diagram as an operation sees it. Only a BDD can be negated.
#[derive(Clone, Copy, Debug)]
pub struct Operand<'a> {
    /// The nodes.
    pub diagram: &'a Diagram,
    /// Whether the terminals are swapped.
    pub negated: bool,
}

impl<'a> From<&'a Diagram> for Operand<'a> {
    #[inline]
    fn from(diagram: &'a Diagram) -> Self {
        Self {
            diagram,
            negated: false,
        }
    }
}

impl Operand<'_> {
    /// The cuts, with the negation applied.
    #[inline]
    pub fn cuts(&self) -> Cuts {
        if self.negated {
            self.diagram.cuts().negated()
        } else {
            *self.diagram.cuts()
        }
    }

    /// The value, if the diagram is a terminal.
    #[inline]
    pub fn value(&self) -> Option<bool> {
        self.diagram
            .root()
            .value()
            .map(|value| value != self.negated)
    }
}
