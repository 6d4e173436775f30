//! Questions about two diagrams that need only the way down, and stop at the first witness.

use terrace_cuts::Terminals;
use terrace_diagram::{Kind, Level, Node, Ptr, Variable};

use super::{Op, Operand};
use crate::policy::product::{Product, Rooted, follow_both};
use crate::sweep::{Goal, Policy, Request, Slot, Slots};
use crate::{Engine, Result};

/// A scan of more nodes would have to look for a cancellation.
const MAX_SCANNED: usize = 1 << 16;

/// Reduced diagrams are equal exactly if they have the same shape, so any two pointers that are
/// followed in step must be to the same level or to terminals of the same value.
struct Mismatch {
    negated: bool,
}

impl Rooted<2> for Mismatch {
    #[inline(always)]
    fn route(&self, slots: Slots<'_>, key: [Ptr; 2]) -> Request<2> {
        let (f, g) = (slots.of(0, key[0]), slots.of(1, key[1]));
        let slot = match (f.is_level(), g.is_level()) {
            (false, false) => Slot::terminal((f != g) != self.negated),
            _ if f == g => f,
            _ => Slot::TRUE,
        };
        Request { slot, key }
    }
}

impl Policy<2> for Mismatch {
    const GOAL: Goal = Goal::Mismatch;
    type Rule = ();

    fn rule(&self, _: Variable, _: Slot) {}

    fn kind(&self, _: usize) -> Kind {
        Kind::Bdd
    }

    #[inline(always)]
    fn expand(
        &self,
        (): (),
        slots: Slots<'_>,
        _: &[Ptr; 2],
        children: [Node; 2],
    ) -> [Request<2>; 2] {
        follow_both(self, slots, children)
    }
}

impl Engine {
    /// Whether two diagrams of one kind are the same function or family.
    pub fn equals(&self, f: Operand<'_>, g: Operand<'_>) -> Result<bool> {
        if f.value().is_some() || g.value().is_some() {
            return Ok(f.value() == g.value());
        }
        if f.diagram.is_same(g.diagram) {
            return Ok(f.negated == g.negated);
        }
        match compare_as_stored(f, g)? {
            // Whether a scan suffices must not show, so it stops where the sweep would.
            Some(true) => return self.control().check().map(|()| true),
            Some(false) => return Ok(false),
            None => {}
        }
        // Until a mismatch shows, the requests are the arcs of `f`. The level on which it shows may
        // have a distinct request for each arc into it, and sends two for each.
        let (operands, cuts) = ([f.diagram, g.diagram], f.diagram.cuts());
        let plan = self.plan_with(
            operands,
            2 * cuts.one_level(Terminals::Neither),
            cuts.width(),
        );
        Ok(!self.search(
            plan,
            &Mismatch {
                negated: f.negated != g.negated,
            },
            operands,
        )?)
    }

    /// Whether `op` of two diagrams of one `kind` is true anywhere, without building it.
    pub fn is_satisfiable(
        &self,
        kind: Kind,
        op: Op,
        f: Operand<'_>,
        g: Operand<'_>,
    ) -> Result<bool> {
        let outcomes = op.absorbing(f.negated, g.negated).outcomes(kind);
        let policy = Product::<2, true> {
            outcomes,
            kinds: [kind; 2],
        };
        self.search(
            self.plan_apply(kind, op, f, g),
            &policy,
            [f.diagram, g.diagram],
        )
    }
}

/// Whether `f` and `g` are equal, if a scan can tell: their levels differ, or their nodes are the
/// same and in the same order, as those of narrow diagrams tend to be.
fn compare_as_stored(f: Operand<'_>, g: Operand<'_>) -> Result<Option<bool>> {
    if f.diagram.cuts().nodes() != g.diagram.cuts().nodes()
        || f.diagram.depth() != g.diagram.depth()
    {
        return Ok(Some(false));
    }
    let (left, right, negated) = (
        f.diagram.reader()?,
        g.diagram.reader()?,
        f.negated != g.negated,
    );
    let is_alike = |(left, right): (&Level, &Level)| {
        (left.variable, left.arcs(false)) == (right.variable, right.arcs(negated))
    };
    if !left.levels().iter().zip(right.levels()).all(is_alike) {
        return Ok(Some(false));
    }
    let (Some(left), Some(right)) = (left.resident(), right.resident()) else {
        return Ok(None);
    };
    let seen = |child: Ptr| {
        child
            .value()
            .map_or(child, |value| Ptr::terminal(value != negated))
    };
    let is_same = |(left, right): (&Node, &Node)| {
        left.low == seen(right.low) && left.high == seen(right.high)
    };
    Ok((left.len() <= MAX_SCANNED && left.iter().zip(right).all(is_same)).then_some(true))
}
