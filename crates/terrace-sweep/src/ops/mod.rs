//! The operations. Each is a method of the engine, and most are a small policy over the sweep.

mod apply;
mod build;
mod compare;
mod filter;
mod machine;
mod overlap;
mod path;
mod predict;
mod quantify;
mod transform;

pub use crate::policy::op::Op;
pub use build::{Draft, NodeId};
pub use machine::{MAX_STATE_BYTES, Next};
pub use path::follow;
pub use transform::Branch;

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
