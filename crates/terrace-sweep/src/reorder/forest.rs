//! Nodes with reference counts, among which two neighbouring levels swap in place (Rudell, 1993).
//!
//! ```text
//!        x                  y         The node on top keeps its id and its meaning, so nothing
//!      /   \              /   \       above the two levels changes.
//!     y     y     ->     x     x
//!    a b   c d          a c   b d
//! ```
//!
//! There is no unique table: a swap builds one for the level that it changes. The diagrams share no
//! node, as flat ones do not, so the size of a forest is the sum of theirs.

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer, Record};
use terrace_diagram::Kind;

use super::order::Member;
use crate::sweep::prefetch;

/// How far ahead of a scan the children are fetched.
const LOOKAHEAD: usize = 12;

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
fn enlarge<T: Record>(buffer: &mut Buffer<T>, len: usize) -> Result<(), NoRoom> {
    let has_room = len <= buffer.capacity()
        || buffer.try_grow_to(len + len / 8 + 4)
        || buffer.try_grow_to(len);
    (has_room && buffer.resize_for_overwrite(len).is_ok())
        .then_some(())
        .ok_or(NoRoom)
}

pub(super) struct Forest {
    kind: Kind,
    /// The leaves come first.
    pub(super) vertices: Buffer<Vertex>,
    pub(super) leaves: usize,
    /// The nodes on all rows.
    pub(super) size: u64,
    /// From the top.
    pub(super) rows: Vec<Row>,
    /// The roots, and the nodes that have a parent above the forest.
    pub(super) entries: Buffer<Id>,
    free: Id,
    /// The nodes that swaps have visited since the ids were last in order.
    pub(super) wear: u64,
    scratch: Scratch,
}

struct Scratch {
    /// The upper nodes that have a child on the lower level.
    turned: Buffer<Id>,
    made: Buffer<Id>,
    table: Buffer<Id>,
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
            scratch: Scratch {
                turned: Buffer::new(budget),
                made: Buffer::new(budget),
                table: Buffer::new(budget),
            },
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

    /// Whether the variables at `upper` and below it can change places, perhaps negated, without a
    /// change to any function. Such variables belong together in nearly every good order.
    pub(super) fn are_symmetric(&self, upper: usize) -> bool {
        let (x, y) = (&self.rows[upper], &self.rows[upper + 1]);
        let (mut as_they_are, mut negated, mut arcs) = (true, true, 0);
        for id in x.ids.iter() {
            let [low, high] = self.vertices[id.get()].children.map(|child| {
                let vertex = self.vertices[child.get()];
                arcs += u64::from(vertex.label == y.label);
                cofactors(self.kind, child, vertex, y.label)
            });
            as_they_are &= low[1] == high[0];
            negated &= low[0] == high[1];
            if !(as_they_are || negated) {
                return false;
            }
        }
        let parents = y.ids.iter().map(|id| self.vertices[id.get()].parents);
        arcs > 0 && arcs == parents.map(u64::from).sum()
    }

    /// Swaps the row at `upper` with that below it, and returns how many nodes that concerned.
    #[inline]
    pub(super) fn swap(&mut self, upper: usize) -> Result<u64, NoRoom> {
        let mut visited = 0;
        if self.rows[upper].diagrams & self.rows[upper + 1].diagrams != 0 {
            visited = self.width(upper) + self.width(upper + 1);
            if self.select_turned(upper)? {
                match self.kind {
                    Kind::Bdd => self.turn::<false>(upper)?,
                    Kind::Zdd => self.turn::<true>(upper)?,
                }
                self.drop_orphans(upper + 1)?;
            }
        }
        self.rows.swap(upper, upper + 1);
        self.wear += visited;
        Ok(visited)
    }

    /// Takes the nodes that have a child on the next row out of that at `upper`, and says if any do.
    fn select_turned(&mut self, upper: usize) -> Result<bool, NoRoom> {
        let (lower, row) = (self.rows[upper + 1].label, &mut self.rows[upper].ids);
        enlarge(&mut self.scratch.turned, row.len())?;
        let (vertices, ids, turned) = (&*self.vertices, &mut **row, &mut *self.scratch.turned);
        let mut kept = 0;
        for index in 0..ids.len() {
            let id = ids[index];
            let [low, high] = vertices[id.get()].children;
            let turns =
                (vertices[low.get()].label == lower) | (vertices[high.get()].label == lower);
            (ids[kept], turned[index - kept]) = (id, id);
            kept += usize::from(!turns);
        }
        let count = ids.len() - kept;
        row.truncate(kept);
        self.scratch.turned.truncate(count);
        Ok(count > 0)
    }

    /// Gives the selected nodes the lower variable, and children that have the upper one.
    fn turn<const IS_ZDD: bool>(&mut self, upper: usize) -> Result<(), NoRoom> {
        let kind = if IS_ZDD { Kind::Zdd } else { Kind::Bdd };
        let (x, y) = (self.rows[upper].label, self.rows[upper + 1].label);
        let Scratch {
            turned,
            made,
            table,
        } = &mut self.scratch;
        let (row, most) = (&mut self.rows[upper].ids, 2 * turned.len());
        let mut end = self.vertices.len();
        let capacity = end.max(self.leaves + self.size as usize + most);
        u32::try_from(capacity).map_err(|_| NoRoom)?;
        enlarge(&mut self.vertices, capacity)?;
        enlarge(made, most)?;
        table.clear();
        enlarge(table, 2 * (row.len() + most))?;
        table.fill(Id::FALSE);

        let (vertices, table, made) = (&mut *self.vertices, &mut **table, &mut **made);
        for &id in row.iter() {
            *entry(table, vertices[id.get()].children, |_| false) = id;
        }
        let (mut free, mut count) = (self.free, 0);
        for (index, &id) in turned.iter().enumerate() {
            if let Some(ahead) = turned.get(index + LOOKAHEAD) {
                for child in vertices[ahead.get()].children {
                    prefetch(vertices, child.get());
                }
            }
            let [low, high] = vertices[id.get()].children.map(|child| {
                let vertex = &mut vertices[child.get()];
                vertex.parents = vertex.parents.wrapping_sub(1);
                cofactors(kind, child, *vertex, y)
            });
            let mut children = [Id::FALSE; 2];
            for (value, child) in children.iter_mut().enumerate() {
                let key = [low[value], high[value]];
                *child = key[0];
                if key != skipped(kind, key[0]) {
                    let found = entry(table, key, |other| vertices[other.get()].children == key);
                    if *found == Id::FALSE {
                        if free == Id::FALSE {
                            (*found, end) = (Id(end as u32), end + 1);
                        } else {
                            (*found, free) = (free, vertices[free.get()].children[0]);
                        }
                        vertices[found.get()] = Vertex {
                            children: key,
                            label: x,
                            parents: 0,
                        };
                        key.into_iter().for_each(|below| adopt(vertices, below));
                        (made[count], count) = (*found, count + 1);
                    }
                    *child = *found;
                }
                adopt(vertices, *child);
            }
            let vertex = &mut vertices[id.get()];
            (vertex.children, vertex.label) = (children, y);
        }
        self.vertices.truncate(end);
        (self.free, self.size) = (free, self.size + count as u64);
        append(row, &made[..count])
    }

    /// Frees the nodes at `position` that have lost their parents, and adds the turned ones. No
    /// child is lost with them: the new nodes have the same.
    fn drop_orphans(&mut self, position: usize) -> Result<(), NoRoom> {
        let row = &mut self.rows[position].ids;
        let (vertices, ids) = (&mut *self.vertices, &mut **row);
        let (mut free, mut kept) = (self.free, 0);
        for index in 0..ids.len() {
            let id = ids[index];
            let Vertex {
                children, parents, ..
            } = vertices[id.get()];
            if parents > 0 {
                (ids[kept], kept) = (id, kept + 1);
                continue;
            }
            for child in children {
                let parents = &mut vertices[child.get()].parents;
                *parents = parents.wrapping_sub(1);
            }
            (vertices[id.get()].children[0], free) = (free, id);
        }
        (self.free, self.size) = (free, self.size - (ids.len() - kept) as u64);
        row.truncate(kept);
        append(row, &self.scratch.turned)
    }
}

#[inline(always)]
fn append(row: &mut Buffer<Id>, ids: &[Id]) -> Result<(), NoRoom> {
    let start = row.len();
    fit(row, start + ids.len())?;
    row[start..].copy_from_slice(ids);
    Ok(())
}

/// Counts another parent of `id`.
#[inline(always)]
pub(super) fn adopt(vertices: &mut [Vertex], id: Id) {
    let parents = &mut vertices[id.get()].parents;
    *parents = parents.wrapping_add(1);
}

/// The children of the node that is left out above `id`.
#[inline(always)]
fn skipped(kind: Kind, id: Id) -> [Id; 2] {
    match kind {
        Kind::Bdd => [id, id],
        Kind::Zdd => [id, Id::FALSE],
    }
}

#[inline(always)]
fn cofactors(kind: Kind, id: Id, vertex: Vertex, label: Label) -> [Id; 2] {
    std::hint::select_unpredictable(vertex.label == label, vertex.children, skipped(kind, id))
}

/// The entry for `key`: the first on its way that is empty, or whose node `has_key`.
#[inline(always)]
fn entry(table: &mut [Id], key: [Id; 2], has_key: impl Fn(Id) -> bool) -> &mut Id {
    let hash = bytemuck::cast::<_, u64>(key).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mut index = ((u128::from(hash) * table.len() as u128) >> u64::BITS) as usize;
    while table[index] != Id::FALSE && !has_key(table[index]) {
        index = if index + 1 == table.len() {
            0
        } else {
            index + 1
        };
    }
    &mut table[index]
}
