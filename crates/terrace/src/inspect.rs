//! The levels and nodes of a diagram.

use terrace_diagram::{NodeStream, Ptr, Reader};

use crate::diagram::Handle;
use crate::{Bdd, Result, Terminals, Zdd};

/// The nodes of a diagram that decide one variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Level {
    variable: u32,
    width: u32,
    /// The arcs that cross the boundary below: to nodes, to false and to true.
    crossing: [u64; 3],
}

impl Level {
    /// The variable.
    pub fn variable(&self) -> u32 {
        self.variable
    }

    /// The number of nodes.
    pub fn width(&self) -> u64 {
        self.width.into()
    }

    /// The arcs from this level and those above it to deeper nodes, and to `terminals`.
    pub fn cut(&self, terminals: Terminals) -> u64 {
        let [to_nodes, to_false, to_true] = self.crossing;
        let counted = |value| u64::from(terminals.contains(value));
        to_nodes + to_false * counted(false) + to_true * counted(true)
    }
}

/// Where an arc leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Child {
    /// To a terminal.
    Terminal(bool),
    /// To the node at this position of the same [`Nodes`], counted from zero.
    Node(u64),
}

/// A decision on one variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node {
    variable: u32,
    low: Child,
    high: Child,
}

impl Node {
    /// The variable.
    pub fn variable(&self) -> u32 {
        self.variable
    }

    /// The child where the variable is false.
    pub fn low(&self) -> Child {
        self.low
    }

    /// The child where the variable is true.
    pub fn high(&self) -> Child {
        self.high
    }
}

/// The nodes of a diagram, level by level from the bottom, in no particular order within a level.
///
/// A diagram in RAM stays there while this lives. After an error, the next call tries the same
/// node again.
///
/// ```
/// use terrace::Child;
///
/// # let ctx = terrace::Context::new()?;
/// let f = (ctx.var(3)? & ctx.var(7)?)?;
/// let nodes = f.nodes()?.collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(f.nodes()?.root(), Child::Node(1));
/// assert_eq!((nodes[1].variable(), nodes[1].high()), (3, Child::Node(0)));
/// # Ok::<(), terrace::Error>(())
/// ```
#[derive(Debug)]
pub struct Nodes<'a> {
    handle: &'a Handle,
    root: Ptr,
    reader: Reader<'a>,
    stream: NodeStream,
    /// The level of the last node.
    level: usize,
}

impl Nodes<'_> {
    /// The root: the last node, or a terminal if there are none.
    pub fn root(&self) -> Child {
        self.child(self.root)
    }

    fn child(&self, ptr: Ptr) -> Child {
        match ptr.value() {
            Some(value) => Child::Terminal(value != self.handle.is_negated()),
            None => Child::Node(self.reader.level(ptr).start + u64::from(ptr.index())),
        }
    }
}

impl Iterator for Nodes<'_> {
    type Item = Result<Node>;

    fn next(&mut self) -> Option<Result<Node>> {
        let position = self.stream.unread().start;
        let node = match self.stream.next(&self.reader) {
            Ok(node) => node?,
            Err(error) => return Some(Err(error.into())),
        };
        let levels = self.reader.levels();
        self.level += usize::from(position == levels[self.level].nodes().end);
        Some(Ok(Node {
            variable: levels[self.level].variable.0,
            low: self.child(node.low),
            high: self.child(node.high),
        }))
    }
}

impl Handle {
    fn levels(&self) -> Result<Vec<Level>> {
        let (reader, mut crossing) = (self.operand()?.diagram.reader()?, [1, 0, 0]);
        let levels = reader.levels().iter().rev().map(|level| {
            let arcs = level.arcs(self.is_negated());
            let to_nodes = 2 * arcs.nodes() - arcs.to_false() - arcs.to_true();
            crossing = [
                crossing[0] - arcs.incoming() + to_nodes,
                crossing[1] + arcs.to_false(),
                crossing[2] + arcs.to_true(),
            ];
            Level {
                variable: level.variable.0,
                width: level.width,
                crossing,
            }
        });
        Ok(levels.collect())
    }

    fn nodes(&self) -> Result<Nodes<'_>> {
        let diagram = self.operand()?.diagram;
        Ok(Nodes {
            handle: self,
            root: diagram.root(),
            reader: diagram.reader()?,
            stream: NodeStream::new(self.engine().storage(), 0..diagram.cuts().nodes()),
            level: 0,
        })
    }
}

macro_rules! inspect {
    ($($name:ident),*) => {$(
        impl $name {
            /// The levels that have nodes, from the root down.
            pub fn levels(&self) -> Result<Vec<Level>> {
                self.0.levels()
            }

            /// Streams the nodes, children before their parents.
            pub fn nodes(&self) -> Result<Nodes<'_>> {
                self.0.nodes()
            }
        }
    )*};
}

inspect!(Bdd, Zdd);
