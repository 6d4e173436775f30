//! Sequences and the scratch space under them.

use std::io;

use em_primitives::{Buffer, Bytes, Error, Sequence, Storage};
use rand::Rng;

use crate::support::*;

/// Twelve bytes, so that records straddle blocks and extents.
type Triple = [u32; 3];

/// Interleaves three sequences, which fragments scratch space.
fn follow_model(storage: &Storage, retry: &mut Retry, seed: u64, steps: u32, burst: usize) {
    let mut rng = seeded(seed);
    let mut pairs = [(); 3].map(|()| (Sequence::<Triple>::new(storage), Vec::<Triple>::new()));
    let mut buffer = Buffer::new(storage.budget());
    for _ in 0..steps {
        let (sequence, model) = &mut pairs[rng.random_range(0..3)];
        let (record, flag, count) = (rng.random(), rng.random(), rng.random_range(0..burst));
        let start = rng.random_range(0..=model.len());
        match rng.random_range(0..40) {
            0..14 => {
                retry.call(|| sequence.push_if(record, flag));
                model.extend(flag.then_some(record));
            }
            14..24 => {
                let last = retry.call(|| sequence.last_and_pop_if(flag));
                assert_eq!(last, model.last().copied());
                model.pop_if(|_| flag);
            }
            24..29 => {
                let records: Vec<Triple> = (0..count).map(|_| rng.random()).collect();
                retry.call(|| sequence.extend_from_slice(&records));
                model.extend(records);
            }
            29 | 30 => {
                retry.call(|| {
                    sequence
                        .extend_for_overwrite(count % 50)
                        .map(|new| new.fill(record))
                });
                model.resize(model.len() + count % 50, record);
            }
            31..34 => {
                let end = model.len().min(start + count % 500);
                let range = start as u64..end as u64;
                let window =
                    retry.call(|| Ok(sequence.window(range.clone(), &mut buffer)?.to_vec()));
                assert_eq!(window, model[start..end]);
            }
            34 | 35 => {
                let found = retry.call(|| sequence.get(start as u64));
                assert_eq!(found, model.get(start).copied());
            }
            36 => {
                sequence.truncate(start as u64);
                model.truncate(start);
            }
            37 => retry.call(|| sequence.spill()),
            38 => _ = sequence.try_reserve(count),
            _ => sequence.shrink_to_fit(),
        }
        assert_eq!(sequence.len(), model.len() as u64);
        assert_eq!(sequence.is_empty(), model.is_empty());
    }
    for (sequence, model) in &mut pairs {
        while let Some(record) = model.pop() {
            assert_eq!(retry.call(|| sequence.pop()), Some(record));
        }
        assert!(sequence.is_empty() && !sequence.is_spilled());
    }
}

#[test]
fn agrees_with_a_vec_at_every_block_size() {
    for (seed, block) in [1, 12, 40, 100, 4096].into_iter().enumerate() {
        let tight = Storage::builder(Bytes::kib(64)).headroom(Bytes::kib(56));
        for builder in [cramped(block), tight.block(Bytes::new(block))] {
            let storage = builder.build().unwrap();
            follow_model(&storage, &mut Retry::default(), seed as u64, 4000, 60);
            assert_spilled(&storage);
            assert_all_returned(&storage);
        }
    }
}

#[test]
fn a_failed_transfer_leaves_the_records_as_they_were() {
    with_each_fault(cramped(48), |storage, retry| {
        follow_model(storage, retry, 7, 200, 20)
    });
}

#[test]
fn threads_share_one_budget_and_one_file() {
    let builder = Storage::builder(Bytes::mib(1)).headroom(Bytes::kib(256));
    let storage = builder.build().unwrap();
    std::thread::scope(|scope| {
        for seed in 0..4 {
            let account = storage.sub_account();
            scope.spawn(move || {
                account.budget().prepay(Bytes::kib(100));
                follow_model(&account, &mut Retry::default(), seed, 1000, 8000);
            });
        }
    });
    assert_spilled(&storage);
    assert_eq!(storage.io_counters().files, 1);
    assert!(storage.budget().peak() <= Bytes::mib(1));
    assert_eq!(storage.budget().available(), Bytes::kib(768));
    assert_all_returned(&storage);
}

#[test]
fn what_fits_creates_no_file() {
    let storage = roomy();
    let mut sequence = Sequence::new(&storage);
    (0..100_000_u64).for_each(|n| sequence.push(n).unwrap());
    assert!(sequence.as_slice().unwrap().iter().copied().eq(0..100_000));
    assert_eq!(storage.io_counters().files, 0);
    let beyond = sequence.read_at(99_999, &mut [0; 2]);
    assert!(matches!(
        beyond,
        Err(Error::OutOfRange { end: 100_001, .. })
    ));
}

#[test]
fn the_quota_can_be_filled_and_reused_but_not_passed() {
    let quota = Bytes::new(8000);
    let storage = cramped(64).scratch_limit(quota).build().unwrap();
    for _ in 0..3 {
        let mut sequence = Sequence::new(&storage);
        let error = (0_u64..).find_map(|n| sequence.push(n).err()).unwrap();
        assert!(matches!(error, Error::ScratchLimit { .. }), "{error}");
        assert!((1000..1016).contains(&sequence.len()));
        for n in (0..sequence.len()).rev() {
            assert_eq!(sequence.pop().unwrap(), Some(n));
        }
    }
    assert_eq!(storage.io_counters().peak, quota);
    assert_all_returned(&storage);
}

#[test]
fn scratch_errors_name_their_cause() {
    let spill = |storage: &Storage| Sequence::new(storage).extend_from_slice(&[0_u64; 100]);
    let full = cramped(64).before_transfer(|_| Err(io::ErrorKind::StorageFull.into()));
    assert!(matches!(
        spill(&full.build().unwrap()),
        Err(Error::DiskFull { .. })
    ));

    let dir = tempfile::tempdir().unwrap();
    let builder = cramped(64).scratch_dir(dir.path());
    let (used, late) = (
        builder.clone().build().unwrap(),
        builder.clone().build().unwrap(),
    );
    spill(&used).unwrap();
    assert_eq!(
        dir.path().read_dir().unwrap().count(),
        usize::from(cfg!(windows))
    );
    drop((used, dir));
    assert!(matches!(spill(&late), Err(Error::ScratchDirectory { .. })));
    assert!(matches!(
        builder.build(),
        Err(Error::ScratchDirectory { .. })
    ));
}

#[test]
fn a_full_budget_does_not_make_transfers_tiny() {
    let storage = Storage::builder(Bytes::mib(8)).build().unwrap();
    let _others = storage.budget().reserve(Bytes::mib(7)).unwrap();
    let mut sequence = Sequence::new(&storage);
    (0..100_000_u64).for_each(|n| sequence.push(n).unwrap());
    for n in (0..100_000).rev() {
        assert_eq!(sequence.pop().unwrap(), Some(n));
    }
    let io = storage.io_counters();
    assert!(
        (io.read + io.written) / io.transfers > Bytes::kib(16),
        "{io:?}"
    );
}

#[test]
fn the_calls_that_only_try_never_allocate_or_transfer() {
    let storage = roomy();
    let mut sequence = Sequence::new(&storage);
    assert!(!sequence.try_push_if(7_u64, true));
    assert!(sequence.try_reserve(2));
    assert!(sequence.try_push_if(1, true) && sequence.try_push_if(2, false));
    assert_eq!(sequence.try_last_and_pop_if(false), Some(1));
    sequence.spill().unwrap();
    assert_eq!(sequence.try_last_and_pop_if(true), None);
    assert_eq!(storage.io_counters().read, Bytes::ZERO);
    assert_eq!((sequence.pop().unwrap(), sequence.len()), (Some(1), 0));
}

#[test]
fn filling_up_a_page_spares_the_neighbours() {
    let storage = roomy();
    let append = |sequence: &mut Sequence<u8>, len| {
        sequence.extend_from_slice(&vec![7; len]).unwrap();
        sequence.spill().unwrap();
    };
    // The neighbour lies between two of the last three extents, and is as long as the third.
    let [mut own, mut first, mut neighbour, mut gap] = [(); 4].map(|()| Sequence::new(&storage));
    append(&mut own, 8192);
    append(&mut first, 200);
    append(&mut own, 4000);
    append(&mut neighbour, 3048);
    append(&mut gap, 3810);
    append(&mut own, 3048);
    drop(gap);
    append(&mut own, 3810);
    own.truncate(12_000);
    append(&mut own, 100);
    assert!(neighbour.reader().unwrap().all(|byte| byte.unwrap() == 7));
}

#[test]
fn sequences_that_are_shrunk_fill_the_quota() {
    for len in [4104, 16_392] {
        let builder = Storage::builder(Bytes::mib(1)).scratch_limit(Bytes::mib(1));
        let storage = builder.build().unwrap();
        let spilled = std::iter::from_fn(|| {
            let mut sequence = Sequence::new(&storage);
            sequence.extend_from_slice(&vec![7_u8; len]).unwrap();
            sequence.spill().ok()?;
            sequence.shrink_to_fit();
            Some(sequence)
        });
        assert_eq!(spilled.collect::<Vec<_>>().len(), (1 << 20) / len);
    }
}
