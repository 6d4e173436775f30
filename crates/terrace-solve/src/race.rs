//! Running one computation under several variable orders, until the first finishes.
//!
//! All entrants take the same steps, so their work up to the same step can be compared. The leader
//! gets an allowance of work that grows from round to round. The others get a share of it, which is
//! the smaller the worse they compare. Each keeps its diagrams between rounds and goes on from there.

use std::cmp::Ordering;

use terrace::{Context, Error, Result, StorageError};

use crate::charged::{Table, optional};

/// Enough for a small circuit to finish under the first order.
const FIRST_ALLOWANCE: u64 = 100_000;
/// The work that takes as long as the fixed cost of a step.
const STEP_WORK: u64 = 16;
/// An entrant as good as the leader gets this fraction of its allowance, and a hopeless one that.
const SHARES: (f64, f64) = (1.0 / 5.0, 1.0 / 40.0);
/// An entrant that is behind takes the lead if it needs less than this fraction of the leader's work.
const CLEARLY_BETTER: f64 = 0.6;
/// The tables of the first entrant's rivals may take the budget divided by this. Diagrams need the rest.
const RIVALS_DIVISOR: u64 = 4;

struct Entrant<S> {
    state: S,
    /// All work so far, with that of interrupted steps.
    spent: u64,
    /// The work up to the start and to the end of each step, without that of interrupted steps.
    /// They end when the last rival is gone.
    marks: Table<u64>,
    /// The next step is known to need more than this.
    next_exceeds: u64,
}

impl<S> Entrant<S> {
    /// The work for the first `steps` steps, or a lower bound if it has not taken them all.
    fn work_for(&self, steps: usize) -> u64 {
        let bound = || self.marks.last().unwrap_or(&0) + self.next_exceeds;
        self.marks.get(steps).copied().unwrap_or_else(bound)
    }

    /// Its work divided by that of `other`, as far as both have come. The step at which one of them
    /// stands can only count against it.
    fn cost_against(&self, other: &Self) -> f64 {
        let ratio = |steps| self.work_for(steps) as f64 / other.work_for(steps) as f64;
        let common = self.marks.len().min(other.marks.len()) - 1;
        match self.marks.len().cmp(&other.marks.len()) {
            Ordering::Less => ratio(common).max(ratio(common + 1)),
            Ordering::Equal => ratio(common),
            Ordering::Greater => ratio(common).min(ratio(common + 1)),
        }
    }

    /// Takes steps until `allowance` is spent. If it has rivals, a step that goes far beyond that is
    /// interrupted.
    fn advance<T>(
        &mut self,
        ctx: &Context,
        (allowance, has_rivals): (u64, bool),
        step: &mut impl FnMut(&mut S) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let room = allowance.saturating_sub(self.spent).saturating_mul(2);
        if room <= self.next_exceeds.saturating_mul(2) && has_rivals {
            return Ok(None);
        }
        let _limit = has_rivals.then(|| WorkLimit::set(ctx, room));
        let mut before = ctx.work();
        while self.spent < allowance {
            let outcome = step(&mut self.state);
            let after = ctx.work();
            let work = after - std::mem::replace(&mut before, after) + STEP_WORK;
            self.spent += work;
            match outcome {
                Ok(None) if !has_rivals => {}
                Ok(None) => {
                    self.marks.push(self.marks.last().unwrap_or(&0) + work)?;
                    self.next_exceeds = 0;
                }
                Err(Error::WorkLimitExceeded) if has_rivals => {
                    self.next_exceeds = work.max(self.next_exceeds);
                    break;
                }
                finished_or_failed => return finished_or_failed,
            }
        }
        Ok(None)
    }
}

/// Lifts the context's work limit when dropped.
pub(crate) struct WorkLimit<'a>(&'a Context);

impl<'a> WorkLimit<'a> {
    pub(crate) fn set(ctx: &'a Context, work: u64) -> Self {
        ctx.set_work_limit(Some(work));
        Self(ctx)
    }
}

impl Drop for WorkLimit<'_> {
    fn drop(&mut self) {
        self.0.set_work_limit(None);
    }
}

pub(crate) struct Race<'a, S> {
    ctx: &'a Context,
    /// The leader comes first.
    entrants: Vec<Entrant<S>>,
    allowance: u64,
}

impl<'a, S> Race<'a, S> {
    /// There must be at least one state. Those after the first take part if there is room.
    pub(crate) fn new(
        ctx: &'a Context,
        states: impl IntoIterator<Item = Result<S>>,
    ) -> Result<Self> {
        let entrant = |state: Result<S>| {
            Ok(Entrant {
                state: state?,
                spent: 0,
                marks: Table::collect(ctx, [STEP_WORK])?,
                next_exceeds: 0,
            })
        };
        let mut states = states.into_iter().map(entrant);
        let mut entrants = Vec::from_iter(states.next().transpose()?);
        let ceiling = ctx.stats().memory() + ctx.memory_limit() / RIVALS_DIVISOR;
        for rival in states {
            match optional(rival)? {
                Some(rival) if ctx.stats().memory() <= ceiling => entrants.push(rival),
                _ => break,
            }
        }
        Ok(Self {
            ctx,
            entrants,
            allowance: FIRST_ALLOWANCE,
        })
    }

    /// The work that the leader may have done by the end of the next round.
    pub(crate) fn allowance(&self) -> u64 {
        self.allowance
    }

    /// Gives each entrant a turn. `step` takes one step, or none if it fails, and gives the result
    /// after the last.
    pub(crate) fn round<T>(
        &mut self,
        mut step: impl FnMut(&mut S) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let mut turn = 0;
        while turn < self.entrants.len() {
            self.ctx.check_limits()?;
            let terms = (self.allowance_of(turn), self.entrants.len() > 1);
            match self.entrants[turn].advance(self.ctx, terms, &mut step) {
                Ok(None) => turn += 1,
                Err(error) if terms.1 && is_out_of_space(&error) => _ = self.entrants.remove(turn),
                finished_or_failed => return finished_or_failed,
            }
        }
        for rival in 1..self.entrants.len() {
            let (leader, entrant) = (&self.entrants[0], &self.entrants[rival]);
            let is_ahead = entrant.marks.len() > leader.marks.len();
            if entrant.cost_against(leader) < if is_ahead { 1.0 } else { CLEARLY_BETTER } {
                self.entrants.swap(0, rival);
            }
        }
        self.allowance = self.allowance.saturating_add(self.allowance / 2);
        Ok(None)
    }

    fn allowance_of(&self, turn: usize) -> u64 {
        if turn == 0 {
            return self.allowance;
        }
        let cost = self.entrants[turn].cost_against(&self.entrants[0]);
        let share = (SHARES.0 / cost).clamp(SHARES.1, SHARES.0);
        FIRST_ALLOWANCE.max((self.allowance as f64 * share) as u64)
    }
}

/// Whether another order might not fail in this way.
pub(crate) fn is_out_of_space(error: &Error) -> bool {
    use StorageError::{DiskFull, OutOfMemory, ScratchLimit};
    matches!(
        error,
        Error::LevelTooWide { .. }
            | Error::Storage(OutOfMemory { .. } | ScratchLimit { .. } | DiskFull { .. })
    )
}
