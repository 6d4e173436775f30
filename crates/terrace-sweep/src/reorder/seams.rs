//! Between flat diagrams and a forest of some of their levels.
//!
//! The width of a level depends only on which variables are above it, so neighbouring levels can be
//! sifted by themselves. The nodes below them are then leaves, and those above them keep their arcs.

use std::ops::Range;

use bytemuck::Zeroable;
use em_primitives::Buffer;
use terrace_diagram::{Diagram, Level, Node, NodeStream, Ptr, Rank, Reader, Variable};

use super::forest::{Forest, Id, Label, NoRoom, Vertex, adopt, fit};
use super::order::Order;
use crate::runtime::Job;
use crate::sweep::Output;
use crate::{Error, Result};

/// Repeats are left among up to this many leaves.
const UNSORTED: usize = 1 << 10;

/// What the forest has of one diagram.
struct Share {
    diagram: usize,
    /// From the bottom.
    levels: Range<usize>,
    leaves: Range<usize>,
    entries: Range<usize>,
}

/// Where a forest joins the rest of the diagrams.
pub(super) struct Seams {
    positions: Range<usize>,
    shares: Vec<Share>,
    /// What each leaf and each entry of the forest stands for, sorted within each share.
    leaves: Buffer<Ptr>,
    entries: Buffer<Ptr>,
}

/// Why there is no forest.
pub(super) enum Refusal {
    NoRoom,
    Failed(Error),
}

impl From<NoRoom> for Refusal {
    fn from(_: NoRoom) -> Self {
        Self::NoRoom
    }
}

impl<E: Into<Error>> From<E> for Refusal {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

fn push(pointers: &mut Buffer<Ptr>, ptr: Ptr) -> Result<(), Refusal> {
    let len = pointers.len();
    if len == pointers.capacity() && !pointers.try_grow_to(len + len / 2 + 8) {
        return Err(Refusal::NoRoom);
    }
    Ok(pointers.push(ptr)?)
}

/// Sorts the `pointers` from `start` on, and leaves each once.
fn sort_tail(pointers: &mut Buffer<Ptr>, start: usize) {
    pointers[start..].sort_unstable();
    let mut end = start;
    for index in start..pointers.len() {
        if end == start || pointers[end - 1] != pointers[index] {
            (pointers[end], end) = (pointers[index], end + 1);
        }
    }
    pointers.truncate(end);
}

/// The positions of the nodes of `levels`, which are neighbours.
fn nodes_of(levels: &[Level]) -> Range<u64> {
    let ends = levels.first().zip(levels.last());
    ends.map_or(0..0, |(first, last)| first.start..last.nodes().end)
}

fn visit(
    job: &mut Job<'_>,
    reader: &Reader<'_>,
    positions: Range<u64>,
    mut visit: impl FnMut(Node) -> Result<(), Refusal>,
) -> Result<(), Refusal> {
    let mut stream = NodeStream::new(job.runtime.storage(), positions);
    while let Some(node) = stream.next(reader)? {
        visit(node)?;
        job.advance(1)?;
    }
    Ok(())
}

impl Seams {
    /// Fills the empty `forest` with the nodes that the `diagrams` have at `positions`.
    pub(super) fn cut(
        job: &mut Job<'_>,
        diagrams: &[Diagram],
        order: &Order,
        positions: Range<usize>,
        forest: &mut Forest,
    ) -> Result<Self, Refusal> {
        let budget = job.runtime.storage().budget();
        let mut seams = Self {
            positions,
            shares: Vec::new(),
            leaves: Buffer::new(budget),
            entries: Buffer::new(budget),
        };
        push(&mut seams.leaves, Ptr::FALSE)?;
        for (number, diagram) in diagrams.iter().enumerate() {
            forest.size += seams.add_share(job, number, &diagram.reader()?, order)?;
        }
        forest.leaves = seams.leaves.len();
        fit(&mut forest.vertices, forest.leaves + forest.size as usize)?;
        forest.vertices[..forest.leaves].fill(Vertex {
            label: Label::LEAF,
            ..Vertex::zeroed()
        });
        let mut first = forest.leaves;
        for share in 0..seams.shares.len() {
            let reader = diagrams[seams.shares[share].diagram].reader()?;
            first = seams.plant(job, share, &reader, order, forest, first)?;
        }
        Ok(seams)
    }

    /// Finds the levels and the leaves of a diagram, and returns its number of nodes.
    fn add_share(
        &mut self,
        job: &mut Job<'_>,
        diagram: usize,
        reader: &Reader<'_>,
        order: &Order,
    ) -> Result<u64, Refusal> {
        let all = reader.levels();
        let from =
            |position| all.partition_point(|level| order.position(level.variable) >= position);
        let levels = from(self.positions.end)..from(self.positions.start);
        if levels.is_empty() {
            return Ok(0);
        }
        let (nodes, start) = (nodes_of(&all[levels.clone()]), self.leaves.len());
        // With a true terminal of its own, a diagram has no node in common with another.
        push(&mut self.leaves, Ptr::TRUE)?;
        if levels.start > 0 {
            let (below, mut sorted) = (Rank::of_level(0)..Rank::of_level(levels.start), 0);
            visit(job, reader, nodes.clone(), |node| {
                for child in [node.low, node.high] {
                    if below.contains(&child.rank()) {
                        push(&mut self.leaves, child)?;
                    }
                }
                if self.leaves.len() - start > 2 * sorted + UNSORTED {
                    sort_tail(&mut self.leaves, start);
                    sorted = self.leaves.len() - start;
                }
                Ok(())
            })?;
            sort_tail(&mut self.leaves, start);
        }
        self.shares.push(Share {
            diagram,
            levels,
            leaves: start..self.leaves.len(),
            entries: 0..0,
        });
        Ok(nodes.end - nodes.start)
    }

    /// Copies the nodes of a share to the ids from `first` on, and returns the next free one.
    fn plant(
        &mut self,
        job: &mut Job<'_>,
        number: usize,
        reader: &Reader<'_>,
        order: &Order,
        forest: &mut Forest,
        first: usize,
    ) -> Result<usize, Refusal> {
        let (share, all) = (&mut self.shares[number], reader.levels());
        let (levels, leaves) = (
            &all[share.levels.clone()],
            &self.leaves[share.leaves.clone()],
        );
        let ranks = Rank::of_level(share.levels.start)..Rank::of_level(share.levels.end);
        let id_of = |ptr: Ptr| match ptr {
            Ptr::FALSE => Id::FALSE,
            _ if ranks.contains(&ptr.rank()) => {
                let start = all[ptr.rank().level()].start - levels[0].start;
                Id(first as u32 + start as u32 + ptr.index())
            }
            _ => Id((share.leaves.start + leaves.partition_point(|&leaf| leaf < ptr)) as u32),
        };
        let (vertices, mut next) = (&mut *forest.vertices, first);
        for level in levels {
            let row = &mut forest.rows[order.position(level.variable) - self.positions.start];
            let mut index = row.ids.len();
            fit(&mut row.ids, index + level.width as usize)?;
            row.diagrams |= 1 << (number % u64::BITS as usize);
            visit(job, reader, level.nodes(), |node| {
                let children = [id_of(node.low), id_of(node.high)];
                children
                    .into_iter()
                    .for_each(|child| adopt(vertices, child));
                vertices[next] = Vertex {
                    children,
                    label: row.label,
                    parents: 0,
                };
                (row.ids[index], index, next) = (Id(next as u32), index + 1, next + 1);
                Ok(())
            })?;
        }

        const IS_ENTRY: u32 = 1 << 31;
        match &all[share.levels.end..] {
            [] => vertices[next - 1].parents = IS_ENTRY,
            above => visit(job, reader, nodes_of(above), |node| {
                for child in [node.low, node.high] {
                    if ranks.contains(&child.rank()) {
                        vertices[id_of(child).get()].parents |= IS_ENTRY;
                    }
                }
                Ok(())
            })?,
        }
        let start = self.entries.len();
        for (position, level) in share.levels.clone().zip(levels) {
            for ptr in (0..level.width).map(|index| Ptr::new(Rank::of_level(position), index)) {
                let (id, entries) = (id_of(ptr), forest.entries.len());
                if vertices[id.get()].parents >= IS_ENTRY {
                    vertices[id.get()].parents -= IS_ENTRY - 1;
                    push(&mut self.entries, ptr)?;
                    fit(&mut forest.entries, entries + 1)?;
                    forest.entries[entries] = id;
                }
            }
        }
        share.entries = start..self.entries.len();
        Ok(next)
    }

    /// Replaces each of the `diagrams` by one that has the nodes of `forest` instead of its old ones.
    pub(super) fn join(
        &self,
        job: &mut Job<'_>,
        output: &mut Output,
        diagrams: &mut [Diagram],
        order: &Order,
        mut forest: Forest,
    ) -> Result<()> {
        let mut variables = vec![Variable(0); forest.rows.len()];
        for (row, &variable) in forest
            .rows
            .iter()
            .zip(&order.variables[self.positions.clone()])
        {
            variables[row.label.get()] = Variable(variable);
        }
        let (firsts, vertices) = (self.link_by_share(&mut forest), &mut *forest.vertices);
        // A vertex that has been written has its pointer in the place of its children.
        let written = |vertices: &[Vertex], id: Id| bytemuck::cast(vertices[id.get()].children);
        for (vertex, &leaf) in vertices.iter_mut().zip(self.leaves.iter()) {
            vertex.children = bytemuck::cast(leaf);
        }
        for (share, mut id) in self.shares.iter().zip(firsts) {
            let diagram = &mut diagrams[share.diagram];
            let reader = diagram.reader()?;
            let (below, above) = (..share.levels.start, share.levels.end..);
            output.start(diagram.depth())?;
            copy_levels(job, output, &reader, &reader.levels()[below], |child| child)?;
            while id != Id::FALSE {
                let (label, rank, mut index) = (vertices[id.get()].label, output.next_rank(), 0);
                output.write_level(variables[label.get()], || {
                    let vertex = vertices[id.get()];
                    if vertex.label != label {
                        return Ok(None);
                    }
                    let [low, high] = vertex.children.map(|child| written(vertices, child));
                    vertices[id.get()].children = bytemuck::cast(Ptr::new(rank, index));
                    (id, index) = (Id(vertex.parents), index + 1);
                    job.advance(1)?;
                    Ok(Some(Node { low, high }))
                })?;
            }
            let (old, new) = (
                &self.entries[share.entries.clone()],
                &forest.entries[share.entries.clone()],
            );
            let ranks = Rank::of_level(share.levels.start)..Rank::of_level(share.levels.end);
            copy_levels(
                job,
                output,
                &reader,
                &reader.levels()[above],
                |child| match ranks.contains(&child.rank()) {
                    true => written(vertices, new[old.partition_point(|&entry| entry < child)]),
                    false => child,
                },
            )?;
            drop(reader);
            *diagram = output.finish(job, diagram.root())?;
        }
        Ok(())
    }

    /// Threads a list for each share through the place of the parents, from the bottom row up, and
    /// returns their first nodes. The rows are emptied.
    fn link_by_share(&self, forest: &mut Forest) -> Vec<Id> {
        let vertices = &mut *forest.vertices;
        for (share, number) in self.shares.iter().zip(0..) {
            let leaves = vertices[share.leaves.clone()].iter_mut();
            leaves.for_each(|leaf| leaf.parents = number);
        }
        for id in forest.rows.iter().rev().flat_map(|row| row.ids.iter()) {
            let [low, high] = vertices[id.get()].children;
            vertices[id.get()].parents = vertices[low.get().max(high.get())].parents;
        }
        let mut firsts = vec![Id::FALSE; self.shares.len()];
        for row in &mut forest.rows {
            for &id in row.ids.iter().rev() {
                let share = &mut vertices[id.get()].parents;
                *share = std::mem::replace(&mut firsts[*share as usize], id).0;
            }
            row.ids.free();
        }
        firsts
    }
}

fn copy_levels(
    job: &mut Job<'_>,
    output: &mut Output,
    reader: &Reader<'_>,
    levels: &[Level],
    redirect: impl Fn(Ptr) -> Ptr,
) -> Result<()> {
    let mut stream = NodeStream::new(job.runtime.storage(), nodes_of(levels));
    for level in levels {
        output.write_level(level.variable, || {
            if stream.unread().start == level.nodes().end {
                return Ok(None);
            }
            job.advance(1)?;
            Ok(stream.next(reader)?.map(|node| Node {
                low: redirect(node.low),
                high: redirect(node.high),
            }))
        })?;
    }
    Ok(())
}
