//! Exact counts: in 128 bits if they fit, and otherwise in as many words as each node needs.

use em_primitives::{Buffer, Bytes};
use num_bigint::BigUint;
use terrace_diagram::{Kind, Node, Ptr, Rank};

use super::fold::{Algebra, from_words, skipped, to_words};
use super::ledger::Ledger;
use super::{Query, query};
use crate::Result;
use crate::plan::Pattern;
use crate::sweep::Engine;
use crate::sweep::Operand;

/// How often the solutions under `child` double on the way up to a node of `rank`.
#[inline(always)]
pub(super) fn doublings(kind: Kind, rank: Rank, child: Ptr) -> usize {
    match kind {
        Kind::Bdd => skipped(rank, child),
        Kind::Zdd => 0,
    }
}

pub(super) fn from_digits(words: &[u64]) -> BigUint {
    let halves = |&word: &u64| [word as u32, (word >> 32) as u32];
    BigUint::new(words.iter().flat_map(halves).collect())
}

/// Counts that saturate. No node has more solutions than the root, so the root shows if any did.
struct Narrow {
    kind: Kind,
    sum: [u64; 2],
}

impl Algebra for Narrow {
    const WORDS: Option<usize> = Some(2);

    fn leaf(value: bool) -> &'static [u64] {
        if value { &[1, 0] } else { &[0, 0] }
    }

    #[inline(always)]
    fn combine(&mut self, rank: Rank, node: Node, [low, high]: [&[u64]; 2]) -> Result<&[u64]> {
        let lifted = |child, words| {
            let (count, shift) = (from_words(words), doublings(self.kind, rank, child));
            match shift.min(128) as u32 {
                shift if shift <= count.leading_zeros() => count.wrapping_shl(shift),
                _ => u128::MAX,
            }
        };
        self.sum = to_words(lifted(node.low, low).saturating_add(lifted(node.high, high)));
        Ok(&self.sum)
    }
}

/// Counts of any size, the least word first and without leading zeros.
struct Wide<'a> {
    kind: Kind,
    sum: Buffer<u64>,
    /// If wanted, the number of each node's solutions in which its variable is false.
    lows: Option<&'a mut Ledger>,
}

impl Algebra for Wide<'_> {
    const WORDS: Option<usize> = None;

    fn leaf(value: bool) -> &'static [u64] {
        if value { &[1] } else { &[] }
    }

    #[inline]
    fn combine(&mut self, rank: Rank, node: Node, [low, high]: [&[u64]; 2]) -> Result<&[u64]> {
        self.sum.clear();
        add_shifted(&mut self.sum, low, doublings(self.kind, rank, node.low))?;
        if let Some(lows) = &mut self.lows {
            lows.push(self.sum.iter().copied())?;
        }
        add_shifted(&mut self.sum, high, doublings(self.kind, rank, node.high))?;
        Ok(&self.sum)
    }

    fn restart(&mut self) {
        if let Some(lows) = &mut self.lows {
            lows.clear();
        }
    }
}

/// `sum += term << shift`, in place: a big-integer crate would allocate for every node.
#[inline]
fn add_shifted(sum: &mut Buffer<u64>, term: &[u64], shift: usize) -> Result<()> {
    if term.is_empty() {
        return Ok(());
    }
    let (old, offset) = (sum.len(), shift / 64);
    sum.resize_for_overwrite(old.max(offset + term.len()) + 1)?;
    sum[old..].fill(0);
    let (overlap, above) = sum[offset..].split_at_mut(term.len());
    let mut carry = 0_u128;
    for (digit, &word) in overlap.iter_mut().zip(term) {
        carry += u128::from(*digit) + (u128::from(word) << (shift % 64));
        (*digit, carry) = (carry as u64, carry >> 64);
    }
    for digit in above {
        carry += u128::from(*digit);
        (*digit, carry) = (carry as u64, carry >> 64);
    }
    sum.truncate(sum.len() - usize::from(sum.last() == Some(&0)));
    Ok(())
}

/// No count has more bits than `f` has levels.
pub(super) fn wide_count(f: Operand<'_>) -> Pattern {
    Pattern::Fold {
        value: Bytes::of::<u64>(f.diagram.depth() as u64 / 64 + 1),
        is_exact: false,
    }
}

impl Query<'_, '_> {
    pub(super) fn count_wide(&mut self, kind: Kind, lows: Option<&mut Ledger>) -> Result<BigUint> {
        let sum = Buffer::new(self.storage.budget());
        Ok(from_digits(&self.fold(&mut Wide { kind, sum, lows })?))
    }
}

/// The sets of a ZDD, or the models of a BDD over the variables that it depends on. Counted as
/// a ZDD, any diagram gives its paths to the true terminal.
pub fn count(engine: &Engine, kind: Kind, f: Operand<'_>) -> Result<BigUint> {
    if let Some(value) = f.value() {
        return Ok(u8::from(value).into());
    }
    let narrow = Pattern::Fold {
        value: Bytes::of::<u128>(1),
        is_exact: true,
    };
    match from_words(&query(engine, f, narrow, |query| {
        query.fold(&mut Narrow { kind, sum: [0; 2] })
    })?) {
        u128::MAX => query(engine, f, wide_count(f), |query| {
            query.count_wide(kind, None)
        }),
        count => Ok(count.into()),
    }
}
