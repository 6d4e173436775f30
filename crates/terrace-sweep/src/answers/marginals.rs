//! The weight of the solutions in which each variable is true.
//!
//! The fold notes the weight below each arc. A pass from the root then sends each node the weight
//! above it. Their product is that of the solutions which take the arc.

use em_primitives::{Buffer, Bytes, PriorityQueue};
use num_bigint::BigInt;
use terrace_diagram::{Kind, Ptr, Rank};

use super::fold::skipped;
use super::ledger::Ledger;
use super::mail::{message_words, receive, send};
use super::weighted::{Weight, Weighted, covering};
use super::window::{Window, position};
use super::{Query, WideFloat, query};
use crate::Result;
use crate::sweep::{Engine, Operand};

/// Sums over solutions, of the weights of the variables that have nodes.
#[derive(Debug)]
pub struct Marginals<W> {
    /// Over all.
    pub total: W,
    /// For each level from the bottom, over those that take a high arc there.
    pub high: Vec<W>,
    /// For each level of a BDD, over those that skip it.
    pub skipping: Vec<W>,
}

/// `weights` has those of false and true for each level, from the bottom.
pub fn marginal_floats(
    engine: &Engine,
    kind: Kind,
    f: Operand<'_>,
    weights: &[[WideFloat; 2]],
) -> Result<Marginals<WideFloat>> {
    query(engine, f, Weight::pattern(weights), |query| {
        query.marginals(kind, weights)
    })
}

/// Like [`marginal_floats`], but exact.
pub fn marginal_integers(
    engine: &Engine,
    kind: Kind,
    f: Operand<'_>,
    weights: &[[BigInt; 2]],
) -> Result<Marginals<BigInt>> {
    query(engine, f, Weight::pattern(weights), |query| {
        query.marginals(kind, weights)
    })
}

impl Query<'_, '_> {
    fn marginals<W: Weight>(&mut self, kind: Kind, weights: &[[W; 2]]) -> Result<Marginals<W>> {
        let mut algebra = Weighted::new(self, kind, weights)?;
        algebra.branches = Some(Ledger::new(self.storage));
        let total = W::read(&self.fold(&mut algebra)?);
        let mut branches = (algebra.branches.take()).unwrap_or_else(|| Ledger::new(self.storage));

        let (depth, budget) = (weights.len(), self.storage.budget());
        let _sums = budget.reserve((Bytes::of::<W>(1) + total.heap()) * (3 * depth as u64))?;
        // A segment tree, since an arc may skip many levels. Differences of sums would round badly.
        let mut skipping = vec![W::read(W::ZERO); 2 * depth];
        let mut high = skipping[..depth].to_vec();
        let mut queue = PriorityQueue::<[u64; message_words(2)]>::new(self.storage, self.share()?);
        let (mut window, mut words) = (Window::new(self.storage), Buffer::new(budget));
        // Inverting the pointer puts the highest node first. The source keeps the values apart.
        let address = |target: Ptr, arc: u64| [!target.to_bits(), arc];
        if depth > 0 {
            send(&mut queue, &address(self.f.diagram.root(), 0), W::ONE)?;
        }
        while let Some([target, ..]) = queue.peek() {
            let (ptr, mut above) = (Ptr::from_bits(!target), W::read(W::ZERO));
            while let Some([_, arc, ..]) = queue.peek().filter(|message| message[0] == target) {
                above = above.plus(&W::read(receive(&mut queue, &[target, arc], &mut words)?));
            }
            let (node, rank) = (window.node(&self.reader, ptr)?, ptr.rank());
            for (side, child) in [(1, node.high), (0, node.low)] {
                let arc = 2 * position(self.reader.levels(), ptr) + side as u64;
                let passed = if kind == Kind::Bdd {
                    skipped(rank, child)
                } else {
                    0
                };
                if child != Ptr::terminal(self.f.negated) && (side == 1 || passed > 0) {
                    let (through, level) =
                        (above.times(&W::read(branches.get(arc)?)), rank.level());
                    if side == 1 {
                        high[level] = high[level].plus(&through);
                    }
                    covering(depth, level - passed..level, |at| {
                        skipping[at] = skipping[at].plus(&through);
                    });
                }
                if child.rank() > Rank::TRUE {
                    let onward =
                        algebra.lift(rank, child, above.times(&weights[rank.level()][side]));
                    words.clear();
                    onward.write().try_for_each(|word| words.push(word))?;
                    send(&mut queue, &address(child, arc), &words)?;
                }
            }
            self.job.advance(1)?;
        }
        for at in 2..2 * depth {
            skipping[at] = skipping[at].plus(&skipping[at / 2]);
        }
        skipping.drain(..depth);
        Ok(Marginals {
            total,
            high,
            skipping,
        })
    }
}
