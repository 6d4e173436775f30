//! The sets of a family whose cost is within bounds.

use std::ops::RangeInclusive;

use terrace_diagram::{Kind, Node, Ptr, Rank};

use super::{Policy, Request, Step, View};

/// In place of the cost so far, once every way on is within the bounds.
const ASSURED: i64 = i64::MIN;

/// A request is a node, the same again, and the cost so far. The second operand has the least and
/// the most that a node's sets cost where its children would be. The third is the false terminal.
pub(crate) struct CostBound<'a> {
    /// That of each level, from the bottom. No sum of them overflows.
    pub(crate) costs: &'a [i64],
    pub(crate) allowed: RangeInclusive<i64>,
}

impl Policy<3> for CostBound<'_> {
    fn kind(&self, _: usize) -> Kind {
        Kind::Zdd
    }

    #[inline(always)]
    fn route(&self, view: View<'_>, key @ [node, _, spent]: [Ptr; 3]) -> Request<3> {
        let spent = spent.to_bits() as i64;
        let misses = node == Ptr::TRUE && spent != ASSURED && !self.allowed.contains(&spent);
        let rank = if misses {
            Rank::FALSE
        } else {
            view.rank(0, node)
        };
        Request { rank, key }
    }

    #[inline(always)]
    fn expand(
        &self,
        step: Step<'_>,
        key: &[Ptr; 3],
        [mut node, range, _]: [Node; 3],
    ) -> [Request<3>; 2] {
        let [spent, least, most] =
            [key[2], range.low, range.high].map(|word| word.to_bits() as i64);
        let mut totals = [ASSURED; 2];
        if spent != ASSURED {
            let (least, most) = (spent + least, spent + most);
            if least > *self.allowed.end() || most < *self.allowed.start() {
                (node.low, node.high) = (Ptr::FALSE, Ptr::FALSE);
            } else if least < *self.allowed.start() || most > *self.allowed.end() {
                totals = [spent, spent + self.costs[step.rank.level()]];
            }
        }
        let child =
            |child, total: i64| self.route(step.view, [child, child, Ptr::from_bits(total as u64)]);
        [child(node.low, totals[0]), child(node.high, totals[1])]
    }

    fn carries_values(&self) -> bool {
        true
    }
}
