//! The unreduced diagram, as one lane leaves it for the way up.
//!
//! It is as large as the result and no cut bounds it, so it takes as few bytes as it can.

use std::ops::Range;

use em_primitives::{Bytes, Indices, Record, Sequence, Storage};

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
            arcs: Sequence::new(storage),
            narrow_numbers: Sequence::new(storage),
            wide_numbers: Sequence::new(storage),
            current: Sequence::new(queues),
            narrow: 0,
        }
    }

    pub(super) fn start(&mut self, narrow: u64) {
        self.narrow = narrow.min(1 << u16::BITS);
    }

    pub(super) fn memory(&self) -> Bytes {
        self.arcs.memory() + self.narrow_numbers.memory() + self.wide_numbers.memory()
    }

    pub(super) fn spill(&mut self) -> Result<()> {
        self.current.free();
        spill_large(&mut self.arcs)?;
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

        shrink(&mut self.arcs);
        shrink(&mut self.narrow_numbers);
        shrink(&mut self.wide_numbers);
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
                &self.current,
                0..arrivals,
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
            return Ok(Indices::new(&self.wide_numbers, start, counts));
        }
        self.current.clear();
        append_converted(
            env,
            &self.narrow_numbers,
            start..start + arrivals,
            &mut self.current,
            u32::from,
        )?;
        Ok(Indices::new(&self.current, 0, counts))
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

fn append_converted<A: Record, B: Record>(
    env: Env<'_>,
    from: &Sequence<A>,
    range: Range<u64>,
    to: &mut Sequence<B>,
    change: impl Fn(A) -> B + Copy,
) -> Result<()> {
    from.for_each_chunk(range, |from| {
        for from in from.chunks(env.window::<B>()) {
            let pairs = to.extend_for_overwrite(from.len())?.iter_mut().zip(from);
            pairs.for_each(|(to, &from)| *to = change(from));
        }
        Ok(())
    })
}
