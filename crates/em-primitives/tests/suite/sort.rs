//! The sorter against `sort_unstable`.

use std::sync::{Arc, Mutex};
use std::thread;

use em_primitives::{Bytes, Error, Internal, Natural, Record, Result, Sorter, Storage};
use rand::Rng;

use crate::support::*;

/// Random, few distinct, all equal, ascending, descending, and saw-toothed.
fn shapes(len: u64) -> [Vec<u64>; 6] {
    let mut rng = seeded(len);
    [
        (0..len).map(|_| rng.random()).collect(),
        (0..len).map(|_| rng.random_range(0..20_u64) / 19).collect(),
        vec![7; len as usize],
        (0..len).collect(),
        (0..len).rev().collect(),
        (0..len).map(|n| n % 257).collect(),
    ]
}

/// Returns the number of merge passes.
fn check(mut sorter: Sorter<u64>, mut input: Vec<u64>) -> u32 {
    let (singly, in_bulk) = input.split_at(input.len() / 2);
    singly
        .iter()
        .for_each(|&record| sorter.push(record).unwrap());
    sorter.extend_from_slice(in_bulk).unwrap();
    assert_eq!(sorter.len(), input.len() as u64);
    let sorted = sorter.finish().unwrap();
    let passes = sorted.merge_passes();
    input.sort_unstable();
    assert!(sorted.collect::<Result<Vec<_>>>().unwrap() == input);
    passes
}

#[test]
fn small_shares_take_several_passes() {
    for (share, len, passes) in [(0, 300, 8..12), (512, 5000, 4..9), (2048, 20_000, 2..4)] {
        for input in shapes(len) {
            let storage = Storage::builder(Bytes::mib(1))
                .block(Bytes::new(100))
                .build()
                .unwrap();
            let taken = check(Sorter::new(&storage, Bytes::new(share)), input);
            assert!(passes.contains(&taken), "{taken} passes in {share} bytes");
            assert!(storage.budget().peak().get() <= share.max(128));
            assert_spilled(&storage);
            assert_all_returned(&storage);
        }
    }
}

#[test]
fn every_short_length_is_sorted() {
    let storage = cramped(32).build().unwrap();
    for len in 0..150 {
        let [input, ..] = shapes(len);
        check(Sorter::new(&storage, Bytes::MAX), input);
    }
    assert_spilled(&storage);
    assert_all_returned(&storage);
}

#[test]
#[ignore = "long"]
fn large_inputs_are_sorted_on_any_pool_with_one_write_and_one_read() {
    for (threads, input) in [3, 2, 2, 2, 1, 4].into_iter().zip(shapes(900_000)) {
        let storage = Storage::builder(Bytes::mib(4)).build().unwrap();
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        assert_eq!(
            pool.install(|| check(Sorter::new(&storage, Bytes::mib(3)), input)),
            1
        );
        let io = storage.io_counters();
        assert_eq!([io.written, io.read], [Bytes::of::<u64>(900_000); 2]);
        assert!(storage.budget().peak() <= Bytes::mib(3));
        assert_all_returned(&storage);
    }
}

#[test]
fn a_nearly_exhausted_budget_is_enough() {
    let storage = Storage::builder(Bytes::mib(1)).build().unwrap();
    let _others = storage.budget().reserve(Bytes::kib(1020)).unwrap();
    let [input, ..] = shapes(5000);
    assert!(check(Sorter::new(&storage, Bytes::mib(1)), input) > 1);
}

#[test]
fn the_predicted_memory_is_enough_in_both_modes() {
    for len in [0_u32, 1, 3, 100, 5461, 5462, 9000, 100_000, 750_000] {
        let (storage, memory) = (
            roomy(),
            Sorter::<[u32; 3], Internal>::memory_for(len.into()),
        );
        let input: Vec<_> = (0..len).rev().map(|n| [n; 3]).collect();
        let mut internal = Sorter::in_mode(&storage, memory, Internal, Natural);
        internal.extend_from_slice(&input).unwrap();
        assert!(
            internal
                .finish()
                .unwrap()
                .map(Result::unwrap)
                .eq(input.iter().rev().copied())
        );
        let mut external = Sorter::new(&storage, memory);
        external.extend_from_slice(&input).unwrap();
        assert_eq!(external.finish().unwrap().merge_passes(), 0);
        assert!(storage.budget().peak() <= memory);
        assert_eq!(storage.io_counters().files, 0);
    }
}

#[test]
fn an_internal_sorter_fails_rather_than_spills() {
    let storage = cramped(64).build().unwrap();
    let mut sorter = Sorter::in_mode(&storage, Bytes::kib(1), Internal, Natural);
    let error = (0_u64..).find_map(|n| sorter.push(n).err());
    assert!(matches!(error, Some(Error::OutOfMemory { .. })));
    assert_eq!(storage.io_counters().files, 0);
}

#[test]
fn sorting_by_key_keeps_every_record() {
    let mut rng = seeded(3);
    let mut input: Vec<[u32; 3]> = (0..3000).map(|n| [n, rng.random_range(0..50), n]).collect();
    for (storage, spills) in [(cramped(200).build().unwrap(), true), (roomy(), false)] {
        let mut sorter = Sorter::by_key(&storage, Bytes::MAX, |record: &[u32; 3]| record[1]);
        sorter.extend_from_slice(&input).unwrap();
        let mut sorted = sorter.finish().unwrap();
        let mut output = vec![sorted.next().unwrap().unwrap()];
        let rest = sorted.into_sequence().unwrap();
        assert_eq!(rest.is_spilled(), spills);
        output.extend(rest.reader().unwrap().map(Result::unwrap));
        assert!(output.is_sorted_by_key(|record| record[1]));
        output.sort_unstable();
        input.sort_unstable();
        assert_eq!(output, input);
    }
}

#[test]
fn no_other_thread_works_when_forbidden_or_for_a_small_input() {
    for (parallel, len) in [(false, 400_000), (true, 20_000)] {
        let caller = thread::current().id();
        let strangers = Arc::new(Mutex::new(0));
        let seen = Arc::clone(&strangers);
        let note = move || {
            if thread::current().id() != caller {
                *seen.lock().unwrap() += 1;
            }
        };
        let in_hook = note.clone();
        let builder = Storage::builder(Bytes::mib(2)).before_transfer(move |_| {
            in_hook();
            Ok(())
        });
        let storage = builder.build().unwrap();
        let key = |record: &u64| {
            if record.is_multiple_of(64) {
                note();
            }
            *record
        };
        let mut sorter = Sorter::by_key(&storage, Bytes::mib(1), key).parallel(parallel);
        sorter.extend_from_slice(&shapes(len)[0]).unwrap();
        assert_eq!(sorter.finish().unwrap().into_sequence().unwrap().len(), len);
        assert_eq!(storage.io_counters().files, u64::from(!parallel));
        assert_eq!(*strangers.lock().unwrap(), 0);
    }
}

#[test]
fn a_failed_transfer_is_reported_and_loses_nothing() {
    let [input, ..] = shapes(260);
    let mut expected = input.clone();
    expected.sort_unstable();
    with_each_fault(cramped(48), |storage, retry| {
        let mut sorter = Sorter::new(storage, Bytes::MAX);
        input
            .iter()
            .for_each(|&record| retry.call(|| sorter.push(record)));
        let Ok(mut sorted) = sorter.finish() else {
            return retry.failures += 1;
        };
        let output = std::iter::from_fn(|| retry.call(|| sorted.next().transpose()));
        assert_eq!(output.collect::<Vec<_>>(), expected);
    });
}

/// Large enough for digits to be used in runs and in the merge.
fn check_digits<T: Record + Ord>(make: impl Fn(u64, u64) -> T) {
    let mut rng = seeded(5);
    let len = Bytes::mib(3).fits::<T>();
    let mut input: Vec<T> = (0..len).map(|_| make(rng.random(), rng.random())).collect();
    let storage = roomy();
    let sorters = [Bytes::kib(600), Bytes::mib(4)].map(|share| {
        let mut sorter = Sorter::new(&storage, share);
        sorter.extend_from_slice(&input).unwrap();
        sorter
    });
    input.sort_unstable();
    for (sorter, passes) in sorters.into_iter().zip([1, 0]) {
        let sorted = sorter.finish().unwrap();
        assert_eq!(sorted.merge_passes(), passes);
        assert!(sorted.map(Result::unwrap).eq(input.iter().copied()));
    }
}

#[test]
#[ignore = "long"]
fn digits_respect_signs_and_second_words() {
    check_digits(|a, _| a as i32);
    check_digits(|a, _| a as i64);
    check_digits(|a, b| i128::from(a as i16) << 64 | i128::from(b));
    check_digits(|a, b| u128::from(a) << 64 | u128::from(b));
    check_digits(|a, b| [a as u32 % 5, b as u32]);
    check_digits(|a, b| [a % 1000, b]);
}

#[test]
#[ignore = "long"]
fn digits_cope_with_badly_spread_keys() {
    check_digits(|a, b| a >> (b % 64));
    check_digits(|a, b| if b % 500 == 0 { a } else { a % 100_000 });
    check_digits(|a, b| {
        if b % 2 == 0 {
            a % 100
        } else {
            u64::MAX - a % 100
        }
    });
    check_digits(|a, _| a % 70);
    check_digits(|a, _| u128::from(a));
}
