//! Numbers the distinct keys among any number of keys.

mod hash;
mod table;

pub use hash::part_by_hash;

use std::slice::from_mut;

use crate::partition::{Partition, max_pieces};
use crate::{Buffer, Bytes, Error, Record, Result, Sequence, Storage};
use table::{ENTRIES_PER_KEY, HashTable};

/// Pieces of this many keys have their table and keys in the second-level cache.
const CACHED_KEYS: usize = 1 << 15;
/// The numbers have 32 bits, and the table needs one of them.
const MAX_KEYS: u64 = 1 << 31;

/// Finds the distinct keys, and which of them each key is, without sorting. Keys are equal if
/// their bytes are.
///
/// It works in a hash table, which it keeps for the next call. Keys that do not fit are split by
/// hash, through disk, until the pieces do.
///
/// ```
/// use em_primitives::{Bytes, Grouper, Sequence, Storage};
///
/// let storage = Storage::builder(Bytes::mib(1)).build()?;
/// let (mut keys, mut numbers) = ([Sequence::new(&storage)], [Sequence::new(&storage)]);
/// keys[0].extend_from_slice(&[7_u64, 9, 7, 7])?;
/// let mut distinct = Sequence::new(&storage);
/// Grouper::new(&storage).group(Bytes::kib(512), &mut keys, &mut distinct, &mut numbers)?;
/// assert_eq!(distinct.len(), 2);
/// assert_eq!(distinct.get(numbers[0].get(1)?.unwrap().into())?, Some(9));
/// # Ok::<(), em_primitives::Error>(())
/// ```
#[derive(Debug)]
pub struct Grouper {
    table: HashTable,
    storage: Storage,
}

impl Grouper {
    /// One that holds no memory.
    pub fn new(storage: &Storage) -> Self {
        Self {
            table: HashTable::new(storage),
            storage: storage.clone(),
        }
    }

    /// What its table takes for that many `keys`.
    pub const fn memory_for(keys: u64) -> Bytes {
        Bytes::new(keys.saturating_mul((ENTRIES_PER_KEY * size_of::<u32>()) as u64))
    }

    /// The memory that its table holds.
    pub fn memory(&self) -> Bytes {
        self.table.entries.memory()
    }

    /// Gets a table for that many `keys` if the budget allows, and says so.
    #[inline]
    pub fn try_reserve(&mut self, keys: usize) -> bool {
        self.table.try_reserve(keys)
    }

    /// Gives back the table.
    pub fn free(&mut self) {
        self.table.entries.free();
    }

    /// Empties `inputs`, of at most 2^31 keys in all, and makes `distinct` hold each key once, in
    /// any order. Appends to `numbers` where each key is in `distinct`: to one sequence for each
    /// input, or all to the only one. A split takes about `memory`.
    ///
    /// After a failure all these sequences are incomplete.
    ///
    /// # Panics
    ///
    /// If there are neither that many sequences of `numbers` nor one.
    #[inline]
    pub fn group<K: Record>(
        &mut self,
        memory: Bytes,
        inputs: &mut [Sequence<K>],
        distinct: &mut Sequence<K>,
        numbers: &mut [Sequence<u32>],
    ) -> Result<()> {
        assert!(
            numbers.len() == 1 || numbers.len() == inputs.len(),
            "one sequence of numbers, or one for each input"
        );
        let total = inputs.iter().map(Sequence::len).sum::<u64>();
        if total > MAX_KEYS {
            let (end, len) = (total, MAX_KEYS);
            return Err(Error::OutOfRange { end, len });
        }
        let total = total as usize;
        distinct.clear();
        if !(distinct.try_reserve(total) && self.try_reserve(total)) {
            self.storage.note_spill();
            let memory = memory + distinct.memory() + self.memory();
            distinct.free();
            self.free();
            return Splitter::new(self, memory, distinct, total)?.split(inputs, numbers, 1);
        }
        self.table.reset(total)?;
        let keys = distinct.extend_for_overwrite(total)?;
        for (position, input) in inputs.iter_mut().enumerate() {
            fill(numbers, position, input.len(), |numbers| {
                insert_all(&mut self.table, input, keys, 0, numbers).map(drop)
            })?;
            input.clear();
        }
        distinct.truncate(self.table.len() as u64);
        Ok(())
    }
}

/// Lets `append` add the `count` numbers of one `input`.
#[inline]
fn fill(
    numbers: &mut [Sequence<u32>],
    input: usize,
    count: u64,
    append: impl FnOnce(&mut Sequence<u32>) -> Result<()>,
) -> Result<()> {
    numbers[input.min(numbers.len() - 1)].fill_and_settle(count, append)
}

/// Numbers the keys of `input`, unless more of them are distinct than `distinct` holds.
#[inline]
fn insert_all<K: Record>(
    table: &mut HashTable,
    input: &Sequence<K>,
    distinct: &mut [K],
    base: u32,
    numbers: &mut Sequence<u32>,
) -> Result<bool> {
    let (mut fits, window) = (true, numbers.storage().window::<u32>());
    input.for_each_chunk::<Error>(0..input.len(), |mut keys| {
        while fits && !keys.is_empty() {
            let room = (distinct.len() - table.len()).min(window);
            let (now, later) = keys.split_at(room.min(keys.len()));
            let numbers = numbers.extend_for_overwrite(now.len())?;
            table.insert(now, distinct, base, numbers);
            (keys, fits) = (later, room > 0);
        }
        Ok(())
    })?;
    Ok(fits)
}

/// The kernel for keys that do not fit: equal ones hash to the same piece.
struct Splitter<'a, K> {
    grouper: &'a mut Grouper,
    keys: Buffer<K>,
    distinct: &'a mut Sequence<K>,
    max_pieces: usize,
}

impl<'a, K: Record> Splitter<'a, K> {
    fn new(
        grouper: &'a mut Grouper,
        memory: Bytes,
        distinct: &'a mut Sequence<K>,
        total: usize,
    ) -> Result<Self> {
        let (half, per_key) = (memory / 2, Bytes::of::<K>(1) + Grouper::memory_for(1));
        let max_pieces = max_pieces(&grouper.storage, half);
        let affordable = (half / per_key.get()).fits::<u8>();
        let mut capacity = affordable.min(CACHED_KEYS.max(total / max_pieces * 3 / 2));
        let mut keys = Buffer::new(grouper.storage.budget());
        let least = grouper.storage.window::<(K, u32)>().max(2);
        if capacity < least || !(keys.try_grow_to(capacity) && grouper.try_reserve(capacity)) {
            keys.free();
            capacity = least;
        }
        keys.resize_for_overwrite(capacity)?;
        grouper.table.reset(capacity)?;
        Ok(Self {
            grouper,
            keys,
            distinct,
            max_pieces,
        })
    }

    fn split(
        &mut self,
        inputs: &mut [Sequence<K>],
        numbers: &mut [Sequence<u32>],
        depth: u64,
    ) -> Result<()> {
        let counts: Vec<u64> = inputs.iter().map(Sequence::len).collect();
        let total = counts.iter().sum::<u64>() as usize;
        let pieces = (total + total / 4)
            .div_ceil(self.keys.len())
            .clamp(2, self.max_pieces);
        let mut partition = Partition::new(&self.grouper.storage, pieces);
        for input in inputs.iter_mut().rev() {
            partition.prepend(input, 0..input.len(), move |key| {
                part_by_hash(key, depth, pieces)
            })?;
            input.free();
        }
        let mut numbered = partition.solve(|_, keys, numbers| {
            // A large piece may be many copies of few keys, which no further split would separate.
            if self.group_in_memory(keys, numbers)? {
                return Ok(());
            }
            numbers.clear();
            self.split(from_mut(keys), from_mut(numbers), depth + 1)
        })?;
        (counts.into_iter().enumerate()).try_for_each(|(input, count)| {
            fill(numbers, input, count, |numbers| {
                numbered.take(count, numbers)
            })
        })
    }

    fn group_in_memory(
        &mut self,
        input: &Sequence<K>,
        numbers: &mut Sequence<u32>,
    ) -> Result<bool> {
        let table = &mut self.grouper.table;
        table.reset(self.keys.len().min(input.len() as usize))?;
        let base = self.distinct.len() as u32;
        let fits = insert_all(table, input, &mut self.keys, base, numbers)?;
        if fits {
            self.distinct.extend_from_slice(&self.keys[..table.len()])?;
        }
        Ok(fits)
    }
}
