//! The way up: Reduce, level by level.

use std::hint::select_unpredictable as select;
use std::mem::take;

use bytemuck::Zeroable;
use em_primitives::{Bytes, Sequence};
use terrace_diagram::{Kind, Node, Ptr, Rank, Variable};

use super::{Lane, MAX_LANES, Output, Split, Sweep, Tag, Visit, env, exchange, lengthen};
use crate::Result;
use crate::job::{Appetite, Job, Spill};
use crate::kernel::{Env, chunks, chunks_from_end, gather, group};
use crate::plan::TABLE;

/// The answer to the last request that was sent under `tag` and is still open.
#[inline(always)]
pub(super) fn pop_answer(stacks: &mut [Sequence<Ptr>], tag: Tag, lanes: usize) -> Result<Ptr> {
    let answer = stacks[tag.get()].last_and_pop_if(tag.is_level(lanes))?;
    debug_assert!(answer.is_some(), "every request has an answer");
    Ok(answer.unwrap_or(Ptr::FALSE))
}

#[inline(always)]
pub(super) fn pop_children(
    stacks: &mut [Sequence<Ptr>],
    [low, high]: [Tag; 2],
    lanes: usize,
) -> Result<Node> {
    let high = pop_answer(stacks, high, lanes)?;
    Ok(Node {
        low: pop_answer(stacks, low, lanes)?,
        high,
    })
}

#[inline(always)]
fn count_arcs(arcs: &mut [u64], nodes: &[Node]) {
    for node in nodes {
        arcs[node.low.rank().get()] += 1;
        arcs[node.high.rank().get()] += 1;
    }
}

impl Sweep {
    /// Reduces all levels into the empty `output`, each by the rule that `kind_at` gives.
    #[inline]
    pub(crate) fn ascend(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        kind_at: impl Fn(Variable) -> Kind,
        others: &mut dyn Spill,
    ) -> Result<()> {
        self.start_ascent(output)?;
        output.expect(self.unreduced);
        while let Some(variable) = self.next_variable() {
            self.reduce_level(job, output, (variable, kind_at(variable)), others)?;
        }
        self.flush_arcs(output);
        Ok(())
    }

    /// The answer to the last root that is still open.
    #[inline]
    pub(crate) fn pop_root(&mut self) -> Result<Ptr> {
        let (tag, lanes) = (self.roots.pop()?.unwrap_or(Tag::zeroed()), self.lanes());
        pop_answer(&mut self.lanes[0].stacks, tag, lanes)
    }

    #[inline]
    pub(super) fn start_ascent(&mut self, output: &mut Output) -> Result<()> {
        let (lanes, slots) = (self.lanes(), self.schedule.len());
        for lane in &mut self.lanes {
            lengthen(
                &mut lane.stacks,
                slots * lanes,
                &self.queues,
                &mut self.headers,
            )?;
            lane.arcs.resize_for_overwrite(slots)?;
            lane.arcs.fill(0);
        }
        output.start(slots)
    }

    /// The variable of the lowest level that is not reduced yet.
    #[inline]
    pub(super) fn next_variable(&self) -> Option<Variable> {
        self.visits
            .last()
            .map(|visit| self.schedule.stop(visit.slot).variable)
    }

    /// Adds the arcs that the lanes have counted to the levels of `output`.
    #[inline]
    pub(super) fn flush_arcs(&self, output: &mut Output) {
        for lane in &self.lanes {
            output.add_incoming(&lane.arcs[Rank::TERMINALS..]);
        }
    }

    /// The visits of the lowest level that is not reduced yet.
    pub(super) fn next_visits(&self) -> &[Visit] {
        &self.visits[self.visits.len() - self.lanes() * self.lanes()..]
    }

    pub(super) fn make_room(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        others: &mut dyn Spill,
    ) -> Result<()> {
        let visits = self.next_visits();
        let arrivals = visits.iter().map(|visit| u64::from(visit.arrivals)).sum();
        let distinct = visits
            .iter()
            .step_by(self.lanes())
            .map(|visit| u64::from(visit.distinct))
            .sum();
        let appetite = Appetite {
            kernel: (Bytes::of::<Node>(1) + Bytes::new(TABLE)) * distinct,
            queues: Bytes::of::<(Node, [Ptr; 2], u32)>(distinct) + Bytes::of::<Ptr>(arrivals),
            overhead: self.overhead(),
            bulk: output.growth_for(distinct) + job.engine.storage().block(),
            held: self
                .lanes
                .iter()
                .map(|lane| lane.table.memory() + lane.reduce_memory())
                .sum(),
        };
        job.make_room(appetite, &mut (&mut self.lanes, &mut (output, others)))
    }

    pub(super) fn reduce_level(
        &mut self,
        job: &mut Job<'_>,
        output: &mut Output,
        (variable, kind): (Variable, Kind),
        others: &mut dyn Spill,
    ) -> Result<()> {
        self.make_room(job, output, others)?;
        let (count, rank) = (self.lanes(), output.next_rank());
        let (env, kept) = (env(job, count), job.engine.kept_buffer());
        let visits = self.visits[self.visits.len() - count * count..].chunks(count);
        let total = visits
            .clone()
            .map(|visits| u64::from(visits[0].distinct))
            .sum();
        job.advance(total)?;

        job.each(
            total,
            self.lanes.iter_mut().zip(visits.clone()),
            |(lane, visits)| match count {
                1 => lane.propose(env, visits[0].distinct, (kind, rank), Split::NONE),
                _ => lane.propose(env, visits[0].distinct, (kind, rank), self.split),
            },
        )?;
        self.lanes
            .iter_mut()
            .for_each(|lane| lane.free_drained_stacks(kept));
        exchange(&mut self.lanes, |lane| &mut lane.candidates);
        job.each(total, &mut self.lanes, |lane| lane.merge(env))?;
        exchange(&mut self.lanes, |lane| &mut lane.places);

        let (mut offsets, mut width, mut to_terminals) = ([0; MAX_LANES], 0, [0; 2]);
        for (lane, offset) in self.lanes.iter_mut().zip(&mut offsets) {
            *offset = width;
            width += lane.merged.len() as u32;
            let [to_false, to_true] = lane.take_terminal_arcs();
            to_terminals = [to_terminals[0] + to_false, to_terminals[1] + to_true];
        }
        let mut room = output.room_for(env, self.lanes.iter().map(|lane| &lane.merged))?;
        let parts = self.lanes.iter_mut().zip(visits).map(|(lane, visits)| {
            let own = room.split_off_mut(..lane.merged.len() as usize);
            (lane, visits, own)
        });
        job.each(total, parts, |(lane, visits, own)| {
            if let Some(own) = own {
                lane.merged.read_at(0, own)?;
            }
            lane.merged.clear();
            lane.resolve(env, rank, &offsets)?;
            lane.deliver(env, visits)
        })?;
        if width > 0 {
            output.end_level(variable, width, to_terminals)?;
        }
        self.end_level(kept);
        Ok(())
    }

    /// Hands each stack of answers to the lane that asked.
    pub(super) fn end_level(&mut self, kept: Bytes) {
        let (count, slot) = (self.lanes(), self.next_visits()[0].slot);
        exchange(&mut self.lanes, |lane| {
            &mut lane.stacks[slot.get() * count..]
        });
        for lane in &mut self.lanes {
            if lane.stacks[slot.get() * count..][..count]
                .iter()
                .any(|stack| stack.memory() > kept)
            {
                lane.open.push(slot);
            }
        }
        self.visits.truncate(self.visits.len() - count * count);
    }
}

impl Lane {
    /// Finds the children of this lane's nodes, and sends those that stay to the lane that merges.
    #[inline(always)]
    fn propose(
        &mut self,
        env: Env<'_>,
        distinct: u32,
        (kind, rank): (Kind, Rank),
        split: Split,
    ) -> Result<()> {
        let (stacks, candidates) = (&mut self.stacks[..], &mut self.candidates[..]);
        self.fates.try_reserve(distinct as usize);
        chunks_from_end(env, &mut self.tags, distinct.into(), |tags| {
            for (&tags, fate) in tags
                .iter()
                .rev()
                .zip(self.fates.extend_for_overwrite(tags.len())?)
            {
                let node = pop_children(stacks, tags, split.lanes)?;
                let redundant = kind.is_redundant(node);
                let lane = split.lane_of(&[node.low, node.high]);
                candidates[lane].push_if(node, !redundant)?;
                *fate = select(redundant, node.low, Ptr::new(rank, lane as u32));
            }
            Ok(())
        })
    }

    /// Gives back the large buffers of stacks that have been emptied.
    pub(super) fn free_drained_stacks(&mut self, kept: Bytes) {
        let lanes = self.numbers.len();
        self.open.retain(|slot| {
            let stacks = &mut self.stacks[slot.get() * lanes..][..lanes];
            stacks
                .iter_mut()
                .filter(|stack| stack.is_empty() && stack.memory() > kept)
                .for_each(Sequence::free);
            stacks.iter().any(|stack| stack.memory() > kept)
        });
    }

    fn merge(&mut self, env: Env<'_>) -> Result<()> {
        group(
            env,
            &mut self.table,
            &mut self.candidates,
            &mut self.merged,
            &mut self.places,
        )?;
        chunks(env, &self.merged, 0..self.merged.len(), |nodes| {
            count_arcs(&mut self.arcs, nodes);
            Ok(())
        })
    }

    #[inline]
    fn take_terminal_arcs(&mut self) -> [u32; 2] {
        [
            take(&mut self.arcs[0]) as u32,
            take(&mut self.arcs[1]) as u32,
        ]
    }

    /// Turns the fates into pointers, given where each lane's nodes start on the level.
    fn resolve(&mut self, env: Env<'_>, rank: Rank, offsets: &[u32; MAX_LANES]) -> Result<()> {
        let (places, count) = (&mut self.places[..], self.fates.len());
        self.results.try_reserve(count as usize);
        chunks_from_end(env, &mut self.fates, count, |fates| {
            for (&fate, result) in fates
                .iter()
                .rev()
                .zip(self.results.extend_for_overwrite(fates.len())?)
            {
                let is_new = fate.rank() == rank;
                let lane = select(is_new, fate.index() as usize, 0);
                let place = places[lane].last_and_pop_if(is_new)?.unwrap_or(0);
                *result = select(
                    is_new,
                    Ptr::new(rank, offsets[lane % MAX_LANES].wrapping_add(place)),
                    fate,
                );
            }
            Ok(())
        })
    }

    /// Answers every arrival from `results`.
    pub(super) fn deliver(&mut self, env: Env<'_>, visits: &[Visit]) -> Result<()> {
        let lanes = visits.len();
        let stacks = &mut self.stacks[visits[0].slot.get() * lanes..][..lanes];
        let mut counts = [0; MAX_LANES];
        for ((count, visit), stack) in counts.iter_mut().zip(visits).zip(&mut *stacks) {
            *count = visit.arrivals.into();
            stack.try_reserve(visit.arrivals as usize);
        }
        if visits[0].has_numbers != 0 {
            let table = (&self.results, 0..self.results.len());
            gather(env, table, (&mut self.numbers, &counts[..lanes]), stacks)?;
        } else {
            let mut start = 0;
            for (stack, count) in stacks.iter_mut().zip(counts) {
                chunks(env, &self.results, start..start + count, |results| {
                    Ok(stack.extend_from_slice(results)?)
                })?;
                start += count;
            }
        }
        self.results.clear();
        Ok(())
    }
}
