//! What a handle holds, and the list of those that point into the pool.

use std::sync::OnceLock;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU32};

use em_primitives::{Budget, Bytes, Reservation};
use terrace_diagram::Diagram;
use triomphe::Arc;

use super::nodes::Edge;
use crate::plan::{FLAT_ROOT, History, Standing};

/// A diagram that is flat, or in the pool, or both. Clones share it.
#[derive(Clone, Debug)]
pub struct Root(Arc<Forms>);

#[derive(Debug, Default)]
struct Forms {
    /// It changes only under the pool's lock, and becomes [`Edge::NONE`] only once there is `flat`.
    edge: AtomicU32,
    flat: OnceLock<Diagram>,
    /// The number of nodes, or zero if they have not been counted.
    nodes: AtomicU32,
    size: AtomicU32,
    balance: AtomicU32,
    evictions: AtomicU8,
    quantifies: AtomicU8,
    is_dense: AtomicBool,
    was_visited: AtomicBool,
}

impl Root {
    pub(crate) fn of_flat(diagram: Diagram) -> Self {
        let edge = diagram
            .root()
            .value()
            .map_or(Edge::NONE, |value| Edge::FALSE ^ value);
        Self(Arc::new(Forms {
            edge: edge.0.into(),
            flat: diagram.into(),
            ..Forms::default()
        }))
    }

    /// The value, if the diagram is a terminal.
    #[inline]
    pub fn value(&self) -> Option<bool> {
        Edge(self.0.edge.load(Relaxed)).value()
    }

    /// Whether both are clones of one root.
    #[inline]
    pub fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// The flat diagram, if there is one already.
    #[inline]
    pub fn flat(&self) -> Option<&Diagram> {
        self.0.flat.get()
    }

    /// The flat diagram, if that is the only form.
    #[inline]
    pub(crate) fn only_flat(&self) -> Option<&Diagram> {
        self.edge().is_none().then(|| self.flat())?
    }

    /// Whether a sweep is likely to come next, so that its flat form is needed anyway.
    #[inline]
    pub fn is_swept(&self) -> bool {
        self.edge().is_none() || self.0.is_dense.load(Relaxed)
    }

    /// Notes a question that visits every node, and says whether there has been one before.
    pub(crate) fn note_visit(&self) -> bool {
        self.0.was_visited.swap(true, Relaxed)
    }

    #[inline]
    pub(super) fn edge(&self) -> Option<Edge> {
        Some(Edge(self.0.edge.load(Acquire))).filter(|&edge| edge != Edge::NONE)
    }

    pub(super) fn set_edge(&self, edge: Edge) {
        self.0.edge.store(edge.0, Release);
    }

    pub(super) fn set_flat(&self, diagram: Diagram) -> &Diagram {
        self.0.flat.get_or_init(|| diagram)
    }

    /// The number of nodes, if it is known.
    #[inline]
    pub(super) fn nodes(&self) -> Option<u64> {
        let counted = || Some(self.0.nodes.load(Relaxed).into()).filter(|&nodes| nodes > 0);
        self.flat().map(|flat| flat.cuts().nodes()).or_else(counted)
    }

    pub(super) fn set_nodes(&self, nodes: u64) {
        self.0.nodes.store(nodes as u32, Relaxed);
    }

    #[inline(always)]
    pub(crate) fn history(&self) -> History {
        History {
            size: self.0.size.load(Relaxed),
            balance: self.0.balance.load(Relaxed),
            evictions: self.0.evictions.load(Relaxed),
            quantifies: self.0.quantifies.load(Relaxed),
            is_dense: self.0.is_dense.load(Relaxed),
        }
    }

    /// Threads may mix their histories, which can only change a choice.
    #[inline(always)]
    pub(crate) fn set_history(&self, history: History) {
        self.0.size.store(history.size, Relaxed);
        self.0.balance.store(history.balance, Relaxed);
        self.0.evictions.store(history.evictions, Relaxed);
        self.0.quantifies.store(history.quantifies, Relaxed);
        self.0.is_dense.store(history.is_dense, Relaxed);
    }

    #[inline(always)]
    pub(crate) fn standing(&self) -> Standing {
        let (flat, history) = (self.only_flat(), self.history());
        let nodes = flat.map_or(history.size.into(), |flat| flat.cuts().nodes());
        Standing {
            is_pooled: flat.is_none(),
            nodes,
            history,
        }
    }
}

/// A slot with its root, and the allocator's own words.
const SLOT: Bytes = Bytes::new((size_of::<Forms>() + 4 * size_of::<usize>()) as u64);

/// A clone of every root that has an edge. One that has no other clone is dead, and its memory
/// serves the next result. So dropping a handle takes no lock, and making one no allocation.
#[derive(Debug)]
pub(super) struct Roots {
    slots: Vec<Option<Root>>,
    /// The slot to try next, and the live ones that it has passed in this round.
    cursor: usize,
    passed: usize,
    /// The nodes of the flat forms that have come since the dead were last dropped.
    flat_nodes: u64,
    budget: Budget,
    charge: Reservation,
    /// What the roots will take once they are flat, so that giving way needs no more memory.
    pub(super) credit: Reservation,
}

impl Roots {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            slots: Vec::new(),
            cursor: 0,
            passed: 0,
            flat_nodes: 0,
            budget: budget.clone(),
            charge: Reservation::empty(budget),
            credit: Reservation::empty(budget),
        }
    }

    pub(super) fn memory(&self) -> Bytes {
        self.charge.bytes() + self.credit.bytes()
    }

    /// A slot that is empty or dead, unless that takes more than `most` slots.
    #[inline(always)]
    fn vacancy(&mut self, most: usize) -> Option<&mut Option<Root>> {
        loop {
            if self.cursor == self.slots.len() {
                self.next_round(most)?;
            }
            self.cursor += 1;
            if self.slots[self.cursor - 1]
                .as_ref()
                .is_none_or(|root| root.0.is_unique())
            {
                return Some(&mut self.slots[self.cursor - 1]);
            }
            self.passed += 1;
        }
    }

    /// A round that has found half of the slots live is followed by as many new ones.
    #[cold]
    fn next_round(&mut self, most: usize) -> Option<()> {
        if 2 * self.passed < self.slots.len() {
            (self.cursor, self.passed) = (0, 0);
            return Some(());
        }
        let len = (2 * self.slots.len()).max(16);
        let mut all =
            (len <= most).then(|| self.budget.try_reserve((SLOT + FLAT_ROOT) * len as u64))??;
        self.charge = all.split_off(SLOT * len as u64).ok()?;
        self.credit = all;
        self.slots.reserve_exact(len - self.slots.len());
        self.slots.resize(len, None);
        Some(())
    }

    /// A root for an `edge` that is no terminal.
    #[inline(always)]
    pub(super) fn create(&mut self, edge: Edge, most: usize) -> Option<Root> {
        let (slot, forms) = (
            self.vacancy(most)?,
            Forms {
                edge: edge.0.into(),
                ..Forms::default()
            },
        );
        match slot.as_mut().and_then(|root| Arc::get_mut(&mut root.0)) {
            Some(dead) => *dead = forms,
            None => *slot = Some(Root(Arc::new(forms))),
        }
        slot.clone()
    }

    /// Gives a flat `root` its `edge`.
    pub(super) fn enter(&mut self, root: &Root, edge: Edge, most: usize) -> Option<()> {
        *self.vacancy(most)? = Some(root.clone());
        root.set_edge(edge);
        Some(())
    }

    /// Notes a flat form of that many `nodes`, and now and then frees those of the dead.
    pub(super) fn note_flat(&mut self, nodes: u64) {
        self.flat_nodes += nodes;
        if self.flat_nodes > self.slots.len() as u64 + 1024 {
            self.drop_dead();
        }
    }

    pub(super) fn drop_dead(&mut self) {
        (self.flat_nodes, self.cursor, self.passed) = (0, 0, 0);
        for slot in &mut self.slots {
            slot.take_if(|root| root.0.is_unique());
        }
    }

    /// Those that may be live.
    pub(super) fn iter(&self) -> impl Iterator<Item = (&Root, Edge)> {
        self.slots
            .iter()
            .flatten()
            .filter_map(|root| Some((root, root.edge()?)))
    }
}
