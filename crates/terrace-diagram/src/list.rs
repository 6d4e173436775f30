//! Nodes in either width.

use em_primitives::{Bytes, Result, Sequence, Storage};

use crate::{Address, Node};

/// Nodes level by level from the bottom: all in 8 bytes with narrow [addresses](Address), or all in 16.
#[derive(Debug)]
pub struct NodeList {
    /// A finished diagram keeps its table of levels behind them.
    pub words: Sequence<u64>,
    is_narrow: bool,
}

impl NodeList {
    /// An empty list for wide nodes.
    pub fn new(storage: &Storage) -> Self {
        Self {
            words: Sequence::new(storage),
            is_narrow: false,
        }
    }

    /// Removes all nodes, and says what the next ones are.
    #[inline]
    pub fn restart(&mut self, is_narrow: bool) {
        self.words.clear();
        self.is_narrow = is_narrow;
    }

    /// Whether a node takes 8 bytes.
    #[inline]
    pub fn is_narrow(&self) -> bool {
        self.is_narrow
    }

    /// The words that that many `nodes` take.
    #[inline]
    pub fn words_for(&self, nodes: u64) -> u64 {
        nodes << u32::from(!self.is_narrow)
    }

    /// The same in bytes.
    #[inline]
    pub fn bytes_for(&self, nodes: u64) -> Bytes {
        Bytes::of::<u64>(nodes) * self.words_for(1)
    }

    /// The number of nodes.
    #[inline]
    pub fn count(&self) -> u64 {
        self.words.len() >> u32::from(!self.is_narrow)
    }

    /// Adds a node to a wide list.
    #[inline]
    pub fn push(&mut self, node: Node) -> Result<()> {
        self.extend_for_overwrite::<u64>(1)?[0] = bytemuck::cast(node);
        Ok(())
    }

    /// Adds `count` nodes of its own width, to be overwritten.
    #[inline]
    pub fn extend_for_overwrite<A: Address>(&mut self, count: usize) -> Result<&mut [[A; 2]]> {
        debug_assert_eq!(A::IS_NARROW, self.is_narrow);
        let words = count * size_of::<[A; 2]>() / size_of::<u64>();
        Ok(bytemuck::cast_slice_mut(
            self.words.extend_for_overwrite(words)?,
        ))
    }
}
