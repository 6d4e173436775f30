//! What one lane does to reduce a level: it proposes nodes, merges parts of them, and answers.

use std::hint::select_unpredictable as select;

use em_primitives::{Buffer, Bytes, Indices, Sequence, Storage, gather};
use terrace_diagram::{Address, Rank};

use super::expand::BATCH;
use super::lane::Lane;
use super::numbers::Pass;
use super::parts::part_of_node;
use super::queues::{QueueId, free_large, provide};
use super::routes::Routes;
use super::selection::{SLOTS, Selection, padded};
use super::trail::Trail;
use crate::runtime::{Env, Spill, Tier, spill_large};
use crate::{Error, Result};

/// In place of the part of a redundant node.
const DROPPED: u32 = u32::MAX;

/// A level of the result that is being made.
#[derive(Clone, Copy)]
pub(super) struct NewLevel {
    /// A node is redundant if its high child is these bits of its low child.
    pub(super) of_low: u64,
    /// Its nodes are merged in that many parts.
    pub(super) parts: usize,
    pub(super) run_mask: u32,
}

/// Where the addresses of a level's distinct requests come from.
#[derive(Clone, Copy)]
pub(super) enum Fates<'a, A> {
    /// Their nodes were dropped, or merged in parts that start at these addresses.
    Merged(&'a [A]),
    /// They are [`Answers::settled`].
    Settled,
}

/// The part of a lane that only the way up uses.
#[derive(Debug)]
#[repr(align(128))]
pub(super) struct Answers<A: Address> {
    /// The answers for the requests of each queue, by its [`QueueId`].
    pub(super) stacks: Vec<Sequence<A>>,
    /// The stacks that hold large buffers.
    pub(super) open: Vec<QueueId>,
    /// The stacks that this lane fills, by part and then by the lane that they belong to.
    pub(super) lent: Vec<Sequence<A>>,
    /// Nodes that are not redundant, by the part in which they are merged.
    pub(super) candidates: Vec<Sequence<[A; 2]>>,
    /// Where each candidate is among the merged nodes of its part.
    pub(super) places: Vec<Sequence<u32>>,
    pub(super) merged: Sequence<[A; 2]>,
    /// For each batch of distinct requests, the last first: what the redundant ones came to, and
    /// which parts have the candidates of the others.
    fates: Sequence<u8>,
    /// On a nested level: the address for each distinct request, the last first.
    pub(super) settled: Sequence<A>,
    /// For each distinct request of one part, its address.
    pub(super) results: Sequence<A>,
    /// The emitted arcs, by the page of their target.
    pub(super) arcs: Buffer<[u64; 2]>,
    batch: Batch<A>,
}

#[derive(Debug)]
struct Batch<A> {
    /// The children of its nodes, or what the nodes have come to.
    addresses: [A; SLOTS],
    parts: [u32; SLOTS],
    routes: Routes,
    redundant: Selection,
    lows: [A; BATCH],
}

impl<A: Address> Answers<A> {
    pub(super) fn new(queues: &Storage) -> Self {
        Self {
            stacks: Vec::new(),
            open: Vec::new(),
            lent: Vec::new(),
            candidates: Vec::new(),
            places: Vec::new(),
            merged: Sequence::new(queues),
            fates: Sequence::new(queues),
            settled: Sequence::new(queues),
            results: Sequence::new(queues),
            arcs: Buffer::new(queues.budget()),
            batch: Batch {
                addresses: [A::zeroed(); _],
                parts: [0; _],
                routes: Routes::new(),
                redundant: Selection::NONE,
                lows: [A::zeroed(); _],
            },
        }
    }

    /// The memory of the buffers that hold nothing between levels.
    pub(super) fn memory(&self) -> Bytes {
        let candidates = self.candidates.iter().map(Sequence::memory);
        let by_part = candidates.chain(self.places.iter().map(Sequence::memory));
        let fates = self.fates.memory() + self.settled.memory();
        self.merged.memory() + fates + self.results.memory() + by_part.sum()
    }

    /// Finds the children of the last `count` nodes on the `trail`, and deals those that stay into parts.
    pub(super) fn propose(
        &mut self,
        env: Env<'_>,
        trail: &mut Trail,
        count: u32,
        level: NewLevel,
    ) -> Result<()> {
        let (candidates, batch) = (&mut self.candidates[..level.parts], &mut self.batch);
        provide(env, candidates, count.into());
        provide(
            env,
            std::slice::from_mut(&mut self.fates),
            2 * u64::from(count),
        );
        in_batches(env, count, || {
            let nodes = batch.pop_nodes(env, trail, &mut self.stacks)?.len();
            env.vectors.run(
                #[inline(always)]
                || batch.decide(nodes, level),
            );
            let children: &[[A; 2]] = batch.addresses.as_chunks().0;
            (batch.routes).deal(candidates, &batch.parts, move |node| children[node % BATCH])?;
            let lows = &batch.lows[..batch.redundant.len()];
            self.fates.extend_from_slice(bytemuck::cast_slice(lows))?;
            batch.routes.push_to(env.vectors, &mut self.fates)?;
            Ok(nodes)
        })
    }

    /// The same, but all nodes go to `merged` as they are, the last first.
    pub(super) fn take_nodes(&mut self, env: Env<'_>, trail: &mut Trail, count: u32) -> Result<()> {
        in_batches(env, count, || {
            let nodes = self.batch.pop_nodes(env, trail, &mut self.stacks)?;
            (nodes.iter().rev()).try_for_each(|&node| self.merged.push(node))?;
            Ok(nodes.len())
        })
    }

    /// Gives back the large buffers of stacks that have been emptied.
    pub(super) fn free_what_is_drained(&mut self) {
        self.open.retain(|id| {
            let stack = &mut self.stacks[id.get()];
            if stack.is_empty() {
                stack.free();
            }
            !stack.is_empty()
        });
    }

    /// Merges the `candidates` of one part, and gives each its place among the merged nodes. The
    /// highest finished level starts on the page `below`.
    pub(super) fn merge(
        &mut self,
        env: Env<'_>,
        lane: &mut Lane,
        candidates: &mut [Sequence<[A; 2]>],
        places: &mut [Sequence<u32>],
        below: usize,
    ) -> Result<()> {
        let has_spilled = candidates.iter().any(Sequence::is_spilled);
        (lane.grouper).group(env.allowance(), candidates, &mut self.merged, places)?;
        if has_spilled {
            free_large(candidates, Bytes::ZERO);
        }
        self.merged.for_each_chunk(0..self.merged.len(), |nodes| {
            env.vectors.run(
                #[inline(always)]
                || {
                    for targets in nodes.as_flattened().chunks(SLOTS) {
                        count_arcs(&mut self.arcs, targets, below);
                    }
                },
            );
            Ok(())
        })
    }

    /// Answers the arrivals at the parts of `lane` below `end`, from that many `lanes`.
    pub(super) fn answer(
        &mut self,
        env: Env<'_>,
        lane: &mut Lane,
        end: usize,
        lanes: usize,
        fates: Fates<'_, A>,
    ) -> Result<()> {
        let first = lane.parts.len() - lane.parts_below(end);
        let arrivals = &lane.arrivals[first * lanes..];
        let kept = lane.numbers_below(end, lanes);
        let (mut next, parts) = (
            Pass::from(env, kept),
            lane.parts[first..].iter().zip(arrivals.chunks(lanes)),
        );
        for (position, (part, counts)) in parts.enumerate() {
            if arrivals.len() > lanes {
                env.control.check()?;
            }
            self.resolve(env, part.distinct, fates)?;
            (lane.trail.numbers).read(env, &mut next, counts, &mut lane.numbers)?;
            let indices = Indices::new(&lane.numbers, 0, counts);
            let stacks = &mut self.lent[position * lanes..][..lanes];
            gather(env.storage, env.allowance(), &self.results, indices, stacks)?;
            self.results.clear();
            lane.numbers.clear();
        }
        lane.trail.numbers.truncate(kept);
        Ok(())
    }

    /// Moves the addresses of the next `count` distinct requests to `results`.
    fn resolve(&mut self, env: Env<'_>, count: u32, fates: Fates<'_, A>) -> Result<()> {
        let batch = &mut self.batch;
        self.results.try_reserve(count as usize);
        in_batches(env, count, || {
            let results = match fates {
                Fates::Merged(starts) => {
                    batch.resolve(env, &mut self.fates, &mut self.places, starts)?
                }
                Fates::Settled => {
                    let missing = u64::from(count) - self.results.len();
                    let results = &mut batch.addresses[..SLOTS.min(missing as usize)];
                    self.settled.pop_into(results)?;
                    results.reverse();
                    results
                }
            };
            self.results.extend_from_slice(results)?;
            Ok(results.len())
        })
    }
}

/// Calls `batch` until it has done `count` nodes, and lets a cancellation in between.
#[inline(always)]
fn in_batches(env: Env<'_>, count: u32, mut batch: impl FnMut() -> Result<usize>) -> Result<()> {
    const BATCHES_PER_CHECK: u32 = 128;
    let (mut left, mut batches) = (count as usize, 0_u32);
    while left > 0 {
        left = (left.checked_sub(batch()?))
            .ok_or(Error::BrokenInvariant("a batch spans two parts"))?;
        batches += 1;
        if batches.is_multiple_of(BATCHES_PER_CHECK) {
            env.control.check()?;
        }
    }
    Ok(())
}

impl<A: Address> Batch<A> {
    /// Takes the last batch off the `trail`. Its children are the answers on top of the `stacks`.
    #[inline]
    fn pop_nodes(
        &mut self,
        env: Env<'_>,
        trail: &mut Trail,
        stacks: &mut [Sequence<A>],
    ) -> Result<&[[A; 2]]> {
        let (to_true, children) = (trail.pop_arcs(env, &mut self.routes)?, &mut self.addresses);
        children[..padded(to_true.slots())].fill(A::terminal(false));
        if to_true.any() {
            self.redundant.list(&to_true, true);
            (self.redundant.slots()).for_each(|(_, slot)| children[slot] = A::terminal(true));
        }
        (self.routes).collect(stacks, move |slot, _, answer| {
            children[slot % SLOTS] = answer
        })?;
        Ok(self.addresses[..to_true.slots()].as_chunks().0)
    }

    /// Says of that many `nodes` which stay, and in which parts; and what the others come to.
    #[inline(always)]
    fn decide(
        &mut self,
        nodes: usize,
        NewLevel {
            of_low,
            parts,
            run_mask,
        }: NewLevel,
    ) {
        let children: &[[A; 2]] = self.addresses.as_chunks().0;
        for (&[low, high], part) in children.iter().zip(&mut self.parts[..padded(nodes)]) {
            let stays = high != A::of_bits(low.into() & of_low);
            *part = select(
                stays,
                part_of_node([low, high], run_mask, parts as u32),
                DROPPED,
            );
        }
        self.routes
            .choose(&self.parts, nodes, |part| part != DROPPED);
        self.redundant.list(&self.routes.mask, false);
        for (position, node) in self.redundant.slots() {
            self.lows[position % BATCH] = children[node % BATCH][0];
        }
    }

    /// The addresses of the next batch of `fates`, given where each part `starts`.
    #[inline]
    fn resolve(
        &mut self,
        env: Env<'_>,
        fates: &mut Sequence<u8>,
        places: &mut [Sequence<u32>],
        starts: &[A],
    ) -> Result<&[A]> {
        self.routes.pop_from(env.vectors, fates)?;
        let (stays, results) = (&self.routes.mask, &mut self.addresses);
        let lows = &mut self.lows[..stays.slots() - self.routes.dealt()];
        if !lows.is_empty() {
            fates.pop_into(bytemuck::cast_slice_mut(lows))?;
            env.vectors.run(
                #[inline(always)]
                || self.redundant.list(stays, false),
            );
            for (position, node) in self.redundant.slots() {
                results[node] = self.lows[position % BATCH];
            }
        }
        self.routes
            .collect(&mut places[..starts.len()], move |node, part, place| {
                results[node % SLOTS] = starts[part].plus(place)
            })?;
        Ok(&self.addresses[..stays.slots()])
    }
}

/// Counts arcs by the page of their `targets`. In a BDD these are mostly terminals or on the level
/// that starts on the page `below`, which vector instructions can count.
#[inline(always)]
fn count_arcs<A: Address>(arcs: &mut [[u64; 2]], targets: &[A], below: usize) {
    let [mut to_false, mut to_true, mut near] = [0_u32; 3];
    for page in targets.iter().map(|target| target.page() as u32) {
        to_false += u32::from(page == Rank::FALSE.get() as u32);
        to_true += u32::from(page == Rank::TRUE.get() as u32);
        near += u32::from(page >= below as u32);
    }
    if (to_false + to_true + near) as usize == targets.len() {
        for (page, count) in [(0, to_false), (1, to_true), (below, near)] {
            arcs[page][0] += u64::from(count);
        }
        return;
    }
    // Low and high arcs have counters of their own, or each addition would wait for the one before.
    for children in targets.as_chunks::<2>().0 {
        for (counter, target) in children.iter().enumerate() {
            arcs[target.page()][counter] += 1;
        }
    }
}

impl<A: Address> Spill for Answers<A> {
    fn spill(&mut self, tier: Tier) -> Result<()> {
        match tier {
            Tier::Trail | Tier::Diagrams => {}
            Tier::Idle => {
                self.candidates.iter_mut().try_for_each(Sequence::spill)?;
                self.places.iter_mut().try_for_each(Sequence::spill)?;
                self.merged.spill()?;
                self.fates.spill()?;
                self.settled.spill()?;
                self.results.spill()?;
                let stacks = self.stacks.iter_mut();
                stacks
                    .filter(|stack| stack.is_empty())
                    .for_each(Sequence::free);
            }
            Tier::Queues => self.stacks.iter_mut().try_for_each(spill_large)?,
        }
        Ok(())
    }
}
