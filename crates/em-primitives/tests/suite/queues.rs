//! The priority queue against `BinaryHeap`, and the level queue against a `BTreeMap`.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use em_primitives::{Bytes, Error, Internal, LevelQueue, Mode, PriorityQueue, Storage};
use rand::Rng;

use crate::support::*;

/// Mostly pushes for `steps` steps, then pops until empty. Returns the bytes pushed.
fn follow_heap<M: Mode>(mut queue: PriorityQueue<u64, M>, retry: &mut Retry, steps: u64) -> Bytes {
    let (mut rng, mut model) = (seeded(steps), BinaryHeap::new());
    let (mut peak, mut pushed) = (0, 0);
    for step in 0.. {
        if step < steps && rng.random_ratio(3, 4) {
            let record = rng.random_range(0..steps);
            retry.call(|| queue.push(record));
            model.push(Reverse(record));
            pushed += 1;
        } else {
            assert_eq!(retry.call(|| queue.pop()), model.pop().map(|least| least.0));
        }
        peak = peak.max(model.len() as u64);
        assert_eq!(queue.peek(), model.peek().map(|least| least.0));
        assert_eq!((queue.len(), queue.peak_len()), (model.len() as u64, peak));
        if step >= steps && queue.is_empty() {
            break;
        }
    }
    Bytes::of::<u64>(pushed)
}

#[test]
fn a_priority_queue_merges_each_record_only_a_few_times() {
    for (share, steps, writes) in [(2048, 60_000, 2..5), (1 << 18, 200_000, 0..2)] {
        let storage = Storage::builder(Bytes::mib(1))
            .block(Bytes::new(100))
            .build()
            .unwrap();
        let queue = PriorityQueue::new(&storage, Bytes::new(share));
        let pushed = follow_heap(queue, &mut Retry::default(), steps);
        let per_record = storage.io_counters().written.get() / pushed.get();
        assert!(
            writes.contains(&per_record),
            "{per_record} writes per record"
        );
        assert!(storage.budget().peak().get() <= share);
        assert_spilled(&storage);
        assert_all_returned(&storage);
    }
}

#[test]
fn queues_make_do_with_a_nearly_exhausted_budget() {
    let storage = Storage::builder(Bytes::mib(1)).build().unwrap();
    let _others = storage.budget().reserve(Bytes::kib(1016)).unwrap();
    follow_heap(
        PriorityQueue::new(&storage, Bytes::MAX),
        &mut Retry::default(),
        10_000,
    );
    follow_map(
        LevelQueue::new(&storage, Bytes::MAX),
        &mut Retry::default(),
        40,
        30,
        400,
    );
    assert_spilled(&storage);
}

#[test]
fn a_priority_queue_survives_every_fault() {
    with_each_fault(cramped(40), |storage, retry| {
        follow_heap(PriorityQueue::new(storage, Bytes::MAX), retry, 400);
    });
}

#[test]
fn an_internal_priority_queue_keeps_to_its_prediction() {
    for len in [1, 77, 8193, 100_000] {
        let (storage, memory) = (roomy(), PriorityQueue::<u64, Internal>::memory_for(len));
        let mut queue = PriorityQueue::in_mode(&storage, memory, Internal);
        (0..len).for_each(|n| queue.push(n).unwrap());
        assert!(storage.budget().peak() <= memory);
    }
    let storage = cramped(8).build().unwrap();
    follow_heap(
        PriorityQueue::in_mode(&storage, Bytes::ZERO, Internal),
        &mut Retry::default(),
        5000,
    );
    assert_eq!(storage.io_counters().files, 0);
}

/// Takes `rounds` levels, pushing `width` records up to `span` levels ahead before each, and then
/// the rest. Returns the most records held.
fn follow_map<M: Mode>(
    mut queue: LevelQueue<u64, M>,
    retry: &mut Retry,
    rounds: u32,
    span: u32,
    width: u64,
) -> u64 {
    let (mut rng, mut model) = (seeded(span.into()), BTreeMap::<u32, Vec<u64>>::new());
    let (mut next, mut len, mut peak) = (0, 0, 0);
    for round in 0.. {
        for _ in 0..if round < rounds { width } else { 0 } {
            let (level, record) = (next + rng.random_range(0..span), rng.random());
            retry.call(|| queue.push(level, record));
            model.entry(level).or_default().push(record);
            len += 1;
        }
        peak = peak.max(len);
        assert_eq!((queue.len(), queue.peak_len()), (len, peak));
        assert_eq!(queue.next_level(), model.keys().next().copied());
        let taken = retry.call(|| queue.take_level()).map(|(level, sequence)| {
            let mut records = vec![0; sequence.len() as usize];
            retry.call(|| sequence.read_at(0, &mut records));
            (level, records)
        });
        assert_eq!(taken, model.pop_first());
        let Some((level, records)) = taken else { break };
        (next, len) = (level + 1, len - records.len() as u64);
    }
    peak
}

#[test]
#[ignore = "long"]
fn a_level_queue_keeps_the_order_of_arrival_near_and_far() {
    for span in [1, 3, 40, 1000, 1 << 24] {
        let shared = Storage::builder(Bytes::mib(64)).block(Bytes::new(128));
        for builder in [cramped(64), shared] {
            let storage = builder.build().unwrap();
            follow_map(
                LevelQueue::new(&storage, Bytes::kib(4)),
                &mut Retry::default(),
                50,
                span,
                600,
            );
            assert!(storage.budget().peak() <= Bytes::kib(32), "{span}");
            assert_spilled(&storage);
            assert_all_returned(&storage);
        }
    }
}

#[test]
fn an_internal_level_queue_keeps_to_its_prediction() {
    for (span, width) in [
        (1, 1),
        (1, 8193),
        (3, 20_000),
        (128, 100),
        (300, 500),
        (1 << 24, 300),
    ] {
        let storage = roomy();
        let queue = LevelQueue::in_mode(&storage, Bytes::ZERO, Internal);
        let peak = follow_map(queue, &mut Retry::default(), 20, span, width);
        assert!(
            storage.budget().peak() <= LevelQueue::<u64, Internal>::memory_for(peak, span.into())
        );
        assert_eq!(storage.io_counters().files, 0);
    }
}

#[test]
fn a_level_queue_survives_every_fault() {
    with_each_fault(cramped(32), |storage, retry| {
        follow_map(LevelQueue::new(storage, Bytes::MAX), retry, 6, 6, 30);
    });
}

#[test]
fn a_passed_level_is_refused() {
    let storage = roomy();
    let mut queue = LevelQueue::new(&storage, Bytes::MAX);
    assert_eq!(storage.budget().used(), Bytes::ZERO);
    for level in [0, u32::MAX] {
        queue.push(level, 1_u8).unwrap();
        assert_eq!(queue.take_level().unwrap().unwrap().0, level);
        assert!(matches!(
            queue.push(level, 2),
            Err(Error::LevelPassed { .. })
        ));
    }
    assert!(queue.is_empty());
}
