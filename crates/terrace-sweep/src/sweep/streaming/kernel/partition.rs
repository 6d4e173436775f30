//! Splits a problem that does not fit in memory, and puts the answers back in order.
//!
//! ```text
//! inputs --split--> piece 0 --solve--> answers 0 --merge--> outputs
//!                \> piece 1 --solve--> answers 1 /
//!                \> which piece each record went to /
//! ```

use std::ops::Range;

use em_primitives::{Bytes, Record, Sequence};

use super::{Target, collect, deal};
use crate::Result;
use crate::runtime::{Env, chunks_backwards, chunks_from_end};

/// A range of some records.
pub(crate) struct Span<'a, R> {
    pub(crate) records: &'a R,
    pub(crate) range: Range<u64>,
}

impl<'a, R> Span<'a, R> {
    pub(crate) fn new(records: &'a R, range: Range<u64>) -> Self {
        Self { records, range }
    }
}

/// The most pieces into which `memory` for buffers allows a split.
pub(super) fn max_pieces(env: Env<'_>, memory: Bytes) -> usize {
    let buffers = memory.get() / env.storage.block().get();
    buffers.clamp(4, 1 << u8::BITS) as usize
}

/// Records in pieces, and the order in which they came.
pub(super) struct Partition<'a, T> {
    env: Env<'a>,
    pieces: Vec<Sequence<T>>,
    routes: Sequence<u8>,
}

impl<'a, T: Record> Partition<'a, T> {
    pub(super) fn new(env: Env<'a>, pieces: usize) -> Self {
        Self {
            env,
            pieces: (0..pieces).map(|_| Sequence::new(env.storage)).collect(),
            routes: Sequence::new(env.storage),
        }
    }

    /// Puts `range` of `records` before those that are there. Splitting backwards lets the merge
    /// pop everything and still come out forwards.
    pub(super) fn prepend(
        &mut self,
        Span { records, range }: Span<'_, Sequence<T>>,
        piece_of: impl Fn(&T) -> usize + Copy,
    ) -> Result<()> {
        chunks_backwards(self.env, records, range, |records| {
            let routes = self.routes.extend_for_overwrite(records.len())?;
            let routed = records
                .iter()
                .rev()
                .zip(routes)
                .map(move |(record, route)| {
                    let piece = piece_of(record);
                    *route = piece as u8;
                    (Target::new(piece, true), *record)
                });
            deal(&mut self.pieces, routed)
        })
    }

    /// Replaces each record by its answer. `solve` appends those for one piece, in the same order.
    pub(super) fn solve<A: Record>(
        self,
        mut solve: impl FnMut(usize, &mut Sequence<T>, &mut Sequence<A>) -> Result<()>,
    ) -> Result<Partition<'a, A>> {
        let Self { env, routes, .. } = self;
        let mut pieces = Vec::with_capacity(self.pieces.len());
        for (piece, mut questions) in self.pieces.into_iter().enumerate() {
            let mut answers = Sequence::new(env.storage);
            solve(piece, &mut questions, &mut answers)?;
            pieces.push(answers);
        }
        Ok(Partition {
            env,
            pieces,
            routes,
        })
    }

    /// Moves the first `count` records to the end of `output`.
    pub(super) fn take(&mut self, count: u64, output: &mut Sequence<T>) -> Result<()> {
        chunks_from_end(self.env, &mut self.routes, count, |routes| {
            routes
                .rchunks(self.env.window::<T>())
                .try_for_each(|routes| {
                    let places = routes
                        .iter()
                        .rev()
                        .zip(output.extend_for_overwrite(routes.len())?);
                    let targets =
                        places.map(|(&piece, place)| (Target::new(piece.into(), true), place));
                    collect(&mut self.pieces, targets, |place, record| *place = record)
                })
        })
    }
}
