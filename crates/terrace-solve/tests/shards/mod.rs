//! Running all shards of a job, and merging them.

use terrace::Context;
use terrace_solve::{Finding, Merged, Merger, Shard};

/// Contexts of several budgets and threads, on which no split may depend.
pub(crate) struct Machines([Context; 3]);

impl Machines {
    pub(crate) fn new() -> Self {
        let machine = |mebibytes: u64, threads| {
            let builder = Context::builder().memory(mebibytes << 20).threads(threads);
            builder.build().unwrap()
        };
        Self([machine(512, 1), machine(8, 1), machine(32, 2)])
    }

    /// Runs `count` shards, each on the next machine.
    pub(crate) fn run(
        &self,
        count: u64,
        mut job: impl FnMut(&Context, Shard) -> Finding,
    ) -> Merged {
        let mut merger = Merger::default();
        for (number, ctx) in (1..=count as u32).zip(self.0.iter().cycle()) {
            let shard = Shard::new(number, count as u32).unwrap();
            merger.add("job", shard, job(ctx, shard));
        }
        merger.finish().unwrap()
    }
}
