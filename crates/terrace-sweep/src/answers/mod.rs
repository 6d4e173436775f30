//! Questions about the solutions of one diagram.
//!
//! All that visit every node are an `Algebra` over one bottom-up `fold`. A node's value follows
//! from its children's alone, so it does not depend on the order of the nodes within a level.

mod cheapest;
mod costs;
mod count;
mod count_queue;
mod fingerprint;
mod fold;
mod fold_live;
mod fold_queued;
mod ledger;
mod mail;
mod marginals;
mod paths;
mod sample;
mod weighted;
mod wide_float;
mod window;

pub use cheapest::cheapest;
pub use costs::{Ranking, within_cost};
pub use count::count;
pub use count_queue::{CountQueue, count_queue};
pub use fingerprint::{fingerprint, shared_nodes};
pub use marginals::{Marginals, marginal_floats, marginal_integers};
pub use paths::Paths;
pub use sample::{Samples, sample};
pub use weighted::{weigh_floats, weigh_integers};
pub use wide_float::WideFloat;

use em_primitives::{Bytes, Storage};
use terrace_cuts::bounds::{self, Bound};
use terrace_diagram::Reader;

use crate::Result;
use crate::plan::Pattern;
use crate::runtime::{Job, Operation};
use crate::sweep::Engine;
use crate::sweep::Operand;

/// One running question about one diagram.
struct Query<'a, 'job> {
    job: &'a mut Job<'job>,
    storage: &'a Storage,
    f: Operand<'a>,
    reader: Reader<'a>,
    bound: Bound,
}

#[inline]
fn query<R>(
    engine: &Engine,
    f: Operand<'_>,
    pattern: Pattern,
    body: impl FnOnce(&mut Query<'_, '_>) -> Result<R>,
) -> Result<R> {
    let bound = bounds::traverse(f.diagram.cuts(), engine.settings().granularity);
    engine.read(Operation::Query, f.diagram, pattern, |job, _, reader| {
        body(&mut Query {
            job,
            storage: engine.storage(),
            f,
            reader,
            bound,
        })
    })
}

impl Query<'_, '_> {
    /// The memory for one of two sorters or queues, for which the diagram may have to leave RAM.
    fn share(&mut self) -> Result<Bytes> {
        let (budget, least) = (self.storage.budget(), self.storage.block() * 8);
        let needed = Bytes::of::<[u64; 8]>(self.bound.node_queue()) * 3;
        if !budget.make_available(needed.min(budget.limit() / 2))? {
            Reader::spill_all(std::slice::from_mut(&mut self.reader))?;
        }
        Ok((budget.available() / 3).max(least))
    }
}
