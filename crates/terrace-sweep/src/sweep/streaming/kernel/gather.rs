//! Looks up many indices in one table.

use std::ops::Range;
use std::slice::from_mut;

use em_primitives::{Buffer, Record, Sequence};
use terrace_diagram::{Node, Reader};

use super::partition::{Partition, Span, max_pieces};
use crate::Result;
use crate::runtime::{Env, chunks, settle};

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

/// Consecutive runs of indices, one for each output.
#[derive(Clone, Copy)]
pub(crate) struct Indices<'a> {
    pub(crate) all: &'a Sequence<u32>,
    pub(crate) start: u64,
    pub(crate) counts: &'a [u32],
}

impl Indices<'_> {
    fn end(&self) -> u64 {
        self.start
            + self
                .counts
                .iter()
                .map(|&count| u64::from(count))
                .sum::<u64>()
    }
}

/// Appends to each output the records that its `indices` name. The table is `range` of `records`.
#[inline]
pub(crate) fn gather<T: Record>(
    env: Env<'_>,
    Span { records, range }: Span<'_, impl Records<T>>,
    indices: Indices<'_>,
    outputs: &mut [Sequence<T>],
) -> Result<()> {
    if let Some(all) = records.resident() {
        let table = &all[range.start as usize..range.end as usize];
        return look_up(env, table, 0, indices, outputs);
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
    let max_pieces = max_pieces(env, allowance / 2);
    let mut pager = Pager {
        env,
        records,
        start: range.start,
        window,
        capacity,
        max_pieces,
    };
    pager.gather(0..len, indices, outputs)
}

/// Gathers from `table`, whose first record has the index `first`.
#[inline]
fn look_up<T: Record>(
    env: Env<'_>,
    table: &[T],
    first: usize,
    indices: Indices<'_>,
    outputs: &mut [Sequence<T>],
) -> Result<()> {
    let mut start = indices.start;
    for (&count, output) in indices.counts.iter().zip(outputs) {
        let has_room = output.try_reserve(count as usize);
        chunks(
            env,
            indices.all,
            start..start + u64::from(count),
            |indices| {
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
            },
        )?;
        settle(env, output, has_room)?;
        start += u64::from(count);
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
    max_pieces: usize,
}

impl<T: Record, R: Records<T>> Pager<'_, T, R> {
    fn gather(
        &mut self,
        range: Range<usize>,
        indices: Indices<'_>,
        outputs: &mut [Sequence<T>],
    ) -> Result<()> {
        if indices.start == indices.end() {
            return Ok(());
        }
        if range.len() <= self.capacity {
            self.window.resize_for_overwrite(range.len())?;
            self.records
                .read_at(self.start + range.start as u64, &mut self.window)?;
            return look_up(self.env, &self.window, range.start, indices, outputs);
        }
        let least = range.len().div_ceil(self.max_pieces).next_power_of_two();
        let shift = least.ilog2().max(self.capacity.ilog2());
        let mut partition = Partition::new(self.env, range.len().div_ceil(1 << shift));
        let (first, all) = (
            range.start,
            Span::new(indices.all, indices.start..indices.end()),
        );
        partition.prepend(all, move |&index| (index as usize - first) >> shift)?;
        let mut found = partition.solve(|piece, all, found| {
            let (start, counts) = (first + (piece << shift), &[all.len() as u32]);
            let piece = start..range.end.min(start + (1 << shift));
            self.gather(
                piece,
                Indices {
                    all,
                    start: 0,
                    counts,
                },
                from_mut(found),
            )
        })?;
        (indices.counts.iter().zip(outputs)).try_for_each(|(&count, output)| {
            let has_room = output.try_reserve(count as usize);
            found.take(count.into(), output)?;
            settle(self.env, output, has_room)
        })
    }
}
