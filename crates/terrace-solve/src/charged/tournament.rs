//! The least of some keys that change.

use terrace::{Context, Result};

use super::Table;

/// A binary tree with the keys as leaves, in which every other node is the less of its children.
pub(crate) struct Tournament<K> {
    /// The root is at 1, and the leaves are the second half.
    nodes: Table<K>,
}

impl<K: Copy + Ord + Default> Tournament<K> {
    /// There must be at least one key.
    pub(crate) fn new(ctx: &Context, keys: impl ExactSizeIterator<Item = K>) -> Result<Self> {
        let count = keys.len();
        let inner = std::iter::repeat_n(K::default(), count);
        let mut nodes = Table::collect(ctx, inner.chain(keys))?;
        for node in (1..count).rev() {
            nodes[node] = nodes[2 * node].min(nodes[2 * node + 1]);
        }
        Ok(Self { nodes })
    }

    pub(crate) fn least(&self) -> K {
        self.nodes[1]
    }

    pub(crate) fn set(&mut self, position: usize, mut key: K) {
        let mut node = self.nodes.len() / 2 + position;
        while std::mem::replace(&mut self.nodes[node], key) != key && node > 1 {
            key = key.min(self.nodes[node ^ 1]);
            node /= 2;
        }
    }
}
