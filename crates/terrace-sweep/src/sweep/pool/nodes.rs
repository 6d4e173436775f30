//! The nodes of the pool, each of which exists once.
//!
//! A node comes after its children. It is found from the later of the two, in a small search tree
//! of that child's parents. So a lookup reads what the operation has just been reading, and there is
//! no table to rebuild when the pool grows.

use std::ops::{BitXor, Not};

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer, Bytes};
use terrace_diagram::{Kind, Variable};

use crate::sweep::prefetch::prefetch;

/// A node's number, and in the lowest bit whether the terminals below it are swapped. That is a
/// way to store any graph, so ZDDs use it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub(crate) struct Edge(pub(crate) u32);

impl Edge {
    pub(crate) const FALSE: Self = Self(0);
    pub(crate) const TRUE: Self = Self(1);
    pub(crate) const NONE: Self = Self(u32::MAX);

    #[inline(always)]
    pub(super) fn to(number: usize) -> Self {
        Self((number as u32) << 1)
    }

    #[inline(always)]
    pub(super) fn number(self) -> usize {
        (self.0 >> 1) as usize
    }

    #[inline(always)]
    pub(super) fn is_negated(self) -> bool {
        self.0 & 1 == 1
    }

    #[inline(always)]
    pub(super) fn regular(self) -> Self {
        Self(self.0 & !1)
    }

    #[inline(always)]
    pub(crate) fn value(self) -> Option<bool> {
        (self <= Self::TRUE).then_some(self == Self::TRUE)
    }
}

impl Not for Edge {
    type Output = Self;

    #[inline(always)]
    fn not(self) -> Self {
        self ^ true
    }
}

impl BitXor<bool> for Edge {
    type Output = Self;

    #[inline(always)]
    fn bitxor(self, negate: bool) -> Self {
        Self(self.0 ^ u32::from(negate))
    }
}

/// That of the terminal, so the pool refuses a real variable of this number.
pub(super) const BELOW_ALL: Variable = Variable(u32::MAX);

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Entry {
    variable: Variable,
    /// The low edge is never negated.
    children: [Edge; 2],
    /// The top of the tree of its parents. Zero is none.
    parents: u32,
}

/// What is read of a node less often.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Annex {
    /// In the tree of its child's parents.
    subtrees: [u32; 2],
    /// For its two edges. Zero except during a visit.
    marks: [u32; 2],
}

#[derive(Debug)]
pub(super) struct Nodes {
    /// The terminal first.
    entries: Buffer<Entry>,
    annexes: Buffer<Annex>,
    /// Has room for every edge, so that a visit cannot fail.
    pub(super) visited: Buffer<u64>,
    /// How many fit now, and how many there may ever be.
    capacity: usize,
    pub(super) most: usize,
}

impl Nodes {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            entries: Buffer::new(budget),
            annexes: Buffer::new(budget),
            visited: Buffer::new(budget),
            capacity: 0,
            most: 0,
        }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn memory(&self) -> Bytes {
        self.entries.memory() + self.annexes.memory() + self.visited.memory()
    }

    /// Makes room for that many `nodes` in all, if the budget and `most` allow.
    #[cold]
    pub(super) fn grow_to(&mut self, nodes: usize) -> Option<()> {
        if nodes <= self.capacity {
            return Some(());
        }
        let capacity = nodes
            .max(self.capacity * if nodes < 1 << 14 { 4 } else { 2 })
            .min(self.most);
        // Its records are kept, or a refusal would leave it without memory.
        self.visited
            .resize_for_overwrite(self.visited.capacity().min(1))
            .ok()?;
        let has_room = nodes <= capacity
            && self.visited.try_grow_to(2 * capacity)
            && self.annexes.try_grow_to(capacity)
            && self.entries.try_grow_to(capacity);
        has_room.then(|| self.capacity = capacity)?;
        if self.entries.is_empty() {
            self.annexes.push(Annex::zeroed()).ok()?;
            self.entries
                .push(Entry {
                    variable: BELOW_ALL,
                    ..Entry::zeroed()
                })
                .ok()?;
        }
        Some(())
    }

    /// Gives back the memory beyond the present nodes.
    pub(super) fn shrink(&mut self) {
        self.capacity = self.len();
        self.entries.shrink_to_fit();
        self.annexes.shrink_to_fit();
        if self.visited.resize_for_overwrite(2 * self.capacity).is_ok() {
            self.visited.shrink_to_fit();
        }
    }

    #[inline(always)]
    pub(super) fn variable(&self, edge: Edge) -> Variable {
        self.entries[edge.number()].variable
    }

    #[inline(always)]
    pub(super) fn children(&self, edge: Edge) -> [Edge; 2] {
        let [low, high] = self.entries[edge.number()].children;
        [low ^ edge.is_negated(), high ^ edge.is_negated()]
    }

    /// The children of `edge` for a `variable` that is not below its own.
    #[inline(always)]
    pub(super) fn cofactors(&self, kind: Kind, edge: Edge, variable: Variable) -> [Edge; 2] {
        let skipped = [edge, if kind == Kind::Bdd { edge } else { Edge::FALSE }];
        if self.variable(edge) == variable {
            self.children(edge)
        } else {
            skipped
        }
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, edge: Edge) {
        prefetch(&self.entries, edge.number());
    }

    /// The same as [`reduced`](Self::reduced), but without a search if that is one of the `operands`,
    /// as it is wherever an operation changes nothing.
    #[inline(always)]
    pub(super) fn rebuilt(
        &mut self,
        kind: Kind,
        variable: Variable,
        children: [Edge; 2],
        operands: [Edge; 2],
    ) -> Option<Edge> {
        for operand in operands {
            if (self.children(operand) == children) & (self.variable(operand) == variable) {
                return Some(operand);
            }
        }
        self.reduced(kind, variable, children)
    }

    #[inline(always)]
    pub(super) fn mark(&mut self, edge: Edge) -> &mut u32 {
        &mut self.annexes[edge.number()].marks[usize::from(edge.is_negated())]
    }

    /// The same as [`node`](Self::node), unless that is redundant in a diagram of this `kind`.
    #[inline(always)]
    pub(super) fn reduced(
        &mut self,
        kind: Kind,
        variable: Variable,
        [low, high]: [Edge; 2],
    ) -> Option<Edge> {
        if high == if kind == Kind::Bdd { low } else { Edge::FALSE } {
            return Some(low);
        }
        self.node(variable, [low, high])
    }

    /// The one edge to such a node, or `None` if it is new and there is no room.
    #[inline(always)]
    pub(super) fn node(&mut self, variable: Variable, [low, high]: [Edge; 2]) -> Option<Edge> {
        let (negated, new) = (low.is_negated(), self.len());
        if new == self.capacity || variable == BELOW_ALL {
            (variable != BELOW_ALL).then_some(())?;
            self.grow_to(new + 1)?;
        }
        let children = [low ^ negated, high ^ negated];
        let number = find_or_link(
            &mut self.entries,
            &mut self.annexes,
            variable,
            children,
            new,
        );
        if number == new {
            self.annexes.push(Annex::zeroed()).ok()?;
            self.entries
                .push(Entry {
                    variable,
                    children,
                    ..Entry::zeroed()
                })
                .ok()?;
        }
        Some(Edge::to(number) ^ negated)
    }

    /// Keeps only what `roots` reach, and returns where each of their edges has moved.
    pub(super) fn collect(&mut self, roots: impl Iterator<Item = Edge>) -> impl Fn(Edge) -> Edge {
        let (entries, moved) = (&mut self.entries, &mut self.visited);
        moved
            .resize_for_overwrite(entries.len())
            .expect("there is room for every edge");
        let moved = &mut bytemuck::cast_slice_mut::<_, u32>(moved)[..entries.len()];
        moved.fill(0);
        roots.for_each(|root| moved[root.number()] = 1);
        for (number, entry) in entries.iter().enumerate().rev() {
            for child in entry.children {
                moved[child.number()] |= moved[number];
            }
        }
        let forward = |moved: &[u32], edge: Edge| Edge(moved[edge.number()]) ^ edge.is_negated();
        let mut kept = 1;
        (moved[0], entries[0].parents) = (0, 0);
        for number in 1..entries.len() {
            if moved[number] != 0 {
                let Entry {
                    variable,
                    children: [low, high],
                    ..
                } = entries[number];
                let children = [forward(moved, low), forward(moved, high)];
                find_or_link(entries, &mut self.annexes, variable, children, kept);
                self.annexes[kept] = Annex::zeroed();
                entries[kept] = Entry {
                    variable,
                    children,
                    ..Entry::zeroed()
                };
                moved[number] = Edge::to(kept).0;
                kept += 1;
            }
        }
        entries.truncate(kept);
        self.annexes.truncate(kept);
        move |edge| forward(moved, edge)
    }
}

/// The number of such a node. If there is none, that is `new`, which is linked into its tree.
#[inline(always)]
fn find_or_link(
    entries: &mut [Entry],
    annexes: &mut [Annex],
    variable: Variable,
    children: [Edge; 2],
    new: usize,
) -> usize {
    let [low, high] = children;
    let parents = &mut entries[low.max(high).number()].parents;
    let mut number = *parents as usize;
    if number == 0 {
        *parents = new as u32;
        return new;
    }
    let word = u64::from(low.0 ^ variable.0.rotate_left(20)) << 32 | u64::from(high.0);
    let mut turns = word.wrapping_mul(0x9E37_79B9_7F4A_7C15);
    loop {
        let entry = &entries[number];
        if entry.children == children && entry.variable == variable {
            return number;
        }
        turns = turns.rotate_left(1);
        let link = &mut annexes[number].subtrees[turns as usize & 1];
        number = *link as usize;
        if number == 0 {
            *link = new as u32;
            return new;
        }
    }
}
