//! What can be asked of a diagram in either of its forms, flat or pooled.

use terrace_cuts::Cuts;
use terrace_diagram::{Diagram, Ptr};

use super::Engine;
use super::pool::{Argument, Edge, Root};
use crate::Result;
use crate::policy::Residue;

/// A flat diagram as a sweep sees it. Only a BDD can be negated.
#[derive(Clone, Copy, Debug)]
pub struct Operand<'a> {
    /// The nodes.
    pub diagram: &'a Diagram,
    /// Whether the terminals are swapped.
    pub negated: bool,
}

impl<'a> From<&'a Diagram> for Operand<'a> {
    #[inline]
    fn from(diagram: &'a Diagram) -> Self {
        Self {
            diagram,
            negated: false,
        }
    }
}

impl Operand<'_> {
    /// The cuts, with the negation applied.
    #[inline]
    pub fn cuts(&self) -> Cuts {
        if self.negated {
            self.diagram.cuts().negated()
        } else {
            *self.diagram.cuts()
        }
    }

    /// The value, if the diagram is a terminal.
    #[inline]
    pub fn value(&self) -> Option<bool> {
        self.diagram
            .root()
            .value()
            .map(|value| value != self.negated)
    }
}

impl Engine {
    /// The residue of a BDD, if it is in the pool and there is room for those of the pool's nodes.
    pub(crate) fn pooled_residue(&self, f: Argument<'_>) -> Option<Residue> {
        let mut pool = self.lock_pool();
        let edge = pool.edge_of(f.root)? ^ f.negated;
        let residue = pool.residue(edge);
        self.note_pool(&pool);
        residue
    }

    /// Tells the planner that many operations on the cofactors of `root` are to come.
    pub fn expect_recursion(&self, root: &Root) {
        let standing = root.standing();
        root.set_history(
            standing
                .history
                .before_recursion(standing.nodes, &self.settings().thresholds),
        );
    }

    /// The variable at the root, unless that is a terminal.
    pub fn top_variable(&self, root: &Root) -> Option<u32> {
        let pooled = || {
            let pool = self.lock_pool();
            pool.edge_of(root).map(|edge| pool.node(edge).0)
        };
        let flat = || root.flat().map(|flat| *flat.variables().start());
        // The pool may flatten it in between.
        let top = flat().or_else(pooled).or_else(flat);
        top.filter(|_| root.value().is_none())
            .map(|variable| variable.0)
    }

    /// The root of a terminal.
    #[inline]
    pub fn terminal(&self, value: bool) -> Root {
        self.terminals[usize::from(value)].clone()
    }

    /// The root of a flat diagram.
    pub fn root(&self, diagram: Diagram) -> Root {
        match diagram.root().value() {
            Some(value) => self.terminal(value),
            None => Root::of_flat(diagram),
        }
    }

    /// The flat form, which is made once.
    #[inline]
    pub fn flat<'a>(&self, root: &'a Root) -> Result<&'a Diagram> {
        match root.flat() {
            Some(flat) => Ok(flat),
            None => self
                .lock_pool()
                .flatten(self, root)
                .map_err(|error| self.explain(error)),
        }
    }

    /// The flat form, with its negation.
    #[inline]
    pub fn operand<'a>(&self, f: Argument<'a>) -> Result<Operand<'a>> {
        Ok(Operand {
            diagram: self.flat(f.root)?,
            negated: f.negated,
        })
    }

    /// The number of nodes. In the pool they are counted, once.
    #[inline]
    pub fn node_count(&self, root: &Root) -> u64 {
        if let Some(flat) = root.flat() {
            return flat.cuts().nodes();
        }
        let nodes = self.lock_pool().nodes_of(root, u64::MAX);
        self.store().note_size(nodes);
        nodes
    }

    /// The flat form, if there is one or this is not the first question that visits every node.
    fn flat_if_revisited<'a>(&self, root: &'a Root) -> Option<&'a Diagram> {
        root.flat()
            .or_else(|| root.note_visit().then(|| self.flat(root).ok())?)
    }

    /// The cuts. In the pool they take a visit of every node.
    pub fn cuts(&self, f: Argument<'_>) -> Cuts {
        let cuts = self
            .flat_if_revisited(f.root)
            .map_or_else(|| self.lock_pool().cuts_of(f.root), |flat| *flat.cuts());
        if f.negated { cuts.negated() } else { cuts }
    }

    /// The variables that have nodes, in ascending order.
    pub fn support(&self, root: &Root) -> Result<Vec<u32>> {
        if self.flat_if_revisited(root).is_none()
            && let Some(support) = self.lock_pool().support_of(root)
        {
            return Ok(support);
        }
        self.variables_of(self.flat(root)?)
    }

    pub(crate) fn variables_of(&self, diagram: &Diagram) -> Result<Vec<u32>> {
        Ok(diagram
            .reader()?
            .levels()
            .iter()
            .rev()
            .map(|level| level.variable.0)
            .collect())
    }

    /// Follows the high arc of each node for which `choose` says so, and returns the terminal's
    /// value. `choose` is told the variable, and which of the two arcs go to false.
    pub fn follow(
        &self,
        f: Argument<'_>,
        choose: &mut dyn FnMut(u32, [bool; 2]) -> bool,
    ) -> Result<bool> {
        let mut taken = Vec::new();
        if f.root.flat().is_none()
            && let Some(value) = self.follow_pooled(f, choose, &mut taken)
        {
            return Ok(value);
        }
        let diagram = self.flat(f.root)?;
        let (reader, mut ptr, mut taken) = (diagram.reader()?, diagram.root(), taken.into_iter());
        loop {
            if let Some(value) = ptr.value() {
                return Ok(value != f.negated);
            }
            let node = reader.node(ptr)?;
            let ask = || {
                choose(
                    reader.level(ptr).variable.0,
                    [node.low, node.high].map(|child| child == Ptr::terminal(f.negated)),
                )
            };
            ptr = if taken.next().unwrap_or_else(ask) {
                node.high
            } else {
                node.low
            };
        }
    }

    /// `choose` may be a user's code that starts operations, so it runs without the lock. If edges
    /// move meanwhile, this gives up with the choices `taken` so far.
    fn follow_pooled(
        &self,
        f: Argument<'_>,
        choose: &mut dyn FnMut(u32, [bool; 2]) -> bool,
        taken: &mut Vec<bool>,
    ) -> Option<bool> {
        let mut pool = self.lock_pool();
        let (epoch, mut edge) = (pool.epoch(), pool.edge_of(f.root)? ^ f.negated);
        taken.reserve(64);
        while pool.epoch() == epoch {
            let (variable, children) = pool.node(edge);
            drop(pool);
            let is_high = choose(variable.0, children.map(|child| child == Edge::FALSE));
            edge = children[usize::from(is_high)];
            if edge.value().is_some() {
                return edge.value();
            }
            taken.push(is_high);
            pool = self.lock_pool();
        }
        None
    }
}
