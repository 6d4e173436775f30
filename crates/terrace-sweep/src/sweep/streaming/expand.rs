//! Expands the distinct requests of one part of a level.
//!
//! A batch goes through three short loops: look up the operands' children, ask the policy where
//! they lead, and send them there. One long loop would not fit in the registers.

use std::hint::select_unpredictable as select;
use std::ops::Range;
use std::slice::from_mut;

use bytemuck::Zeroable;
use em_primitives::{Buffer, Sequence, Storage};
use terrace_diagram::{Kind, Node, Ptr, Rank, Reader};

use super::send::{Routing, Sent, send};
use super::trail::{BATCH, Trail};
use super::{Goal, MAX_OPERANDS, Policy, Slot, Slots, Tag};
use crate::Result;
use crate::sweep::streaming::kernel::{Env, Indices, chunks, gather, prefetch};

/// Stands in for the nodes of an operand that has none on the level.
const NO_NODES: &[Node] = &[Node {
    low: Ptr::FALSE,
    high: Ptr::FALSE,
}];

/// The low and the high child of a request.
type Children<const N: usize> = [[Ptr; N]; 2];

/// Nodes of one operand on the current level: all that a part can ask for.
#[derive(Clone)]
pub(super) struct Nodes<'a> {
    pub(super) first: Ptr,
    pub(super) place: Place<'a>,
}

#[derive(Clone)]
pub(super) enum Place<'a> {
    Resident(&'a [Node]),
    OnDisk(&'a Reader<'a>, Range<u64>),
}

impl Nodes<'_> {
    pub(super) const NONE: Self = Self {
        first: Ptr::new(Rank::NONE, 0),
        place: Place::Resident(NO_NODES),
    };
}

/// What all parts of a level share.
pub(super) struct Stage<'a, P: Policy<N>, const N: usize> {
    pub(super) policy: &'a P,
    pub(super) rule: P::Rule,
    pub(super) slots: Slots<'a>,
    pub(super) routing: Routing<'a>,
}

/// The operand whose nodes are least likely to be in the cache, and those nodes.
type Widest<'a> = (usize, Ptr, &'a [Node]);

fn widest<'a>(operands: &[Nodes<'a>]) -> Widest<'a> {
    let resident = operands
        .iter()
        .enumerate()
        .filter_map(|(operand, nodes)| match nodes.place {
            Place::Resident(resident) => Some((operand, nodes.first, resident)),
            Place::OnDisk(..) => None,
        });
    resident
        .max_by_key(|(.., nodes)| nodes.len())
        .unwrap_or((0, Ptr::FALSE, NO_NODES))
}

/// The part of a lane that depends on the length of a request.
#[derive(Debug)]
#[repr(align(128))]
pub(super) struct Requests<const N: usize> {
    /// By tag.
    pub(super) queues: Vec<Sequence<[Ptr; N]>>,
    pub(super) distinct: Sequence<[Ptr; N]>,
    pub(super) sent: Sent,
    children: [Children<N>; BATCH],
    slots: [[Slot; 2]; BATCH],
    tags: [[Tag; 2]; BATCH],
}

impl<const N: usize> Requests<N> {
    pub(super) fn new(queues: &Storage) -> Self {
        Self {
            queues: Vec::new(),
            distinct: Sequence::new(queues),
            sent: Sent::default(),
            children: [[[Ptr::FALSE; N]; 2]; BATCH],
            slots: [[Slot::FALSE; 2]; BATCH],
            tags: [[Tag::zeroed(); 2]; BATCH],
        }
    }

    /// Expands `distinct`, and appends the tags of each request's children to `trail`.
    pub(super) fn expand<P: Policy<N>>(
        &mut self,
        env: Env<'_>,
        stage: &Stage<'_, P, N>,
        operands: &[Nodes<'_>; MAX_OPERANDS],
        trail: &mut Trail,
    ) -> Result<()> {
        let mut fetched: [Option<_>; MAX_OPERANDS] = Default::default();
        for (operand, fetched) in fetched.iter_mut().enumerate().take(P::OPERANDS) {
            if let Place::OnDisk(reader, range) = &operands[operand].place {
                let nodes = self.fetch(
                    env,
                    operand,
                    operands[operand].first,
                    (reader, range.clone()),
                )?;
                *fetched = Some((nodes, Buffer::new(env.storage.budget())));
            }
        }
        let (mut position, widest) = (0, widest(&operands[..P::OPERANDS]));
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
                for start in (0..keys.len()).step_by(BATCH) {
                    let count = BATCH.min(keys.len() - start);
                    let (batch, children) = (&keys[start..][..count], &mut self.children[..count]);
                    for (operand, aligned) in aligned.iter().enumerate().take(P::OPERANDS) {
                        let level = (operand, operands[operand].first, stage.policy.kind(operand));
                        match operands[operand].place {
                            Place::Resident(nodes) => look_up(batch, level, nodes, children),
                            Place::OnDisk(..) => {
                                take_aligned(batch, level, &aligned[start..], children)
                            }
                        }
                    }
                    let next = &keys[(start + BATCH).min(keys.len() - count)..];
                    let slots = &mut self.slots[..count];
                    route(stage, batch, children, slots, (widest, next));
                    let requests = (slots.as_flattened(), children.as_flattened());
                    let tags = self.tags[..count].as_flattened_mut();
                    send::<P, N>(
                        requests,
                        tags,
                        &mut self.queues,
                        stage.routing,
                        &mut self.sent,
                    )?;
                    if P::GOAL == Goal::Diagram {
                        trail.push_tags(&self.tags[..count])?;
                    }
                }
            }
            Ok(())
        })
    }

    /// For each distinct request its node of `operand`, or any node if it has none on this level.
    fn fetch(
        &self,
        env: Env<'_>,
        operand: usize,
        first: Ptr,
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
                let ptr = key[operand];
                *index = select(
                    ptr.rank() == first.rank(),
                    ptr.index().wrapping_sub(first.index()),
                    0,
                );
            }
            Ok(())
        })?;
        gather(
            env,
            level,
            Indices {
                all: &indices,
                start: 0,
                counts: &[count as u32],
            },
            from_mut(&mut nodes),
        )?;
        Ok(nodes)
    }
}

/// Sets one operand's children for each key, from the `nodes` of its level.
#[inline(never)]
fn look_up<const N: usize>(
    keys: &[[Ptr; N]],
    (operand, first, kind): (usize, Ptr, Kind),
    nodes: &[Node],
    children: &mut [Children<N>],
) {
    let (first, operand) = (first.to_bits(), operand % N);
    assert!(!nodes.is_empty());
    for (key, [low, high]) in keys.iter().zip(children) {
        // A pointer to a lower level wraps around to far beyond any index.
        let index = key[operand].to_bits().wrapping_sub(first);
        let here = index < nodes.len() as u64;
        let node = nodes[index.min(nodes.len() as u64 - 1) as usize];
        let skipped = kind.skipped(key[operand]);
        low[operand] = select(here, node.low, skipped.low);
        high[operand] = select(here, node.high, skipped.high);
    }
}

/// The same from `nodes` that have been fetched, one for each key.
fn take_aligned<const N: usize>(
    keys: &[[Ptr; N]],
    (operand, first, kind): (usize, Ptr, Kind),
    nodes: &[Node],
    children: &mut [Children<N>],
) {
    for ((key, node), [low, high]) in keys.iter().zip(nodes).zip(children) {
        let (here, skipped) = (
            key[operand].rank() == first.rank(),
            kind.skipped(key[operand]),
        );
        low[operand] = select(here, node.low, skipped.low);
        high[operand] = select(here, node.high, skipped.high);
    }
}

/// Turns the operands' children into requests, and meanwhile prefetches an operand's nodes for the
/// `next` keys.
#[inline(never)]
fn route<P: Policy<N>, const N: usize>(
    stage: &Stage<'_, P, N>,
    keys: &[[Ptr; N]],
    children: &mut [Children<N>],
    slots: &mut [[Slot; 2]],
    ((operand, first, level), next): (Widest<'_>, &[[Ptr; N]]),
) {
    let (policy, rule, table) = (stage.policy, stage.rule, stage.slots);
    for (((key, children), slots), next) in keys.iter().zip(children).zip(slots).zip(next) {
        prefetch(
            level,
            next[operand % N].index().wrapping_sub(first.index()) as usize,
        );
        let mut nodes = [Node::zeroed(); N];
        for operand in 0..N {
            (nodes[operand].low, nodes[operand].high) =
                (children[0][operand], children[1][operand]);
        }
        let [low, high] = policy.expand(rule, table, key, nodes);
        (*children, *slots) = ([low.key, high.key], [low.slot, high.slot]);
    }
}
