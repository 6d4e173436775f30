//! What the cuts of one diagram predict, and what they cost.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use terrace::{Child, CountQueue, Nodes};

use crate::CutStudy;

/// Reduce counts the arcs of nodes that it has just written, so the sample has to fit the cache.
const SAMPLE: usize = 1 << 15;
const PASSES: usize = 5;
const TERMINALS: usize = 2;

/// `None` for a constant, which has no queue to predict.
pub(crate) fn study(queue: CountQueue, count: u64, nodes: Nodes<'_>) -> Result<Option<CutStudy>> {
    if count == 0 {
        return Ok(None);
    }
    Ok(Some(CutStudy {
        nodes: count,
        queue_peak: queue.peak(),
        queue_bound: queue.bound(),
        counting_seconds_per_node: time_arc_counting(nodes)?,
    }))
}

/// The engine cannot run without counting arcs, so this times a copy of that loop by itself.
fn time_arc_counting(nodes: Nodes<'_>) -> Result<f64> {
    let (mut variables, mut targets) = (Vec::new(), Vec::new());
    for node in nodes.take(SAMPLE) {
        let node = node?;
        targets.push([node.low(), node.high()].map(|child| match child {
            Child::Terminal(value) => usize::from(value),
            Child::Node(position) => TERMINALS + variables[position as usize],
        }));
        variables.push(node.variable() as usize);
    }
    let mut arcs = vec![0_u64; TERMINALS + variables[0] + 1];
    let pass = |_| {
        let start = Instant::now();
        for &[low, high] in black_box(&targets) {
            arcs[low] += 1;
            arcs[high] += 1;
        }
        black_box(&mut arcs);
        start.elapsed().as_secs_f64()
    };
    Ok((0..PASSES).map(pass).fold(f64::INFINITY, f64::min) / targets.len() as f64)
}
