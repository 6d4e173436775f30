//! Nodes that diagrams share, so that an operation costs what it touches.
//!
//! ```text
//!   flat diagram  -- import -->   edge of the pool   -- descent -->  another edge
//!                 <- flatten --
//! ```
//!
//! The pool is a classical package in a corner of the budget: unique nodes, a cache of results and
//! a recursion. It may always be refused, and under pressure it flattens its roots and goes.

mod by_variable;
mod cache;
mod descent;
mod nesting;
mod nodes;
mod operators;
mod root;
mod visit;

pub(crate) use nodes::Edge;
pub use root::Root;

use em_primitives::{Budget, Buffer, Bytes, Reservation};
use terrace_cuts::Cuts;
use terrace_diagram::{Diagram, Kind, Variable};

use crate::Result;
use crate::plan::{Allowance, History, LEAST_POOL};
use crate::policy::{Formula, Op, Residue};
use crate::runtime::Runtime;
use by_variable::{Exists, Relabel, Restrict, Rewire};
use descent::{Call, Descent, Tables};
use nesting::{Compose, Pairs, Touch};
use operators::{And, Constrain, IfThenElse, Name, OnFamilies, Witness};
use root::Roots;

/// A diagram as a handle has it. Only a BDD can be negated.
#[derive(Clone, Copy, Debug)]
pub struct Argument<'a> {
    /// The nodes.
    pub root: &'a Root,
    /// Whether the terminals are swapped.
    pub negated: bool,
}

impl Argument<'_> {
    /// The value, if the diagram is a terminal.
    #[inline]
    pub fn value(&self) -> Option<bool> {
        self.root.value().map(|value| value != self.negated)
    }
}

/// How an operation in the pool has ended.
pub(super) struct Outcome {
    /// `None` if it had to stop.
    pub(super) edge: Option<Edge>,
    pub(super) steps: u64,
    pub(super) new_nodes: u64,
}

#[derive(Debug)]
pub(super) struct Pool {
    tables: Tables,
    roots: Roots,
    /// Those of the first nodes, read as BDDs, as far as any has been asked for.
    residues: Buffer<Residue>,
    /// The nodes that the last collection has left.
    survivors: usize,
    /// The operations since the cache was last cleared.
    serial: u32,
    /// Changes whenever edges do.
    epoch: u64,
    /// Whether an operation has come since memory was last asked for.
    pub(super) is_in_use: bool,
}

impl Pool {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            tables: Tables::new(budget),
            roots: Roots::new(budget),
            residues: Buffer::new(budget),
            survivors: 0,
            serial: 0,
            epoch: 0,
            is_in_use: false,
        }
    }

    #[inline]
    pub(super) fn memory(&self) -> Bytes {
        self.tables.memory() + self.roots.memory() + self.residues.memory()
    }

    pub(super) fn epoch(&self) -> u64 {
        self.epoch
    }

    /// Makes room for an operation, and says whether there is some.
    #[inline(always)]
    pub(super) fn prepare(&mut self, runtime: &Runtime, allowance: Allowance) -> Result<bool> {
        let (thresholds, Tables { nodes, cache, .. }) =
            (&runtime.settings().thresholds, &self.tables);
        let collects_at = thresholds
            .collected_nodes
            .max(3 * self.survivors)
            .max(2 * cache.len())
            .min(allowance.nodes / 4 * 3);
        let cached = (nodes.len() / 2)
            .min(thresholds.cached_results)
            .max(LEAST_POOL);
        let is_due = nodes.len() >= collects_at
            || cache.len() < cached
            || self.serial >= thresholds.pool_lifetime;
        if is_due && !self.tidy(runtime, allowance, collects_at)? {
            return Ok(false);
        }
        (self.serial, self.is_in_use, self.tables.nodes.most) =
            (self.serial + 1, true, allowance.nodes);
        Ok(self.tables.cache.len() > 0)
    }

    #[cold]
    fn tidy(
        &mut self,
        runtime: &Runtime,
        allowance: Allowance,
        collects_at: usize,
    ) -> Result<bool> {
        let thresholds = &runtime.settings().thresholds;
        if self.tables.nodes.len() >= collects_at.max(1) {
            self.collect();
        }
        // In a pool that is half full, one collection would follow another.
        if self.survivors > allowance.nodes / 2 {
            return self.evacuate(runtime).map(|()| false);
        }
        if self.serial >= thresholds.pool_lifetime {
            self.evacuate(runtime)?;
        }
        let Tables { nodes, cache, .. } = &mut self.tables;
        nodes.most = allowance.nodes;
        if nodes.grow_to(LEAST_POOL).is_some() {
            let cached = (2 * nodes.len())
                .min(thresholds.cached_results)
                .max(LEAST_POOL);
            cache.grow_to(cached.min(allowance.nodes));
        }
        Ok(true)
    }

    fn collect(&mut self) {
        self.roots.drop_dead();
        let moved = self
            .tables
            .nodes
            .collect(self.roots.iter().map(|(_, edge)| edge));
        self.roots
            .iter()
            .for_each(|(root, edge)| root.set_edge(moved(edge)));
        drop(moved);
        self.residues.free();
        self.tables.cache.clear();
        (self.survivors, self.serial, self.epoch) = (self.tables.nodes.len(), 0, self.epoch + 1);
    }

    /// Frees what the dead roots hold, and everything if all roots have a flat form.
    pub(super) fn trim(&mut self, runtime: &Runtime) {
        self.roots.drop_dead();
        if self.roots.iter().all(|(root, _)| root.flat().is_some()) {
            for (root, _) in self.roots.iter() {
                root.set_edge(Edge::NONE);
                root.set_history(History {
                    balance: 0,
                    ..root.history()
                });
            }
            *self = Self {
                epoch: self.epoch + 1,
                ..Self::new(runtime.storage().budget())
            };
        }
    }

    /// Keeps only the nodes that live roots need.
    pub(super) fn shrink(&mut self, runtime: &Runtime) {
        self.trim(runtime);
        if self.tables.nodes.len() > 0 {
            self.collect();
            self.tables.cache.free();
            self.tables.nodes.shrink();
        }
    }

    /// Flattens every root and frees everything. After a failure the pool is still whole.
    pub(super) fn evacuate(&mut self, runtime: &Runtime) -> Result<()> {
        self.roots.drop_dead();
        self.tables.cache.free();
        let mut credit = std::mem::replace(&mut self.roots.credit, no_credit(runtime));
        let mut pooled = self.roots.iter().filter(|(root, _)| root.flat().is_none());
        let flattened: Result<()> = pooled.try_for_each(|(root, edge)| {
            root.set_flat(self.tables.nodes.flatten(edge, runtime, &mut credit)?);
            Ok(())
        });
        drop(pooled);
        self.roots.credit = credit;
        flattened?;
        self.trim(runtime);
        Ok(())
    }

    /// The edge of `f`, which is imported if need be, or `None` if there is no room.
    #[inline(always)]
    pub(super) fn edge(
        &mut self,
        runtime: &Runtime,
        f: Argument<'_>,
        allowance: Allowance,
    ) -> Result<Option<Edge>> {
        let edge = match f.root.edge() {
            Some(edge) => Some(edge),
            None => self.import(runtime, f.root, allowance)?,
        };
        Ok(edge.map(|edge| edge ^ f.negated))
    }

    #[inline(never)]
    fn import(
        &mut self,
        runtime: &Runtime,
        root: &Root,
        allowance: Allowance,
    ) -> Result<Option<Edge>> {
        let (diagram, nodes) = (
            root.flat().expect("a root has a form"),
            &mut self.tables.nodes,
        );
        let count = diagram.cuts().nodes();
        if nodes.grow_to(nodes.len() + count as usize + 1).is_none() {
            return Ok(None);
        }
        let edge = diagram
            .load_wide()?
            .whole()
            .and_then(|diagram| nodes.import(diagram));
        runtime.control().add_work(count);
        self.roots.note_flat(count);
        if edge.is_some_and(|edge| self.roots.enter(root, edge, allowance.roots).is_none()) {
            return self.evacuate(runtime).map(|()| None);
        }
        root.set_history(root.history().entering(count));
        Ok(edge)
    }

    /// Computes `formula` of the `operands`.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        runtime: &Runtime,
        formula: Formula<'_>,
        operands: &[Edge],
        allowance: Allowance,
    ) -> Outcome {
        let (before, serial) = (self.tables.nodes.len(), self.serial);
        let operand = |position| operands.get(position).copied().unwrap_or(Edge::FALSE);
        let call = Call(operand(0), operand(1), operand(2).0);
        let mut descent = Descent::new(&mut self.tables, runtime.control(), operands, allowance);
        let edge = evaluate(&mut descent, formula, call, operands, serial);
        let steps = descent.finish();
        Outcome {
            edge,
            steps,
            new_nodes: (self.tables.nodes.len() - before) as u64,
        }
    }

    /// A root for an `edge` that is no terminal. If there are too many, the pool is evacuated.
    #[inline(always)]
    pub(super) fn root(
        &mut self,
        runtime: &Runtime,
        edge: Edge,
        allowance: Allowance,
    ) -> Result<Root> {
        match self.roots.create(edge, allowance.roots) {
            Some(root) => Ok(root),
            None => self.last_root(runtime, edge),
        }
    }

    #[cold]
    fn last_root(&mut self, runtime: &Runtime, edge: Edge) -> Result<Root> {
        let root = Root::of_flat(self.tables.nodes.flatten(
            edge,
            runtime,
            &mut no_credit(runtime),
        )?);
        self.evacuate(runtime).map(|()| root)
    }

    /// The nodes that `edge` has as a flat diagram, or any number from `most` on.
    pub(super) fn count(&mut self, edge: Edge, most: u64) -> u64 {
        self.tables.nodes.count(edge, most)
    }

    /// How many of those lie above the root of the lowest of `operands`, where a sweep would copy.
    pub(super) fn prefix(&mut self, edge: Edge, operands: &[Edge], most: u64) -> u64 {
        let nodes = &mut self.tables.nodes;
        match operands
            .iter()
            .map(|&operand| nodes.variable(operand))
            .max()
        {
            Some(top) if top > nodes.variable(edge) => nodes.count_above(edge, top, most),
            _ => 0,
        }
    }

    /// The same as [`count`](Self::count) for a root.
    pub(super) fn nodes_of(&mut self, root: &Root, most: u64) -> u64 {
        root.nodes().unwrap_or_else(|| {
            let nodes = self.count(root.edge().expect("a root has a form"), most);
            if nodes < most {
                root.set_nodes(nodes);
            }
            nodes
        })
    }

    pub(super) fn cuts_of(&mut self, root: &Root) -> Cuts {
        match root.flat() {
            Some(flat) => *flat.cuts(),
            None => self
                .tables
                .nodes
                .cuts(root.edge().expect("a root has a form")),
        }
    }

    pub(super) fn support_of(&mut self, root: &Root) -> Option<Vec<u32>> {
        Some(self.tables.nodes.support(root.edge()?))
    }

    pub(super) fn flatten<'a>(&mut self, runtime: &Runtime, root: &'a Root) -> Result<&'a Diagram> {
        if let Some(flat) = root.flat() {
            return Ok(flat);
        }
        let flat = self.tables.nodes.flatten(
            root.edge().expect("a root has a form"),
            runtime,
            &mut no_credit(runtime),
        )?;
        self.roots.note_flat(flat.cuts().nodes());
        Ok(root.set_flat(flat))
    }

    /// The variable and the children of an `edge` that is no terminal.
    pub(super) fn node(&self, edge: Edge) -> (Variable, [Edge; 2]) {
        (
            self.tables.nodes.variable(edge),
            self.tables.nodes.children(edge),
        )
    }

    /// A node comes after its children, so each takes one step, once between two collections.
    pub(super) fn residue(&mut self, edge: Edge) -> Option<Residue> {
        let (nodes, residues) = (&self.tables.nodes, &mut self.residues);
        let of = |residues: &[Residue], edge: Edge| match (edge.value(), edge.is_negated()) {
            (Some(value), _) => Residue(value.into()),
            (_, true) => residues[edge.number()].negated(),
            _ => residues[edge.number()],
        };
        if edge.value().is_none() && edge.number() >= residues.len() {
            (residues.try_grow_to((edge.number() + 1).next_power_of_two())).then_some(())?;
            for node in (residues.len()..=edge.number()).map(Edge::to) {
                let children = nodes.children(node).map(|child| of(residues, child));
                let coordinate = Residue::of_variable(nodes.variable(node).0);
                residues
                    .push(coordinate.of_node(Kind::Bdd, children))
                    .ok()?;
            }
        }
        Some(of(residues, edge))
    }

    pub(super) fn edge_of(&self, root: &Root) -> Option<Edge> {
        root.edge()
    }
}

fn no_credit(runtime: &Runtime) -> Reservation {
    Reservation::empty(runtime.storage().budget())
}

/// Each caller has one formula, so only its arm is left there.
#[inline(always)]
fn evaluate(
    descent: &mut Descent<'_>,
    formula: Formula<'_>,
    call: Call,
    operands: &[Edge],
    serial: u32,
) -> Option<Edge> {
    let (Call(f, g, _), nodes) = (call, &mut descent.tables.nodes);
    match formula {
        Formula::Variable(variable) => nodes.node(Variable(variable), [Edge::FALSE, Edge::TRUE]),
        Formula::Binary(Kind::Bdd, op) => descent.apply_to_bdds(op, f, g),
        Formula::Binary(Kind::Zdd, op) => descent.apply(OnFamilies(op), f, g),
        Formula::Witness(Kind::Bdd, op) => {
            descent.run(&Witness(And), Call(f, g ^ (op != Op::AND), 0))
        }
        Formula::Witness(Kind::Zdd, op) => descent.run(&Witness(OnFamilies(op)), call),
        Formula::Equal => Some(Edge::FALSE ^ (f == g)),
        Formula::IfThenElse => descent.run(&IfThenElse, call),
        Formula::Constrain => descent.run(&Constrain, call),
        Formula::Exists(Kind::Bdd, variables) => {
            let exists = Exists::new(nodes, And, Name::ExistsInBdd, variables)?;
            descent.run(&exists, call)
        }
        Formula::Exists(Kind::Zdd, variables) => {
            let exists = Exists::new(nodes, OnFamilies(Op::OR), Name::ExistsInZdd, variables)?;
            descent.run(&exists, call)
        }
        Formula::Pairing(pairing) => descent.run(&Pairs(pairing), Pairs(pairing).start(call)),
        Formula::Touch => descent.run(&Touch, call),
        Formula::Compose(variables) => {
            let compose = Compose {
                variables,
                replacements: &operands[1..],
                serial,
            };
            descent.run(&compose, Call(f, Edge::FALSE, 0))
        }
        Formula::Restrict(assignment) => {
            let restrict = Restrict::new(nodes, assignment)?;
            descent.run(&restrict, call)
        }
        Formula::Rewire(variables, wiring) => {
            let rewire = Rewire::new(nodes, variables, wiring)?;
            descent.run(&rewire, call)
        }
        Formula::Relabel(rename) => descent.run(&Relabel { rename, serial }, call),
    }
}
