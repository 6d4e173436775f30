//! How soon a sort notices an interruption, counted in looks at keys and not in time.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use em_primitives::{Bytes, Error, PriorityQueue, Sorter, Storage};
use rand::Rng;

use crate::support::*;

const RECORDS: u64 = 3 << 20;

/// The most keys that a sort of `input` looks at between two chances to interrupt it.
fn longest_stretch<K: Ord + 'static>(input: &[u64], share: Bytes, key: fn(u64) -> K) -> u64 {
    let counters = Arc::new([0, 0].map(AtomicU64::new));
    let shared = Arc::clone(&counters);
    let end_stretch = move || {
        shared[1].fetch_max(shared[0].swap(0, Relaxed), Relaxed);
        false
    };
    let builder = Storage::builder(Bytes::mib(256)).interrupt_when(end_stretch.clone());
    let storage = builder.build().unwrap();
    let counted = |&record: &u64| {
        counters[0].store(counters[0].load(Relaxed) + 1, Relaxed);
        key(record)
    };
    let mut sorter = Sorter::by_key(&storage, share, counted).parallel(false);
    sorter.extend_from_slice(input).unwrap();
    let sorted: Vec<u64> = sorter.finish().unwrap().map(Result::unwrap).collect();
    let mut expected = input.to_vec();
    expected.sort_unstable();
    assert!(sorted == expected);
    end_stretch();
    counters[1].load(Relaxed)
}

#[test]
#[ignore = "long"]
fn no_stretch_of_a_sort_grows_with_its_input() {
    let mut rng = seeded(1);
    let random: Vec<u64> = (0..RECORDS).map(|_| rng.random()).collect();
    let mostly_equal: Vec<u64> = random.iter().map(|&n| n * u64::from(n % 3 == 0)).collect();
    for input in [&random, &mostly_equal] {
        // One comparison sort of the random records looks at over 40 keys for each.
        let compared = longest_stretch(input, Bytes::mib(64), u64::to_be_bytes);
        assert!(compared < 10 * RECORDS, "{compared}");
    }
    for share in [Bytes::mib(64), Bytes::mib(1)] {
        let by_digits = longest_stretch(&random, share, |record| record);
        assert!(by_digits < RECORDS, "{by_digits}");
    }
}

#[test]
fn an_interrupted_sort_or_merge_fails_and_returns_everything() {
    for share in [Bytes::mib(64), Bytes::kib(256)] {
        let builder = Storage::builder(Bytes::mib(256)).interrupt_when(|| true);
        let storage = builder.build().unwrap();
        let sort = || {
            let mut sorter = Sorter::new(&storage, share);
            (0..1_u64 << 20)
                .rev()
                .try_for_each(|record| sorter.push(record))?;
            sorter.finish()?.into_sequence()
        };
        assert!(matches!(sort(), Err(Error::Interrupted)));
        assert_all_returned(&storage);
    }
}

#[test]
fn a_queue_stays_in_order_when_its_sort_is_interrupted() {
    let checks = AtomicU64::new(0);
    // The twelfth check falls within the first split.
    let builder = Storage::builder(Bytes::mib(64));
    let builder = builder.interrupt_when(move || checks.fetch_add(1, Relaxed) == 11);
    let storage = builder.build().unwrap();
    let (mut queue, mut rng, mut pushed) = (
        PriorityQueue::new(&storage, Bytes::mib(16)),
        seeded(2),
        Vec::new(),
    );
    let error = loop {
        let record: u64 = rng.random();
        match queue.push(record) {
            Ok(()) => pushed.push(record),
            Err(error) => break error,
        }
        assert!(pushed.len() < 1 << 22, "nothing was interrupted");
    };
    assert!(matches!(error, Error::Interrupted));
    pushed.sort_unstable();
    assert!(std::iter::from_fn(|| queue.pop().unwrap()).eq(pushed));
}
