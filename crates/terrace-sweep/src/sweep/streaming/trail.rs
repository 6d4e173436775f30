//! The unreduced diagram, as one lane leaves it for the way up.
//!
//! It is as large as the result and no cut bounds it, so its words have 16 bits wherever that is enough.

use bytemuck::Zeroable;
use em_primitives::{Bytes, Record, Sequence, Storage};

use super::kernel::{Indices, Span};
use super::queues::QueueId;
use crate::Result;
use crate::runtime::{Env, chunks, chunks_from_end, spill_large};

/// Nodes go on and off the trail in batches of at most this many.
pub(super) const BATCH: usize = 128;
/// The trail gives memory back in steps of this size.
const SLACK: Bytes = Bytes::mib(16);

#[derive(Debug)]
pub(super) struct Trail {
    /// Where the children of each distinct request went. A sweep uses one of the two.
    narrow_ids: Sequence<[u16; 2]>,
    wide_ids: Sequence<[QueueId; 2]>,
    has_narrow_ids: bool,
    /// Which distinct request each arrival was. A part uses one of the two.
    narrow_numbers: Sequence<u16>,
    wide_numbers: Sequence<u32>,
    /// The numbers of the current part, if they are narrow on the trail.
    current: Sequence<u32>,
    /// The most values that are kept in 16 bits.
    narrow: u64,
}

/// Where the numbers of the next part start, among the narrow and among the wide ones.
#[derive(Clone, Copy)]
pub(super) struct Mark([u64; 2]);

impl Trail {
    pub(super) fn new(storage: &Storage, queues: &Storage) -> Self {
        Self {
            narrow_ids: Sequence::new(storage),
            wide_ids: Sequence::new(storage),
            has_narrow_ids: false,
            narrow_numbers: Sequence::new(storage),
            wide_numbers: Sequence::new(storage),
            current: Sequence::new(queues),
            narrow: 0,
        }
    }

    /// Starts a sweep with that many `ids`.
    pub(super) fn start(&mut self, ids: usize, narrow: u64) {
        self.narrow = narrow.min(1 << u16::BITS);
        self.has_narrow_ids = ids as u64 <= self.narrow;
    }

    pub(super) fn memory(&self) -> Bytes {
        self.narrow_ids.memory()
            + self.wide_ids.memory()
            + self.narrow_numbers.memory()
            + self.wide_numbers.memory()
    }

    pub(super) fn spill(&mut self) -> Result<()> {
        self.current.free();
        spill_large(&mut self.narrow_ids)?;
        spill_large(&mut self.wide_ids)?;
        spill_large(&mut self.narrow_numbers)?;
        spill_large(&mut self.wide_numbers)
    }

    /// Gives back the memory of what has been taken off, for the result to take over.
    pub(super) fn shrink(&mut self) {
        fn shrink<T: Record>(records: &mut Sequence<T>) {
            if records.memory() > Bytes::of::<T>(records.len()) + SLACK {
                records.shrink_to_fit();
            }
        }

        shrink(&mut self.narrow_ids);
        shrink(&mut self.wide_ids);
        shrink(&mut self.narrow_numbers);
        shrink(&mut self.wide_numbers);
    }

    pub(super) fn push_ids(&mut self, ids: &[[QueueId; 2]]) -> Result<()> {
        if !self.has_narrow_ids {
            return Ok(self.wide_ids.extend_from_slice(ids)?);
        }
        let narrow = self.narrow_ids.extend_for_overwrite(ids.len())?;
        convert(ids.as_flattened(), narrow.as_flattened_mut(), |id| {
            id.0 as u16
        });
        Ok(())
    }

    /// Takes off the last `count` nodes, and calls `visit` on batches of them, the last batch first.
    #[inline]
    pub(super) fn pop_ids(
        &mut self,
        env: Env<'_>,
        count: u32,
        mut visit: impl FnMut(&[[QueueId; 2]]) -> Result<()>,
    ) -> Result<()> {
        if !self.has_narrow_ids {
            return chunks_from_end(env, &mut self.wide_ids, count.into(), |ids| {
                ids.rchunks(BATCH).try_for_each(&mut visit)
            });
        }
        let mut batch = [[QueueId::zeroed(); 2]; BATCH];
        chunks_from_end(env, &mut self.narrow_ids, count.into(), |ids| {
            ids.rchunks(BATCH).try_for_each(|ids| {
                convert(ids.as_flattened(), batch.as_flattened_mut(), |id| {
                    QueueId(id.into())
                });
                visit(&batch[..ids.len()])
            })
        })
    }

    /// Lets `number` append the numbers of a part's `arrivals`, and keeps them if `keep`.
    pub(super) fn push_numbers(
        &mut self,
        env: Env<'_>,
        arrivals: u64,
        keep: bool,
        number: impl FnOnce(&mut Sequence<u32>) -> Result<()>,
    ) -> Result<()> {
        let is_wide = arrivals > self.narrow;
        if is_wide && keep {
            return number(&mut self.wide_numbers);
        }
        number(&mut self.current)?;
        if keep {
            append_converted(
                env,
                Span::new(&self.current, 0..arrivals),
                &mut self.narrow_numbers,
                |number| number as u16,
            )?;
        }
        self.current.clear();
        Ok(())
    }

    /// Where the numbers of the last parts start, which had that many `arrivals` each.
    pub(super) fn mark_before(&self, arrivals: impl Iterator<Item = u64>) -> Mark {
        let mut starts = [self.narrow_numbers.len(), self.wide_numbers.len()];
        arrivals.for_each(|arrivals| starts[usize::from(arrivals > self.narrow)] -= arrivals);
        Mark(starts)
    }

    /// The numbers of the part at `mark`, whose lanes sent `counts`. Moves `mark` past them.
    pub(super) fn read_numbers<'a>(
        &'a mut self,
        env: Env<'_>,
        mark: &mut Mark,
        counts: &'a [u32],
    ) -> Result<Indices<'a>> {
        let arrivals = total(counts);
        let position = &mut mark.0[usize::from(arrivals > self.narrow)];
        let start = std::mem::replace(position, *position + arrivals);
        if arrivals > self.narrow {
            return Ok(Indices {
                all: &self.wide_numbers,
                start,
                counts,
            });
        }
        self.current.clear();
        append_converted(
            env,
            Span::new(&self.narrow_numbers, start..start + arrivals),
            &mut self.current,
            u32::from,
        )?;
        Ok(Indices {
            all: &self.current,
            start: 0,
            counts,
        })
    }

    /// Takes off the numbers from `mark` on.
    pub(super) fn pop_numbers(&mut self, Mark([narrow, wide]): Mark) {
        self.narrow_numbers.truncate(narrow);
        self.wide_numbers.truncate(wide);
        self.current.clear();
    }
}

/// The arrivals at a part from all lanes.
pub(super) fn total(counts: &[u32]) -> u64 {
    counts.iter().map(|&count| u64::from(count)).sum()
}

#[inline(always)]
fn convert<A: Copy, B>(from: &[A], to: &mut [B], change: impl Fn(A) -> B) {
    for (to, &from) in to.iter_mut().zip(from) {
        *to = change(from);
    }
}

fn append_converted<A: Record, B: Record>(
    env: Env<'_>,
    from: Span<'_, Sequence<A>>,
    to: &mut Sequence<B>,
    change: impl Fn(A) -> B + Copy,
) -> Result<()> {
    chunks(env, from.records, from.range, |from| {
        for from in from.chunks(env.window::<B>()) {
            convert(from, to.extend_for_overwrite(from.len())?, change);
        }
        Ok(())
    })
}
