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

use super::kernel::{Indices, Span, gather, prefetch};
use super::parts::Layout;
use super::queues::QueueId;
use super::send::Sent;
use super::trail::{BATCH, Trail};
use crate::Result;
use crate::plan::MAX_OPERANDS;
use crate::policy::{Goal, Policy, Step};
use crate::runtime::{Env, chunks};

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
pub(super) struct Stage<'a, const N: usize> {
    pub(super) policy: &'a dyn Loop<N>,
    pub(super) step: Step<'a>,
    pub(super) layout: &'a Layout,
}

/// How to read the pointers of one operand on the current level, whose nodes start at `first`.
#[derive(Clone, Copy)]
struct Column {
    operand: usize,
    first: Ptr,
    kind: Kind,
}

/// The operand whose nodes are least likely to be in the cache.
#[derive(Clone, Copy)]
struct Widest<'a> {
    operand: usize,
    first: Ptr,
    nodes: &'a [Node],
}

impl<'a> Widest<'a> {
    fn of(operands: &[Nodes<'a>]) -> Self {
        let mut widest = Self {
            operand: 0,
            first: Ptr::FALSE,
            nodes: NO_NODES,
        };
        for (operand, &Nodes { first, ref place }) in operands.iter().enumerate() {
            if let &Place::Resident(nodes) = place
                && nodes.len() >= widest.nodes.len()
            {
                widest = Self {
                    operand,
                    first,
                    nodes,
                };
            }
        }
        widest
    }
}

/// Distinct requests with their operands' children, which are to become requests themselves.
pub(crate) struct Batch<'a, const N: usize> {
    keys: &'a [[Ptr; N]],
    children: &'a mut [Children<N>],
    ranks: &'a mut [[Rank; 2]],
    /// The keys whose nodes of the `widest` operand are prefetched meanwhile.
    next: &'a [[Ptr; N]],
    widest: Widest<'a>,
}

/// The inner loop, compiled for each policy.
pub(crate) trait Loop<const N: usize>: Policy<N> {
    fn expand_batch(&self, step: Step<'_>, batch: Batch<'_, N>);
}

impl<P: Policy<N>, const N: usize> Loop<N> for P {
    fn expand_batch(
        &self,
        step: Step<'_>,
        Batch {
            keys,
            children,
            ranks,
            next,
            widest,
        }: Batch<'_, N>,
    ) {
        for (((key, children), ranks), next) in keys.iter().zip(children).zip(ranks).zip(next) {
            let index = next[widest.operand % N]
                .index()
                .wrapping_sub(widest.first.index());
            prefetch(widest.nodes, index as usize);
            let mut nodes = [Node::zeroed(); N];
            for operand in 0..N {
                (nodes[operand].low, nodes[operand].high) =
                    (children[0][operand], children[1][operand]);
            }
            let [low, high] = self.expand(step, key, nodes);
            (*children, *ranks) = ([low.key, high.key], [low.rank, high.rank]);
        }
    }
}

/// The part of a lane that depends on the length of a request.
#[derive(Debug)]
#[repr(align(128))]
pub(super) struct Requests<const N: usize> {
    /// One for each part of each level, by its [`QueueId`].
    pub(super) queues: Vec<Sequence<[Ptr; N]>>,
    pub(super) distinct: Sequence<[Ptr; N]>,
    pub(super) sent: Sent,
    children: [Children<N>; BATCH],
    ranks: [[Rank; 2]; BATCH],
    ids: [[QueueId; 2]; BATCH],
}

impl<const N: usize> Requests<N> {
    pub(super) fn new(queues: &Storage) -> Self {
        Self {
            queues: Vec::new(),
            distinct: Sequence::new(queues),
            sent: Sent::default(),
            children: [[[Ptr::FALSE; N]; 2]; BATCH],
            ranks: [[Rank::FALSE; 2]; BATCH],
            ids: [[QueueId::zeroed(); 2]; BATCH],
        }
    }

    /// Expands `distinct`, and appends the ids of each request's children to `trail`.
    pub(super) fn expand(
        &mut self,
        env: Env<'_>,
        stage: &Stage<'_, N>,
        operands: &[Nodes<'_>],
        trail: &mut Trail,
    ) -> Result<()> {
        let mut fetched: [Option<_>; MAX_OPERANDS] = Default::default();
        for (operand, fetched) in fetched.iter_mut().enumerate().take(operands.len()) {
            if let Place::OnDisk(reader, range) = &operands[operand].place {
                let nodes = self.fetch(
                    env,
                    operand,
                    operands[operand].first,
                    Span::new(*reader, range.clone()),
                )?;
                *fetched = Some((nodes, Buffer::new(env.storage.budget())));
            }
        }
        let (mut position, widest) = (0, Widest::of(operands));
        let goal = stage.policy.goal();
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
                    for (operand, aligned) in aligned.iter().enumerate().take(operands.len()) {
                        let (first, kind) = (operands[operand].first, stage.policy.kind(operand));
                        let level = Column {
                            operand,
                            first,
                            kind,
                        };
                        match operands[operand].place {
                            Place::Resident(nodes) => look_up(batch, level, nodes, children),
                            Place::OnDisk(..) => {
                                take_aligned(batch, level, &aligned[start..], children)
                            }
                        }
                    }
                    let next = &keys[(start + BATCH).min(keys.len() - count)..];
                    let ranks = &mut self.ranks[..count];
                    stage.policy.expand_batch(
                        stage.step,
                        Batch {
                            keys: batch,
                            children,
                            ranks,
                            next,
                            widest,
                        },
                    );
                    let (ranks, ids) = (ranks.as_flattened(), self.ids[..count].as_flattened_mut());
                    self.sent.count(ranks, goal);
                    stage
                        .layout
                        .send(ranks, children.as_flattened(), ids, &mut self.queues)?;
                    if goal == Goal::Diagram {
                        trail.push_ids(&self.ids[..count])?;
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
        level: Span<'_, Reader<'_>>,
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
    Column {
        operand,
        first,
        kind,
    }: Column,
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
    Column {
        operand,
        first,
        kind,
    }: Column,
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
