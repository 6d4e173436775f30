//! Intersection and difference of a ZDD with a small one.
//!
//! Where the family skips a variable, only the low arc of the filter matters. A plain product would
//! carry the request through each such level and let Reduce drop it. Following those arcs at once
//! saves nine nodes in ten when a sparse family meets a constraint that mentions every variable.

use em_primitives::{Buffer, Bytes};
use terrace_diagram::{Diagram, Kind, Node, Ptr, Resident, Variable};

use super::Op;
use crate::policy::product::{Product, Rooted, follow_both};
use crate::sweep::{Policy, Request, Slot, Slots};
use crate::{Engine, Operation, Plan, Result};

/// The filter is read at random, so it must not be much larger than the cache.
const MAX_FILTER: Bytes = Bytes::mib(32);
/// Requests merge only on a level, so a longer walk could repeat work without limit.
const MAX_STEPS: usize = 64;

struct Filtered<'a> {
    product: Product<'a, 2>,
    filter: Resident<'a>,
}

impl Rooted<2> for Filtered<'_> {
    #[inline(always)]
    fn route(&self, slots: Slots<'_>, [family, mut filter]: [Ptr; 2]) -> Request<2> {
        if family != Ptr::FALSE {
            let target = slots.of(0, family);
            for _ in 0..MAX_STEPS {
                if slots.of(1, filter) <= target {
                    break;
                }
                filter = self.filter.node(filter).low;
            }
        }
        self.product.route(slots, [family, filter])
    }
}

impl Policy<2> for Filtered<'_> {
    type Rule = ();

    fn rule(&self, _: Variable, _: Slot) {}

    #[inline(always)]
    fn kind(&self, _: usize) -> Kind {
        Kind::Zdd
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
    /// The family and its filter, if `op` of two ZDDs has that form.
    #[inline]
    pub(super) fn as_filtering<'a>(
        &self,
        op: Op,
        f: &'a Diagram,
        g: &'a Diagram,
    ) -> Option<[&'a Diagram; 2]> {
        let [family, filter] = match op {
            Op::AND if f.cuts().nodes() < g.cuts().nodes() => [g, f],
            Op::AND | Op::DIFFERENCE => [f, g],
            _ => return None,
        };
        let most = MAX_FILTER.min(self.storage().budget().limit() / 16);
        (Bytes::of::<Node>(filter.cuts().nodes()) <= most).then_some([family, filter])
    }

    /// `op` of what [`as_filtering`](Self::as_filtering) gave, or `None` if the filter has no room.
    pub(super) fn filter(
        &self,
        op: Op,
        plan: Plan,
        [family, filter]: [&Diagram; 2],
    ) -> Result<Option<Diagram>> {
        let (reader, mut copy) = (filter.reader()?, None);
        let nodes = match reader.resident() {
            Some(nodes) => nodes,
            None => {
                let (copy, len) = (
                    copy.insert(Buffer::new(self.storage().budget())),
                    filter.cuts().nodes() as usize,
                );
                if !copy.try_grow_to(len) {
                    return Ok(None);
                }
                copy.resize_for_overwrite(len)?;
                reader.read_at(0, copy)?;
                copy
            }
        };
        let product = Product {
            outcomes: op.outcomes(Kind::Zdd),
            kinds: [Kind::Zdd; 2],
        };
        let policy = Filtered {
            product,
            filter: Resident {
                levels: reader.levels(),
                nodes,
            },
        };
        self.sweep((Operation::Apply, plan), &policy, [family, filter], |_| {
            Kind::Zdd
        })
        .map(Some)
    }
}
