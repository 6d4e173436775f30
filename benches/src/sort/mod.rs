//! Sorting random 16-byte records in a budget. Making and checking them is part of the time.

#[cfg(feature = "peers")]
mod peers;

use std::cell::Cell;

use anyhow::{Result, bail};
use em_primitives::{Bytes, Sorter, Storage};
use rand::{Rng, SeedableRng, rngs::SmallRng};

use crate::measure::unsupported;
use crate::{Job, PackageName, Report, Statistics, Workload};

/// What is sorted.
pub type Record = u128;

const RECORD_BYTES: usize = size_of::<Record>();
const DEFAULT_MEMORY: u64 = 128 << 20;

/// The same uniformly random records on every call.
pub fn records(count: u64) -> impl Iterator<Item = Record> + Send {
    let mut random = SmallRng::seed_from_u64(16);
    (0..count).map(move |_| random.random())
}

/// Checks that what comes out is what went in, in order.
#[derive(Default)]
struct Check {
    /// The sum of the inputs less that of the outputs.
    balance: Cell<Record>,
    outputs: Cell<u64>,
    previous: Cell<Record>,
    descended: Cell<bool>,
}

impl Check {
    fn input(&self, records: impl Iterator<Item = Record>) -> impl Iterator<Item = Record> {
        records.inspect(|&record| self.balance.update(|sum| sum.wrapping_add(record)))
    }

    fn output(&self, record: Record) {
        self.balance.update(|sum| sum.wrapping_sub(record));
        self.outputs.update(|outputs| outputs + 1);
        if record < self.previous.replace(record) {
            self.descended.set(true);
        }
    }

    fn verdict(&self, inputs: u64) -> &'static str {
        if self.balance.get() != 0 || self.outputs.get() != inputs {
            "not the same records"
        } else if self.descended.get() {
            "out of order"
        } else {
            "sorted"
        }
    }
}

pub(crate) fn run(job: &Job) -> Result<Report> {
    let Workload::Sort { bytes } = job.workload else {
        bail!(unsupported(job))
    };
    let count = bytes / RECORD_BYTES as u64;
    let memory = job.settings.memory.unwrap_or(DEFAULT_MEMORY);
    // A second repetition finds the pool already built.
    let _ = rayon::ThreadPoolBuilder::new()
        .num_threads(job.settings.thread_count())
        .build_global();
    let check = Check::default();
    let statistics = match job.settings.package {
        PackageName::Terrace => Some(em_sort(job, count, memory, &check)?),
        #[cfg(feature = "peers")]
        _ => peers::sort(job, count, memory.try_into()?, &check).map(|()| None)?,
        #[cfg(not(feature = "peers"))]
        _ => bail!(unsupported(job)),
    };
    Ok(Report {
        answer: check.verdict(count).into(),
        statistics,
        ..Report::default()
    })
}

fn em_sort(job: &Job, count: u64, memory: u64, check: &Check) -> Result<Statistics> {
    // The other crates have all of the page cache too.
    let mut builder = Storage::builder(Bytes::new(memory)).page_cache(Bytes::MAX);
    if let Some(folder) = &job.settings.scratch {
        builder = builder.scratch_dir(folder);
    }
    let storage = builder.build()?;
    let mut sorter =
        Sorter::new(&storage, Bytes::new(memory)).parallel(job.settings.thread_count() > 1);
    check
        .input(records(count))
        .try_for_each(|record| sorter.push(record))?;
    for record in sorter.finish()? {
        check.output(record?);
    }
    let io = storage.io_counters();
    Ok(Statistics {
        peak_budget_bytes: storage.budget().peak().get(),
        bytes_spilled: io.written.get(),
        bytes_read: io.read.get(),
        files_created: io.files,
        ..Statistics::default()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_check_notices_disorder_and_loss() {
        let verdict = |outputs: &[Record]| {
            let check = Check::default();
            let inputs = check.input([3, 0, 2].into_iter()).count() as u64;
            outputs.iter().for_each(|&record| check.output(record));
            check.verdict(inputs)
        };
        assert_eq!(verdict(&[0, 2, 3]), "sorted");
        assert_eq!(verdict(&[0, 3, 2]), "out of order");
        assert_eq!(verdict(&[2, 3]), "not the same records");
        assert_eq!(verdict(&[0, 2, 2]), "not the same records");
    }
}
