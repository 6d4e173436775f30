//! Moves diagrams to scratch space when the budget asks for memory.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use em_primitives::{Bytes, Reclaim, Result, Sequence, Storage};

use crate::{Node, lock};

/// The diagrams of one context that are in RAM and could leave it.
#[derive(Debug)]
pub struct Store {
    storage: Storage,
    residents: Mutex<Residents>,
    largest: AtomicU64,
}

#[derive(Debug, Default)]
struct Residents {
    oldest_first: BTreeMap<u64, (Weak<Movable>, Bytes)>,
    next_id: u64,
    memory: Bytes,
}

impl Store {
    /// A store that gives memory back to the budget of `storage` on demand.
    pub fn new(storage: Storage) -> Arc<Self> {
        let store = Arc::new(Self {
            storage,
            residents: Mutex::default(),
            largest: AtomicU64::new(0),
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

    #[inline]
    pub(crate) fn note_size(&self, nodes: u64) {
        if nodes > self.largest_diagram() {
            self.largest.fetch_max(nodes, Relaxed);
        }
    }

    fn forget(&self, id: u64) {
        let mut residents = lock(&self.residents);
        if let Some((_, memory)) = residents.oldest_first.remove(&id) {
            residents.memory = residents.memory - memory;
        }
    }
}

impl Reclaim for Store {
    fn reclaimable(&self) -> Bytes {
        lock(&self.residents).memory
    }

    fn reclaim(&self, bytes: Bytes) -> Result<bool> {
        let (mut freed, mut next_id) = (Bytes::ZERO, 0);
        while freed < bytes {
            // The lock is not held during the write, nor when the diagram's last handle drops.
            let oldest = (lock(&self.residents).oldest_first.range(next_id..).next())
                .map(|(&id, (body, _))| (id, body.clone()));
            let Some((id, body)) = oldest else { break };
            if let Some(body) = body.upgrade() {
                freed = freed + body.evict()?;
            }
            next_id = id + 1;
        }
        Ok(freed > Bytes::ZERO)
    }
}

/// The records of a diagram that may be in RAM or on disk. Readers pin them by cloning the `Arc`.
#[derive(Debug)]
pub(crate) struct Movable {
    records: Mutex<Arc<Sequence<Node>>>,
    store: Arc<Store>,
    id: u64,
}

impl Movable {
    /// This struct, its sequence, and its entry in the store or its extent on disk.
    pub(crate) const OVERHEAD: Bytes = Bytes::new(272);

    pub(crate) fn new(store: &Arc<Store>, mut records: Sequence<Node>) -> Result<Arc<Self>> {
        if records.is_spilled() {
            records.spill()?;
        }
        records.shrink_to_fit();
        let memory = records.memory();
        let mut residents = lock(&store.residents);
        let id = residents.next_id;
        residents.next_id += 1;
        let records = Mutex::new(Arc::new(records));
        let body = Arc::new(Self {
            records,
            store: Arc::clone(store),
            id,
        });
        if memory > Bytes::ZERO {
            residents
                .oldest_first
                .insert(id, (Arc::downgrade(&body), memory));
            residents.memory = residents.memory + memory;
        }
        Ok(body)
    }

    pub(crate) fn storage(&self) -> &Storage {
        &self.store.storage
    }

    pub(crate) fn pin(&self) -> Arc<Sequence<Node>> {
        Arc::clone(&lock(&self.records))
    }

    /// Moves the records to disk unless they are pinned, and returns the memory that this freed.
    pub(crate) fn evict(&self) -> Result<Bytes> {
        let mut records = lock(&self.records);
        let Some(records) = Arc::get_mut(&mut records) else {
            return Ok(Bytes::ZERO);
        };
        let memory = records.memory();
        records.spill()?;
        self.store.forget(self.id);
        Ok(memory)
    }
}

impl Drop for Movable {
    fn drop(&mut self) {
        self.store.forget(self.id);
    }
}
