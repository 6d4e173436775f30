//! The exact 2-level cuts of a result.

use em_primitives::Buffer;
use terrace_cuts::{Cuts, Terminals, two_level_cuts};
use terrace_diagram::{Level, NodeStream, Ptr, Reader};

use crate::Result;
use crate::runtime::Env;

const NODES_PER_CHECK: u64 = 1 << 14;

/// Makes the 2-level cuts exact, if the budget has two bits for each node. They depend on which
/// nodes have one parent, which is known only when the root has been reduced.
pub(super) fn with_two_level_cuts(env: Env<'_>, reader: &Reader<'_>, cuts: Cuts) -> Result<Cuts> {
    // For 64 nodes: which have a parent, and which have another.
    let mut parents = Buffer::<[u64; 2]>::new(env.storage.budget());
    let levels = reader.levels();
    let words = reader.node_count().div_ceil(64) as usize;
    if !parents.try_grow_to(words) {
        return Ok(cuts);
    }
    parents.resize_for_overwrite(words)?;
    parents.fill([0; 2]);
    let mut failure = Ok(());
    let sizes = two_level_cuts(levels.iter().rev().map_while(|level| {
        let gainers = gainers(env, reader, level, &mut parents);
        let gainers = gainers.map_err(|error| failure = Err(error)).ok()?;
        Some((level.arcs(false), gainers))
    }));
    failure.map(|()| cuts.with_two_level(sizes))
}

/// For each choice of terminals, the nodes of `level` with one parent and two arcs that count. It
/// notes them as `parents` of their children.
fn gainers(
    env: Env<'_>,
    reader: &Reader<'_>,
    level: &Level,
    parents: &mut [[u64; 2]],
) -> Result<[u64; 4]> {
    let (mut gainers, mut position) = ([0; 4], level.start);
    let mut nodes = NodeStream::new(env.storage, level.nodes());
    while let Some(node) = nodes.next(reader)? {
        if position % NODES_PER_CHECK == 0 {
            env.control.check()?;
        }
        let has_one_parent = parents[(position / 64) as usize][1] >> (position % 64) & 1 == 0;
        position += 1;
        for (gainers, terminals) in gainers.iter_mut().zip(Terminals::ALL) {
            let counts = |child: Ptr| child.value().is_none_or(|value| terminals.contains(value));
            *gainers += u64::from(has_one_parent && counts(node.low) && counts(node.high));
        }
        for child in [node.low, node.high] {
            if child.value().is_none() {
                let target = reader.level(child).start + u64::from(child.index());
                let [one, more] = &mut parents[(target / 64) as usize];
                *more |= *one & 1 << (target % 64);
                *one |= 1 << (target % 64);
            }
        }
    }
    Ok(gainers)
}
