//! The bounds on binary operators, taken at each boundary instead of from the operands' maxima.

use std::iter::Peekable;

use super::pair::{self, Operand, arc_pairs};
use super::{Bound, zdd};
use crate::level::Boundary;
use crate::{LevelArcs, Terminals};

/// [`bdd_apply`](super::bdd_apply) boundary by boundary, in time linear in the number of levels.
///
/// Each operand is its levels with their variables, top first, and is not a constant. The pairs of
/// arcs that the argument counts cross the same boundary, so [`Bound::queue`] is never larger than
/// the constant-time one, and far smaller if `f` and `g` are wide at different levels.
///
/// ```
/// use terrace_cuts::{LevelArcs, Terminals, bounds};
///
/// let xor = |top| [(top, LevelArcs::new(1, 1, 0, 0)), (top + 1, LevelArcs::new(2, 2, 2, 2))];
/// let and = bounds::bdd_apply_by_level(xor(0), xor(2), Terminals::True, Terminals::True);
/// assert_eq!(and.queue(), 4);
/// ```
#[inline]
pub fn bdd_apply_by_level(
    f: impl IntoIterator<Item = (u32, LevelArcs)>,
    g: impl IntoIterator<Item = (u32, LevelArcs)>,
    left: Terminals,
    right: Terminals,
) -> Bound {
    largest(Walk::new(f, left), Walk::new(g, right), arc_pairs)
}

/// [`zdd_apply`](super::zdd_apply) boundary by boundary, in time linear in the number of levels.
///
/// Each operand is its levels with their variables, top first, and is not a constant. An arc that
/// crosses a boundary was taken somewhere above it, so it meets at most as many states as the
/// other operand has had so far.
#[inline]
pub fn zdd_apply_by_level(
    f: impl IntoIterator<Item = (u32, LevelArcs)>,
    g: impl IntoIterator<Item = (u32, LevelArcs)>,
    left: Terminals,
    right: Terminals,
) -> Bound {
    let (f, g) = (
        Walk::new(f, zdd::with_true(left)),
        Walk::new(g, zdd::with_true(right)),
    );
    let (mut f_states, mut g_states) = (1, 1);
    largest(f, g, |f, g| {
        let queue = zdd::queue(f, f_states, g, g_states);
        f_states = f_states.max(f.states());
        g_states = g_states.max(g.states());
        queue
    })
}

/// The maximum of `queue_at` over the boundaries above each level of either operand, top first.
#[inline]
fn largest(
    mut f: Walk<impl Iterator<Item = (u32, LevelArcs)>>,
    mut g: Walk<impl Iterator<Item = (u32, LevelArcs)>>,
    mut queue_at: impl FnMut(Operand, Operand) -> u64,
) -> Bound {
    let (mut queue, mut width, mut total) = (0, 0, 0_u64);
    while let Some(variable) = f.next_variable().into_iter().chain(g.next_variable()).min() {
        let (f_above, g_above) = (f.operand(), g.operand());
        let waiting = queue_at(f_above, g_above);
        let nodes = pair::width(f_above, f.pass(variable), g_above, g.pass(variable));
        queue = queue.max(waiting);
        width = width.max(nodes.min(waiting));
        total = total.saturating_add(nodes.min(waiting));
    }
    let by_count = pair::cut_by_count(f.nodes, f.terminals, g.nodes, g.terminals);
    Bound::new(queue, by_count, width).with_nodes(total.min(by_count))
}

/// An operand on its way down.
struct Walk<I: Iterator> {
    levels: Peekable<I>,
    boundary: Boundary,
    /// The nodes above the boundary.
    nodes: u64,
    terminals: Terminals,
}

impl<I: Iterator<Item = (u32, LevelArcs)>> Walk<I> {
    fn new(levels: impl IntoIterator<IntoIter = I>, terminals: Terminals) -> Self {
        Self {
            levels: levels.into_iter().peekable(),
            boundary: Boundary::ABOVE_ROOT,
            nodes: 0,
            terminals,
        }
    }

    fn next_variable(&mut self) -> Option<u32> {
        self.levels.peek().map(|&(variable, _)| variable)
    }

    fn operand(&self) -> Operand {
        Operand::new(self.boundary.sizes(), self.terminals)
    }

    /// Moves below `variable`, and returns how many nodes the operand has there.
    fn pass(&mut self, variable: u32) -> u64 {
        self.levels
            .next_if(|&(next, _)| next == variable)
            .map_or(0, |(_, level)| {
                self.boundary.pass(level);
                self.nodes = self.nodes.saturating_add(level.nodes());
                level.nodes()
            })
    }
}
