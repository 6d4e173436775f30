//! A hard limit on memory, shared by everything that grows.

use std::fmt;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, Weak};

use crate::ledger::Ledger;
use crate::probe::Probe;
use crate::{Bytes, Error, Result, lock};

/// Something that holds memory which it can give back, such as a cache.
pub trait Reclaim: Send + Sync {
    /// At most how much [`reclaim`](Self::reclaim) could free.
    fn reclaimable(&self) -> Bytes;

    /// Frees about `bytes` and says whether it freed anything. If it reserves memory
    /// meanwhile, it may be called again from within, and must then say false.
    fn reclaim(&self, bytes: Bytes) -> Result<bool>;
}

/// A hard limit on memory. Clones share it.
///
/// Memory is asked for in two ways. A caller that can spill instead uses the `try_` methods, which
/// leave a *headroom* untouched. The small buffers that spilling itself needs may use the headroom.
///
/// Under `ulimit -v` or `-d`, it also refuses what the system would, with [`Error::SystemMemory`].
///
/// ```
/// use em_primitives::{Budget, Bytes};
///
/// let budget = Budget::new(Bytes::mib(8));
/// let table = budget.reserve(Bytes::mib(6))?;
/// assert!(budget.try_reserve(Bytes::mib(3)).is_none());
/// drop(table);
/// assert_eq!(budget.used(), Bytes::ZERO);
/// # Ok::<(), em_primitives::Error>(())
/// ```
#[derive(Clone)]
pub struct Budget(Arc<Account>);

struct Account {
    shared: Arc<Shared>,
    /// Only a sub-account keeps one.
    balance: Option<Mutex<Balance>>,
}

struct Shared {
    ledger: Ledger,
    headroom: u64,
    probe: Option<Probe>,
    reclaimers: Mutex<Vec<Weak<dyn Reclaim>>>,
}

#[derive(Default)]
struct Balance {
    used: u64,
    peak: u64,
    /// The level up to which `used` is paid for in advance.
    covered: u64,
}

impl Balance {
    fn credit(&self) -> u64 {
        self.covered.saturating_sub(self.used)
    }
}

/// Whether a request may use the headroom.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    Essential,
    Optional,
}

impl Budget {
    /// A budget of `limit`, an eighth of which is headroom.
    pub fn new(limit: Bytes) -> Self {
        Self::with_headroom(limit, limit / 8)
    }

    /// A budget of `limit`, of which `headroom` is kept for requests that cannot spill.
    pub fn with_headroom(limit: Bytes, headroom: Bytes) -> Self {
        let shared = Arc::new(Shared {
            ledger: Ledger::new(limit.get()),
            headroom: headroom.min(limit).get(),
            probe: Probe::if_limited(),
            reclaimers: Mutex::default(),
        });
        Self(Arc::new(Account {
            shared,
            balance: None,
        }))
    }

    /// A view of the same limit that counts its own use and can [`prepay`](Self::prepay).
    pub fn sub_account(&self) -> Self {
        let shared = Arc::clone(&self.0.shared);
        Self(Arc::new(Account {
            shared,
            balance: Some(Mutex::default()),
        }))
    }

    /// Registers something to ask for memory before a request is refused. The last is asked first.
    pub fn add_reclaimer(&self, reclaimer: Weak<dyn Reclaim>) {
        lock(&self.0.shared.reclaimers).push(reclaimer);
    }

    /// The whole budget.
    #[inline]
    pub fn limit(&self) -> Bytes {
        Bytes::new(self.ledger().limit)
    }

    /// The memory in use, through this sub-account or else in all.
    #[inline]
    pub fn used(&self) -> Bytes {
        let own = self.0.balance.as_ref().map(|balance| lock(balance).used);
        Bytes::new(own.unwrap_or_else(|| self.ledger().allocated()))
    }

    /// The most that [`used`](Self::used) has been. A prepayment restarts a sub-account's peak.
    pub fn peak(&self) -> Bytes {
        let own = self.0.balance.as_ref().map(|balance| lock(balance).peak);
        Bytes::new(own.unwrap_or_else(|| self.ledger().peak.load(Relaxed)))
    }

    /// What [`try_reserve`](Self::try_reserve) can grant now without reclaiming.
    #[inline]
    pub fn available(&self) -> Bytes {
        let charged = self.ledger().charged.load(Relaxed);
        let credit = self
            .0
            .balance
            .as_ref()
            .map_or(0, |balance| lock(balance).credit());
        Bytes::new(self.ceiling(Need::Optional).saturating_sub(charged) + credit)
    }

    /// Reserves memory that the caller cannot do without.
    pub fn reserve(&self, bytes: Bytes) -> Result<Reservation> {
        // What is reserved is about to be allocated, perhaps beside what has just been freed.
        self.ledger().trim_heap();
        self.charge(bytes, Need::Essential)?;
        Ok(Reservation {
            budget: self.clone(),
            bytes,
        })
    }

    /// Reserves memory if that leaves the headroom free.
    pub fn try_reserve(&self, bytes: Bytes) -> Option<Reservation> {
        self.charge(bytes, Need::Optional).ok()?;
        Some(Reservation {
            budget: self.clone(),
            bytes,
        })
    }

    /// Reclaims until `bytes` are [`available`](Self::available) or nothing more can be freed, and
    /// says which.
    pub fn make_available(&self, bytes: Bytes) -> Result<bool> {
        loop {
            if self.available() >= bytes {
                return Ok(true);
            }
            let charged = Bytes::new(self.ledger().charged.load(Relaxed));
            let in_headroom = charged - Bytes::new(self.ceiling(Need::Optional));
            if !self.reclaim(bytes - self.available() + in_headroom)? {
                return Ok(false);
            }
        }
    }

    /// Sets `bytes` aside for this sub-account's future requests, in place of any earlier
    /// prepayment. This is bookkeeping: it allocates and reclaims nothing.
    ///
    /// Returns false if that much is not available, or if this is not a sub-account.
    pub fn prepay(&self, bytes: Bytes) -> bool {
        let Some(balance) = &self.0.balance else {
            return false;
        };
        let mut balance = lock(balance);
        let (old, new) = (balance.credit(), bytes.get());
        if new > old
            && !self
                .ledger()
                .charge(new - old, self.ceiling(Need::Optional))
        {
            return false;
        }
        self.ledger()
            .prepaid
            .fetch_add(new.wrapping_sub(old), Relaxed);
        self.ledger()
            .charged
            .fetch_sub(old.saturating_sub(new), Relaxed);
        balance.covered = if new == 0 { 0 } else { balance.used + new };
        if new > 0 {
            balance.peak = balance.used;
        }
        true
    }

    /// What is left before half of the headroom is gone.
    pub(crate) fn spare_headroom(&self) -> Bytes {
        let charged = Bytes::new(self.ledger().charged.load(Relaxed));
        self.limit() - charged - Bytes::new(self.0.shared.headroom / 2)
    }

    /// What optional requests could get, and what is left in all, if caches gave way.
    pub(crate) fn obtainable(&self) -> (Bytes, Bytes) {
        let uncharged = self.limit() - Bytes::new(self.ledger().charged.load(Relaxed));
        let (available, cached) = (self.available(), self.reclaimable());
        (available + cached, uncharged.max(available) + cached)
    }

    #[inline]
    pub(crate) fn ledger(&self) -> &Ledger {
        &self.0.shared.ledger
    }

    #[inline]
    fn ceiling(&self, need: Need) -> u64 {
        match need {
            Need::Essential => self.ledger().limit,
            Need::Optional => self.ledger().limit - self.0.shared.headroom,
        }
    }

    #[inline]
    pub(crate) fn charge(&self, bytes: Bytes, need: Need) -> Result<()> {
        self.charge_held(bytes, need)?;
        match &self.0.shared.probe {
            Some(probe) if bytes > Bytes::ZERO => {
                (self.make_system_room(probe, bytes, need)).inspect_err(|_| self.release(bytes))
            }
            _ => Ok(()),
        }
    }

    #[cold]
    fn make_system_room(&self, probe: &Probe, bytes: Bytes, need: Need) -> Result<()> {
        while !probe.has_room(bytes, need) {
            if !self.ledger().unmap_all_idle() && !self.reclaim(bytes)? {
                return Err(Error::SystemMemory { needed: bytes });
            }
        }
        Ok(())
    }

    /// Charges memory that the system has already given.
    #[inline]
    pub(crate) fn charge_held(&self, bytes: Bytes, need: Need) -> Result<()> {
        // Freeing a buffer charges nothing, and a reclaimer that does so must not be asked again.
        if bytes == Bytes::ZERO {
            return Ok(());
        }
        // Even an essential request reclaims before it takes from the headroom.
        if !self.charge_at_once(bytes.get(), Need::Optional) {
            self.charge_under_pressure(bytes, need)?;
        }
        self.ledger().settle();
        Ok(())
    }

    #[cold]
    fn charge_under_pressure(&self, bytes: Bytes, need: Need) -> Result<()> {
        let hopeless = match need {
            Need::Essential => bytes > self.limit(),
            Need::Optional => bytes > self.available() + self.reclaimable(),
        };
        let reclaimed = if hopeless {
            Ok(false)
        } else {
            self.make_available(bytes)
        };
        if self.charge_at_once(bytes.get(), need) {
            return Ok(());
        }
        reclaimed?;
        Err(Error::OutOfMemory {
            needed: bytes,
            limit: self.limit(),
        })
    }

    #[inline]
    fn charge_at_once(&self, bytes: u64, need: Need) -> bool {
        let Some(balance) = &self.0.balance else {
            return self.ledger().charge(bytes, self.ceiling(need));
        };
        let mut balance = lock(balance);
        let from_credit = bytes.min(balance.credit());
        if from_credit < bytes
            && !self
                .ledger()
                .charge(bytes - from_credit, self.ceiling(need))
        {
            return false;
        }
        self.ledger().prepaid.fetch_sub(from_credit, Relaxed);
        balance.used += bytes;
        balance.peak = balance.peak.max(balance.used);
        true
    }

    #[inline]
    pub(crate) fn release(&self, bytes: Bytes) {
        let mut to_credit = 0;
        if let Some(balance) = &self.0.balance {
            let mut balance = lock(balance);
            let old = balance.credit();
            balance.used -= bytes.get();
            to_credit = balance.credit() - old;
            self.ledger().prepaid.fetch_add(to_credit, Relaxed);
        }
        self.ledger()
            .charged
            .fetch_sub(bytes.get() - to_credit, Relaxed);
    }

    fn reclaimers(&self) -> Vec<Arc<dyn Reclaim>> {
        lock(&self.0.shared.reclaimers)
            .iter()
            .filter_map(Weak::upgrade)
            .collect()
    }

    fn reclaimable(&self) -> Bytes {
        self.reclaimers()
            .iter()
            .map(|reclaimer| reclaimer.reclaimable())
            .sum()
    }

    fn reclaim(&self, bytes: Bytes) -> Result<bool> {
        for reclaimer in self.reclaimers().iter().rev() {
            if reclaimer.reclaim(bytes)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Drop for Account {
    fn drop(&mut self) {
        let credit = self
            .balance
            .as_ref()
            .map_or(0, |balance| lock(balance).credit());
        self.shared.ledger.prepaid.fetch_sub(credit, Relaxed);
        self.shared.ledger.charged.fetch_sub(credit, Relaxed);
    }
}

impl fmt::Debug for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Budget")
            .field("limit", &self.limit())
            .field("used", &self.used())
            .finish()
    }
}

/// A share of a [`Budget`], which returns to it on drop.
#[derive(Debug)]
#[must_use = "a reservation ends when it is dropped"]
pub struct Reservation {
    budget: Budget,
    bytes: Bytes,
}

impl Reservation {
    /// A reservation of nothing, which can be [resized](Self::resize).
    pub fn empty(budget: &Budget) -> Self {
        Self {
            budget: budget.clone(),
            bytes: Bytes::ZERO,
        }
    }

    /// Moves `bytes` to a reservation of their own, after growing to that much if need be. Many
    /// small reservations are far cheaper this way than from the budget.
    #[inline]
    pub fn split_off(&mut self, bytes: Bytes) -> Result<Self> {
        if bytes > self.bytes {
            self.resize(bytes)?;
        }
        self.bytes = self.bytes - bytes;
        Ok(Self {
            budget: self.budget.clone(),
            bytes,
        })
    }

    /// How much is reserved.
    #[inline]
    pub fn bytes(&self) -> Bytes {
        self.bytes
    }

    /// Changes the amount, as [`Budget::reserve`] would. On failure it stays as it was.
    pub fn resize(&mut self, bytes: Bytes) -> Result<()> {
        if bytes > self.bytes {
            self.budget.charge(bytes - self.bytes, Need::Essential)?;
        } else {
            self.budget.release(self.bytes - bytes);
        }
        self.bytes = bytes;
        Ok(())
    }
}

impl Drop for Reservation {
    #[inline]
    fn drop(&mut self) {
        self.budget.release(self.bytes);
    }
}
