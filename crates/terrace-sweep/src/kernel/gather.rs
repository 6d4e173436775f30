//! Looks up many indices in one table.

use std::ops::Range;
use std::slice::from_mut;

use em_primitives::{Buffer, Record, Sequence};
use terrace_diagram::{Node, Reader};

use super::partition::{max_parts, partition};
use super::{Env, chunks};
use crate::Result;

/// Records that can be read anywhere.
pub(crate) trait Records<T> {
    /// All of them, unless some are on disk.
    fn resident(&self) -> Option<&[T]>;
    fn read_at(&self, start: u64, records: &mut [T]) -> em_primitives::Result<()>;
}

impl<T: Record> Records<T> for Sequence<T> {
    #[inline]
    fn resident(&self) -> Option<&[T]> {
        self.as_slice()
    }

    fn read_at(&self, start: u64, records: &mut [T]) -> em_primitives::Result<()> {
        Sequence::read_at(self, start, records)
    }
}

impl Records<Node> for Reader<'_> {
    fn resident(&self) -> Option<&[Node]> {
        Reader::resident(self)
    }

    fn read_at(&self, start: u64, nodes: &mut [Node]) -> em_primitives::Result<()> {
        Reader::read_at(self, start, nodes)
    }
}

/// Takes the last `counts[i]` indices of each `indices[i]`, and appends the records that they name
/// to `outputs[i]`, in the same order. The table is `range` of `records`.
#[inline]
pub(crate) fn gather<T: Record>(
    env: Env<'_>,
    (records, range): (&impl Records<T>, Range<u64>),
    (indices, counts): (&mut [Sequence<u32>], &[u64]),
    outputs: &mut [Sequence<T>],
) -> Result<()> {
    if let Some(all) = records.resident() {
        let table = &all[range.start as usize..range.end as usize];
        return look_up(env, table, 0, (indices, counts), outputs);
    }
    let len = (range.end - range.start) as usize;
    let mut window = Buffer::new(env.storage.budget());
    let allowance = env.allowance();
    let mut capacity = if len <= (allowance - allowance / 4).fits::<T>() {
        len
    } else {
        (allowance / 2).fits::<T>()
    };
    if capacity < env.window::<T>() || !window.try_grow_to(capacity) {
        capacity = env.window::<T>().min(len);
        window.grow_to(capacity)?;
    }
    let max_parts = max_parts(env, allowance / 2);
    let mut pager = Pager {
        env,
        records,
        start: range.start,
        window,
        capacity,
        max_parts,
    };
    pager.gather(0..len, (indices, counts), outputs)
}

/// Gathers from `table`, whose first record has the index `first`.
#[inline]
fn look_up<T: Record>(
    env: Env<'_>,
    table: &[T],
    first: usize,
    (indices, counts): (&mut [Sequence<u32>], &[u64]),
    outputs: &mut [Sequence<T>],
) -> Result<()> {
    for ((indices, &count), output) in indices.iter_mut().zip(counts).zip(outputs) {
        let kept = indices.len() - count;
        chunks(env, indices, kept..kept + count, |indices| {
            for indices in indices.chunks(env.window::<T>()) {
                for (record, &index) in output
                    .extend_for_overwrite(indices.len())?
                    .iter_mut()
                    .zip(indices)
                {
                    *record = table[index as usize - first];
                }
            }
            Ok(())
        })?;
        indices.truncate(kept);
    }
    Ok(())
}

/// The kernel for tables on disk: indices are split by the part of the table that they name.
struct Pager<'a, T, R> {
    env: Env<'a>,
    records: &'a R,
    start: u64,
    window: Buffer<T>,
    capacity: usize,
    max_parts: usize,
}

impl<T: Record, R: Records<T>> Pager<'_, T, R> {
    fn gather(
        &mut self,
        range: Range<usize>,
        indices: (&mut [Sequence<u32>], &[u64]),
        outputs: &mut [Sequence<T>],
    ) -> Result<()> {
        if indices.1.iter().all(|&count| count == 0) {
            return Ok(());
        }
        if range.len() <= self.capacity {
            self.window.resize_for_overwrite(range.len())?;
            self.records
                .read_at(self.start + range.start as u64, &mut self.window)?;
            return look_up(self.env, &self.window, range.start, indices, outputs);
        }
        let least = range.len().div_ceil(self.max_parts).next_power_of_two();
        let shift = least.ilog2().max(self.capacity.ilog2());
        let parts = range.len().div_ceil(1 << shift);
        let part_of = |&index: &u32| (index as usize - range.start) >> shift;
        partition(
            self.env,
            indices,
            outputs,
            parts,
            part_of,
            |part, indices, found| {
                let (start, count) = (range.start + (part << shift), indices.len());
                let part = start..range.end.min(start + (1 << shift));
                self.gather(part, (from_mut(indices), &[count]), from_mut(found))
            },
        )
    }
}
