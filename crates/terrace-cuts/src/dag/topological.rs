//! Deriving levels from the arcs, or a cycle if there are none.

use super::{DagError, WeightedArc};

/// The length of the longest path into each vertex, by Kahn's algorithm.
pub(super) fn earliest_levels(vertices: usize, arcs: &[WeightedArc]) -> Result<Vec<u64>, DagError> {
    let mut levels = table(vertices, 0u64)?;
    let mut unseen_arcs_in = table(vertices, 0usize)?;
    // The arcs out of each vertex, as a linked list.
    let mut first_out = table(vertices, None)?;
    let mut next_out = Vec::with_capacity(arcs.len());
    for (number, arc) in arcs.iter().enumerate() {
        unseen_arcs_in[arc.target] += 1;
        next_out.push(first_out[arc.source].replace(number));
    }

    let mut ready: Vec<_> = (0..vertices)
        .filter(|&vertex| unseen_arcs_in[vertex] == 0)
        .collect();
    while let Some(vertex) = ready.pop() {
        for number in std::iter::successors(first_out[vertex], |&number| next_out[number]) {
            let target = arcs[number].target;
            levels[target] = levels[target].max(levels[vertex] + 1);
            unseen_arcs_in[target] -= 1;
            if unseen_arcs_in[target] == 0 {
                ready.push(target);
            }
        }
    }

    match unseen_arcs_in.iter().position(|&count| count > 0) {
        None => Ok(levels),
        Some(stuck) => Err(DagError::Cycle {
            vertices: cycle_above(stuck, &unseen_arcs_in, arcs),
        }),
    }
}

/// The count is a bare number from the caller, so a wild one must not abort the process.
fn table<T: Clone>(vertices: usize, value: T) -> Result<Vec<T>, DagError> {
    let mut table = Vec::new();
    table
        .try_reserve_exact(vertices)
        .map_err(|_| DagError::TooManyVertices { vertices })?;
    table.resize(vertices, value);
    Ok(table)
}

/// Every stuck vertex has a stuck parent, so a walk backwards with as many steps as there are
/// vertices ends on a cycle.
fn cycle_above(stuck: usize, unseen_arcs_in: &[usize], arcs: &[WeightedArc]) -> Vec<usize> {
    let mut parent = vec![0; unseen_arcs_in.len()];
    for arc in arcs.iter().filter(|arc| unseen_arcs_in[arc.source] > 0) {
        parent[arc.target] = arc.source;
    }
    let start = (0..parent.len()).fold(stuck, |vertex, _| parent[vertex]);
    let step_back = |&vertex: &usize| Some(parent[vertex]).filter(|&next| next != start);
    let mut cycle: Vec<_> = std::iter::successors(Some(start), step_back).collect();
    cycle.reverse();
    let smallest = (0..cycle.len())
        .min_by_key(|&position| cycle[position])
        .unwrap_or(0);
    cycle.rotate_left(smallest);
    cycle
}
