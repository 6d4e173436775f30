//! Moves diagrams to scratch space when the budget asks for memory, the least recently used first,
//! and back when they are needed again.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use em_primitives::{Bytes, Reclaim, Result, Storage};

use crate::{NodeList, lock};

/// The diagrams of one context that are in RAM and could leave it.
#[derive(Debug)]
pub struct Store {
    storage: Storage,
    /// By the time of a use. One that has been used since moves back only when its turn comes.
    residents: Mutex<BTreeMap<u64, (Weak<Movable>, Bytes)>>,
    memory: AtomicU64,
    clock: AtomicU64,
    largest: AtomicU64,
}

impl Store {
    /// A store that gives memory back to the budget of `storage` on demand.
    pub fn new(storage: Storage) -> Arc<Self> {
        let [memory, clock, largest] = Default::default();
        let store = Arc::new(Self {
            storage,
            residents: Mutex::default(),
            memory,
            clock,
            largest,
        });
        store
            .storage
            .budget()
            .add_reclaimer(Arc::downgrade(&store) as Weak<dyn Reclaim>);
        store
    }

    /// The budget and scratch space.
    #[inline]
    pub fn storage(&self) -> &Storage {
        &self.storage
    }

    /// The most nodes that a diagram has had.
    #[inline]
    pub fn largest_diagram(&self) -> u64 {
        self.largest.load(Relaxed)
    }

    /// Records that a diagram has that many `nodes`.
    #[inline]
    pub fn note_size(&self, nodes: u64) {
        if nodes > self.largest_diagram() {
            self.largest.fetch_max(nodes, Relaxed);
        }
    }

    fn tick(&self) -> u64 {
        self.clock.fetch_add(1, Relaxed)
    }

    fn enter(&self, body: &Arc<Movable>, memory: Bytes) {
        let (mut residents, now) = (lock(&self.residents), self.tick());
        body.listed.store(now, Relaxed);
        residents.insert(now, (Arc::downgrade(body), memory));
        self.memory.fetch_add(memory.get(), Relaxed);
    }

    fn forget(&self, body: &Movable) {
        if let Some((_, memory)) = lock(&self.residents).remove(&body.listed.load(Relaxed)) {
            self.memory.fetch_sub(memory.get(), Relaxed);
        }
    }

    /// Lists `body` under its last use, and says whether that is later than it was.
    fn relist(&self, body: &Movable) -> bool {
        let mut residents = lock(&self.residents);
        let (listed, used) = (body.listed.load(Relaxed), body.used.load(Relaxed));
        if used > listed
            && let Some(entry) = residents.remove(&listed)
        {
            residents.insert(used, entry);
            body.listed.store(used, Relaxed);
        }
        used > listed
    }
}

impl Reclaim for Store {
    #[inline]
    fn reclaimable(&self) -> Bytes {
        Bytes::new(self.memory.load(Relaxed))
    }

    fn reclaim(&self, bytes: Bytes) -> Result<bool> {
        let (mut freed, mut since) = (Bytes::ZERO, 0);
        while freed < bytes {
            // The lock is not held during the write, nor when the diagram's last handle drops.
            let oldest = (lock(&self.residents).range(since..).next())
                .map(|(&time, (body, _))| (time, body.clone()));
            let Some((time, body)) = oldest else { break };
            if let Some(body) = body.upgrade().filter(|body| !self.relist(body)) {
                freed = freed + body.evict()?;
            }
            since = time + 1;
        }
        Ok(freed > Bytes::ZERO)
    }
}

/// The records of a diagram that may be in RAM or on disk.
#[derive(Debug)]
pub(crate) struct Movable {
    copies: Mutex<Copies>,
    store: Arc<Store>,
    /// The time under which the store lists it, and that of its last use.
    listed: AtomicU64,
    used: AtomicU64,
}

#[derive(Debug)]
struct Copies {
    /// Readers pin it by cloning the `Arc`.
    current: Arc<NodeList>,
    /// What it was loaded from, which saves writing it again.
    on_disk: Option<Arc<NodeList>>,
}

impl Movable {
    /// This struct, its sequences, and its entry in the store or its extent on disk.
    pub(crate) const OVERHEAD: Bytes = Bytes::new(320);

    pub(crate) fn new(store: &Arc<Store>, mut records: NodeList) -> Result<Arc<Self>> {
        if records.words.is_spilled() {
            records.words.spill()?;
        }
        records.words.shrink_to_fit();
        let (memory, current) = (records.words.memory(), Arc::new(records));
        let body = Arc::new(Self {
            copies: Mutex::new(Copies {
                current,
                on_disk: None,
            }),
            store: Arc::clone(store),
            listed: AtomicU64::new(u64::MAX),
            used: AtomicU64::new(0),
        });
        if memory > Bytes::ZERO {
            store.enter(&body, memory);
        }
        Ok(body)
    }

    pub(crate) fn storage(&self) -> &Storage {
        &self.store.storage
    }

    pub(crate) fn pin(&self) -> Arc<NodeList> {
        self.used.store(self.store.tick(), Relaxed);
        Arc::clone(&lock(&self.copies).current)
    }

    /// Brings the records to RAM if the budget allows, and pins them wherever they then are.
    pub(crate) fn load(self: &Arc<Self>) -> Result<Arc<NodeList>> {
        let (source, mut records) = (self.pin(), NodeList::new(self.storage()));
        let len = source.words.len() as usize;
        if !source.words.is_spilled() || !records.words.try_reserve(len) {
            return Ok(source);
        }
        records.restart(source.is_narrow());
        (source.words).read_at(0, records.words.extend_for_overwrite(len)?)?;
        Ok(self.adopt(records))
    }

    /// Takes a copy in RAM in place of one on disk, or a wide one in place of a narrow one, and pins
    /// what it then has.
    pub(crate) fn adopt(self: &Arc<Self>, records: NodeList) -> Arc<NodeList> {
        let mut copies = lock(&self.copies);
        let is_on_disk = copies.current.words.is_spilled();
        if is_on_disk || (copies.current.is_narrow() && !records.is_narrow()) {
            self.store.forget(self);
            self.store.enter(self, records.words.memory());
            let old = std::mem::replace(&mut copies.current, Arc::new(records));
            if is_on_disk {
                copies.on_disk = Some(old);
            }
        }
        Arc::clone(&copies.current)
    }

    /// Moves the records to disk unless they are pinned, and returns the memory that this freed.
    pub(crate) fn evict(&self) -> Result<Bytes> {
        let Copies { current, on_disk } = &mut *lock(&self.copies);
        let Some(records) = Arc::get_mut(current) else {
            return Ok(Bytes::ZERO);
        };
        let memory = records.words.memory();
        match on_disk.take() {
            Some(on_disk) => *current = on_disk,
            None => records.words.spill()?,
        }
        self.store.forget(self);
        Ok(memory)
    }
}

impl Drop for Movable {
    fn drop(&mut self) {
        self.store.forget(self);
    }
}
