//! A diagram that lies in memory.

use crate::{Level, Node, Ptr, Rank};

/// The levels and nodes of a diagram, or of its lowest levels.
#[derive(Clone, Copy, Debug)]
pub struct Resident<'a> {
    /// From the bottom up.
    pub levels: &'a [Level],
    /// Level by level.
    pub nodes: &'a [Node],
}

impl<'a> Resident<'a> {
    /// Those of a terminal.
    pub const EMPTY: Self = Self {
        levels: &[],
        nodes: &[],
    };

    #[inline]
    pub(crate) fn of(records: &'a [Node], node_count: u64) -> Self {
        let (nodes, table) = records.split_at(node_count as usize);
        let levels = bytemuck::cast_slice(table.as_chunks::<2>().0);
        Self { levels, nodes }
    }

    /// The first `depth` levels from the bottom.
    #[inline]
    pub fn lowest(&self, depth: usize) -> Self {
        let end = self
            .levels
            .get(depth)
            .map_or(self.nodes.len(), |level| level.start as usize);
        Self {
            levels: &self.levels[..depth],
            nodes: &self.nodes[..end],
        }
    }

    /// The first node of the top level. Not for terminals.
    #[inline]
    pub fn root(&self) -> Ptr {
        Ptr::new(Rank::of_level(self.levels.len() - 1), 0)
    }

    /// Where the node that `ptr` names is among all nodes.
    #[inline(always)]
    pub fn position(&self, ptr: Ptr) -> usize {
        self.levels[ptr.rank().level()].start as usize + ptr.index() as usize
    }

    /// The node that `ptr` names.
    #[inline(always)]
    pub fn node(&self, ptr: Ptr) -> Node {
        self.nodes[self.position(ptr)]
    }
}
