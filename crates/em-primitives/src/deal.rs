//! Pushes to, and pops from, many sequences in an order that is as good as random.
//!
//! The inner loops make no calls, so their values stay in registers. They stop at a sequence that
//! needs memory or a transfer, and go on once it has been seen to.

use crate::{Error, Record, Result, Sequence};

/// Pushes each record to the sequence of that number: one pass of a distribution sort.
///
/// On failure, the records before the one that failed have been pushed.
///
/// ```
/// use em_primitives::{Bytes, Sequence, Storage, collect, deal};
///
/// let storage = Storage::builder(Bytes::mib(1)).build()?;
/// let mut piles = [(); 3].map(|()| Sequence::new(&storage));
/// deal(&mut piles, (10..20_u32).map(|n| (n as usize % 3, n)))?;
/// assert_eq!(piles[1].as_slice(), Some(&[10, 13, 16, 19][..]));
///
/// let mut last = [0; 2];
/// collect(&mut piles, [1, 0].into_iter().zip(&mut last), |place, n| *place = n)?;
/// assert_eq!(last, [19, 18]);
/// # Ok::<(), em_primitives::Error>(())
/// ```
///
/// # Panics
///
/// If there is no sequence of that number.
#[inline(always)]
pub fn deal<T: Record>(
    sequences: &mut [Sequence<T>],
    mut records: impl Iterator<Item = (usize, T)>,
) -> Result<()> {
    while let Some((target, record, rest)) = deal_in_memory(sequences, records) {
        sequences[target].push(record)?;
        records = rest;
    }
    Ok(())
}

#[inline(never)]
fn deal_in_memory<T: Record, I: Iterator<Item = (usize, T)>>(
    sequences: &mut [Sequence<T>],
    records: I,
) -> Option<(usize, T, I)> {
    let mut records = records;
    loop {
        let (target, record) = records.next()?;
        if !sequences[target].try_push_if(record, true) {
            return Some((target, record, records));
        }
    }
}

/// The inverse of [`deal`]: pops a record from the sequence of each number, and hands it to
/// `receive` with what came with the number. An empty sequence is an [`Error::OutOfRange`].
///
/// # Panics
///
/// If there is no sequence of that number.
#[inline(always)]
pub fn collect<T: Record, U>(
    sequences: &mut [Sequence<T>],
    mut sources: impl Iterator<Item = (usize, U)>,
    mut receive: impl FnMut(U, T),
) -> Result<()> {
    while let Some((source, receiver, rest, again)) = collect_in_memory(sequences, sources, receive)
    {
        (sources, receive) = (rest, again);
        match sequences[source].pop()? {
            Some(record) => receive(receiver, record),
            None => return Err(Error::OutOfRange { end: 1, len: 0 }),
        }
    }
    Ok(())
}

/// `receive` comes by value, so that what it has captured stays in registers too.
#[inline(never)]
fn collect_in_memory<T: Record, U, I: Iterator<Item = (usize, U)>, F: FnMut(U, T)>(
    sequences: &mut [Sequence<T>],
    sources: I,
    receive: F,
) -> Option<(usize, U, I, F)> {
    let (mut sources, mut receive) = (sources, receive);
    loop {
        let (source, receiver) = sources.next()?;
        match sequences[source].try_last_and_pop_if(true) {
            Some(record) => receive(receiver, record),
            None => return Some((source, receiver, sources, receive)),
        }
    }
}
