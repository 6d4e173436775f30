//! Nodes that simulation has not told apart, up to negation.

use terrace::{Context, Result};

use crate::charged::Table;
use crate::logic::Signal;

pub(super) struct Classes {
    /// By node: what it may equal, which is the first node of its class or the negation of that.
    leaders: Table<Signal>,
    /// The nodes that are not the first of their class: class by class, and ascending in each.
    followers: Table<u32>,
    /// By leader: where its followers are.
    spans: Table<[u32; 2]>,
    /// Followers that have just left their class: its leader, how they differ from it, and the node.
    leaving: Table<(u32, u64, u32)>,
}

impl Classes {
    /// One class of `members`, which come after the constant, each with its value under one assignment.
    pub(super) fn new(
        ctx: &Context,
        nodes: usize,
        members: impl Iterator<Item = (usize, bool)>,
    ) -> Result<Self> {
        let mut leaders = Table::collect(ctx, (0..nodes).map(Signal::of_node))?;
        let mut followers = Table::new(ctx)?;
        for (node, value) in members {
            leaders[node] = Signal::FALSE ^ value;
            followers.push(node as u32)?;
        }
        let mut spans = Table::filled(ctx, [0; 2], nodes)?;
        spans[0][1] = followers.len() as u32;
        Ok(Self {
            leaders,
            spans,
            leaving: Table::with_capacity(ctx, followers.len())?,
            followers,
        })
    }

    pub(super) fn leader(&self, node: usize) -> Option<Signal> {
        Some(self.leaders[node]).filter(|leader| leader.node() != node)
    }

    /// The nodes between `node` and its leader in their class.
    pub(super) fn between(&self, node: usize) -> &[u32] {
        let [start, end] = self.spans[self.leaders[node].node()];
        let class = &self.followers[start as usize..end as usize];
        &class[..class.partition_point(|&other| (other as usize) < node)]
    }

    /// What `node` may equal of `other`, which is of its class.
    pub(super) fn aligned(&self, node: usize, other: usize) -> Signal {
        Signal::of_node(other)
            ^ (self.leaders[node].is_negated() != self.leaders[other].is_negated())
    }

    pub(super) fn are_together(&self, node: usize, other: usize) -> bool {
        self.leaders[node].node() == self.leaders[other].node()
    }

    /// Splits the classes by further `values` of the nodes.
    pub(super) fn refine(&mut self, values: &[u64]) -> Result<()> {
        self.leaving.clear();
        let mut kept = 0;
        for position in 0..self.followers.len() {
            let node = self.followers[position];
            let leader = self.leaders[node as usize];
            match values[node as usize] ^ leader.value(values) {
                0 => (self.followers[kept], kept) = (node, kept + 1),
                difference => {
                    self.spans[leader.node()] = [0; 2];
                    self.leaving
                        .push((leader.node() as u32, difference, node))?;
                }
            }
        }
        if self.leaving.is_empty() {
            return Ok(());
        }
        self.followers.truncate(kept);
        self.leaving.sort_unstable();
        for class in self.leaving.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let first = class[0].2 as usize;
            let leader = Signal::of_node(first) ^ self.leaders[first].is_negated();
            for &(.., node) in class {
                self.leaders[node as usize] = leader ^ self.leaders[node as usize].is_negated();
            }
            self.followers
                .extend(class[1..].iter().map(|&(.., node)| node))?;
        }
        let (leader, mut end) = (|node: u32| self.leaders[node as usize].node(), 0);
        for class in self.followers.chunk_by(|&a, &b| leader(a) == leader(b)) {
            self.spans[leader(class[0])] = [end, end + class.len() as u32];
            end += class.len() as u32;
        }
        Ok(())
    }
}
