//! Decision diagrams as a plain table, between a file and a package.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use crate::Limit;
use crate::error::{Result, malformed};
use crate::meter::{allocation, map_entry};

/// What it means when a path skips a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum DiagramKind {
    /// The variable may have either value.
    Bdd,
    /// The variable is false.
    Zdd,
}

/// A terminal or a node of a [`NodeTable`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NodeRef(pub(crate) u32);

impl NodeRef {
    /// False, or the empty family.
    pub const FALSE: Self = Self(0);
    /// True, or the family of the empty set.
    pub const TRUE: Self = Self(1);

    /// 0 for false, 1 for true, and `i + 2` for entry `i` of [`NodeTable::nodes`].
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub(crate) const TERMINALS: u32 = 2;

/// A decision on the variable of one level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    level: u32,
    low: NodeRef,
    high: NodeRef,
}

impl Node {
    /// The level, 0 on top.
    pub fn level(self) -> u32 {
        self.level
    }

    /// The child for false.
    pub fn low(self) -> NodeRef {
        self.low
    }

    /// The child for true.
    pub fn high(self) -> NodeRef {
        self.high
    }
}

/// One of the diagrams in a [`NodeTable`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Root {
    node: NodeRef,
    name: Option<String>,
}

impl Root {
    /// The diagram's top node.
    pub fn node(&self) -> NodeRef {
        self.node
    }

    /// The diagram's name.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }
}

/// Ordered diagrams that share their nodes, without complement edges.
///
/// Children come before their parents and lie on deeper levels. Nodes may be duplicate, redundant
/// or unreachable; [`write`](Self::write) leaves those out.
///
/// ```
/// use terrace_formats::{DiagramKind, ExportFormat, NodeRef, NodeTable};
///
/// let mut table = NodeTable::new(DiagramKind::Bdd, 2)?;
/// let y = table.push(1, NodeRef::FALSE, NodeRef::TRUE)?;
/// let x_and_y = table.push(0, NodeRef::FALSE, y)?;
/// table.add_root(x_and_y, None)?;
///
/// let mut text = Vec::new();
/// table.write(ExportFormat::LibBddText, &mut text)?;
/// assert_eq!(text, b"|2,0,0|2,1,1|1,0,1|0,0,2|");
/// # Ok::<(), terrace_formats::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NodeTable {
    kind: DiagramKind,
    variable_count: u32,
    nodes: Vec<Node>,
    roots: Vec<Root>,
    /// By level, and sparse, so that a header's count allocates nothing.
    pub(crate) names: BTreeMap<u32, String>,
    pub(crate) ids: BTreeMap<u32, u32>,
}

impl NodeTable {
    /// An empty table over the levels `0..variable_count`.
    pub fn new(kind: DiagramKind, variable_count: u32) -> Result<Self> {
        Limit::Variables.check(variable_count.into(), None)?;
        Ok(Self {
            kind,
            variable_count,
            nodes: Vec::new(),
            roots: Vec::new(),
            names: BTreeMap::new(),
            ids: BTreeMap::new(),
        })
    }

    /// Adds a node, whose children must be in the table and on deeper levels.
    pub fn push(&mut self, level: u32, low: NodeRef, high: NodeRef) -> Result<NodeRef> {
        self.check_level(level)?;
        if level >= self.level_of(low)?.min(self.level_of(high)?) {
            return Err(malformed(
                None,
                format!("a node on level {level} is not above its children"),
            ));
        }
        Limit::Nodes.check(self.nodes.len() as u64 + 1, None)?;
        let added = NodeRef(TERMINALS + self.nodes.len() as u32);
        self.nodes.push(Node { level, low, high });
        Ok(added)
    }

    /// Adds a diagram after the others.
    pub fn add_root(&mut self, node: NodeRef, name: Option<String>) -> Result<()> {
        self.level_of(node)?;
        self.roots.push(Root { node, name });
        Ok(())
    }

    /// Names the variable of a level.
    pub fn set_name(&mut self, level: u32, name: impl Into<String>) -> Result<()> {
        self.check_level(level)?;
        self.names.insert(level, name.into());
        Ok(())
    }

    /// Replaces the [`ids`](Self::ids) by pairs of a level and its id. Levels may be left out.
    pub fn set_ids(&mut self, pairs: impl IntoIterator<Item = (u32, u32)>) -> Result<()> {
        let (mut ids, mut taken) = (BTreeMap::new(), HashSet::new());
        for (level, id) in pairs {
            self.check_level(level.max(id))?;
            if ids.insert(level, id).is_some() || !taken.insert(id) {
                return Err(malformed(
                    None,
                    format!("the level {level} or the id {id} occurs twice"),
                ));
            }
        }
        self.ids = ids;
        Ok(())
    }

    /// Whether these are BDDs or ZDDs.
    pub fn kind(&self) -> DiagramKind {
        self.kind
    }

    /// The number of levels, used or not. Models are counted over all of them.
    pub fn variable_count(&self) -> u32 {
        self.variable_count
    }

    /// The nodes, children first, but not level by level.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// A node, or `None` for a terminal.
    pub fn node(&self, node: NodeRef) -> Option<Node> {
        self.nodes
            .get(node.0.checked_sub(TERMINALS)? as usize)
            .copied()
    }

    /// The nodes level by level from the bottom. The iterator holds 4 bytes a node.
    pub fn deepest_first(&self) -> impl ExactSizeIterator<Item = (NodeRef, Node)> {
        let mut order: Vec<u32> = (0..self.nodes.len() as u32).collect();
        order.sort_unstable_by_key(|&at| (Reverse(self.nodes[at as usize].level), at));
        order
            .into_iter()
            .map(|at| (NodeRef(TERMINALS + at), self.nodes[at as usize]))
    }

    /// The diagrams, in the file's order.
    pub fn roots(&self) -> &[Root] {
        &self.roots
    }

    /// The name of a level's variable.
    pub fn name(&self, level: u32) -> Option<&str> {
        self.names.get(&level).map(String::as_str)
    }

    /// For each level, the number that its variable has in a package that reorders: a permutation
    /// of the levels. Levels that were given no id take the remaining ones in ascending order.
    pub fn ids(&self) -> impl Iterator<Item = u32> {
        let taken: HashSet<u32> = self.ids.values().copied().collect();
        let mut free = (0..self.variable_count).filter(move |id| !taken.contains(id));
        (0..self.variable_count)
            .filter_map(move |level| self.ids.get(&level).copied().or_else(|| free.next()))
    }

    /// The heap memory that the table holds: 12 bytes a node, and an upper estimate for the rest.
    pub fn size_in_bytes(&self) -> u64 {
        let root_names = self.roots.iter().filter_map(|root| root.name.as_ref());
        let text: usize = self
            .names
            .values()
            .chain(root_names)
            .map(|name| allocation(name.capacity()))
            .sum();
        let maps = self.names.len() * map_entry::<(u32, String)>()
            + self.ids.len() * map_entry::<(u32, u32)>();
        let lists =
            self.nodes.capacity() * size_of::<Node>() + self.roots.capacity() * size_of::<Root>();
        (lists + maps + text) as u64
    }

    pub(crate) fn shrink_to_fit(&mut self) {
        self.nodes.shrink_to_fit();
    }

    fn check_level(&self, level: u32) -> Result<()> {
        let count = self.variable_count;
        if level >= count {
            return Err(malformed(
                None,
                format!("there is no variable {level} among {count}"),
            ));
        }
        Ok(())
    }

    fn level_of(&self, node: NodeRef) -> Result<u32> {
        match self.node(node) {
            Some(node) => Ok(node.level),
            None if node.0 < TERMINALS => Ok(self.variable_count),
            None => Err(malformed(
                None,
                format!("node {} is used before it is defined", node.0),
            )),
        }
    }
}
