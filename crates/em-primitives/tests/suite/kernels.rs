//! Grouping, gathering and dealing, in memory and through disk.

use std::collections::HashSet;
use std::fmt::Debug;
use std::hash::Hash;

use em_primitives::{
    Bytes, Error, Grouper, Indices, Record, Sequence, Storage, collect, deal, gather,
};
use rand::Rng;

use crate::support::{
    assert_all_returned, assert_spilled, cramped, roomy, seeded, with_each_fault,
};

fn sequence_of<T: Record>(storage: &Storage, records: &[T]) -> Sequence<T> {
    let mut sequence = Sequence::new(storage);
    sequence.extend_from_slice(records).unwrap();
    sequence
}

fn records_of<T: Record>(sequence: &Sequence<T>) -> Vec<T> {
    let mut records = Vec::new();
    let append = |chunk: &[T]| {
        records.extend_from_slice(chunk);
        Ok::<_, Error>(())
    };
    sequence.for_each_chunk(0..sequence.len(), append).unwrap();
    records
}

fn in_memory_and_on_disk(test: impl Fn(&Storage)) {
    let scalar = Storage::builder(Bytes::mib(64)).without_vectors();
    for storage in [roomy(), scalar.build().unwrap()] {
        test(&storage);
        assert_eq!(storage.io_counters().files, 0);
        assert_all_returned(&storage);
    }
    for block in [64, 16 << 10] {
        let storage = cramped(block).build().unwrap();
        test(&storage);
        assert_spilled(&storage);
        assert_all_returned(&storage);
    }
}

fn groups<K: Record + Eq + Hash + Debug>(storage: &Storage, key: impl Fn(u32) -> K) {
    let (mut rng, mut grouper) = (seeded(1), Grouper::new(storage));
    // The table of each round is left over from the one before.
    for (count, values) in [(3000, 1), (0, 1), (9000, 700), (1, 1), (5000, u32::MAX)] {
        let keys: Vec<K> = (0..count)
            .map(|_| key(rng.random_range(0..values)))
            .collect();
        let halves = keys.split_at(count / 3);
        let mut inputs = [halves.0, &[], halves.1].map(|keys| sequence_of(storage, keys));
        let mut numbers: Vec<_> = (0..1 + 2 * (values % 2))
            .map(|_| Sequence::new(storage))
            .collect();
        let mut distinct = sequence_of(storage, &[key(0)]);
        (grouper.group(Bytes::kib(64), &mut inputs, &mut distinct, &mut numbers)).unwrap();
        let distinct = records_of(&distinct);
        assert_eq!(distinct.len(), keys.iter().collect::<HashSet<_>>().len());
        let found = numbers
            .iter()
            .flat_map(records_of)
            .map(|at| distinct[at as usize]);
        assert_eq!(found.collect::<Vec<_>>(), keys);
        assert!(inputs.iter().all(Sequence::is_empty));
    }
}

#[test]
fn keys_of_any_size_are_grouped() {
    in_memory_and_on_disk(|storage| {
        groups(storage, |n| [n as u8, 7, (n >> 8) as u8]);
        groups(storage, |n| [n % 31, n / 31]);
        groups(storage, |n| [0, 0, 0, 0, n]);
    });
}

#[test]
fn indices_in_any_order_are_gathered() {
    in_memory_and_on_disk(|storage| {
        let (mut rng, squares) = (seeded(2), Vec::from_iter((0..20_000_u64).map(|n| n * n)));
        let indices: Vec<u32> = (0..5000).map(|_| rng.random_range(0..20_000)).collect();
        let (table, mut all) = (
            sequence_of(storage, &squares),
            sequence_of(storage, &indices),
        );
        let mut found = [(); 2].map(|()| Sequence::new(storage));
        let runs = Indices::new(&all, 10, &[90, 4900]);
        gather(storage, Bytes::kib(8), &table, runs, &mut found).unwrap();
        for (found, indices) in found.iter().zip([&indices[10..100], &indices[100..]]) {
            let expected = indices.iter().map(|&index| u64::from(index).pow(2));
            assert_eq!(records_of(found), expected.collect::<Vec<_>>());
        }
        all.extend_from_slice(&[20_000, u32::MAX]).unwrap();
        for start in [5000, 5001, 5002] {
            let run = Indices::new(&all, start, &[1]);
            let outcome = gather(storage, Bytes::kib(8), &table, run, &mut found[..1]);
            assert!(matches!(outcome, Err(Error::OutOfRange { .. })));
        }
    });
}

#[test]
fn collecting_backwards_undoes_dealing() {
    in_memory_and_on_disk(|storage| {
        let mut rng = seeded(3);
        let dealt: Vec<(usize, u64)> = (0..30_000).map(|n| (rng.random_range(0..5), n)).collect();
        let mut piles = [(); 5].map(|()| Sequence::new(storage));
        deal(&mut piles, dealt.iter().copied()).unwrap();
        let check = |expected, found| assert_eq!(found, expected);
        collect(&mut piles, dealt.iter().copied().rev(), check).unwrap();
        let outcome = collect(&mut piles, dealt.iter().copied(), check);
        assert!(matches!(outcome, Err(Error::OutOfRange { .. })));
    });
}

#[test]
fn slices_pushed_and_popped_across_pages_survive_any_failed_transfer() {
    with_each_fault(cramped(20_000), |storage, retry| {
        let (mut rng, mut model, mut sequence) = (seeded(4), Vec::new(), Sequence::new(storage));
        for step in 0..120 {
            let mut records = vec![[0_u8; 3]; rng.random_range(0..3000)];
            if rng.random_range(0..120) > step {
                records.iter_mut().for_each(|record| *record = rng.random());
                retry.call(|| sequence.extend_from_slice(&records));
                model.extend(records);
            } else if let Some(kept) = model.len().checked_sub(records.len()) {
                retry.call(|| sequence.pop_into(&mut records));
                assert_eq!(records, model.split_off(kept));
            }
        }
        let too_many = sequence.pop_into(&mut vec![[0; 3]; model.len() + 1]);
        assert!(matches!(too_many, Err(Error::OutOfRange { .. })));
        assert_eq!(sequence.len(), model.len() as u64);
    });
}
