//! Reads a sequence in slices, wherever it lies, and lets a cancellation in between them.

use std::ops::Range;

use em_primitives::{Buffer, Bytes, Record, Sequence, Storage};

use super::Control;
use crate::Result;

/// The longest slice of a sequence in memory.
const CHUNK: usize = 1 << 14;

/// What a kernel may use.
#[derive(Clone, Copy)]
pub(crate) struct Env<'a> {
    pub(crate) storage: &'a Storage,
    /// The account of the queues and tables.
    pub(crate) queues: &'a Storage,
    pub(crate) control: &'a Control,
    /// How many kernels run at once and share the free memory.
    pub(crate) sharers: usize,
}

impl Env<'_> {
    /// This kernel's share of the free memory.
    pub(crate) fn allowance(&self) -> Bytes {
        self.storage.budget().available() / self.sharers as u64
    }

    /// How many records go through a window on a spilled sequence.
    pub(crate) fn window<T>(&self) -> usize {
        self.storage.block().min(Bytes::kib(128)).fits::<T>().max(1)
    }
}

/// Calls `visit` on consecutive slices of `range`, from its start.
#[inline]
pub(crate) fn chunks<T: Record>(
    env: Env<'_>,
    records: &Sequence<T>,
    range: Range<u64>,
    mut visit: impl FnMut(&[T]) -> Result<()>,
) -> Result<()> {
    let mut source = Source::of(env, records);
    let mut start = range.start;
    while start < range.end {
        let end = range.end.min(start + source.step(env));
        visit(source.slice(env, start..end)?)?;
        start = end;
    }
    Ok(())
}

/// Calls `visit` on consecutive slices of `range`, the last slice first.
#[inline]
pub(crate) fn chunks_backwards<T: Record>(
    env: Env<'_>,
    records: &Sequence<T>,
    range: Range<u64>,
    mut visit: impl FnMut(&[T]) -> Result<()>,
) -> Result<()> {
    let mut source = Source::of(env, records);
    let mut end = range.end;
    while end > range.start {
        let start = range.start.max(end.saturating_sub(source.step(env)));
        visit(source.slice(env, start..end)?)?;
        end = start;
    }
    Ok(())
}

/// Removes the last `count` records, and calls `visit` on slices of them, the last slice first.
#[inline]
pub(crate) fn chunks_from_end<T: Record>(
    env: Env<'_>,
    records: &mut Sequence<T>,
    count: u64,
    visit: impl FnMut(&[T]) -> Result<()>,
) -> Result<()> {
    let kept = records.len() - count;
    chunks_backwards(env, records, kept..kept + count, visit)?;
    records.truncate(kept);
    Ok(())
}

/// Spills an output that is complete, if it had no room in memory. It has been filled through the
/// headroom, which the next one needs.
#[inline]
pub(crate) fn settle<T: Record>(
    env: Env<'_>,
    output: &mut Sequence<T>,
    had_room: bool,
) -> Result<()> {
    if !had_room && output.memory() > env.storage.block().min(Bytes::new(256)) {
        output.spill()?;
    }
    Ok(())
}

enum Source<'a, T> {
    Resident(&'a [T]),
    Spilled(&'a Sequence<T>, Buffer<T>),
}

impl<'a, T: Record> Source<'a, T> {
    #[inline]
    fn of(env: Env<'_>, records: &'a Sequence<T>) -> Self {
        match records.as_slice() {
            Some(all) => Self::Resident(all),
            None => Self::Spilled(records, Buffer::new(env.storage.budget())),
        }
    }

    #[inline]
    fn step(&self, env: Env<'_>) -> u64 {
        match self {
            Self::Resident(_) => CHUNK as u64,
            Self::Spilled(..) => env.window::<T>() as u64,
        }
    }

    #[inline]
    fn slice(&mut self, env: Env<'_>, range: Range<u64>) -> Result<&[T]> {
        match self {
            Self::Resident(all) => {
                if range.end - range.start == CHUNK as u64 {
                    env.control.check()?;
                }
                Ok(&all[range.start as usize..range.end as usize])
            }
            Self::Spilled(records, window) => {
                env.control.check()?;
                Ok(records.window(range, window)?)
            }
        }
    }
}
