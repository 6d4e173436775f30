//! The small diagrams that a puzzle starts from, in a form that any package can load.

use std::collections::{BTreeMap, BTreeSet};

use crate::Kind;

/// A position in a [`Constraint`]: 0 is false, 1 is true, and the nodes follow in their order.
pub type Link = usize;

const FALSE: Link = 0;
const TRUE: Link = 1;

/// A decision whose children come earlier in the list.
#[derive(Clone, Copy, Debug)]
pub struct Node {
    /// The variable that it tests.
    pub variable: u32,
    /// The child where the variable is false.
    pub low: Link,
    /// The child where the variable is true.
    pub high: Link,
}

/// A reduced, satisfiable diagram, listed from the deepest node to the root.
#[derive(Clone, Debug)]
pub struct Constraint {
    nodes: Vec<Node>,
}

impl Constraint {
    /// The diagram of a state machine that reads the variables from 0 up, and rejects with `None`.
    pub(crate) fn of_machine<S: Copy + Ord>(
        kind: Kind,
        variables: u32,
        start: S,
        step: impl Fn(S, u32, bool) -> Option<S>,
        accepts: impl Fn(S) -> bool,
    ) -> Self {
        let mut levels = Vec::new();
        let mut states = BTreeSet::from([start]);
        for variable in 0..variables {
            let successors = |&state| [false, true].map(|value| step(state, variable, value));
            let next = states.iter().flat_map(successors).flatten().collect();
            levels.push(std::mem::replace(&mut states, next));
        }

        let mut nodes = Vec::new();
        let terminal = |state| (state, if accepts(state) { TRUE } else { FALSE });
        let mut below: BTreeMap<S, Link> = states.into_iter().map(terminal).collect();
        for (variable, states) in (0..variables).zip(levels).rev() {
            let mut made = BTreeMap::new();
            let link = |state| {
                let child = |value| step(state, variable, value).map_or(FALSE, |next| below[&next]);
                let (low, high) = (child(false), child(true));
                if high == if kind == Kind::Bdd { low } else { FALSE } {
                    return (state, low);
                }
                let link = made.entry((low, high)).or_insert_with(|| {
                    nodes.push(Node {
                        variable,
                        low,
                        high,
                    });
                    TRUE + nodes.len()
                });
                (state, *link)
            };
            below = states.into_iter().map(link).collect();
        }
        Self { nodes }
    }

    /// The nodes, deepest variable first.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    /// The link to the last node, or to the true terminal if there is none.
    pub fn root(&self) -> Link {
        TRUE + self.nodes.len()
    }

    /// Rebuilds the diagram bottom-up from a package's terminals, and returns its root.
    pub fn fold<T, E>(
        &self,
        [falsity, truth]: [T; 2],
        mut node: impl FnMut(u32, &T, &T) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut built = Vec::with_capacity(self.root() + 1);
        built.extend([falsity, truth]);
        for &Node {
            variable,
            low,
            high,
        } in &self.nodes
        {
            built.push(node(variable, &built[low], &built[high])?);
        }
        Ok(built.swap_remove(self.root()))
    }
}
