//! Which distinct request each arrival was, in little more than a byte.
//!
//! New requests are numbered in about the order of their arrival. So in a batch most numbers lie
//! just above all those before it, and the difference is stored. The others are *exceptions*.

use em_primitives::{Buffer, Bytes, Record, Sequence, Storage};

use super::selection::{Mask, SLOTS, Selection};
use crate::Result;
use crate::runtime::Env;

/// In place of a difference.
const EXCEPTION: u32 = u8::MAX as u32;
/// So much of the numbers of a level is read before its turn.
const AHEAD: Bytes = Bytes::mib(1);

#[derive(Debug)]
pub(super) struct Numbers {
    pub(super) differences: Sequence<u8>,
    /// Each takes one of these in a small part, and otherwise two.
    pub(super) exceptions: Sequence<u16>,
    /// The most arrivals at a small part.
    small: u64,
    batch: Batch,
}

/// A place in the numbers, or a length.
#[derive(Clone, Copy, Default)]
pub(super) struct Mark {
    pub(super) differences: u64,
    pub(super) exceptions: u64,
}

/// Steps through the numbers of a part, whose lanes sent `counts`. Each lane starts a batch.
fn steps(env: Env<'_>, counts: &[u32]) -> impl Iterator<Item = u64> {
    let step = env.storage.window::<u32>().next_multiple_of(SLOTS) as u64;
    counts.iter().flat_map(move |&count| {
        let count = u64::from(count);
        (0..count.div_ceil(step)).map(move |done| step.min(count - done * step))
    })
}

/// The arrivals at a part from all lanes.
pub(super) fn total(counts: &[u32]) -> u64 {
    counts.iter().map(|&count| u64::from(count)).sum()
}

impl Numbers {
    pub(super) fn new(storage: &Storage) -> Self {
        Self {
            differences: Sequence::new(storage),
            exceptions: Sequence::new(storage),
            small: 0,
            batch: Batch::NEW,
        }
    }

    pub(super) fn start(&mut self, small: u64) {
        self.small = small.min(1 << u16::BITS);
    }

    /// Appends the `numbers` of a part, whose lanes sent `counts`. Returns what its exceptions take.
    pub(super) fn push(
        &mut self,
        env: Env<'_>,
        numbers: &Sequence<u32>,
        counts: &[u32],
    ) -> Result<u64> {
        let (is_small, before) = (total(counts) <= self.small, self.exceptions.len());
        let (mut window, mut start) = (Buffer::new(env.storage.budget()), 0);
        let batch = self.batch.restart();
        for step in steps(env, counts) {
            for numbers in numbers
                .window(start..start + step, &mut window)?
                .chunks(SLOTS)
            {
                let differences = self.differences.extend_for_overwrite(numbers.len())?;
                env.vectors.run(
                    #[inline(always)]
                    || batch.pack(numbers, differences),
                );
                let words = batch.exceptions.len() << u32::from(!is_small);
                let words = self.exceptions.extend_for_overwrite(words)?;
                let exceptions = batch.exceptions.slots().map(|(_, slot)| numbers[slot]);
                match is_small {
                    true => {
                        (exceptions.zip(words)).for_each(|(number, word)| *word = number as u16)
                    }
                    false => (exceptions.zip(words.as_chunks_mut::<2>().0))
                        .for_each(|(number, words)| *words = bytemuck::cast(number)),
                }
            }
            start += step;
        }
        Ok(self.exceptions.len() - before)
    }

    /// Appends to `numbers` those of the next part of a `pass`, whose lanes sent `counts`.
    pub(super) fn read(
        &mut self,
        env: Env<'_>,
        pass: &mut Pass,
        counts: &[u32],
        numbers: &mut Sequence<u32>,
    ) -> Result<()> {
        let (is_small, batch) = (total(counts) <= self.small, self.batch.restart());
        for step in steps(env, counts) {
            let differences = pass.differences.take(env, &self.differences, step)?;
            let count = env.vectors.run(
                #[inline(always)]
                || {
                    differences
                        .iter()
                        .map(|&byte| u32::from(byte == EXCEPTION as u8))
                        .sum::<u32>()
                },
            );
            let count = u64::from(count) << u32::from(!is_small);
            let mut words = pass.exceptions.take(env, &self.exceptions, count)?;
            for differences in differences.chunks(SLOTS) {
                let numbers = numbers.extend_for_overwrite(differences.len())?;
                env.vectors.run(
                    #[inline(always)]
                    || batch.unpack(differences, numbers),
                );
                let own;
                (own, words) = words.split_at(batch.exceptions.len() << u32::from(!is_small));
                let slots = batch.exceptions.slots().map(|(_, slot)| slot);
                match is_small {
                    true => (slots.zip(own)).for_each(|(slot, &word)| numbers[slot] = word.into()),
                    false => (slots.zip(own.as_chunks::<2>().0))
                        .for_each(|(slot, &words)| numbers[slot] = bytemuck::cast(words)),
                }
                env.vectors.run(
                    #[inline(always)]
                    || batch.pass(numbers),
                );
            }
        }
        Ok(())
    }

    /// Where the last numbers start, which have that `length`.
    pub(super) fn before(&self, length: Mark) -> Mark {
        Mark {
            differences: self.differences.len() - length.differences,
            exceptions: self.exceptions.len() - length.exceptions,
        }
    }

    /// Says that those from `mark` on will be read soon.
    pub(super) fn read_ahead(
        &self,
        Mark {
            differences,
            exceptions,
        }: Mark,
    ) {
        (self.differences).read_ahead(differences..differences + AHEAD.fits::<u8>() as u64);
        (self.exceptions).read_ahead(exceptions..exceptions + AHEAD.fits::<u16>() as u64);
    }

    /// Takes off those from `mark` on.
    pub(super) fn truncate(&mut self, mark: Mark) {
        self.differences.truncate(mark.differences);
        self.exceptions.truncate(mark.exceptions);
    }
}

/// Reads numbers from some mark on.
pub(super) struct Pass {
    differences: Cursor<u8>,
    exceptions: Cursor<u16>,
}

impl Pass {
    pub(super) fn from(env: Env<'_>, mark: Mark) -> Self {
        Self {
            differences: Cursor::at(env, mark.differences),
            exceptions: Cursor::at(env, mark.exceptions),
        }
    }
}

/// A position in a sequence. Parts can be tiny, so what is on disk comes a block at a time.
struct Cursor<T> {
    position: u64,
    /// The records up to `end`.
    block: Buffer<T>,
    end: u64,
}

impl<T: Record> Cursor<T> {
    fn at(env: Env<'_>, position: u64) -> Self {
        Self {
            position,
            block: Buffer::new(env.storage.budget()),
            end: position,
        }
    }

    /// The next `count` of the `records`.
    fn take<'a>(
        &'a mut self,
        env: Env<'_>,
        records: &'a Sequence<T>,
        count: u64,
    ) -> Result<&'a [T]> {
        let start = self.position;
        self.position += count;
        if let Some(all) = records.as_slice() {
            return Ok(&all[start as usize..self.position as usize]);
        }
        if self.position > self.end {
            self.end =
                (self.position.max(start + env.storage.window::<T>() as u64)).min(records.len());
            records.keep_ahead(start..self.end);
            self.block.clear();
            self.block
                .resize_for_overwrite((self.end - start) as usize)?;
            records.read_at(start, &mut self.block)?;
        }
        Ok(&self.block[self.block.len() - (self.end - start) as usize..][..count as usize])
    }
}

#[derive(Debug)]
struct Batch {
    /// One more than any earlier number.
    base: u32,
    differences: [u32; SLOTS],
    exceptions: Selection,
}

impl Batch {
    const NEW: Self = Self {
        base: 0,
        differences: [0; _],
        exceptions: Selection::NONE,
    };

    fn restart(&mut self) -> &mut Self {
        self.base = 0;
        self
    }

    #[inline(always)]
    fn pack(&mut self, numbers: &[u32], differences: &mut [u8]) {
        let base = self.base;
        for ((&number, wide), byte) in numbers.iter().zip(&mut self.differences).zip(differences) {
            *wide = number.wrapping_sub(base).min(EXCEPTION);
            *byte = *wide as u8;
        }
        self.find_exceptions(numbers.len());
        self.pass(numbers);
    }

    /// Leaves the exceptions to be filled in.
    #[inline(always)]
    fn unpack(&mut self, differences: &[u8], numbers: &mut [u32]) {
        let base = self.base;
        for ((&byte, wide), number) in differences.iter().zip(&mut self.differences).zip(numbers) {
            *wide = byte.into();
            *number = base + *wide;
        }
        self.find_exceptions(differences.len());
    }

    #[inline(always)]
    fn find_exceptions(&mut self, slots: usize) {
        let mut mask = Mask::default();
        mask.set(&self.differences, slots, |difference| {
            difference == EXCEPTION
        });
        self.exceptions.list(&mask, true);
    }

    /// Ends the batch, once it has all its `numbers`.
    #[inline(always)]
    fn pass(&mut self, numbers: &[u32]) {
        self.base = (numbers.iter()).fold(self.base, |base, &number| base.max(number + 1));
    }
}
