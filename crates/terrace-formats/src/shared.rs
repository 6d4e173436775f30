//! Diagrams as files store them, possibly with complement edges, and the way to and from a table.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Not;

use crate::error::Result;
use crate::graph::post_order;
use crate::table::{DiagramKind, NodeRef, NodeTable, TERMINALS};

/// Points at a terminal or a node, numbered like a [`NodeRef`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Edge {
    pub(crate) target: u32,
    pub(crate) is_complement: bool,
}

impl Edge {
    pub(crate) const FALSE: Self = Self::to(0);
    pub(crate) const TRUE: Self = Self::to(1);

    pub(crate) const fn to(target: u32) -> Self {
        Self {
            target,
            is_complement: false,
        }
    }

    pub(crate) fn complement_if(self, condition: bool) -> Self {
        if condition { !self } else { self }
    }
}

impl Not for Edge {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            is_complement: !self.is_complement,
            ..self
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct SharedNode {
    pub(crate) level: u32,
    pub(crate) low: Edge,
    pub(crate) high: Edge,
}

/// Children come before their parents.
#[derive(Default)]
pub(crate) struct Shared {
    pub(crate) nodes: Vec<SharedNode>,
    pub(crate) roots: Vec<Edge>,
}

impl Shared {
    /// The reduced form of a table without complement edges, in post-order with the high child first.
    pub(crate) fn plain(table: &NodeTable) -> Self {
        Self::reduce(table, Edge::FALSE)
    }

    /// As [`Self::plain`], in CUDD's form: true is the only terminal, and no high edge is a complement.
    pub(crate) fn with_complements(table: &NodeTable) -> Self {
        Self::reduce(table, !Edge::TRUE)
    }

    fn reduce(table: &NodeTable, false_edge: Edge) -> Self {
        let count = TERMINALS as usize + table.nodes().len();
        let child = |parent, nth: usize| {
            let node = table.node(NodeRef(parent))?;
            [node.high().0, node.low().0].get(nth).copied()
        };
        let roots = table.roots().iter().map(|root| root.node().0);
        let order = post_order(count, roots.clone(), child).expect("children come before parents");

        let mut edges = vec![Edge::TRUE; count];
        edges[NodeRef::FALSE.index()] = false_edge;
        let (mut nodes, mut unique) = (Vec::new(), HashMap::new());
        for (at, node) in order
            .into_iter()
            .filter_map(|at| Some((at, table.node(NodeRef(at))?)))
        {
            let (low, high) = (edges[node.low().index()], edges[node.high().index()]);
            let redundant_high = match table.kind() {
                DiagramKind::Bdd => low,
                DiagramKind::Zdd => false_edge,
            };
            if high == redundant_high {
                edges[at as usize] = low;
                continue;
            }
            let flip = high.is_complement;
            let [low, high] = [low, high].map(|edge| edge.complement_if(flip));
            let node = SharedNode {
                level: node.level(),
                low,
                high,
            };
            let target = *unique.entry(node).or_insert_with(|| {
                nodes.push(node);
                TERMINALS + nodes.len() as u32 - 1
            });
            edges[at as usize] = Edge::to(target).complement_if(flip);
        }
        let roots = roots.map(|root| edges[root as usize]).collect();
        Self { nodes, roots }
    }

    /// The same diagrams, numbered level by level from the bottom.
    pub(crate) fn deepest_first(mut self) -> Self {
        let mut order: Vec<(u32, SharedNode)> = self.numbered().collect();
        order.sort_unstable_by_key(|&(at, node)| (Reverse(node.level), at));
        let mut numbers: Vec<u32> = (0..TERMINALS + order.len() as u32).collect();
        for (position, &(at, node)) in order.iter().enumerate() {
            numbers[at as usize] = TERMINALS + position as u32;
            self.nodes[position] = node;
        }
        let children = self
            .nodes
            .iter_mut()
            .flat_map(|node| [&mut node.low, &mut node.high]);
        for edge in children.chain(&mut self.roots) {
            edge.target = numbers[edge.target as usize];
        }
        self
    }

    /// Each node with the number that edges know it by.
    pub(crate) fn numbered(&self) -> impl DoubleEndedIterator<Item = (u32, SharedNode)> {
        (TERMINALS..TERMINALS + self.nodes.len() as u32).zip(self.nodes.iter().copied())
    }

    /// The upper of the levels that two edges point at, or `None` for two terminals.
    pub(crate) fn top_level(&self, low: Edge, high: Edge) -> Option<u32> {
        let level =
            |edge: Edge| Some(self.nodes[edge.target.checked_sub(TERMINALS)? as usize].level);
        [low, high].into_iter().filter_map(level).min()
    }

    /// Adds each node to `table` once for each sign under which a root reaches it, and returns the roots.
    pub(crate) fn expand(&self, table: &mut NodeTable) -> Result<Vec<NodeRef>> {
        let slot = |edge: Edge| 2 * edge.target as usize + usize::from(edge.is_complement);
        let signs = |at| [Edge::to(at), !Edge::to(at)];
        let children = |node: SharedNode, via: Edge| {
            [node.low, node.high].map(|child| slot(child.complement_if(via.is_complement)))
        };
        let mut is_reached = vec![false; 2 * (TERMINALS as usize + self.nodes.len())];
        for &root in &self.roots {
            is_reached[slot(root)] = true;
        }
        for (at, node) in self.numbered().rev() {
            for via in signs(at) {
                for child in children(node, via) {
                    is_reached[child] |= is_reached[slot(via)];
                }
            }
        }

        let mut copies = vec![NodeRef::FALSE; is_reached.len()];
        copies[slot(Edge::TRUE)] = NodeRef::TRUE;
        copies[slot(!Edge::FALSE)] = NodeRef::TRUE;
        for (at, node) in self.numbered() {
            for via in signs(at).into_iter().filter(|&via| is_reached[slot(via)]) {
                let [low, high] = children(node, via).map(|child| copies[child]);
                copies[slot(via)] = table.push(node.level, low, high)?;
            }
        }
        Ok(self.roots.iter().map(|&root| copies[slot(root)]).collect())
    }
}
