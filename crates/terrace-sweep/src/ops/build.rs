//! Construction node by node, from the bottom.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use em_primitives::{Buffer, Reservation};
use terrace_cuts::{CutSizes, Cuts, Granularity, Terminals, bounds};
use terrace_diagram::{Diagram, Kind, Level, Node, NodeList, NodeStream, Ptr, Rank, Variable};

use crate::plan::Pattern;
use crate::policy::{Formula, Outcomes, Product};
use crate::runtime::{NODES_PER_CHECK, Operation};
use crate::sweep::{Engine, Operand, Root, Signed, Source, Sweeper, Task};
use crate::{Error, Result};

/// A terminal, or a node of one builder.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct NodeId {
    ptr: Ptr,
    /// Zero for terminals, which belong to every builder.
    draft: u64,
}

impl NodeId {
    /// The false terminal; in a ZDD, the empty family.
    pub const FALSE: Self = Self::terminal(false);
    /// The true terminal; in a ZDD, the family whose only set is empty.
    pub const TRUE: Self = Self::terminal(true);

    /// The terminal for `value`.
    pub const fn terminal(value: bool) -> Self {
        Self {
            ptr: Ptr::terminal(value),
            draft: 0,
        }
    }
}

/// Nodes in order of level, which may be redundant, duplicates or unreachable.
#[derive(Debug)]
pub struct Draft {
    id: u64,
    nodes: NodeList,
    levels: Buffer<Level>,
    max_width: u64,
}

impl Draft {
    /// A draft without nodes.
    pub fn new(engine: &Engine) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let storage = engine.storage();
        Self {
            id: NEXT_ID.fetch_add(1, Relaxed),
            nodes: NodeList::new(storage),
            levels: Buffer::new(storage.budget()),
            max_width: engine.settings().max_width(),
        }
    }

    /// A draft of nodes whose children the caller has checked, and its `root`.
    pub(crate) fn of_parts(
        engine: &Engine,
        nodes: NodeList,
        levels: Buffer<Level>,
        root: Ptr,
    ) -> (Self, NodeId) {
        let Self { id, max_width, .. } = Self::new(engine);
        (
            Self {
                id,
                nodes,
                levels,
                max_width,
            },
            NodeId {
                ptr: root,
                draft: id,
            },
        )
    }

    /// Adds a node. A failure leaves the draft as it was.
    pub fn node(&mut self, variable: u32, low: NodeId, high: NodeId) -> Result<NodeId> {
        let current = self.levels.last().copied();
        if let Some(Level {
            variable: Variable(last),
            ..
        }) = current
            && variable > last
        {
            return Err(Error::InvalidArgument(format!(
                "a node for variable {variable} comes after one for variable {last}; add the largest variable first"
            )));
        }
        for child in [low, high] {
            let ptr = self.check(child)?;
            if ptr.value().is_none() && self.levels[ptr.rank().level()].variable.0 == variable {
                return Err(Error::InvalidArgument(format!(
                    "a node for variable {variable} has a child for the same variable; children need a larger one"
                )));
            }
        }
        let index = current
            .filter(|level| level.variable.0 == variable)
            .map_or(0, |level| level.width);
        if u64::from(index) == self.max_width {
            return Err(Error::LevelTooWide { variable });
        }
        let (start, depth) = (self.nodes.count(), self.levels.len());
        if index == 0 {
            self.levels.push(Level {
                variable: Variable(variable),
                start,
                ..bytemuck::Zeroable::zeroed()
            })?;
        }
        self.nodes
            .push(Node {
                low: low.ptr,
                high: high.ptr,
            })
            .inspect_err(|_| self.levels.truncate(depth))?;
        let top = self.levels.len() - 1;
        self.levels[top].width += 1;
        Ok(NodeId {
            ptr: Ptr::new(Rank::of_level(top), index),
            draft: self.id,
        })
    }

    fn check(&self, node: NodeId) -> Result<Ptr> {
        if node.draft != 0 && node.draft != self.id {
            return Err(Error::InvalidArgument(
                "the node comes from another builder".into(),
            ));
        }
        Ok(node.ptr)
    }
}

/// The reduced diagram of what `root` reaches in `draft`.
pub fn reduce_draft(
    engine: &Engine,
    kind: Kind,
    draft: &mut Draft,
    root: NodeId,
) -> Result<Diagram> {
    let root = draft.check(root)?;
    if !engine
        .storage()
        .budget()
        .make_available(draft.nodes.words.memory())?
    {
        draft.nodes.words.spill()?;
    }
    let Draft { nodes, levels, .. } = &*draft;
    let width = levels
        .iter()
        .map(|level| level.width)
        .max()
        .unwrap_or(0)
        .into();
    engine.sweep(&Task {
        operation: Operation::Build,
        operands: [Source::Draft {
            nodes,
            storage: engine.storage(),
            levels,
            width,
            root,
        }],
        policy: &Product::new(Outcomes::IDENTITY, kind),
        inner: None,
        pattern: Pattern::Product,
        bound: &|_| Some(bounds::traverse_by_count(nodes.count(), width)),
    })
}

/// The table of levels of `f`, for a draft of the same shape.
pub(super) fn copy_levels(engine: &Engine, f: &Diagram) -> Result<Buffer<Level>> {
    let mut levels = Buffer::new(engine.storage().budget());
    levels.resize_for_overwrite(f.depth())?;
    levels.copy_from_slice(f.reader()?.levels());
    Ok(levels)
}

/// A copy of `f`, which belongs to another engine.
pub fn import(engine: &Engine, kind: Kind, f: &Diagram) -> Result<Diagram> {
    let (storage, reader) = (engine.storage(), f.reader()?);
    let (mut nodes, levels) = (NodeList::new(storage), copy_levels(engine, f)?);
    let mut stream = NodeStream::new(storage, 0..reader.node_count());
    while let Some(node) = stream.next(&reader)? {
        if nodes.count() % NODES_PER_CHECK == 0 {
            engine.control().check()?;
        }
        nodes.push(node)?;
    }
    let (mut draft, root) = Draft::of_parts(engine, nodes, levels, f.root());
    reduce_draft(engine, kind, &mut draft, root)
}

/// A diagram with one node a level, without a sweep. Each link is a variable, from the largest
/// down, and whether its low and its high arc go on towards true; the others go to false.
///
/// The caller vouches that this is reduced, or uses it only as an operand.
pub fn chain(
    engine: &Engine,
    links: impl ExactSizeIterator<Item = (u32, [bool; 2])>,
) -> Result<Diagram> {
    let (mut nodes, mut levels) = (
        NodeList::new(engine.storage()),
        Buffer::<Level>::new(engine.storage().budget()),
    );
    levels.grow_to(links.len())?;
    let mut below = Ptr::TRUE;
    for (variable, goes_on) in links {
        let [low, high] = goes_on.map(|goes_on| if goes_on { below } else { Ptr::FALSE });
        let onward = u32::from(goes_on[0]) + u32::from(goes_on[1]);
        let to_true = if below == Ptr::TRUE { onward } else { 0 };
        if let Some(level) = levels.last_mut() {
            level.incoming = onward.into();
        }
        below = Ptr::new(Rank::of_level(levels.len()), 0);
        let (variable, start) = (Variable(variable), nodes.count());
        levels.push(Level {
            variable,
            width: 1,
            start,
            incoming: 1,
            to_false: 2 - onward,
            to_true,
        })?;
        nodes.push(Node { low, high })?;
    }
    if levels.is_empty() {
        return Ok(engine.constant(true));
    }
    let mut credit = Reservation::empty(engine.storage().budget());
    Ok(Diagram::new(
        engine.store(),
        &mut nodes,
        &levels,
        &cuts_of_chain(engine, &levels),
        &mut credit,
    )?)
}

/// The BDD of one variable.
#[inline]
pub fn variable(engine: &Engine, variable: u32) -> Result<Signed<Root>> {
    let flat = &|_: Sweeper<'_>, []: [Operand<'_>; 0]| Ok((single_node(engine, variable)?, false));
    engine.compute(Operation::Build, Formula::Variable(variable), [], flat)
}

fn single_node(engine: &Engine, variable: u32) -> Result<Diagram> {
    let node = Node {
        low: Ptr::FALSE,
        high: Ptr::TRUE,
    };
    let level = Level {
        variable: Variable(variable),
        width: 1,
        start: 0,
        incoming: 1,
        to_false: 1,
        to_true: 1,
    };
    Ok(Diagram::single(
        engine.store(),
        node,
        level,
        &cuts_of_chain(engine, &[level]),
    )?)
}

#[inline]
fn cuts_of_chain(engine: &Engine, levels: &[Level]) -> Cuts {
    let cuts = terrace_diagram::cuts_of(levels);
    if engine.settings().granularity != Granularity::TwoLevel {
        return cuts;
    }
    // Moving a level's only node across a cut gives the 1-level cut above or below it.
    cuts.with_two_level(CutSizes::new(
        Terminals::ALL.map(|terminals| cuts.one_level(terminals)),
    ))
}
