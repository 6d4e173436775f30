//! Nodes with reference counts, level by level, whose order can change in place.
//!
//! The diagrams share no node, as flat ones do not, so the size of a forest is the sum of theirs.

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer, Record};
use terrace_diagram::Kind;

use super::order::Member;
use super::swap::Scratch;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Id(pub(super) u32);

impl Id {
    /// It is never a node of a level, so it also ends a list and marks an empty entry.
    pub(super) const FALSE: Self = Self(0);

    #[inline(always)]
    pub(super) fn get(self) -> usize {
        self.0 as usize
    }
}

/// The position that a level had when the forest was made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct Label(pub(super) u32);

impl Label {
    /// That of the terminals, and of nodes below the forest.
    pub(super) const LEAF: Self = Self(u32::MAX);

    #[inline(always)]
    pub(super) fn get(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Vertex {
    /// Of a free one, the first is the next that is free.
    pub(super) children: [Id; 2],
    pub(super) label: Label,
    /// Those of a leaf mean nothing, and may wrap around.
    pub(super) parents: u32,
}

pub(super) struct Row {
    pub(super) label: Label,
    pub(super) member: Member,
    /// A bit for each diagram that has nodes here. Beyond 64, diagrams share bits.
    pub(super) diagrams: u64,
    pub(super) ids: Buffer<Id>,
}

/// The budget has refused memory. The forest is then fit only to be overwritten.
#[derive(Debug)]
pub(super) struct NoRoom;

/// Sets the length, and keeps the memory in proportion to it.
#[inline]
pub(super) fn fit<T: Record>(buffer: &mut Buffer<T>, len: usize) -> Result<(), NoRoom> {
    enlarge(buffer, len)?;
    if buffer.capacity() > 4 * len + 64 {
        buffer.shrink_to_fit();
    }
    Ok(())
}

#[inline]
pub(super) fn enlarge<T: Record>(buffer: &mut Buffer<T>, len: usize) -> Result<(), NoRoom> {
    let has_room = len <= buffer.capacity()
        || buffer.try_grow_to(len + len / 8 + 4)
        || buffer.try_grow_to(len);
    (has_room && buffer.resize_for_overwrite(len).is_ok())
        .then_some(())
        .ok_or(NoRoom)
}

pub(super) struct Forest {
    pub(super) kind: Kind,
    /// The leaves come first.
    pub(super) vertices: Buffer<Vertex>,
    pub(super) leaves: usize,
    /// The nodes on all rows.
    pub(super) size: u64,
    /// From the top.
    pub(super) rows: Vec<Row>,
    /// The roots, and the nodes that have a parent above the forest.
    pub(super) entries: Buffer<Id>,
    pub(super) free: Id,
    /// The nodes that swaps have visited since the ids were last in order.
    pub(super) wear: u64,
    pub(super) scratch: Scratch,
}

impl Forest {
    /// A forest without nodes, with a row for each of `members`.
    pub(super) fn new(budget: &Budget, kind: Kind, members: &[Member]) -> Self {
        let row = |(&member, position)| Row {
            label: Label(position),
            member,
            diagrams: 0,
            ids: Buffer::new(budget),
        };
        Self {
            kind,
            vertices: Buffer::new(budget),
            leaves: 0,
            size: 0,
            rows: members.iter().zip(0..).map(row).collect(),
            entries: Buffer::new(budget),
            free: Id::FALSE,
            wear: 0,
            scratch: Scratch::new(budget),
        }
    }

    #[inline]
    pub(super) fn width(&self, position: usize) -> u64 {
        self.rows[position].ids.len() as u64
    }

    /// Becomes equal to `other`, which has as many rows.
    pub(super) fn copy(&mut self, other: &Self) -> Result<(), NoRoom> {
        self.take_shape(other, other.vertices.len())?;
        self.vertices.copy_from_slice(&other.vertices);
        self.entries.copy_from_slice(&other.entries);
        for (row, source) in self.rows.iter_mut().zip(&other.rows) {
            row.ids.copy_from_slice(&source.ids);
        }
        (self.free, self.wear) = (other.free, other.wear);
        Ok(())
    }

    /// The same, but with the nodes of each level side by side, which makes swaps of a large forest
    /// ten times as fast. If this succeeds, `other` is fit only to be overwritten.
    pub(super) fn copy_in_order(&mut self, other: &mut Self) -> Result<(), NoRoom> {
        let leaves = other.leaves;
        self.take_shape(other, leaves + other.size as usize)?;
        let (new, old) = (&mut *self.vertices, &mut *other.vertices);
        new[..leaves].copy_from_slice(&old[..leaves]);
        // A vertex that has been copied has its new id in the place of its parents.
        for (leaf, id) in old[..leaves].iter_mut().zip(0..) {
            leaf.parents = id;
        }
        let mut next = Id(leaves as u32);
        for (row, source) in self.rows.iter_mut().zip(&other.rows).rev() {
            for (id, source) in row.ids.iter_mut().zip(source.ids.iter()) {
                let mut vertex = old[source.get()];
                vertex.children = vertex.children.map(|child| Id(old[child.get()].parents));
                (new[next.get()], old[source.get()].parents, *id) = (vertex, next.0, next);
                next.0 += 1;
            }
        }
        for (entry, source) in self.entries.iter_mut().zip(other.entries.iter()) {
            *entry = Id(old[source.get()].parents);
        }
        (self.free, self.wear) = (Id::FALSE, 0);
        Ok(())
    }

    fn take_shape(&mut self, other: &Self, vertices: usize) -> Result<(), NoRoom> {
        self.vertices.clear();
        fit(&mut self.vertices, vertices)?;
        fit(&mut self.entries, other.entries.len())?;
        for (row, source) in self.rows.iter_mut().zip(&other.rows) {
            (row.label, row.member, row.diagrams) = (source.label, source.member, source.diagrams);
            fit(&mut row.ids, source.ids.len())?;
        }
        (self.leaves, self.size) = (other.leaves, other.size);
        Ok(())
    }
}

/// Counts another parent of `id`.
#[inline(always)]
pub(super) fn adopt(vertices: &mut [Vertex], id: Id) {
    let parents = &mut vertices[id.get()].parents;
    *parents = parents.wrapping_add(1);
}
