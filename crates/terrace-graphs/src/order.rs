//! The search for an order of the edges with few states.
//!
//! Orders of the vertices come from sweeping across the graph, which suits meshes, and from growing
//! a region greedily, which suits trees and sparse networks. The search
//! ends once it has cost a fraction of what the order promises to.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use terrace::{Context, Result};

use crate::Vertex;

/// The vertices far from each other between which sweeps go.
const EXTREMES: usize = 5;
/// The most edges that the candidates may visit.
const MOST_VISITS: f64 = 3e7;
/// Estimated states for each visit that is worth its time.
const STATES_PER_VISIT: f64 = 4.0;
const UNREACHED: u32 = u32::MAX;

/// For each element, its edge among `edges`, which join that many `vertices`.
pub(crate) fn best(context: &Context, edges: &[[Vertex; 2]], vertices: usize) -> Result<Vec<u32>> {
    let mut neighbours = vec![Vec::new(); vertices];
    for &[a, b] in edges {
        neighbours[a.index()].push(b);
        neighbours[b.index()].push(a);
    }
    let mut search = Search {
        edges,
        neighbours,
        best: (f64::INFINITY, Vec::new()),
        visits: 0.0,
    };
    search.offer((0..edges.len() as u32).collect());
    let extremes = search.extremes();
    let pairs = extremes
        .iter()
        .flat_map(|a| extremes.iter().map(move |b| (a, b)));
    let sweeps = pairs.map(|(a, b)| Candidate::Sweep(&a.1, &b.1));
    let mut starts: Vec<_> = search.vertices().collect();
    starts.sort_by_key(|vertex| search.neighbours[vertex.index()].len());
    let growths = |start| [false, true].map(|is_deep| Candidate::Growth(start, is_deep));
    let candidates = (extremes.iter().flat_map(|extreme| growths(extreme.0)))
        .chain(sweeps)
        .chain(starts.into_iter().flat_map(growths));
    for (tried, candidate) in candidates.enumerate() {
        context.check_limits()?;
        if tried >= 2 && search.is_spent() {
            break;
        }
        let vertices = match candidate {
            Candidate::Sweep(from, to) => search.swept(from, to),
            Candidate::Growth(start, is_deep) => search.grown(start, is_deep),
        };
        search.offer_vertices(&vertices);
    }
    Ok(search.best.1)
}

enum Candidate<'a> {
    /// By the distances from two vertices.
    Sweep(&'a [u32], &'a [u32]),
    Growth(Vertex, bool),
}

struct Search<'a> {
    edges: &'a [[Vertex; 2]],
    neighbours: Vec<Vec<Vertex>>,
    /// The logarithm of its states, and an order of the edges.
    best: (f64, Vec<u32>),
    visits: f64,
}

impl Search<'_> {
    fn vertices(&self) -> impl Iterator<Item = Vertex> + use<> {
        (0..self.neighbours.len() as u32).map(Vertex)
    }

    fn is_spent(&self) -> bool {
        self.visits > (self.best.0.exp() / STATES_PER_VISIT).min(MOST_VISITS)
    }

    /// Keeps the `order` if it has the fewest states so far. A vertex multiplies them by three if it
    /// has one edge on either side of the frontier, and by four if it has more on both.
    fn offer(&mut self, order: Vec<u32>) {
        let factor = |decided: usize, all: usize| {
            [0.0, 3_f64.ln(), 4_f64.ln()][decided.min(all - decided).min(2)]
        };
        let (mut decided, mut here) = (vec![0; self.neighbours.len()], 0.0);
        // The sum is kept in units of its largest term, which may be beyond any float.
        let (mut largest, mut sum) = (0.0_f64, 1.0);
        for &edge in &order {
            for vertex in self.edges[edge as usize].map(Vertex::index) {
                let all = self.neighbours[vertex].len();
                here += factor(decided[vertex] + 1, all) - factor(decided[vertex], all);
                decided[vertex] += 1;
            }
            let scale = (-(here - largest).abs()).exp();
            (largest, sum) = if here > largest {
                (here, sum * scale + 1.0)
            } else {
                (largest, sum + scale)
            };
        }
        self.visits += order.len() as f64;
        // A near tie keeps the earlier order, however the platform rounds.
        if largest + sum.ln() < self.best.0 - 1e-6 {
            self.best = (largest + sum.ln(), order);
        }
    }

    /// Offers the edges by their earlier end, and by their later one.
    fn offer_vertices(&mut self, vertices: &[Vertex]) {
        let mut places = vec![0; vertices.len()];
        (vertices.iter().zip(0_u32..)).for_each(|(vertex, place)| places[vertex.index()] = place);
        for by_later in [false, true] {
            let mut order: Vec<u32> = (0..self.edges.len() as u32).collect();
            order.sort_by_cached_key(|&edge| {
                let [a, b] = self.edges[edge as usize].map(|vertex| places[vertex.index()]);
                if (a < b) != by_later { (a, b) } else { (b, a) }
            });
            self.offer(order);
        }
    }

    fn distances(&self, from: Vertex) -> Vec<u32> {
        let (mut distances, mut queue) = (
            vec![UNREACHED; self.neighbours.len()],
            VecDeque::from([from]),
        );
        distances[from.index()] = 0;
        while let Some(vertex) = queue.pop_front() {
            for &next in &self.neighbours[vertex.index()] {
                if distances[next.index()] == UNREACHED {
                    distances[next.index()] = distances[vertex.index()] + 1;
                    queue.push_back(next);
                }
            }
        }
        distances
    }

    /// Vertices that are each the farthest from those before, with their distances. In a grid they are the corners.
    fn extremes(&self) -> Vec<(Vertex, Vec<u32>)> {
        let Some(first) = self.vertices().next() else {
            return Vec::new();
        };
        let (mut nearest, mut extremes) = (self.distances(first), Vec::new());
        for round in 0..EXTREMES {
            let remoteness = |vertex: &Vertex| {
                (
                    nearest[vertex.index()],
                    Reverse(self.neighbours[vertex.index()].len()),
                )
            };
            let farthest = self.vertices().max_by_key(remoteness).unwrap_or(first);
            let distances = self.distances(farthest);
            for (nearest, &distance) in nearest.iter_mut().zip(&distances) {
                *nearest = if round == 0 {
                    distance
                } else {
                    distance.min(*nearest)
                };
            }
            extremes.push((farthest, distances));
        }
        extremes
    }

    /// From one vertex towards another. Between neighbouring corners of a grid that is row by row.
    fn swept(&self, from: &[u32], to: &[u32]) -> Vec<Vertex> {
        let mut order: Vec<_> = self.vertices().collect();
        order.sort_by_key(|vertex| {
            let (from, to) = (from[vertex.index()], to[vertex.index()]);
            (i64::from(from) - i64::from(to), from)
        });
        order
    }

    /// Always adds the neighbour that leaves the fewest vertices on the frontier, and then the fewest
    /// edges. Of equals it takes the latest to be reached if it `is_deep`, and otherwise the earliest.
    fn grown(&self, start: Vertex, is_deep: bool) -> Vec<Vertex> {
        let count = self.neighbours.len();
        let mut open: Vec<i64> = self.neighbours.iter().map(|all| all.len() as i64).collect();
        let (mut is_placed, mut closes) = (vec![false; count], vec![0; count]);
        let (mut order, mut queue) = (Vec::with_capacity(count), BinaryHeap::new());
        let mut seeds = std::iter::once(start).chain(self.vertices());
        // A vertex's score only falls, so its latest entry comes first.
        while let Some(vertex) = queue
            .pop()
            .map(|Reverse((_, vertex))| vertex)
            .or_else(|| seeds.next())
        {
            if std::mem::replace(&mut is_placed[vertex.index()], true) {
                continue;
            }
            order.push(vertex);
            let (around, age) = (&self.neighbours[vertex.index()], order.len() as i64);
            around.iter().for_each(|other| open[other.index()] -= 1);
            let mut changed: Vec<_> = around
                .iter()
                .copied()
                .filter(|other| !is_placed[other.index()])
                .collect();
            for placed in around.iter().chain([&vertex]).map(|other| other.index()) {
                if is_placed[placed] && open[placed] == 1 {
                    let last = self.neighbours[placed]
                        .iter()
                        .find(|other| !is_placed[other.index()]);
                    changed.extend(last.inspect(|last| closes[last.index()] += 1));
                }
            }
            for other in changed {
                let (open, all) = (
                    open[other.index()],
                    self.neighbours[other.index()].len() as i64,
                );
                let score = (
                    open.min(1) - closes[other.index()],
                    2 * open - all,
                    if is_deep { -age } else { age },
                );
                queue.push(Reverse((score, other)));
            }
        }
        order
    }
}
