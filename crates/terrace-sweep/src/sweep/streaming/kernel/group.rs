//! Numbers the distinct keys of a level.

use std::slice::from_mut;

use em_primitives::{Buffer, Bytes, Record, Sequence};

use super::partition::{Partition, Span, max_pieces};
use super::{Table, part_by_hash};
use crate::Result;
use crate::plan::TABLE;
use crate::runtime::{Env, chunks, settle};

/// Pieces of this many keys have their table and keys in the second-level cache.
const CACHED_KEYS: usize = 1 << 15;

/// Where the numbers of several inputs go.
pub(crate) enum Numbers<'a> {
    Together(&'a mut Sequence<u32>),
    ByInput(&'a mut [Sequence<u32>]),
}

impl Numbers<'_> {
    /// Lets `fill` append the `count` numbers of one `input`.
    #[inline]
    fn fill(
        &mut self,
        env: Env<'_>,
        input: usize,
        count: u64,
        fill: impl FnOnce(&mut Sequence<u32>) -> Result<()>,
    ) -> Result<()> {
        match self {
            Self::Together(numbers) => fill(numbers),
            Self::ByInput(numbers) => {
                let has_room = numbers[input].try_reserve(count as usize);
                fill(&mut numbers[input])?;
                settle(env, &mut numbers[input], has_room)
            }
        }
    }
}

/// Empties `inputs` into the empty `distinct`, each key once, and appends to `numbers` where each
/// key went.
#[inline]
pub(crate) fn group<K: Record + Eq>(
    env: Env<'_>,
    table: &mut Table,
    inputs: &mut [Sequence<K>],
    distinct: &mut Sequence<K>,
    mut numbers: Numbers<'_>,
) -> Result<()> {
    let total = inputs.iter().map(Sequence::len).sum::<u64>() as usize;
    if !(distinct.try_reserve(total) && table.try_reserve(total)) {
        env.queues.note_spill();
        distinct.free();
        table.free();
        return Splitter::new(env, table, distinct, total)?.split(inputs, numbers, 1);
    }
    table.reset(total)?;
    let keys = distinct.extend_for_overwrite(total)?;
    for (position, input) in inputs.iter_mut().enumerate() {
        numbers.fill(env, position, input.len(), |numbers| {
            insert_all(env, table, input, keys, 0, numbers).map(drop)
        })?;
        input.clear();
    }
    distinct.truncate(table.len() as u64);
    Ok(())
}

/// Numbers the keys of `input`, unless more of them are distinct than `distinct` holds.
#[inline]
fn insert_all<K: Record + Eq>(
    env: Env<'_>,
    table: &mut Table,
    input: &Sequence<K>,
    distinct: &mut [K],
    base: u32,
    numbers: &mut Sequence<u32>,
) -> Result<bool> {
    let mut fits = true;
    chunks(env, input, 0..input.len(), |mut keys| {
        while fits && !keys.is_empty() {
            let room = (distinct.len() - table.len()).min(env.window::<u32>());
            let (now, later) = keys.split_at(room.min(keys.len()));
            table.insert(
                now,
                distinct,
                base,
                numbers.extend_for_overwrite(now.len())?,
            );
            (keys, fits) = (later, room > 0);
        }
        Ok(())
    })?;
    Ok(fits)
}

/// The kernel for keys that do not fit: equal ones hash to the same piece.
struct Splitter<'a, K> {
    env: Env<'a>,
    table: &'a mut Table,
    keys: Buffer<K>,
    distinct: &'a mut Sequence<K>,
    max_pieces: usize,
}

impl<'a, K: Record + Eq> Splitter<'a, K> {
    fn new(
        env: Env<'a>,
        table: &'a mut Table,
        distinct: &'a mut Sequence<K>,
        total: usize,
    ) -> Result<Self> {
        let half = env.allowance() / 2;
        let max_pieces = max_pieces(env, half);
        let affordable = (half.get() / (Bytes::of::<K>(1) + TABLE).get()) as usize;
        let mut capacity = affordable.min(CACHED_KEYS.max(total / max_pieces * 3 / 2));
        let mut keys = Buffer::new(env.storage.budget());
        let least = env.window::<K>().max(2);
        if capacity < least || !(keys.try_grow_to(capacity) && table.try_reserve(capacity)) {
            keys.free();
            capacity = least;
        }
        keys.resize_for_overwrite(capacity)?;
        table.reset(capacity)?;
        Ok(Self {
            env,
            table,
            keys,
            distinct,
            max_pieces,
        })
    }

    fn split(
        &mut self,
        inputs: &mut [Sequence<K>],
        mut numbers: Numbers<'_>,
        depth: u64,
    ) -> Result<()> {
        let counts: Vec<u64> = inputs.iter().map(Sequence::len).collect();
        let total = counts.iter().sum::<u64>() as usize;
        let pieces = (total + total / 4)
            .div_ceil(self.keys.len())
            .clamp(2, self.max_pieces);
        let mut partition = Partition::new(self.env, pieces);
        for input in inputs.iter_mut().rev() {
            partition.prepend(Span::new(input, 0..input.len()), move |key| {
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
            self.split(from_mut(keys), Numbers::Together(numbers), depth + 1)
        })?;
        (counts.into_iter().enumerate()).try_for_each(|(input, count)| {
            numbers.fill(self.env, input, count, |numbers| {
                numbered.take(count, numbers)
            })
        })
    }

    fn group_in_memory(
        &mut self,
        input: &Sequence<K>,
        numbers: &mut Sequence<u32>,
    ) -> Result<bool> {
        self.table
            .reset(self.keys.len().min(input.len() as usize))?;
        let base = self.distinct.len() as u32;
        let fits = insert_all(self.env, self.table, input, &mut self.keys, base, numbers)?;
        if fits {
            self.distinct
                .extend_from_slice(&self.keys[..self.table.len()])?;
        }
        Ok(fits)
    }
}
