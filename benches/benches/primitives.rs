//! The sort and the queues of em-primitives, with room for all records and for a sixteenth of them.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use em_primitives::{Bytes, LevelQueue, PriorityQueue, Result, Sorter, Storage};
use terrace_benches::sort::{Record, records};

const RECORDS: u64 = 1 << 21;
const LEVELS: u8 = 16;

type Routine = fn(&Storage, Bytes, &[Record]) -> Result<()>;

fn sort(storage: &Storage, memory: Bytes, input: &[Record]) -> Result<()> {
    let mut sorter = Sorter::new(storage, memory);
    sorter.extend_from_slice(input)?;
    sorter.finish()?.try_for_each(consume)
}

fn priority_queue(storage: &Storage, memory: Bytes, input: &[Record]) -> Result<()> {
    let mut queue = PriorityQueue::new(storage, memory);
    input.iter().try_for_each(|&record| queue.push(record))?;
    std::iter::from_fn(|| queue.pop().transpose()).try_for_each(consume)
}

fn level_queue(storage: &Storage, memory: Bytes, input: &[Record]) -> Result<()> {
    let mut queue = LevelQueue::new(storage, memory);
    input
        .iter()
        .try_for_each(|&record| queue.push((record as u8 % LEVELS).into(), record))?;
    while let Some((_, level)) = queue.take_level()? {
        level.into_reader()?.try_for_each(consume)?;
    }
    Ok(())
}

fn consume(record: Result<Record>) -> Result<()> {
    black_box(record?);
    Ok(())
}

fn main() -> Result<()> {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let input: Vec<Record> = records(RECORDS).collect();
    let size = Bytes::of::<Record>(RECORDS);
    let routines: [(&str, Routine); 3] = [
        ("sort", sort),
        ("priority queue", priority_queue),
        ("level queue", level_queue),
    ];
    for (name, routine) in routines {
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(RECORDS));
        for (place, memory) in [("in memory", size * 4), ("spilled", size / 16)] {
            let storage = Storage::builder(memory * 2).build()?;
            group.bench_function(place, |bencher| {
                bencher.iter(|| routine(&storage, memory, &input).expect("scratch space works"));
            });
        }
    }
    criterion.final_summary();
    Ok(())
}
