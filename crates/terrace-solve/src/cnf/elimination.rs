//! A variable order from an elimination tree.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use terrace::{Context, Result};

use super::parts::Part;
use crate::charged::{Interner, Table, Tournament};
use crate::order::inverse;

/// Longer clauses link only neighbouring literals, and an elimination that would link more
/// variables than this links none, which keeps the graph's size linear.
const LARGEST_CLIQUE: usize = 64;
const NONE: u32 = u32::MAX;

/// Walks an elimination tree from its root, and gives the variables as it meets them.
///
/// Variables leave the graph by least degree, each linking its neighbours, and the first of those
/// to leave is its parent. Subtrees meet only through their ancestors, so a level has to remember
/// only some of those. The largest subtree comes last, where it keeps no sibling waiting.
pub(super) fn by_elimination(ctx: &Context, part: &Part<'_>, seed: u64) -> Result<Table<u32>> {
    let (times, parents) = tree(ctx, part, seed)?;
    let places = preorder(ctx, &parents)?;
    let levels = Table::collect(ctx, times.iter().map(|&time| places[time as usize]))?;
    inverse(Some(ctx), &levels)
}

/// For each variable, the number of its ancestors in an elimination tree.
pub(super) fn depths(ctx: &Context, part: &Part<'_>) -> Result<Table<u32>> {
    let (times, parents) = tree(ctx, part, 0)?;
    let mut depths = Table::filled(ctx, 0, parents.len())?;
    for (node, &parent) in parents.iter().enumerate().rev() {
        depths[node] = depths.get(parent as usize).map_or(0, |above| above + 1);
    }
    Table::collect(ctx, times.iter().map(|&time| depths[time as usize]))
}

/// The time at which each variable leaves, and the parent of each node.
fn tree(ctx: &Context, part: &Part<'_>, seed: u64) -> Result<(Table<u32>, Table<u32>)> {
    let mut graph = Graph::of_clauses(ctx, part)?;
    let times = graph.eliminate(ctx, seed)?;
    // The tree knows a variable by the time at which it left.
    let mut parents = Table::filled(ctx, NONE, times.len())?;
    for edge in graph.edges.iter() {
        let [a, b] = edge.map(|variable| times[variable as usize]);
        let parent = &mut parents[a.min(b) as usize];
        *parent = a.max(b).min(*parent);
    }
    Ok((times, parents))
}

/// The place of each node in a walk that takes small subtrees first. Parents follow their children.
fn preorder(ctx: &Context, parents: &[u32]) -> Result<Table<u32>> {
    let mut sizes = Table::filled(ctx, 1, parents.len())?;
    for (node, &parent) in parents.iter().enumerate() {
        if parent != NONE {
            sizes[parent as usize] += sizes[node];
        }
    }
    let mut by_size = Table::collect(ctx, 0..parents.len() as u32)?;
    by_size.sort_unstable_by_key(|&node| (sizes[node as usize], node));
    // At first a place counts from that of the parent.
    let mut places = Table::filled(ctx, 0, parents.len())?;
    let mut next_free = Table::filled(ctx, 1, parents.len())?;
    for node in by_size.iter().map(|&node| node as usize) {
        if let Some(free) = next_free.get_mut(parents[node] as usize) {
            (places[node], *free) = (*free, *free + sizes[node]);
        }
    }
    let mut next_root = 0;
    for (node, &parent) in parents.iter().enumerate().rev() {
        match parent {
            NONE => (places[node], next_root) = (next_root, next_root + sizes[node]),
            _ => places[node] += places[parent as usize],
        }
    }
    Ok(places)
}

/// An edge stays when its variables leave.
struct Graph {
    /// The less variable comes first.
    edges: Interner<[u32; 2]>,
    /// For each edge, the previous edge of each of its variables.
    previous: Table<[u32; 2]>,
    /// For each variable, its last edge.
    last: Table<u32>,
    /// For each variable, its neighbours that have not left.
    degrees: Table<u32>,
}

impl Graph {
    /// Links the variables that share a clause.
    fn of_clauses(ctx: &Context, part: &Part<'_>) -> Result<Self> {
        let mut graph = Self {
            edges: Interner::new(ctx)?,
            previous: Table::new(ctx)?,
            last: Table::filled(ctx, NONE, part.variables.len())?,
            degrees: Table::filled(ctx, 0, part.variables.len())?,
        };
        for clause in part.clauses() {
            ctx.check_limits()?;
            let reach = match clause.len() <= LARGEST_CLIQUE {
                true => LARGEST_CLIQUE,
                false => 1,
            };
            for (at, a) in clause.iter().enumerate() {
                for b in clause[at + 1..].iter().take(reach) {
                    graph.link(a.variable() as u32, b.variable() as u32)?;
                }
            }
        }
        Ok(graph)
    }

    fn link(&mut self, a: u32, b: u32) -> Result<()> {
        let ends = [a.min(b), a.max(b)];
        if let (edge, true) = self.edges.intern(ends)? {
            self.previous.push(ends.map(|end| {
                self.degrees[end as usize] += 1;
                std::mem::replace(&mut self.last[end as usize], edge as u32)
            }))?;
        }
        Ok(())
    }

    fn neighbours(&self, variable: u32) -> impl Iterator<Item = u32> {
        let mut edge = self.last[variable as usize] as usize;
        std::iter::from_fn(move || {
            let ends = self.edges.get(edge)?;
            let side = usize::from(ends[1] == variable);
            edge = self.previous[edge][side] as usize;
            Some(ends[1 - side])
        })
    }

    /// The time at which each variable leaves. Ties are decided by lot.
    fn eliminate(&mut self, ctx: &Context, seed: u64) -> Result<Table<u32>> {
        let count = self.degrees.len();
        let mut lots = Table::collect(ctx, 0..count as u32)?;
        lots.shuffle(&mut ChaCha8Rng::seed_from_u64(seed));
        let holders = inverse(Some(ctx), &lots)?;
        let key = |graph: &Self, variable: usize| (graph.degrees[variable], lots[variable]);
        let mut queue = Tournament::new(ctx, (0..count).map(|variable| key(self, variable)))?;
        let (mut times, mut around) = (Table::filled(ctx, NONE, count)?, Table::new(ctx)?);
        for time in 0..count as u32 {
            ctx.check_limits()?;
            let variable = holders[queue.least().1 as usize];
            queue.set(variable as usize, (NONE, NONE));
            times[variable as usize] = time;
            around.clear();
            let neighbours = self.neighbours(variable);
            around.extend(neighbours.filter(|&other| times[other as usize] == NONE))?;
            if around.len() <= LARGEST_CLIQUE {
                for (at, &a) in around.iter().enumerate() {
                    around[..at].iter().try_for_each(|&b| self.link(a, b))?;
                }
            }
            for other in around.iter().map(|&other| other as usize) {
                self.degrees[other] -= 1;
                queue.set(other, key(self, other));
            }
        }
        Ok(times)
    }
}
