//! What one lane does to reduce a level: it proposes nodes, merges parts of them, and answers.

use std::hint::select_unpredictable as select;

use bytemuck::Zeroable;
use em_primitives::{Bytes, Sequence};
use terrace_diagram::{Kind, Node, Ptr, Rank};

use super::kernel::{Numbers, Span, Target, collect, deal, gather, group};
use super::lane::Lane;
use super::parts::part_by_runs;
use super::queues::{free_large, provide};
use super::trail::{BATCH, Trail, total};
use crate::Result;
use crate::runtime::{Env, chunks, chunks_from_end};

/// A level of the result that is being made.
#[derive(Clone, Copy)]
pub(super) struct NewLevel {
    pub(super) kind: Kind,
    pub(super) rank: Rank,
    /// Its nodes are merged in that many parts.
    pub(super) parts: usize,
    pub(super) run_mask: u32,
}

impl Lane {
    /// Finds the children of its last `distinct` nodes, and deals those that stay into parts.
    pub(super) fn propose(&mut self, env: Env<'_>, distinct: u32, level: NewLevel) -> Result<()> {
        let candidates = &mut self.candidates[..level.parts];
        provide(env, candidates, distinct.into());
        provide(env, std::slice::from_mut(&mut self.fates), distinct.into());
        pop_nodes(env, &mut self.trail, distinct, &mut self.stacks, |nodes| {
            let (fates, mut targets) = (
                self.fates.extend_for_overwrite(nodes.len())?,
                [(0, 0); BATCH],
            );
            decide(nodes, level, fates, &mut targets);
            let targets = targets
                .iter()
                .map(|&(part, stays)| Target::new(part.into(), stays != 0));
            deal(candidates, targets.zip(nodes.iter().copied()).rev())
        })
    }

    /// Gives back the large buffers of stacks that have been emptied, and the end of the trail.
    pub(super) fn free_what_is_drained(&mut self) {
        self.open.retain(|id| {
            let stack = &mut self.stacks[id.get()];
            if stack.is_empty() {
                stack.free();
            }
            !stack.is_empty()
        });
        self.trail.shrink();
    }

    /// Merges the `candidates` of one part, and gives each its place among the merged nodes.
    pub(super) fn merge(
        &mut self,
        env: Env<'_>,
        candidates: &mut [Sequence<Node>],
        places: &mut [Sequence<u32>],
    ) -> Result<()> {
        let has_spilled = candidates.iter().any(Sequence::is_spilled);

        group(
            env,
            &mut self.table,
            candidates,
            &mut self.merged,
            Numbers::ByInput(places),
        )?;
        if has_spilled {
            free_large(candidates, Bytes::ZERO);
        }
        chunks(env, &self.merged, 0..self.merged.len(), |nodes| {
            count_arcs(&mut self.arcs, nodes);
            Ok(())
        })
    }

    /// Answers the arrivals at the parts below `end`, from that many `lanes`.
    pub(super) fn answer(
        &mut self,
        env: Env<'_>,
        end: usize,
        lanes: usize,
        rank: Rank,
        offsets: &[u32],
    ) -> Result<()> {
        let first = self.parts.len() - self.parts_below(end);
        let arrivals = &self.arrivals[first * lanes..];
        let kept = self.trail.mark_before(arrivals.chunks(lanes).map(total));
        // A dropped node has its pointer already. It reads a dummy from the last sequence of places.
        let (places, mut next) = (&mut self.places[..offsets.len()], kept);
        places[offsets.len() - 1].push(0)?;
        let parts = self.parts[first..].iter().zip(arrivals.chunks(lanes));
        for ((part, counts), stacks) in parts.zip(self.answers.chunks_mut(lanes)) {
            if arrivals.len() > lanes {
                env.control.check()?;
            }
            self.results.try_reserve(part.distinct as usize);
            chunks_from_end(env, &mut self.fates, part.distinct.into(), |fates| {
                resolve(
                    fates,
                    rank,
                    offsets,
                    places,
                    self.results.extend_for_overwrite(fates.len())?,
                )
            })?;

            let indices = self.trail.read_numbers(env, &mut next, counts)?;
            gather(
                env,
                Span::new(&self.results, 0..part.distinct.into()),
                indices,
                stacks,
            )?;

            self.results.clear();
        }
        places[offsets.len() - 1].clear();
        self.trail.pop_numbers(kept);
        Ok(())
    }
}

/// Turns `fates`, the last first, into pointers, given where each part starts on the level.
#[inline]
fn resolve(
    fates: &[Ptr],
    rank: Rank,
    offsets: &[u32],
    places: &mut [Sequence<u32>],
    results: &mut [Ptr],
) -> Result<()> {
    let targets = fates.iter().rev().zip(results).map(move |(&fate, result)| {
        let is_new = fate.rank() == rank;
        let part = select(is_new, fate.index() as usize, offsets.len() - 1);
        let start = select(is_new, Ptr::new(rank, offsets[part]), fate);
        (Target::new(part, is_new), (start, result))
    });
    collect(places, targets, |(start, result), place| {
        *result = Ptr::from_bits(start.to_bits() + u64::from(place))
    })
}

/// Says for each node which of `parts` merges it and whether it stays, and gives the fates, the
/// last first.
#[inline(never)]
fn decide(
    nodes: &[Node],
    NewLevel {
        kind,
        rank,
        parts,
        run_mask,
    }: NewLevel,
    fates: &mut [Ptr],
    targets: &mut [(u16, u16); BATCH],
) {
    let fates = &mut fates[..nodes.len()];
    for (position, (node, target)) in nodes.iter().zip(targets).enumerate() {
        let part = part_by_runs(&[node.low, node.high], run_mask, parts as u32);
        let stays = !kind.is_redundant(*node);
        fates[nodes.len() - 1 - position] = select(stays, Ptr::new(rank, part), node.low);
        *target = (part as u16, stays.into());
    }
}

/// Takes the last `count` nodes off the `trail`, and calls `visit` on batches of them, the last
/// batch first. Their children are the answers on top of the `stacks`.
#[inline]
pub(super) fn pop_nodes(
    env: Env<'_>,
    trail: &mut Trail,
    count: u32,
    stacks: &mut [Sequence<Ptr>],
    mut visit: impl FnMut(&[Node]) -> Result<()>,
) -> Result<()> {
    let mut batch = [Node::zeroed(); BATCH];
    trail.pop_ids(env, count, |ids| {
        let nodes = &mut batch[..ids.len()];
        let arcs = ids
            .as_flattened()
            .iter()
            .zip(bytemuck::cast_slice_mut::<_, Ptr>(nodes));
        let targets = arcs.rev().map(|(id, child)| (id.target(), child));
        collect(stacks, targets, |child, answer| *child = answer)?;
        visit(nodes)
    })
}

/// Neighbouring arcs have counters of their own, or each addition would wait for the one before.
#[inline(never)]
fn count_arcs(arcs: &mut [[u64; 4]], nodes: &[Node]) {
    let (pairs, rest) = bytemuck::cast_slice::<_, Ptr>(nodes).as_chunks::<4>();
    for children in pairs {
        for (counter, child) in children.iter().enumerate() {
            arcs[child.rank().get()][counter] += 1;
        }
    }
    rest.iter()
        .for_each(|child| arcs[child.rank().get()][0] += 1);
}
