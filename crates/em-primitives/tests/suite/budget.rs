//! Budgets, and the buffers that are charged to them.

use std::sync::{Arc, Mutex};

use em_primitives::{Budget, Buffer, Bytes, Error, Reclaim, Reservation, Result};
use rand::Rng;

use crate::support::seeded;

fn hundred() -> Budget {
    Budget::with_headroom(Bytes::new(100), Bytes::new(20))
}

#[test]
fn only_essential_requests_take_the_headroom() {
    let budget = hundred();
    assert!(budget.try_reserve(Bytes::new(81)).is_none());
    let mut held = budget.try_reserve(Bytes::new(80)).unwrap();
    held.resize(Bytes::new(100)).unwrap();
    for bytes in [Bytes::new(101), Bytes::MAX] {
        assert!(matches!(held.resize(bytes), Err(Error::OutOfMemory { .. })));
    }
    assert_eq!(
        (held.bytes(), budget.used()),
        (Bytes::new(100), Bytes::new(100))
    );
    drop(held);
    assert_eq!(
        (budget.used(), budget.peak()),
        (Bytes::ZERO, Bytes::new(100))
    );
}

#[test]
fn a_prepayment_is_kept_for_its_account() {
    let budget = hundred();
    let account = budget.sub_account();
    assert!(!budget.prepay(Bytes::new(1)) && !account.prepay(Bytes::new(81)));
    assert!(account.prepay(Bytes::new(60)));
    assert_eq!(
        (budget.used(), budget.available()),
        (Bytes::ZERO, Bytes::new(20))
    );
    let rest = budget.reserve(Bytes::new(40)).unwrap();
    for _ in 0..2 {
        let own = account.try_reserve(Bytes::new(60)).unwrap();
        assert_eq!(
            (account.used(), budget.used()),
            (own.bytes(), Bytes::new(100))
        );
        drop(own);
        assert!(budget.reserve(Bytes::new(1)).is_err());
    }
    drop((rest, account));
    assert_eq!(budget.available(), Bytes::new(80));
}

#[test]
fn random_accounts_add_up() {
    let (budget, mut rng) = (hundred(), seeded(1));
    let accounts = [budget.clone(), budget.sub_account(), budget.sub_account()];
    let mut held = Vec::new();
    for _ in 0..20_000 {
        let account = &accounts[rng.random_range(0..3)];
        let bytes = Bytes::new(rng.random_range(0..40));
        match rng.random_range(0..5) {
            0 => held.extend(account.reserve(bytes)),
            1 => held.extend(account.try_reserve(bytes)),
            2 => _ = account.prepay(bytes),
            _ if held.is_empty() => {}
            _ => drop(held.swap_remove(rng.random_range(0..held.len()))),
        }
        assert_eq!(budget.used(), held.iter().map(Reservation::bytes).sum());
    }
    assert!(budget.peak() <= budget.limit());
    drop((held, accounts));
    assert_eq!(budget.available(), Bytes::new(80));
}

struct Cache(Mutex<Vec<Reservation>>);

impl Reclaim for Cache {
    fn reclaimable(&self) -> Bytes {
        self.0.lock().unwrap().iter().map(Reservation::bytes).sum()
    }

    fn reclaim(&self, _: Bytes) -> Result<bool> {
        Ok(self.0.lock().unwrap().pop().is_some())
    }
}

#[test]
fn a_cache_gives_up_only_what_helps() {
    let budget = hundred();
    let entries = (0..8).map(|_| budget.reserve(Bytes::new(10)).unwrap());
    let cache = Arc::new(Cache(Mutex::new(entries.collect())));
    budget.add_reclaimer(Arc::<Cache>::downgrade(&cache));
    assert!(budget.try_reserve(Bytes::new(81)).is_none());
    assert!(budget.reserve(Bytes::new(101)).is_err());
    assert_eq!(cache.reclaimable(), Bytes::new(80));
    assert!(budget.try_reserve(Bytes::new(25)).is_some());
    assert_eq!(cache.reclaimable(), Bytes::new(50));
}

#[test]
fn buffers_keep_their_records_through_growth_shrinking_and_recycling() {
    let (budget, mut rng) = (Budget::new(Bytes::mib(3)), seeded(2));
    let mut pairs = [(); 4].map(|()| (Buffer::<u64>::new(&budget), Vec::new()));
    let mut refusals = 0;
    for _ in 0..1500 {
        let (buffer, model) = &mut pairs[rng.random_range(0..4)];
        let size = rng.random_range(0..400_000) >> rng.random_range(0..10);
        match rng.random_range(0..6) {
            0 | 1 if buffer.resize_for_overwrite(size).is_ok() => {
                let kept = model.len().min(size);
                model.resize(size, rng.random());
                buffer[kept..].copy_from_slice(&model[kept..]);
            }
            2 if buffer.try_grow_to(size) => assert!(buffer.capacity() >= size),
            3 => buffer.shrink_to_fit(),
            4 if buffer.push(7).is_ok() => model.push(7),
            5 => {
                buffer.free();
                model.clear();
                assert_eq!(buffer.memory(), Bytes::ZERO);
            }
            _ => refusals += 1,
        }
        assert!(buffer[..] == model[..]);
        assert_eq!(
            budget.used(),
            pairs.iter().map(|(buffer, _)| buffer.memory()).sum()
        );
    }
    assert!(pairs[0].0.grow_to(usize::MAX).is_err());
    drop(pairs);
    assert!(refusals > 0 && budget.peak() <= budget.limit());
    assert_eq!(budget.used(), Bytes::ZERO);
}

#[test]
fn a_split_reservation_charges_only_what_was_missing() {
    let budget = hundred();
    let mut credit = Reservation::empty(&budget);
    credit.resize(Bytes::new(50)).unwrap();
    let first = credit.split_off(Bytes::new(30)).unwrap();
    assert_eq!(
        (credit.bytes(), budget.used()),
        (Bytes::new(20), Bytes::new(50))
    );
    assert!(matches!(
        credit.split_off(Bytes::new(71)),
        Err(Error::OutOfMemory { .. })
    ));
    let second = credit.split_off(Bytes::new(70)).unwrap();
    assert_eq!(
        (credit.bytes(), budget.used()),
        (Bytes::ZERO, Bytes::new(100))
    );
    drop((first, credit));
    assert_eq!(budget.used(), second.bytes());
}
