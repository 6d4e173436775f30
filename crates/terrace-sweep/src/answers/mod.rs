//! Questions about the solutions of one diagram.
//!
//! All that visit every node are an `Algebra` over one bottom-up `fold`. A node's value follows
//! from its children's alone, so no answer depends on the order of the nodes within a level.

mod cheapest;
mod count;
mod count_queue;
mod fold;
mod fold_live;
mod fold_queued;
mod paths;
mod sample;
mod weighted;
mod wide_float;
mod window;

pub use count_queue::CountQueue;
pub use paths::Paths;
pub use sample::Samples;
pub use wide_float::WideFloat;

use em_primitives::{Bytes, Storage};
use terrace_cuts::bounds::{self, Bound};
use terrace_diagram::Reader;

use crate::plan::Demand;
use crate::runtime::job::Job;
use crate::{Engine, Operand, Operation, Result};

/// One running question about one diagram.
struct Query<'a, 'job> {
    job: &'a mut Job<'job>,
    storage: &'a Storage,
    f: Operand<'a>,
    reader: Reader<'a>,
    bound: Bound,
}

impl Engine {
    #[inline]
    fn query<R: Send>(
        &self,
        f: Operand<'_>,
        body: impl FnOnce(&mut Query<'_, '_>) -> Result<R> + Send,
    ) -> Result<R> {
        let bound = bounds::traverse(f.diagram.cuts(), self.settings().granularity);
        let plan = self.plan(Demand {
            queue: bound.node_queue(),
            width: bound.width(),
            request: Bytes::of::<u128>(1),
            // There is one queue for all levels, and one thread.
            depth: 1,
            likely_width: 0,
        });
        self.run(Operation::Query, plan, |job, workspace| {
            body(&mut Query {
                job,
                storage: &workspace.queues,
                f,
                reader: f.diagram.reader()?,
                bound,
            })
        })
    }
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
