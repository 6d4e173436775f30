//! Splitting the work on a circuit: by outputs if their cones lie apart, and otherwise by the values
//! of the sources that most gates read.

use std::ops::Range;

use terrace::{BigUint, Context};
use terrace_formats::{Circuit, Net};

use super::{Cube, Shard, Share, Split};
use crate::charged::Table;
use crate::evaluate::{charged_diagrams, graph_of};
use crate::logic::{Graph, Node, Signal};
use crate::{OrderChoice, Result};

/// Beyond its own part, a shard may have this many hundredths of all gates in its cones.
const SHARED_PERCENT: usize = 35;
const BISECTIONS: usize = 8;

/// A shard's work: each of its `goals` under each of its `cubes`.
pub(crate) struct Division {
    pub(crate) goals: Range<usize>,
    pub(crate) cubes: Vec<Cube>,
    pub(crate) split: Split,
}

impl Division {
    /// Each of `goals` needs some signals of `graph`.
    pub(crate) fn new<const N: usize>(
        ctx: &Context,
        graph: &Graph,
        goals: &[[Signal; N]],
        shard: Shard,
    ) -> Result<Self> {
        let readers = graph.count_readers(ctx, goals.as_flattened())?;
        let is_gate = |node: &Node| !node.operands().is_empty();
        let gates = graph
            .nodes()
            .iter()
            .zip(&readers)
            .filter(|&(node, &count)| count > 0 && is_gate(node))
            .count();
        let count = shard.count() as usize;
        let (mut least, mut most) = (
            gates / count,
            gates.div_ceil(count) + gates * SHARED_PERCENT / 100,
        );
        let Some(mut ends) = runs(ctx, graph, goals, most, count)? else {
            let (cubes, all) = shard.cubes(of_sources(graph, &readers));
            return Ok(Self {
                goals: 0..goals.len(),
                cubes,
                split: Split::Cubes(all),
            });
        };
        for _ in 0..BISECTIONS {
            let middle = least.midpoint(most);
            match runs(ctx, graph, goals, middle, count)? {
                Some(tighter) => (ends, most) = (tighter, middle),
                None => least = middle,
            }
        }
        let end = |run: usize| ends.get(run).copied().unwrap_or(goals.len());
        let own = end(shard.number() as usize - 1)..end(shard.number() as usize);
        Ok(Self {
            cubes: vec![Cube::new(); own.len().min(1)],
            goals: own,
            split: Split::Outputs(goals.len()),
        })
    }
}

fn of_sources<'a>(graph: &'a Graph, readers: &'a [u32]) -> impl Iterator<Item = (usize, u64)> + 'a {
    graph
        .nodes()
        .iter()
        .zip(readers)
        .filter_map(|(node, &count)| match node {
            Node::Source(source) => Some((*source as usize, count.into())),
            _ => None,
        })
}

/// For each input and latch of `circuit`, how often the gates that `root` needs read it.
pub(crate) fn readers(ctx: &Context, circuit: &Circuit, root: Net) -> Result<Table<(usize, u64)>> {
    let (graph, goals) = graph_of(ctx, circuit, &[root], &[])?;
    let readers = graph.count_readers(ctx, goals.as_flattened())?;
    Ok(Table::collect(ctx, of_sources(&graph, &readers))?)
}

/// Where runs of neighbouring `goals` start, if `count` will do with at most `most` gates in the cones of each.
fn runs<const N: usize>(
    ctx: &Context,
    graph: &Graph,
    goals: &[[Signal; N]],
    most: usize,
    count: usize,
) -> Result<Option<Vec<usize>>> {
    let (mut starts, mut load, mut goal) = (vec![0], 0, 0);
    let (mut last_run, mut pending) = (Table::filled(ctx, 0_u32, graph.len())?, Table::new(ctx)?);
    while goal < goals.len() {
        ctx.check_limits()?;
        pending.extend(goals[goal])?;
        while let Some(signal) = pending.pop() {
            let operands = graph.nodes()[signal.node()].operands();
            if std::mem::replace(&mut last_run[signal.node()], starts.len() as u32)
                != starts.len() as u32
            {
                load += usize::from(!operands.is_empty());
                pending.extend(operands.iter().copied())?;
            }
        }
        if load <= most {
            goal += 1;
        } else if starts.len() == count || starts.last() == Some(&goal) {
            return Ok(None);
        } else {
            starts.push(goal);
            load = 0;
        }
    }
    Ok(Some(starts))
}

/// For each of `roots`, this shard's part of the number of values of all inputs and latches that
/// make it true. The parts of all shards add up, as [`merge`](super::merge) does.
pub fn circuit_count_share(
    ctx: &Context,
    circuit: &Circuit,
    roots: &[Net],
    order: &OrderChoice,
    shard: Shard,
) -> Result<Share<Vec<BigUint>>> {
    let (graph, goals) = graph_of(ctx, circuit, roots, &[])?;
    let Division {
        goals,
        cubes,
        split,
    } = Division::new(ctx, &graph, &goals, shard)?;
    drop(graph);
    let sources = circuit.inputs().len() + circuit.latches().len();
    let _digits = ctx.reserve(goals.len() as u64 * (sources as u64 / 8 + 32))?;
    let mut counts = Table::filled(ctx, BigUint::ZERO, roots.len())?;
    for cube in &cubes {
        let (diagrams, _) = charged_diagrams(ctx, circuit, &roots[goals.clone()], cube, order)?;
        for (count, f) in counts[goals.clone()].iter_mut().zip(&diagrams) {
            *count += f.count((sources - cube.len()) as u32)?;
        }
    }
    Ok(Share {
        value: counts.into_vec(),
        split,
    })
}
