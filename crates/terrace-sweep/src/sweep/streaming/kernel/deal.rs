//! Pushes to, and pops from, many sequences in an order that is as good as random.
//!
//! The inner loops make no calls, so their values stay in registers. They stop at a sequence that
//! needs memory or a transfer, and go on once it has been seen to.

use em_primitives::{Record, Sequence};

use crate::{Error, Result};

/// One of the sequences.
#[derive(Clone, Copy)]
pub(crate) struct Target {
    sequence: usize,
    /// One or zero. `Option` would hide its tag in a `bool`, and copy records around it in pieces.
    step: usize,
}

impl Target {
    /// It grows or shrinks only if it `moves`: touching it in vain is cheaper than a mispredicted
    /// branch.
    #[inline(always)]
    pub(crate) fn new(sequence: usize, moves: bool) -> Self {
        Self {
            sequence,
            step: moves.into(),
        }
    }

    #[inline(always)]
    fn moves(self) -> bool {
        self.step != 0
    }
}

/// Pushes each record to its target.
#[inline(always)]
pub(crate) fn deal<T: Record>(
    sequences: &mut [Sequence<T>],
    mut records: impl Iterator<Item = (Target, T)>,
) -> Result<()> {
    while let Some((target, record, rest)) = deal_in_memory(sequences, records) {
        sequences[target.sequence].push_if(record, target.moves())?;
        records = rest;
    }
    Ok(())
}

#[inline(never)]
fn deal_in_memory<T: Record, I: Iterator<Item = (Target, T)>>(
    sequences: &mut [Sequence<T>],
    records: I,
) -> Option<(Target, T, I)> {
    let mut records = records;
    loop {
        let (target, record) = records.next()?;
        if !sequences[target.sequence].try_push_if(record, target.moves()) {
            return Some((target, record, records));
        }
    }
}

/// Pops a record from each target, and hands it to `receive` with what came with the target.
#[inline(always)]
pub(crate) fn collect<T: Record, U>(
    sequences: &mut [Sequence<T>],
    mut targets: impl Iterator<Item = (Target, U)>,
    receive: impl Fn(U, T) + Copy,
) -> Result<()> {
    while let Some((target, receiver, rest)) = collect_in_memory(sequences, targets, receive) {
        let record = sequences[target.sequence].last_and_pop_if(target.moves())?;
        if record.is_none() && target.moves() {
            return Err(Error::BrokenInvariant("a stack of answers ran out"));
        }
        receive(receiver, record.unwrap_or(T::zeroed()));
        targets = rest;
    }
    Ok(())
}

#[inline(never)]
fn collect_in_memory<T: Record, U, I: Iterator<Item = (Target, U)>>(
    sequences: &mut [Sequence<T>],
    targets: I,
    receive: impl Fn(U, T),
) -> Option<(Target, U, I)> {
    let mut targets = targets;
    loop {
        let (target, receiver) = targets.next()?;
        match sequences[target.sequence].try_last_and_pop_if(target.moves()) {
            Some(record) => receive(receiver, record),
            None => return Some((target, receiver, targets)),
        }
    }
}

#[cfg(test)]
mod tests {
    use em_primitives::{Bytes, Storage};

    use super::*;

    #[test]
    fn popping_more_than_was_pushed_is_an_error() {
        let storage = Storage::builder(Bytes::mib(1)).build().unwrap();
        let mut stacks = [Sequence::new(&storage)];
        stacks[0].push(7_u32).unwrap();
        let mut pop = || {
            let target = std::iter::once((Target::new(0, true), 7));
            collect(&mut stacks, target, |expected, record| {
                assert_eq!(record, expected)
            })
        };
        pop().unwrap();
        assert!(matches!(pop(), Err(Error::BrokenInvariant(_))));
    }
}
