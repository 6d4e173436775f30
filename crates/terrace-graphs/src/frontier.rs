//! Gives each vertex a *slot* of the state from its first edge to its last, and runs a rule over the edges.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use terrace::{Context, Error, Next, Result, Zdd};

use crate::Vertex;

/// One end of an edge.
#[derive(Clone, Copy, Debug)]
pub(crate) struct End {
    pub(crate) vertex: Vertex,
    /// It holds zero while it is vacant.
    pub(crate) slot: u8,
    /// Whether this is the vertex's first edge.
    pub(crate) enters: bool,
    /// The vertex's edges after this one.
    pub(crate) remaining: u32,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub(crate) ends: [End; 2],
    /// The slots that are in use, with those of its ends.
    pub(crate) occupied: u32,
    /// Whether no vertex enters after it.
    pub(crate) has_seen_all: bool,
}

/// A kind of subgraph.
pub(crate) trait Rule: Sync {
    /// Whether a set that has not been decided when the edges end belongs to the family.
    const ACCEPTS_AT_END: bool;

    /// Decides the `edge` at that `position`. It must clear the slots of the vertices that leave.
    fn step<const N: usize>(
        &self,
        slots: [u8; N],
        position: usize,
        edge: &Edge,
        taken: bool,
    ) -> Next<[u8; N]>;
}

#[derive(Debug)]
pub(crate) struct Frontier {
    edges: Vec<Edge>,
    width: usize,
}

impl Frontier {
    /// For `edges` among that many `vertices`, each of which has some.
    pub(crate) fn new(edges: impl Iterator<Item = [Vertex; 2]> + Clone, vertices: usize) -> Self {
        let (mut remaining, mut slots) = (vec![0; vertices], vec![None; vertices]);
        edges
            .clone()
            .flatten()
            .for_each(|vertex| remaining[vertex.index()] += 1);
        let (mut vacant, mut width, mut seen) = (BinaryHeap::new(), 0, 0);
        let edges = edges.map(|ends| {
            let ends = ends.map(|vertex| {
                let enters = slots[vertex.index()].is_none();
                let &mut slot = slots[vertex.index()].get_or_insert_with(|| {
                    seen += 1;
                    width += usize::from(vacant.is_empty());
                    vacant.pop().map_or(width - 1, |Reverse(slot)| slot)
                });
                remaining[vertex.index()] -= 1;
                // A slot that does not fit is never read.
                End {
                    vertex,
                    slot: slot as u8,
                    enters,
                    remaining: remaining[vertex.index()],
                }
            });
            let occupied = (width - vacant.len()) as u32;
            let leaving = ends.iter().filter(|end| end.remaining == 0);
            vacant.extend(
                leaving
                    .filter_map(|end| slots[end.vertex.index()])
                    .map(Reverse),
            );
            Edge {
                ends,
                occupied,
                has_seen_all: seen == vertices,
            }
        });
        Self {
            edges: edges.collect(),
            width,
        }
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// The position of the last edge with which a vertex that passes `test` enters, and that vertex.
    pub(crate) fn last_entry(&self, test: impl Fn(Vertex) -> bool) -> Option<(usize, Vertex)> {
        self.edges
            .iter()
            .enumerate()
            .rev()
            .find_map(|(position, edge)| {
                let end = edge
                    .ends
                    .iter()
                    .find(|end| end.enters && test(end.vertex))?;
                Some((position, end.vertex))
            })
    }

    pub(crate) fn last_vertex(&self) -> Option<Vertex> {
        self.last_entry(|_| true).map(|(_, vertex)| vertex)
    }

    pub(crate) fn family(&self, context: &Context, rule: &impl Rule) -> Result<Zdd> {
        match self.width {
            ..=8 => self.unfold::<8, _>(context, rule),
            9..=16 => self.unfold::<16, _>(context, rule),
            17..=32 => self.unfold::<32, _>(context, rule),
            33..=64 => self.unfold::<64, _>(context, rule),
            65..=128 => self.unfold::<128, _>(context, rule),
            width => Err(Error::InvalidArgument(format!(
                "in this order of the edges the frontier has {width} vertices, but the most is 128"
            ))),
        }
    }

    fn unfold<const N: usize, R: Rule>(&self, context: &Context, rule: &R) -> Result<Zdd> {
        let step = |&slots: &[u8; N], position: u32, taken| {
            rule.step(
                slots,
                position as usize,
                &self.edges[position as usize],
                taken,
            )
        };
        context.unfold_zdd_accepting(0..self.edges.len() as u32, [0; N], step, |_| {
            R::ACCEPTS_AT_END
        })
    }
}
