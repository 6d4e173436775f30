//! Sums, over all solutions, of the product of their literals' weights.

use std::ops::Range;

use em_primitives::{Buffer, Bytes, Reservation, Sequence};
use num_bigint::{BigInt, Sign};
use terrace_diagram::{Kind, Node, Ptr, Rank};

use super::count::from_digits;
use super::fold::{Algebra, skipped};
use super::ledger::Ledger;
use super::{Query, WideFloat, query};
use crate::Result;
use crate::plan::Pattern;
use crate::sweep::Engine;
use crate::sweep::Operand;

/// A commutative semiring whose elements can be stored as words.
pub(super) trait Weight: Clone + PartialEq {
    const WORDS: Option<usize>;
    const ZERO: &'static [u64];
    const ONE: &'static [u64];

    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn read(words: &[u64]) -> Self;
    fn write(&self) -> impl Iterator<Item = u64>;

    /// The memory that it owns elsewhere.
    fn heap(&self) -> Bytes {
        Bytes::ZERO
    }

    /// The fold with these `weights`. No value has more digits than all of them together.
    fn pattern(weights: &[[Self; 2]]) -> Pattern {
        let digits = || weights.iter().flatten().map(Self::heap).sum::<Bytes>() + Bytes::new(16);
        let value = Self::WORDS.map_or_else(digits, |words| Bytes::of::<u64>(words as u64));
        Pattern::Fold {
            value,
            is_exact: Self::WORDS.is_some(),
        }
    }
}

/// Stored as whether it is negative, and then its digits.
impl Weight for BigInt {
    const WORDS: Option<usize> = None;
    const ZERO: &'static [u64] = &[0];
    const ONE: &'static [u64] = &[0, 1];

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn read(words: &[u64]) -> Self {
        let sign = if words[0] == 0 {
            Sign::Plus
        } else {
            Sign::Minus
        };
        Self::from_biguint(sign, from_digits(&words[1..]))
    }

    fn write(&self) -> impl Iterator<Item = u64> {
        std::iter::once(u64::from(self.sign() == Sign::Minus)).chain(self.iter_u64_digits())
    }

    fn heap(&self) -> Bytes {
        Bytes::new(self.bits() / 8 + 32)
    }
}

pub(super) struct Weighted<'a, W> {
    /// For each level from the bottom, the weights of false and true.
    weights: &'a [[W; 2]],
    /// A segment tree over what skipping each level multiplies by. Quotients of running products
    /// would fail on a zero.
    skips: Vec<W>,
    /// What skipping the lowest levels multiplies by, and how many those are.
    to_terminal: (W, usize),
    value: Buffer<u64>,
    /// If wanted, whether each node's value differs from that of its low branch alone.
    pub(super) high_matters: Option<Sequence<u8>>,
    /// If wanted, the two terms of each node's value.
    pub(super) branches: Option<Ledger>,
    _charge: Reservation,
}

impl<'a, W: Weight> Weighted<'a, W> {
    pub(super) fn new(query: &Query<'_, '_>, kind: Kind, weights: &'a [[W; 2]]) -> Result<Self> {
        let (depth, budget) = (weights.len(), query.storage.budget());
        // Each layer of the tree, and each of a few temporaries, is no larger than all weights.
        let digits: Bytes = weights.iter().flatten().map(W::heap).sum();
        let copies = u64::from(depth.max(1).ilog2()) + 8;
        let charge = budget.reserve(Bytes::of::<W>(4 * depth as u64) + digits * copies)?;
        let mut skips = vec![W::read(W::ONE); 2 * depth];
        for (skip, [low, high]) in skips[depth..].iter_mut().zip(weights) {
            *skip = match kind {
                Kind::Bdd => low.plus(high),
                Kind::Zdd => low.clone(),
            };
        }
        for parent in (1..depth).rev() {
            query.job.runtime.control().check()?;
            skips[parent] = skips[2 * parent].times(&skips[2 * parent + 1]);
        }
        Ok(Self {
            weights,
            skips,
            to_terminal: (W::read(W::ONE), 0),
            value: Buffer::new(budget),
            high_matters: None,
            branches: None,
            _charge: charge,
        })
    }

    /// `value` times the weight of the levels between a node of `rank` and its `child`.
    #[inline]
    pub(super) fn lift(&self, rank: Rank, child: Ptr, mut value: W) -> W {
        if child.value().is_some() {
            return value.times(&self.to_terminal.0);
        }
        let levels = rank.level() - skipped(rank, child)..rank.level();
        covering(self.weights.len(), levels, |at| {
            value = value.times(&self.skips[at])
        });
        value
    }
}

/// Visits the nodes that cover `range` in a segment tree with that many `leaves`.
#[inline(always)]
pub(super) fn covering(leaves: usize, range: Range<usize>, mut visit: impl FnMut(usize)) {
    let (mut start, mut end) = (leaves + range.start, leaves + range.end);
    while start < end {
        if start % 2 == 1 {
            visit(start);
        }
        if end % 2 == 1 {
            visit(end - 1);
        }
        (start, end) = (start.div_ceil(2), end / 2);
    }
}

impl<W: Weight> Algebra for Weighted<'_, W> {
    const WORDS: Option<usize> = W::WORDS;

    fn leaf(value: bool) -> &'static [u64] {
        if value { W::ONE } else { W::ZERO }
    }

    #[inline]
    fn combine(&mut self, rank: Rank, node: Node, [low, high]: [&[u64]; 2]) -> Result<&[u64]> {
        let (product, covered) = &mut self.to_terminal;
        if *covered < rank.level() {
            *product = product.times(&self.skips[self.weights.len() + *covered]);
            *covered += 1;
        }
        let [if_false, if_true] = &self.weights[rank.level()];
        let low = self.lift(rank, node.low, W::read(low)).times(if_false);
        let high = self.lift(rank, node.high, W::read(high)).times(if_true);
        let sum = low.plus(&high);
        if let Some(branches) = &mut self.branches {
            branches.push(low.write())?;
            branches.push(high.write())?;
        }
        if let Some(high_matters) = &mut self.high_matters {
            high_matters.push(u8::from(sum != low))?;
        }
        self.value.clear();
        sum.write().try_for_each(|word| self.value.push(word))?;
        Ok(&self.value)
    }

    fn restart(&mut self) {
        self.to_terminal = (W::read(W::ONE), 0);
        self.high_matters.iter_mut().for_each(Sequence::free);
        self.branches.iter_mut().for_each(Ledger::clear);
    }
}

/// The weighted count over the variables that have nodes. `weights` has those of false and
/// true for each level, from the bottom.
pub fn weigh_floats(
    engine: &Engine,
    kind: Kind,
    f: Operand<'_>,
    weights: &[[WideFloat; 2]],
) -> Result<WideFloat> {
    weigh(engine, kind, f, weights)
}

/// Like [`weigh_floats`](weigh_floats), but exact.
pub fn weigh_integers(
    engine: &Engine,
    kind: Kind,
    f: Operand<'_>,
    weights: &[[BigInt; 2]],
) -> Result<BigInt> {
    weigh(engine, kind, f, weights)
}

fn weigh<W: Weight>(engine: &Engine, kind: Kind, f: Operand<'_>, weights: &[[W; 2]]) -> Result<W> {
    query(engine, f, W::pattern(weights), |query| {
        let mut algebra = Weighted::new(query, kind, weights)?;
        Ok(W::read(&query.fold(&mut algebra)?))
    })
}
