//! The order of nodes that depends on the function alone.
//!
//! List the levels from the bottom up, and of each node its low and then its high arc. In the
//! canonical order, the nodes of a level are sorted by the first arc in that list that enters them.
//! All those arcs start higher up, so one pass from the root settles it:
//!
//! ```text
//!  arcs into the level --sort by target--> each node's first arc --sort by that--> new indices
//!         ^                                                          |       |
//!         +------------------ arcs out, with their new places <------+       v
//!                                       all arcs, sorted by place = the list of nodes
//! ```

use bytemuck::{Pod, Zeroable};
use em_primitives::{Bytes, LevelQueue, Sequence, Sorter, Storage};
use terrace_diagram::{Level, Node, NodeStream, Ptr, Rank, Reader};

use crate::runtime::Job;
use crate::{Error, Result};

/// An arc: its target, and its place in the list.
type Link = [u64; 2];

/// The place of the arc into the root, which is not listed.
const ROOT: u64 = u64::MAX;

/// A node, or one of the arcs into it.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Member {
    /// Twice the place of the node's first arc, and one more for an arc, so that the node leads.
    key: u64,
    /// The node's children, or the arc's place twice.
    content: [u64; 2],
}

/// Calls `emit` with the target of every arc of the canonical list.
pub(super) fn canonical_arcs(
    job: &mut Job<'_>,
    mut reader: Reader<'_>,
    root: Ptr,
    negated: bool,
    mut emit: impl FnMut(Ptr) -> Result<()>,
) -> Result<()> {
    let storage = job.runtime.storage();
    let share = make_room(storage, &mut reader)? / 6;
    let mut list = Sorter::by_key(storage, share * 3, |&[_, place]: &Link| place).parallel(false);
    let mut queue = LevelQueue::<Link>::new(storage, share);
    let depth_of = |ptr: Ptr| (root.rank().get() - ptr.rank().get()) as u32;
    queue.push(0, [root.to_bits(), ROOT])?;

    while let Some((depth, arcs)) = queue.take_level()? {
        let position = root.rank().level() - depth as usize;
        let (level, rank) = (&reader.levels()[position], Rank::of_level(position));
        let mut count = 0;
        for member in in_order(job, share, &reader, level, arcs)? {
            job.advance(1)?;
            let Member { key, content } = member?;
            if key & 1 == 1 {
                list.push([Ptr::new(rank, count - 1).to_bits(), content[0]])?;
                continue;
            }
            for (child, place) in content
                .into_iter()
                .zip(2 * (level.start + u64::from(count))..)
            {
                match Ptr::from_bits(child).value() {
                    Some(value) => list.push([Ptr::terminal(value != negated).to_bits(), place])?,
                    None => queue.push(depth_of(Ptr::from_bits(child)), [child, place])?,
                }
            }
            count += 1;
        }
    }
    drop(queue);
    for link in list.finish()? {
        job.advance(1)?;
        match link? {
            [_, ROOT] => {}
            [target, _] => emit(Ptr::from_bits(target))?,
        }
    }
    Ok(())
}

/// The memory to share out. The diagram itself goes to disk only if it leaves very little.
fn make_room(storage: &Storage, reader: &mut Reader<'_>) -> Result<Bytes> {
    let budget = storage.budget();
    let nodes = reader.levels().last().map_or(0, |top| top.nodes().end);
    let wanted = (Bytes::of::<Link>(2 * nodes) * 6).min(budget.limit() / 4);
    if !budget.make_available(wanted)? {
        Reader::spill_all(std::slice::from_mut(reader))?;
    }
    Ok(budget.available().max(storage.block() * 48))
}

/// The nodes of `level` in canonical order, each followed by the `arcs` into it.
fn in_order(
    job: &mut Job<'_>,
    share: Bytes,
    reader: &Reader<'_>,
    level: &Level,
    arcs: Sequence<Link>,
) -> Result<impl Iterator<Item = em_primitives::Result<Member>> + use<>> {
    let storage = job.runtime.storage();
    let mut by_target = Sorter::<Link>::new(storage, share).parallel(false);
    for arc in arcs.into_reader()? {
        job.advance(1)?;
        by_target.push(arc?)?;
    }
    let mut members = Sorter::by_key(storage, share, |member: &Member| member.key).parallel(false);
    let mut nodes = NodeStream::new(storage, level.nodes());
    let (mut current, mut key) = (None, 0);
    for arc in by_target.finish()? {
        job.advance(1)?;
        let [target, place] = arc?;
        // Every node has an arc into it, so the targets count up as the nodes do.
        if current.replace(target) != Some(target) {
            let Some(Node { low, high }) = nodes.next(reader)? else {
                return Err(Error::BrokenInvariant("an arc leads to no node"));
            };
            key = place << 1;
            let content = [low.to_bits(), high.to_bits()];
            members.push(Member { key, content })?;
        }
        members.push(Member {
            key: key | 1,
            content: [place; 2],
        })?;
    }
    Ok(members.finish()?)
}
