//! Storage that makes toy inputs take every disk path.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use em_primitives::{Bytes, Error, Result, Storage, StorageBuilder};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

pub(crate) fn seeded(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub(crate) fn roomy() -> Storage {
    Storage::builder(Bytes::mib(256)).build().unwrap()
}

/// All memory is headroom, so whatever can spill does.
pub(crate) fn cramped(block: u64) -> StorageBuilder {
    let limit = Bytes::mib(1);
    Storage::builder(limit)
        .headroom(limit)
        .block(Bytes::new(block))
}

#[track_caller]
pub(crate) fn assert_all_returned(storage: &Storage) {
    assert_eq!(storage.budget().used(), Bytes::ZERO);
    assert_eq!(storage.io_counters().in_use, Bytes::ZERO);
}

#[track_caller]
pub(crate) fn assert_spilled(storage: &Storage) {
    assert!(storage.io_counters().written > Bytes::ZERO);
}

/// Counts the errors that calls return, and repeats those calls.
#[derive(Default)]
pub(crate) struct Retry {
    pub(crate) failures: u32,
}

impl Retry {
    #[track_caller]
    pub(crate) fn call<T>(&mut self, mut call: impl FnMut() -> Result<T>) -> T {
        match call() {
            Ok(value) => value,
            Err(error) => {
                assert!(matches!(error, Error::ScratchIo { .. }), "{error}");
                self.failures += 1;
                call().unwrap()
            }
        }
    }
}

/// Runs `work` once for each of its transfers, with that transfer failing.
pub(crate) fn with_each_fault(builder: StorageBuilder, work: impl Fn(&Storage, &mut Retry)) {
    for fault in 0.. {
        let seen = Arc::new(AtomicU64::new(0));
        let counter = Arc::clone(&seen);
        let hook = move |_| match counter.fetch_add(1, Relaxed) == fault {
            true => Err(io::Error::other("injected")),
            false => Ok(()),
        };
        let storage = builder.clone().before_transfer(hook).build().unwrap();
        let mut retry = Retry::default();
        work(&storage, &mut retry);
        assert_all_returned(&storage);
        if seen.load(Relaxed) <= fault {
            assert!(fault > 10, "only {fault} transfers");
            return;
        }
        assert_eq!(retry.failures, 1, "transfer {fault}");
    }
}
