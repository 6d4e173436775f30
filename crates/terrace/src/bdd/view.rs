//! Walking a function node by node.

use std::ops::Not;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};
use em_primitives::Buffer;
use terrace_diagram::Kind;
use terrace_sweep::Residue;

use crate::{Bdd, Child, Result};

/// The terminals come first in the table.
const TERMINALS: usize = 2;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    fingerprint: Residue,
    children: [u64; 2],
    /// Twice the place of some parent, and one more for its high arc. The root has zero.
    arc: u64,
    label: u32,
    at_ones: u32,
}

/// A node of a [`Bdd`], or its negation. Every step to another takes constant time.
///
/// All views of one [`Bdd::view`] share a table in memory, which takes 48 bytes a node of the budget.
///
/// ```
/// # let ctx = terrace::Context::new()?;
/// let f = (ctx.var(3)? & ctx.var(7)?)?;
/// let [low, high] = f.view(|variable| variable)?.children().unwrap();
/// assert_eq!((low.value(), high.label()), (Some(false), Some(7)));
/// assert_eq!(high.fingerprint(), ctx.var(7)?.fingerprint()?);
/// assert!(f.restrict(high.path())?.equals(&ctx.var(7)?)?);
/// # Ok::<(), terrace::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct View {
    table: Arc<Buffer<Entry>>,
    place: usize,
    is_negated: bool,
}

impl Bdd {
    /// The root, for a walk at will. Each variable is known by its `label`, as in
    /// [`fingerprint_by`](Self::fingerprint_by). Unlike [`nodes`](Self::nodes), this must fit the budget.
    pub fn view(&self, mut label: impl FnMut(u32) -> u32) -> Result<View> {
        let mut table = Buffer::new(self.0.engine().storage().budget());
        table.grow_to(TERMINALS + self.node_count() as usize)?;
        for value in [0, 1] {
            table.push(Entry {
                fingerprint: Residue(value.into()),
                at_ones: value,
                ..Entry::zeroed()
            })?;
        }
        let place = |child| match child {
            Child::Terminal(value) => usize::from(value),
            Child::Node(position) => TERMINALS + position as usize,
        };
        let (nodes, mut level) = (self.nodes()?, None::<(u32, u32, Residue)>);
        let root = place(nodes.root());
        for node in nodes {
            self.context().check_limits()?;
            let node = node?;
            level.take_if(|&mut (variable, ..)| variable != node.variable());
            let &mut (_, label, coordinate) = level.get_or_insert_with(|| {
                let label = label(node.variable());
                (node.variable(), label, Residue::of_variable(label))
            });
            let (children, arc) = ([node.low(), node.high()].map(place), 2 * table.len() as u64);
            (table[children[0]].arc, table[children[1]].arc) = (arc, arc + 1);
            table.push(Entry {
                fingerprint: coordinate
                    .of_node(Kind::Bdd, children.map(|child| table[child].fingerprint)),
                children: children.map(|child| child as u64),
                arc: 0,
                label,
                at_ones: table[children[1]].at_ones,
            })?;
        }
        Ok(View {
            table: Arc::new(table),
            place: root,
            is_negated: false,
        })
    }
}

impl View {
    fn entry(&self) -> &Entry {
        &self.table[self.place]
    }

    /// The value, if this is a terminal.
    pub fn value(&self) -> Option<bool> {
        (self.place < TERMINALS).then(|| self.is_true_at_ones())
    }

    /// That of the node's variable, unless this is a terminal.
    pub fn label(&self) -> Option<u32> {
        (self.place >= TERMINALS).then(|| self.entry().label)
    }

    /// The functions where that variable is false and where it is true, unless this is a terminal.
    pub fn children(&self) -> Option<[Self; 2]> {
        let child = |place| Self {
            place: place as usize,
            ..self.clone()
        };
        (self.place >= TERMINALS).then(|| self.entry().children.map(child))
    }

    /// The function's [fingerprint](Bdd::fingerprint_by).
    pub fn fingerprint(&self) -> u128 {
        let own = self.entry().fingerprint;
        if self.is_negated {
            own.negated().0
        } else {
            own.0
        }
    }

    /// The function's value where all variables are true. Where it is false, a package with
    /// complement edges has one.
    pub fn is_true_at_ones(&self) -> bool {
        (self.entry().at_ones == 1) != self.is_negated
    }

    /// The labels and values on some path between the root and this node, from the node up. With
    /// those values the viewed function becomes this one, or its negation if [`is_negated`](Self::is_negated).
    pub fn path(&self) -> impl Iterator<Item = (u32, bool)> {
        let up = |place: usize| Some(self.table[place].arc as usize).filter(|&arc| arc > 0);
        let arcs = std::iter::successors(up(self.place), move |arc| up(arc / 2));
        arcs.map(|arc| (self.table[arc / 2].label, arc % 2 == 1))
    }

    /// Whether an odd number of `!` lie between the root and this view.
    pub fn is_negated(&self) -> bool {
        self.is_negated
    }
}

impl Not for View {
    type Output = Self;

    fn not(self) -> Self {
        Self {
            is_negated: !self.is_negated,
            ..self
        }
    }
}
