//! Uniform sampling. Each sample is a random number below the count, which names one solution.
//! All samples then go down the diagram together, each by comparing its number with the count of
//! the low branch.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use em_primitives::{Buffer, Bytes};
use num_bigint::BigUint;
use rand::{RngCore, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace_diagram::{Kind, Ptr};

use super::count::{doublings, from_digits, wide_count};
use super::ledger::Ledger;
use super::window::{Window, position};
use super::{Query, query};
use crate::Result;
use crate::sweep::Engine;
use crate::sweep::Operand;

/// Random solutions, each as its true variables in ascending order.
///
/// Until it is dropped, it takes one bit of the budget for each variable of each solution.
#[derive(Debug)]
pub struct Samples {
    variables: Buffer<u32>,
    /// A row for each sample, and a column for each variable.
    bits: Buffer<u64>,
    unread: Range<usize>,
}

impl Samples {
    fn cell(&self, row: usize, column: usize) -> (usize, u64) {
        let bit = row * self.variables.len() + column;
        (bit / 64, 1 << (bit % 64))
    }

    fn set(&mut self, row: usize, column: u32, value: bool) {
        let (word, mask) = self.cell(row, column as usize);
        self.bits[word] = self.bits[word] & !mask | if value { mask } else { 0 };
    }
}

impl Iterator for Samples {
    type Item = Vec<u32>;

    fn next(&mut self) -> Option<Vec<u32>> {
        let row = self.unread.next()?;
        let true_variables = self.variables.iter().enumerate().filter(|&(column, _)| {
            let (word, mask) = self.cell(row, column);
            self.bits[word] & mask != 0
        });
        Some(true_variables.map(|(_, &variable)| variable).collect())
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.unread.size_hint()
    }
}

impl ExactSizeIterator for Samples {}

/// Draws until the number is below `limit`, which takes at most two draws on average.
fn below(limit: &BigUint, rng: &mut ChaCha8Rng) -> BigUint {
    let digits = limit.bits().div_ceil(32);
    loop {
        let number = BigUint::new((0..digits).map(|_| rng.next_u32()).collect());
        let number = number >> (32 * digits - limit.bits());
        if number < *limit {
            return number;
        }
    }
}

impl Query<'_, '_> {
    /// Writes the values of all variables that have nodes.
    fn draw(&mut self, kind: Kind, samples: &mut Samples, rng: &mut ChaCha8Rng) -> Result<()> {
        let (budget, rows) = (self.storage.budget(), samples.unread.clone());
        // The numbers come before the counts, which can spill. None has more bits than levels.
        let digits = Bytes::new(self.f.diagram.depth() as u64 / 8 + 32);
        let each = Bytes::of::<(BigUint, Ptr, usize)>(1) + digits;
        let _numbers = budget.reserve(each * rows.len() as u64)?;
        let mut columns = Buffer::new(budget);
        for level in self.reader.levels() {
            columns.push(samples.variables.partition_point(|&v| v < level.variable.0) as u32)?;
        }
        let mut lows = Ledger::new(self.storage);
        let total = self.count_wide(kind, Some(&mut lows))?;
        let mut numbers = Vec::with_capacity(rows.len());
        for _ in rows.clone() {
            self.job.advance(1)?;
            numbers.push(below(&total, rng));
        }

        let root = self.f.diagram.root();
        let mut waiting: BinaryHeap<_> = rows.map(|row| (root, Reverse(row))).collect();
        let mut window = Window::new(self.storage);
        while let Some(&(ptr, _)) = waiting.peek().filter(|(ptr, _)| ptr.value().is_none()) {
            let (node, height) = (window.node(&self.reader, ptr)?, ptr.rank().level());
            let low_count = from_digits(lows.get(position(self.reader.levels(), ptr))?);
            while let Some(mut next) = waiting.peek_mut().filter(|next| next.0 == ptr) {
                let (ref mut target, Reverse(row)) = *next;
                let number = &mut numbers[row];
                let high = *number >= low_count;
                if high {
                    *number -= &low_count;
                }
                *target = if high { node.high } else { node.low };
                samples.set(row, columns[height], high);
                // The lowest bits of the number decide the variables that the arc skips.
                let free = doublings(kind, ptr.rank(), *target);
                for (bit, &column) in (0..).zip(&columns[height - free..height]) {
                    samples.set(row, column, number.bit(bit));
                }
                if free > 0 {
                    *number >>= free;
                }
                self.job.advance(1 + free as u64)?;
            }
        }
        Ok(())
    }
}

/// Draws `count` independent solutions over `variables`, which are ascending and include the
/// support, or none if there is none.
pub fn sample(
    engine: &Engine,
    kind: Kind,
    f: Operand<'_>,
    variables: &[u32],
    count: usize,
    seed: u64,
) -> Result<Samples> {
    let count = if f.value() == Some(false) { 0 } else { count };
    let budget = engine.storage().budget();
    let mut samples = Samples {
        variables: Buffer::new(budget),
        bits: Buffer::new(budget),
        unread: 0..count,
    };
    if count == 0 {
        return Ok(samples);
    }
    samples.variables.resize_for_overwrite(variables.len())?;
    samples.variables.copy_from_slice(variables);
    let words = count.saturating_mul(variables.len()).div_ceil(64);
    samples.bits.resize_for_overwrite(words)?;
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    match kind {
        // These bits stay where a variable has no node.
        Kind::Bdd => samples.bits.fill_with(|| rng.next_u64()),
        Kind::Zdd => samples.bits.fill(0),
    }
    query(engine, f, wide_count(f), |query| {
        query.draw(kind, &mut samples, &mut rng)
    })?;
    Ok(samples)
}
