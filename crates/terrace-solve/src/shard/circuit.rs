//! Splitting the work on a circuit: into runs of outputs if their cones lie apart, and among the
//! shards of a run by the values of the sources that most of its gates read.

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
/// The longest run is made as short as it can be, to within one part in this many.
const PRECISION: usize = 16;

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
        let starts = even_runs(ctx, graph, goals, shard.count() as usize)?;
        let (run, within) = shard.among(starts.len() as u32);
        let own = starts[run]..starts.get(run + 1).copied().unwrap_or(goals.len());
        let readers = graph.count_readers(ctx, goals[own.clone()].as_flattened())?;
        let (cubes, all) = within.cubes(of_sources(graph, &readers));
        let split = match starts.len() {
            1 => Split::Cubes(all),
            runs => Split::Outputs(runs),
        };
        Ok(Self {
            goals: own,
            cubes,
            split,
        })
    }
}

/// Where at most `count` runs of `goals` start. There is one run if they share too many gates.
fn even_runs<const N: usize>(
    ctx: &Context,
    graph: &Graph,
    goals: &[[Signal; N]],
    count: usize,
) -> Result<Vec<usize>> {
    let readers = graph.count_readers(ctx, goals.as_flattened())?;
    let is_needed_gate =
        |&(node, &readers): &(&Node, &u32)| readers > 0 && !node.operands().is_empty();
    let gates = graph
        .nodes()
        .iter()
        .zip(&readers)
        .filter(is_needed_gate)
        .count();
    let (mut least, mut most) = (
        gates / count,
        gates.div_ceil(count) + gates * SHARED_PERCENT / 100,
    );
    let Some(mut starts) = runs(ctx, graph, goals, most, count)? else {
        return Ok(vec![0]);
    };
    while most > least + 1 + least / PRECISION {
        let middle = least.midpoint(most);
        match runs(ctx, graph, goals, middle, count)? {
            Some(tighter) => (starts, most) = (tighter, middle),
            None => least = middle,
        }
    }
    Ok(starts)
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
/// make it true. The parts of all shards add up, in a [`Merger`](super::Merger).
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
