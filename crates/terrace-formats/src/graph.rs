//! Topological order without recursion.

use crate::error::{Cause, Error};

/// What [`post_order`] takes for each vertex at most: a mark, and a place in the order or the path.
pub(crate) const VERTEX_BYTES: usize = 1 + size_of::<(u32, usize)>();

/// Lists the vertices below `count` that `roots` reach, each after all its successors.
/// `successor(v, i)` is the `i`-th successor of `v`. A cycle is returned as the error.
pub(crate) fn post_order(
    count: usize,
    roots: impl IntoIterator<Item = u32>,
    successor: impl Fn(u32, usize) -> Option<u32>,
) -> Result<Vec<u32>, Vec<u32>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Mark {
        New,
        Open,
        Done,
    }
    let mut marks = vec![Mark::New; count];
    let mut order = Vec::new();
    let mut path: Vec<(u32, usize)> = Vec::new();
    for root in roots {
        if marks[root as usize] == Mark::New {
            path.push((root, 0));
        }
        while let Some((vertex, visited)) = path.pop() {
            marks[vertex as usize] = Mark::Open;
            let Some(next) = successor(vertex, visited) else {
                marks[vertex as usize] = Mark::Done;
                order.push(vertex);
                continue;
            };
            path.push((vertex, visited + 1));
            match marks[next as usize] {
                Mark::New => path.push((next, 0)),
                Mark::Open => {
                    let vertices = path.iter().map(|&(vertex, _)| vertex);
                    return Err(vertices.skip_while(|&vertex| vertex != next).collect());
                }
                Mark::Done => {}
            }
        }
    }
    Ok(order)
}

/// Names a cycle, closing it if it is short enough to show whole.
pub(crate) fn cycle_error(
    cycle: &[u32],
    line: impl Into<Option<u32>>,
    name: impl Fn(u32) -> String,
) -> Error {
    const SHOWN: usize = 12;
    let closed = cycle.iter().chain(cycle.first());
    Cause::Cycle(closed.take(SHOWN).map(|&vertex| name(vertex)).collect()).at(line)
}
