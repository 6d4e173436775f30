//! Looks after the many sequences of a sweep: their memory, and how they pass between lanes.

use std::iter::Peekable;
use std::sync::Mutex;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Bytes, Record, Reservation, Sequence, Storage};
use terrace_diagram::{Rank, lock};

use crate::Result;
use crate::runtime::Env;

/// The start of a queue that is read before its turn.
const AHEAD: Bytes = Bytes::kib(512);

/// Names one of a lane's queues, and later the stack of its answers: a terminal, or a part of a
/// level. Lower levels have lower ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct QueueId(pub(super) u32);

impl QueueId {
    /// In a sweep that divides no level.
    #[inline(always)]
    pub(super) fn of_whole(rank: Rank) -> Self {
        Self(rank.get() as u32)
    }

    #[inline(always)]
    pub(super) fn get(self) -> usize {
        self.0 as usize
    }

    #[inline(always)]
    pub(super) fn is_level(self) -> bool {
        self.0 >= Rank::TERMINALS as u32
    }
}

/// Makes the sequences of a sweep, and pays for their headers.
#[derive(Debug)]
pub(super) struct Headers {
    pub(super) storage: Storage,
    charge: Reservation,
}

impl Headers {
    pub(super) fn new(storage: &Storage) -> Self {
        Self {
            storage: storage.clone(),
            charge: Reservation::empty(storage.budget()),
        }
    }

    pub(super) fn charge<T>(&mut self, count: usize) -> Result<()> {
        Ok(self
            .charge
            .resize(self.charge.bytes() + Bytes::of::<T>(count as u64))?)
    }

    /// Makes `sequences` at least `count` long.
    #[inline]
    pub(super) fn lengthen<T: Record>(
        &mut self,
        sequences: &mut Vec<Sequence<T>>,
        count: usize,
    ) -> Result<()> {
        if let Some(missing @ 1..) = count.checked_sub(sequences.len()) {
            self.charge::<Sequence<T>>(missing)?;
            // The room behind them keeps another lane's out of their cache lines.
            sequences.reserve_exact(missing + 2);
            sequences.resize_with(count, || Sequence::new(&self.storage));
        }
        Ok(())
    }
}

/// Gives back the buffers of emptied `sequences`, unless they are no larger than `kept`.
#[inline]
pub(super) fn free_large<T: Record>(sequences: &mut [Sequence<T>], kept: Bytes) {
    sequences
        .iter_mut()
        .filter(|sequence| sequence.memory() > kept)
        .for_each(Sequence::free);
}

/// Saves `sequences` the steps of growing to about `expected` records in all. Where memory is short
/// each gets a block, before the first to grow has taken all there is.
pub(super) fn provide<T: Record>(env: Env<'_>, sequences: &mut [Sequence<T>], expected: u64) {
    let each = expected / sequences.len() as u64;
    let each = match Bytes::of::<T>(expected) * 2 <= env.allowance() {
        true => (each + each / 4) as usize,
        false => env.storage.block().fits::<T>().min(each as usize),
    };
    for sequence in sequences {
        sequence.try_reserve(each.saturating_sub(sequence.len() as usize));
    }
}

/// Swaps what each lane holds for each part with `by_part`, where the lanes of a part are
/// neighbours. Doing it again undoes it.
#[inline]
pub(super) fn transpose<L, T>(
    lanes: &mut [L],
    held: impl Fn(&mut L) -> &mut [T],
    by_part: &mut [T],
) {
    let count = lanes.len();
    for (position, lane) in lanes.iter_mut().enumerate() {
        for (part, held) in held(lane).iter_mut().enumerate() {
            std::mem::swap(held, &mut by_part[part * count + position]);
        }
    }
}

/// Parts that go to whichever lane is free.
pub(super) struct WorkList<I: Iterator>(Mutex<Peekable<I>>);

impl<I: Iterator> WorkList<I> {
    pub(super) fn new(parts: I) -> Self {
        Self(Mutex::new(parts.peekable()))
    }

    /// The next part. The `inputs` of the one after it are read ahead.
    #[inline]
    pub(super) fn take<T: Record>(
        &self,
        inputs: impl Fn(&I::Item) -> &[Sequence<T>],
    ) -> Option<I::Item> {
        let mut parts = lock(&self.0);
        let part = parts.next();
        for input in parts.peek().map_or(&[][..], inputs) {
            input.read_ahead(0..AHEAD.fits::<T>() as u64);
        }
        part
    }
}
