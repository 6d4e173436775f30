//! The bottom-up fold. The plan says where its values wait for their parents.
//!
//! 1. A small diagram has a plain array with a slot for each node.
//! 2. Otherwise each level has an array, which is freed when the last arc into it has been read.
//! 3. If those do not fit, each value is sent up its arcs through a priority queue.

use terrace_diagram::{Node, Ptr, Rank};

use super::Query;
use super::window::position;
use crate::Result;
use crate::plan::{Demand, Guarantee, Pattern, Strategy, choose};

/// How the value of a node follows from those of its children. A value is a slice of words.
pub(super) trait Algebra {
    /// The length of every value, unless that varies.
    const WORDS: Option<usize>;

    /// The value of a terminal.
    fn leaf(value: bool) -> &'static [u64];

    /// The value of `node`. Nodes come in the order of their positions.
    fn combine(&mut self, rank: Rank, node: Node, children: [&[u64]; 2]) -> Result<&[u64]>;

    /// Forgets all nodes so far: the fold starts again from the bottom.
    fn restart(&mut self) {}
}

/// The number of levels between a node of `rank` and its `child`.
#[inline(always)]
pub(super) fn skipped(rank: Rank, child: Ptr) -> usize {
    rank.get() - child.rank().get().max(Rank::TERMINALS - 1) - 1
}

#[inline(always)]
pub(super) fn to_words(value: u128) -> [u64; 2] {
    [value as u64, (value >> 64) as u64]
}

#[inline(always)]
pub(super) fn from_words(words: &[u64]) -> u128 {
    u128::from(words[1]) << 64 | u128::from(words[0])
}

impl Query<'_, '_> {
    /// The value of the root.
    #[inline]
    pub(super) fn fold<A: Algebra>(&mut self, algebra: &mut A) -> Result<Vec<u64>> {
        if let Some(value) = self.f.value() {
            return Ok(A::leaf(value).to_vec());
        }
        let plan = *self.job.plan();
        let root = match (plan.strategy(), plan.guarantee) {
            (_, Guarantee::None) => return self.fold_queued(algebra),
            (Strategy::Compact, _) => self.fold_small(algebra)?,
            _ => self.fold_live(algebra)?,
        };
        if let Some(root) = root {
            return Ok(root);
        }
        let demand = Demand {
            pattern: Pattern::Scan,
            operands: &[],
            bound: &|_| Some(self.bound),
        };
        let runtime = self.job.runtime;
        self.job
            .restart(u64::MAX, || choose(&demand, &runtime.resources_after(true)));
        algebra.restart();
        self.fold_queued(algebra)
    }

    /// The values of the terminals, by their ranks.
    #[inline]
    pub(super) fn leaves<A: Algebra>(&self) -> [&'static [u64]; 2] {
        [self.f.negated, !self.f.negated].map(A::leaf)
    }

    #[inline]
    fn fold_small<A: Algebra>(&mut self, algebra: &mut A) -> Result<Option<Vec<u64>>> {
        let (Some(words), Some(nodes)) = (A::WORDS, self.reader.resident()) else {
            return Ok(None);
        };
        let len = (Rank::TERMINALS + nodes.len()) * words;
        let (levels, mut values) = (self.reader.levels(), Vec::with_capacity(len));
        for leaf in self.leaves::<A>() {
            values.extend_from_slice(leaf);
        }
        for (height, level) in levels.iter().enumerate() {
            for &node in &nodes[level.start as usize..][..level.width as usize] {
                let value_of = |child: Ptr| {
                    let slot = match child.value() {
                        Some(value) => usize::from(value),
                        None => Rank::TERMINALS + position(levels, child) as usize,
                    };
                    &values[slot * words..][..words]
                };
                let children = [value_of(node.low), value_of(node.high)];
                let value = algebra.combine(Rank::of_level(height), node, children)?;
                values.extend_from_slice(&value[..words]);
            }
        }
        self.job.note_queue(0, self.bound.queue());
        self.job.advance(nodes.len() as u64)?;
        values.drain(..len - words);
        Ok(Some(values))
    }
}
