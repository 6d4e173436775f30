//! Running all shards of a job, and merging them.

use terrace::Context;
use terrace_solve::{Finding, Merged, Shard, ShardReport, merge};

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

    /// Runs one of the numbers of shards from 1 to 17, each on the next machine. `round` picks the number.
    pub(crate) fn run(
        &self,
        round: u64,
        mut job: impl FnMut(&Context, Shard) -> Finding,
    ) -> Merged {
        let count = 1 + (round % 17) as u32;
        let report = |(number, ctx)| {
            let shard = Shard::new(number, count).unwrap();
            ShardReport::new("job", shard, job(ctx, shard))
        };
        let reports = (1..=count).zip(self.0.iter().cycle()).map(report);
        merge(&reports.collect::<Vec<_>>()).unwrap()
    }
}
