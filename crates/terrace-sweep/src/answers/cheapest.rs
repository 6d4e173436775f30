//! The cheapest solution: a weighted count that takes minima for sums, and sums for products.

use em_primitives::{Bytes, Sequence};
use terrace_diagram::{Kind, Rank};

use super::fold::{from_words, skipped, to_words};
use super::query;
use super::weighted::{Weight, Weighted};
use super::window::{Window, position};
use crate::sweep::Engine;
use crate::sweep::Operand;
use crate::{Error, Result};

/// A sum of at most 2^32 costs of 64 bits, which cannot overflow.
#[derive(Clone, Copy, PartialEq)]
struct Cost(i128);

const UNREACHABLE: Cost = Cost(i128::MAX);

impl Weight for Cost {
    const WORDS: Option<usize> = Some(2);
    const ZERO: &'static [u64] = &[u64::MAX, i64::MAX as u64];
    const ONE: &'static [u64] = &[0, 0];

    fn plus(&self, other: &Self) -> Self {
        Self(self.0.min(other.0))
    }

    fn times(&self, other: &Self) -> Self {
        match *self == UNREACHABLE || *other == UNREACHABLE {
            true => UNREACHABLE,
            false => Self(self.0 + other.0),
        }
    }

    fn read(words: &[u64]) -> Self {
        Self(from_words(words) as i128)
    }

    fn write(&self) -> impl Iterator<Item = u64> {
        to_words(self.0 as u128).into_iter()
    }
}

/// The least cost over the variables that have nodes, and the true variables of the least
/// solution with that cost. `costs` has that of true for each level, from the bottom.
pub fn cheapest(
    engine: &Engine,
    kind: Kind,
    f: Operand<'_>,
    costs: &[i64],
) -> Result<Option<(i128, Vec<u32>)>> {
    if f.value() == Some(false) {
        return Ok(None);
    }
    query(engine, f, Cost::pattern(&[]), |query| {
        let _solution = query
            .storage
            .budget()
            .reserve(Bytes::of::<u64>(costs.len() as u64))?;
        let weights: Vec<_> = costs
            .iter()
            .map(|&cost| [Cost(0), Cost(cost.into())])
            .collect();
        let mut algebra = Weighted::new(query, kind, &weights)?;
        algebra.high_matters = Some(Sequence::new(query.storage));
        let Cost(total) = Cost::read(&query.fold(&mut algebra)?);
        let Some(choices) = algebra.high_matters.take() else {
            return Err(Error::BrokenInvariant("the fold kept no choices"));
        };

        let (levels, mut ptr) = (query.reader.levels(), f.diagram.root());
        let (mut nodes, mut window) = (Window::new(query.storage), Window::new(query.storage));
        let mut chosen = Vec::new();
        for (height, level) in levels.iter().enumerate().rev() {
            let value = if skipped(Rank::of_level(height + 1), ptr) > 0 {
                kind == Kind::Bdd && costs[height] < 0
            } else {
                let node = nodes.node(&query.reader, ptr)?;
                let high = window.get(&choices, position(levels, ptr))? == 1;
                ptr = if high { node.high } else { node.low };
                high
            };
            chosen.extend(value.then_some(level.variable.0));
            query.job.advance(1)?;
        }
        Ok(Some((total, chosen)))
    })
}
