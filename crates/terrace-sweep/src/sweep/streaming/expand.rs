//! Expands the distinct requests of one part of a level.
//!
//! A batch goes through short loops: look up the operands' children, find where they lead, and
//! send those that are no terminals there. One long loop would not fit in the registers, nor suit
//! vector instructions.

use em_primitives::{Buffer, Sequence, Storage};
use terrace_diagram::{Address, Rank, Resident, Variable};

use super::operand::{Column, Nodes, Place};
use super::parts::Layout;
use super::queues::QueueId;
use super::route::{Arcs, Loop, NextLevel, UNPLACED};
use super::routes::Routes;
use super::selection::{Mask, SLOTS, Selection};
use super::trail::Trail;
use crate::Result;
use crate::plan::MAX_OPERANDS;
use crate::policy::{Goal, Step, Walks};
use crate::runtime::Env;
use crate::sweep::schedule::Schedule;

/// The most requests of a batch, each of which has two arcs.
pub(super) const BATCH: usize = SLOTS / 2;

/// What all parts of a level share.
pub(super) struct Stage<'a, A, const N: usize> {
    pub(super) policy: &'a dyn Loop<A, N>,
    pub(super) schedule: &'a Schedule,
    pub(super) layout: &'a Layout,
    pub(super) lookahead: Option<Resident<'a>>,
    pub(super) variable: Variable,
    pub(super) rank: Rank,
    pub(super) choice: Option<bool>,
    pub(super) next: NextLevel,
}

/// What the expanded requests came to.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Sent {
    pub(super) requests: u64,
    pub(super) reached_true: bool,
}

/// The part of a lane that depends on the type of a request.
#[derive(Debug)]
#[repr(align(128))]
pub(super) struct Requests<A: Address, const N: usize> {
    pub(super) distinct: Sequence<[A; N]>,
    pub(super) walks: Walks,
    pub(super) outbox: Outbox<A, N>,
}

/// Where the children of requests go.
#[derive(Debug)]
pub(super) struct Outbox<A: Address, const N: usize> {
    /// One for each part of each level, by its id.
    pub(super) queues: Vec<Sequence<[A; N]>>,
    pub(super) sent: Sent,
    arcs: Arcs<A, N>,
    /// The arcs whose queues are found one by one.
    far: Selection,
    mask: Mask,
    routes: Routes,
}

impl<A: Address, const N: usize> Requests<A, N> {
    pub(super) fn new(storage: &Storage, queues: &Storage) -> Self {
        Self {
            distinct: Sequence::new(queues),
            walks: Walks::new(storage.budget()),
            outbox: Outbox {
                queues: Vec::new(),
                sent: Sent::default(),
                arcs: Arcs {
                    keys: [[A::zeroed(); SLOTS]; N],
                    ids: [0; SLOTS],
                },
                far: Selection::NONE,
                mask: Mask::default(),
                routes: Routes::new(),
            },
        }
    }

    /// Expands `distinct`, and notes on the `trail` where each request's children went.
    pub(super) fn expand(
        &mut self,
        env: Env<'_>,
        stage: &Stage<'_, A, N>,
        operands: &[Nodes<'_, A>],
        trail: &mut Trail,
    ) -> Result<()> {
        let column = |operand: usize| Column {
            operand,
            first: operands[operand].first,
            of_low: stage.policy.kind(operand).low_bits(),
        };
        let mut fetched: [Option<_>; MAX_OPERANDS] = Default::default();
        let mut is_cold = [false; MAX_OPERANDS];
        for (operand, nodes) in operands.iter().enumerate() {
            is_cold[operand] = !nodes.warm_up(self.distinct.len());
            if let Place::Elsewhere(span) = nodes.place {
                let nodes = span.fetch(env, &self.distinct, column(operand))?;
                fetched[operand] = Some((nodes, Buffer::new(env.storage.budget())));
            }
        }
        let lookahead =
            (stage.lookahead).map(|last| stage.schedule.lookahead(last, &mut self.walks));
        let step = Step {
            view: stage.schedule.view(lookahead.as_ref()),
            variable: stage.variable,
            rank: stage.rank,
            choice: stage.choice,
        };
        let (outbox, mut position) = (&mut self.outbox, 0);
        self.distinct
            .for_each_chunk(0..self.distinct.len(), |keys| {
                for keys in keys.chunks(env.storage.window::<[A; 2]>()) {
                    let range = position..position + keys.len() as u64;
                    position = range.end;
                    let mut aligned: [&[[A; 2]]; MAX_OPERANDS] = Default::default();
                    for (aligned, fetched) in aligned.iter_mut().zip(&mut fetched) {
                        if let Some((nodes, window)) = fetched {
                            *aligned = nodes.window(range.clone(), window)?;
                        }
                    }
                    for (start, batch) in (0..).step_by(BATCH).zip(keys.chunks(BATCH)) {
                        let rest = &keys[start + batch.len()..];
                        for (operand, nodes) in operands.iter().enumerate() {
                            let children = outbox.arcs.keys[operand].as_chunks_mut().0;
                            let (column, children) =
                                (column(operand), &mut children[..batch.len()]);
                            match nodes.place {
                                Place::Absent => column.skip(batch, children),
                                Place::Resident(nodes) => env.vectors.run(
                                    #[inline(always)]
                                    || {
                                        column.look_up(batch, nodes, children);
                                        if is_cold[operand] {
                                            column.prefetch(&rest[..rest.len().min(BATCH)], nodes);
                                        }
                                    },
                                ),
                                Place::Elsewhere(span) => {
                                    children
                                        .copy_from_slice(&aligned[operand][start..][..batch.len()]);
                                    column.skip_beyond(batch, span.count(), children);
                                }
                            }
                        }
                        outbox.place(env, stage, step, batch);
                        outbox.send(env, 2 * batch.len(), stage.policy.goal(), trail)?;
                    }
                }
                Ok(())
            })
    }
}

impl<A: Address, const N: usize> Outbox<A, N> {
    /// From the operands' children of the requests for `keys` to keys and queues.
    #[inline]
    fn place(&mut self, env: Env<'_>, stage: &Stage<'_, A, N>, step: Step<'_>, keys: &[[A; N]]) {
        let (
            slots,
            Self {
                arcs, far, mask, ..
            },
        ) = (2 * keys.len(), self);
        match stage.policy.lockstep(stage.choice) {
            Some(lockstep) if N <= 2 => {
                env.vectors.run(
                    #[inline(always)]
                    || {
                        arcs.place_near(slots, lockstep, stage.next);
                        mask.set(&arcs.ids, slots, |id| id == UNPLACED);
                        far.list(mask, true);
                    },
                );
                stage.policy.route_batch(step.view, far, arcs);
            }
            _ => {
                stage.policy.expand_batch(step, keys, arcs);
                env.vectors.run(
                    #[inline(always)]
                    || {
                        mask.set(&arcs.ids, slots, is_level);
                        far.list(mask, true);
                    },
                );
            }
        }
        arcs.place(far, stage.layout);
    }

    /// Queues those of the first `slots` that are no terminals.
    #[inline]
    fn send(&mut self, env: Env<'_>, slots: usize, goal: Goal, trail: &mut Trail) -> Result<()> {
        let (arcs, routes) = (&self.arcs, &mut self.routes);
        let to_true = &mut self.mask;
        env.vectors.run(
            #[inline(always)]
            || {
                routes.choose(&arcs.ids, slots, is_level);
                to_true.set(&arcs.ids, slots, |id| id == Rank::TRUE.get() as u32);
            },
        );
        routes.deal(&mut self.queues, &arcs.ids, |slot| arcs.key(slot))?;
        self.sent.requests += routes.dealt() as u64;
        match goal {
            Goal::Diagram => trail.push_arcs(env, routes, to_true)?,
            _ => self.sent.reached_true |= to_true.any(),
        }
        Ok(())
    }
}

#[inline(always)]
fn is_level(id: u32) -> bool {
    QueueId(id).is_level()
}
