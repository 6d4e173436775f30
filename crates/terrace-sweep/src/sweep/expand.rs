//! Expands the distinct requests of one lane on one level.

use std::hint::select_unpredictable as select;
use std::ops::Range;
use std::slice::from_mut;

use bytemuck::Zeroable;
use em_primitives::{Buffer, Sequence, Storage};
use terrace_diagram::{Kind, Node, Ptr, Rank, Reader};

use super::{Goal, MAX_OPERANDS, Policy, Request, Slot, Slots, Split, Tag, sequences};
use crate::Result;
use crate::kernel::{Env, chunks, gather, prefetch};

/// Children are fetched for this many requests in a tight loop, so that the cache misses overlap.
const BATCH: usize = 64;

/// Stands in for the nodes of an operand that has none on the level.
const NO_NODES: &[Node] = &[Node {
    low: Ptr::FALSE,
    high: Ptr::FALSE,
}];

/// The nodes of one operand on the current level.
pub(super) enum Nodes<'a> {
    Resident(&'a [Node]),
    OnDisk(&'a Reader<'a>, Range<u64>),
}

impl Nodes<'_> {
    pub(super) const NONE: Self = Self::Resident(NO_NODES);
}

/// What all lanes share while they expand one level.
pub(super) struct Stage<'a, P: Policy<N>, const N: usize> {
    pub(super) policy: &'a P,
    pub(super) split: Split,
    pub(super) rule: P::Rule,
    pub(super) slots: Slots<'a>,
    pub(super) ranks: [Rank; MAX_OPERANDS],
    pub(super) nodes: [Nodes<'a>; MAX_OPERANDS],
}

impl<P: Policy<N>, const N: usize> Stage<'_, P, N> {
    /// The operand whose nodes are least likely to be in the cache.
    fn widest(&self) -> (usize, &[Node]) {
        let resident = self
            .nodes
            .iter()
            .enumerate()
            .filter_map(|(operand, nodes)| match nodes {
                Nodes::Resident(nodes) => Some((operand, *nodes)),
                Nodes::OnDisk(..) => None,
            });
        resident
            .max_by_key(|(_, nodes)| nodes.len())
            .unwrap_or((0, NO_NODES))
    }
}

/// The operand to prefetch from while a batch is sent, and the requests that come next.
type Ahead<'a, const N: usize> = ((usize, &'a [Node]), &'a [[Ptr; N]]);

/// What the expanded requests came to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sent {
    pub(super) requests: u64,
    pub(super) reached_true: bool,
}

/// The part of a lane that depends on the length of a request.
#[derive(Debug)]
#[repr(align(128))]
pub(super) struct Requests<const N: usize> {
    /// By tag.
    pub(super) queues: Vec<Sequence<[Ptr; N]>>,
    pub(super) distinct: Sequence<[Ptr; N]>,
    pub(super) sent: Sent,
    children: [[Node; N]; BATCH],
}

impl<const N: usize> Requests<N> {
    pub(super) fn new(queues: &Storage) -> Self {
        Self {
            queues: sequences(queues, 0),
            distinct: Sequence::new(queues),
            sent: Sent::default(),
            children: [[Node::zeroed(); N]; BATCH],
        }
    }

    /// Expands `distinct`, and appends the tags of each request's children to `trail`.
    pub(super) fn expand<P: Policy<N>>(
        &mut self,
        env: Env<'_>,
        stage: &Stage<'_, P, N>,
        trail: &mut Sequence<[Tag; 2]>,
    ) -> Result<()> {
        let mut fetched: [Option<_>; MAX_OPERANDS] = Default::default();
        for (operand, fetched) in fetched.iter_mut().enumerate().take(P::OPERANDS) {
            if let Nodes::OnDisk(reader, range) = &stage.nodes[operand] {
                let nodes =
                    self.fetch(env, operand, stage.ranks[operand], (reader, range.clone()))?;
                *fetched = Some((nodes, Buffer::new(env.storage.budget())));
            }
        }
        let (mut sent, mut position, widest) = (Sent::default(), 0, stage.widest());
        chunks(env, &self.distinct, 0..self.distinct.len(), |keys| {
            for keys in keys.chunks(env.window::<Node>()) {
                let range = position..position + keys.len() as u64;
                position = range.end;
                let mut aligned = [NO_NODES; MAX_OPERANDS];
                for (aligned, fetched) in aligned.iter_mut().zip(&mut fetched) {
                    if let Some((nodes, window)) = fetched {
                        *aligned = nodes.window(range.clone(), window)?;
                    }
                }
                for (batch, start) in (0..keys.len()).step_by(BATCH).enumerate() {
                    let (keys, later) = keys[start..].split_at(BATCH.min(keys.len() - start));
                    let ahead = (widest, later);
                    let children = &mut self.children[..keys.len()];
                    for (operand, aligned) in aligned.iter().enumerate().take(P::OPERANDS) {
                        let level = (operand, stage.ranks[operand], stage.policy.kind(operand));
                        match stage.nodes[operand] {
                            Nodes::Resident(nodes) => {
                                look_up(keys, level, children, |_, index| nodes[index])
                            }
                            Nodes::OnDisk(..) => {
                                look_up(keys, level, children, |i, _| aligned[batch * BATCH + i])
                            }
                        }
                    }
                    let tags = trail.extend_for_overwrite(keys.len())?;
                    match stage.split.lanes {
                        1 => send_batch(
                            stage,
                            (keys, ahead),
                            children,
                            (&mut self.queues, Split::NONE),
                            tags,
                            &mut sent,
                        )?,
                        _ => send_batch(
                            stage,
                            (keys, ahead),
                            children,
                            (&mut self.queues, stage.split),
                            tags,
                            &mut sent,
                        )?,
                    }
                    if P::GOAL != Goal::Diagram {
                        trail.clear();
                    }
                }
            }
            Ok(())
        })?;
        self.sent = sent;
        Ok(())
    }

    /// For each distinct request its node of `operand`, or any node if it has none on this level.
    fn fetch(
        &self,
        env: Env<'_>,
        operand: usize,
        rank: Rank,
        level: (&Reader<'_>, Range<u64>),
    ) -> Result<Sequence<Node>> {
        let (mut indices, mut nodes) = (Sequence::new(env.storage), Sequence::new(env.storage));
        let count = self.distinct.len();
        chunks(env, &self.distinct, 0..count, |keys| {
            for (index, key) in indices
                .extend_for_overwrite(keys.len())?
                .iter_mut()
                .zip(keys)
            {
                *index = select(key[operand].rank() == rank, key[operand].index(), 0);
            }
            Ok(())
        })?;
        gather(
            env,
            level,
            (from_mut(&mut indices), &[count]),
            from_mut(&mut nodes),
        )?;
        Ok(nodes)
    }
}

/// Sets one operand's children for each key. `node` gets the key's position and a valid index.
#[inline(always)]
fn look_up<const N: usize>(
    keys: &[[Ptr; N]],
    (operand, rank, kind): (usize, Rank, Kind),
    children: &mut [[Node; N]],
    node: impl Fn(usize, usize) -> Node,
) {
    for (position, (key, children)) in keys.iter().zip(children).enumerate() {
        let (ptr, here) = (key[operand], key[operand].rank() == rank);
        let (node, skipped) = (
            node(position, select(here, ptr.index() as usize, 0)),
            kind.skipped(ptr),
        );
        children[operand] = Node {
            low: select(here, node.low, skipped.low),
            high: select(here, node.high, skipped.high),
        };
    }
}

#[inline(always)]
fn send_batch<P: Policy<N>, const N: usize>(
    stage: &Stage<'_, P, N>,
    (keys, ((operand, nodes), later)): (&[[Ptr; N]], Ahead<'_, N>),
    children: &[[Node; N]],
    (queues, split): (&mut [Sequence<[Ptr; N]>], Split),
    tags: &mut [[Tag; 2]],
    sent: &mut Sent,
) -> Result<()> {
    let (rule, slots, mut total) = (stage.rule, stage.slots, *sent);
    for (position, ((key, &children), tags)) in keys.iter().zip(children).zip(tags).enumerate() {
        if let Some(later) = later.get(position) {
            prefetch(nodes, later[operand % N].index() as usize);
        }
        let [low, high] = stage.policy.expand(rule, slots, key, children);
        *tags = [
            send::<P, N>(low, queues, split, &mut total)?,
            send::<P, N>(high, queues, split, &mut total)?,
        ];
    }
    *sent = total;
    Ok(())
}

/// Queues a request unless it is a terminal, and says where its answer will be.
#[inline(always)]
pub(super) fn send<P: Policy<N>, const N: usize>(
    Request { slot, key }: Request<N>,
    queues: &mut [Sequence<[Ptr; N]>],
    split: Split,
    sent: &mut Sent,
) -> Result<Tag> {
    let lanes = split.lanes;
    let lane = match lanes {
        1 => 0,
        _ if P::OPERANDS == 0 => crate::kernel::part_by_hash(&key, u64::MAX, lanes),
        _ => split.lane_of(&key),
    };
    let tag = Tag::new(slot, lane, lanes);
    queues[tag.get()].push_if(key, slot.is_level())?;
    sent.requests += u64::from(slot.is_level());
    sent.reached_true |= P::GOAL != Goal::Diagram && slot == Slot::TRUE;
    Ok(tag)
}
