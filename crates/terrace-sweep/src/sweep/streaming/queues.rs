//! Looks after the many sequences of a sweep: their memory, and how they pass between lanes.

use std::sync::Mutex;

use em_primitives::{Bytes, Record, Reservation, Sequence, Storage};
use terrace_diagram::lock;

use crate::Result;
use crate::sweep::streaming::kernel::Env;

/// Lengthens `sequences` to `count`, and charges their headers.
#[inline]
pub(super) fn lengthen<T: Record>(
    sequences: &mut Vec<Sequence<T>>,
    count: usize,
    (storage, headers): (&Storage, &mut Reservation),
) -> Result<()> {
    if let Some(missing @ 1..) = count.checked_sub(sequences.len()) {
        headers.resize(headers.bytes() + Bytes::of::<Sequence<T>>(missing as u64))?;
        // The room behind them keeps another lane's out of their cache lines.
        sequences.reserve_exact(missing + 2);
        sequences.resize_with(count, || Sequence::new(storage));
    }
    Ok(())
}

/// Spills a sequence, unless it holds so little that the transfer would gain nothing.
pub(crate) fn spill_large<T: Record>(sequence: &mut Sequence<T>) -> Result<()> {
    if sequence.memory() > Bytes::new(256) || sequence.is_empty() {
        sequence.spill()?;
    }
    Ok(())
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
pub(super) struct Pile<I>(Mutex<I>);

impl<I: Iterator> Pile<I> {
    pub(super) fn new(parts: I) -> Self {
        Self(Mutex::new(parts))
    }

    #[inline]
    pub(super) fn take(&self) -> Option<I::Item> {
        lock(&self.0).next()
    }
}
