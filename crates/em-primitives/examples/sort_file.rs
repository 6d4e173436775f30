//! Sorts a file of 64-bit integers that is larger than the memory it may use.
//!
//! `sort_file INPUT OUTPUT` sorts a file of yours. With no arguments it makes one of ten times the
//! budget, sorts it and checks the result.

use std::path::Path;

use em_primitives::{Bytes, RecordFile, Result, Sorter, Storage, UnfinishedFile};

const MEMORY: Bytes = Bytes::mib(8);

fn sort_file(storage: &Storage, input: &Path, output: &Path) -> Result<RecordFile<u64>> {
    let input = RecordFile::<u64>::open(storage, input)?;
    let mut output = UnfinishedFile::create(storage, output)?;
    let mut sorter = Sorter::new(storage, storage.budget().limit());
    for record in input.reader()? {
        sorter.push(record?)?;
    }
    for record in sorter.finish()? {
        output.push(record?)?;
    }
    output.finish()
}

fn demonstrate(storage: &Storage) -> std::result::Result<(), Box<dyn std::error::Error>> {
    let dir = tempfile::tempdir()?;
    let (input, output) = (dir.path().join("shuffled"), dir.path().join("sorted"));
    let len = (storage.budget().limit() * 10).fits::<u64>() as u64;
    let mut shuffled = UnfinishedFile::create(storage, &input)?;
    for n in 0..len {
        // The factor is a prime above `len`, so every number below `len` comes up once.
        shuffled.push(n * 2_654_435_761 % len)?;
    }
    shuffled.finish()?;

    let sorted = sort_file(storage, &input, &output)?;
    assert_eq!(sorted.len(), len);
    for (record, expected) in sorted.reader()?.zip(0..) {
        assert_eq!(record?, expected);
    }
    Ok(())
}

fn run() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let storage = Storage::builder(MEMORY).build()?;
    match &std::env::args_os().skip(1).collect::<Vec<_>>()[..] {
        [] => demonstrate(&storage)?,
        [input, output] => _ = sort_file(&storage, input.as_ref(), output.as_ref())?,
        _ => return Err("usage: sort_file [INPUT OUTPUT]".into()),
    }
    let (memory, scratch) = (storage.budget().peak(), storage.io_counters().peak);
    println!("sorted with {memory} of memory and {scratch} of scratch space");
    Ok(())
}

fn main() {
    if let Err(error) = run() {
        eprintln!("error: {error}");
        std::process::exit(2);
    }
}

#[test]
fn sorts_ten_times_its_budget() {
    let storage = Storage::builder(Bytes::mib(1)).build().unwrap();
    demonstrate(&storage).unwrap();
    assert!(storage.io_counters().written >= Bytes::mib(10));
}
