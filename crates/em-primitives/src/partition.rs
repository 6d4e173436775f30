//! Splits a problem that does not fit in memory, and puts the answers back in order.
//!
//! ```text
//! inputs --split--> piece 0 --solve--> answers 0 --merge--> outputs
//!                \> piece 1 --solve--> answers 1 /
//!                \> which piece each record went to /
//! ```

use std::ops::Range;

use crate::{Bytes, Record, Result, Sequence, Storage, collect, deal};

/// The most pieces into which `memory` for buffers allows a split.
pub(crate) fn max_pieces(storage: &Storage, memory: Bytes) -> usize {
    let buffers = memory.get() / storage.block().get();
    buffers.clamp(4, 1 << u8::BITS) as usize
}

/// Records in pieces, and the order in which they came.
pub(crate) struct Partition<T> {
    pieces: Vec<Sequence<T>>,
    routes: Sequence<u8>,
}

impl<T: Record> Partition<T> {
    pub(crate) fn new(storage: &Storage, pieces: usize) -> Self {
        Self {
            pieces: (0..pieces).map(|_| Sequence::new(storage)).collect(),
            routes: Sequence::new(storage),
        }
    }

    /// Puts `range` of `records` before those that are there. Splitting backwards lets the merge
    /// pop everything and still come out forwards.
    pub(crate) fn prepend(
        &mut self,
        records: &Sequence<T>,
        range: Range<u64>,
        piece_of: impl Fn(&T) -> usize + Copy,
    ) -> Result<()> {
        records.for_each_chunk_backwards(range, |records| {
            let routes = self.routes.extend_for_overwrite(records.len())?;
            let routed = records.iter().rev().zip(routes);
            let routed = routed.map(move |(record, route)| {
                let piece = piece_of(record);
                *route = piece as u8;
                (piece, *record)
            });
            deal(&mut self.pieces, routed)
        })
    }

    /// Replaces each record by its answer. `solve` appends those for one piece, in the same order.
    pub(crate) fn solve<A: Record>(
        self,
        mut solve: impl FnMut(usize, &mut Sequence<T>, &mut Sequence<A>) -> Result<()>,
    ) -> Result<Partition<A>> {
        let (routes, mut pieces) = (self.routes, Vec::with_capacity(self.pieces.len()));
        for (piece, mut questions) in self.pieces.into_iter().enumerate() {
            let mut answers = Sequence::new(routes.storage());
            solve(piece, &mut questions, &mut answers)?;
            pieces.push(answers);
        }
        Ok(Partition { pieces, routes })
    }

    /// Moves the first `count` records to the end of `output`.
    pub(crate) fn take(&mut self, count: u64, output: &mut Sequence<T>) -> Result<()> {
        let (kept, window) = (self.routes.len() - count, output.storage().window::<T>());
        (self.routes).for_each_chunk_backwards(kept..kept + count, |routes| {
            routes.rchunks(window).try_for_each(|routes| {
                let pieces = routes.iter().rev().map(|&piece| piece.into());
                let places = pieces.zip(output.extend_for_overwrite(routes.len())?);
                collect(&mut self.pieces, places, |place, record| *place = record)
            })
        })?;
        self.routes.truncate(kept);
        Ok(())
    }
}
