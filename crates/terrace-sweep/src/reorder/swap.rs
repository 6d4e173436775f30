//! Two neighbouring levels change places (Rudell, 1993).
//!
//! ```text
//!        x                  y         The node on top is *turned*. It keeps its id and its
//!      /   \              /   \       meaning, so nothing above the two levels changes.
//!     y     y     ->     x     x
//!    a b   c d          a c   b d
//! ```
//!
//! There is no unique table: a swap builds one for the level of `x`. Unlike the kernels of the
//! sweeps, these loops branch: in batches without branches they took a third longer.

use em_primitives::{Budget, Buffer};
use terrace_diagram::Kind;

use super::forest::{Forest, Id, Label, NoRoom, Vertex, adopt, enlarge, fit};
use crate::sweep::prefetch;

/// How far ahead of a scan the children are fetched.
const LOOKAHEAD: usize = 12;

pub(super) struct Scratch {
    /// The upper nodes that have a child on the lower level.
    turned: Buffer<Id>,
    made: Buffer<Id>,
    table: Buffer<Id>,
}

impl Scratch {
    pub(super) fn new(budget: &Budget) -> Self {
        let [turned, made, table] = [(); 3].map(|()| Buffer::new(budget));
        Self {
            turned,
            made,
            table,
        }
    }
}

impl Forest {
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
            if turns {
                turned[index - kept] = id;
            } else {
                (ids[kept], kept) = (id, kept + 1);
            }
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
