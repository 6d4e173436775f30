//! The unreduced diagram, as one lane leaves it for the way up.
//!
//! It is as large as the result and no cut bounds it, so it takes as few bytes as it can.

use em_primitives::{Bytes, Record, Sequence, Storage};

use super::numbers::Numbers;
use super::routes::Routes;
use super::selection::Mask;
use crate::Result;
use crate::runtime::{Env, spill_large};

/// The trail gives memory back in steps of this size.
const SLACK: Bytes = Bytes::mib(16);

#[derive(Debug)]
pub(super) struct Trail {
    /// For each batch of distinct requests: which arcs went to true, and where those to nodes went.
    arcs: Sequence<u8>,
    pub(super) numbers: Numbers,
}

impl Trail {
    pub(super) fn new(storage: &Storage) -> Self {
        Self {
            arcs: Sequence::new(storage),
            numbers: Numbers::new(storage),
        }
    }

    pub(super) fn memory(&self) -> Bytes {
        self.arcs.memory() + self.numbers.differences.memory() + self.numbers.exceptions.memory()
    }

    pub(super) fn spill(&mut self) -> Result<()> {
        spill_large(&mut self.arcs)?;
        spill_large(&mut self.numbers.differences)?;
        spill_large(&mut self.numbers.exceptions)
    }

    /// Gives back the memory of what has been taken off, for the result to take over.
    pub(super) fn shrink(&mut self) {
        fn shrink<T: Record>(records: &mut Sequence<T>) {
            if records.memory() > Bytes::of::<T>(records.len()) + SLACK {
                records.shrink_to_fit();
            }
        }

        shrink(&mut self.arcs);
        shrink(&mut self.numbers.differences);
        shrink(&mut self.numbers.exceptions);
    }

    pub(super) fn push_arcs(
        &mut self,
        env: Env<'_>,
        routes: &mut Routes,
        to_true: &Mask,
    ) -> Result<()> {
        self.arcs.extend_from_slice(to_true.bytes())?;
        routes.push_to(env.vectors, &mut self.arcs)
    }

    /// Takes off the last batch, and returns its arcs to true.
    pub(super) fn pop_arcs(&mut self, env: Env<'_>, routes: &mut Routes) -> Result<Mask> {
        routes.pop_from(env.vectors, &mut self.arcs)?;
        let mut to_true = Mask::default();
        self.arcs.pop_into(to_true.bytes_for(routes.mask.slots()))?;
        Ok(to_true)
    }
}
