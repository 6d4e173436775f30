//! Counting one part, by searches and by diagrams in turn, until one of them has the count.
//!
//! Nothing in the clauses says which will end first. Most parts are easy for the first search, so it
//! starts alone, and then so do the diagrams. From then on each search has a fixed number of steps
//! for each unit of work on diagrams. Whatever runs out of space drops out. If the budget cannot
//! hold them side by side, the conjunction, which can spill, starts again alone.

use num_bigint::BigInt;
use terrace::StorageError::OutOfMemory;
use terrace::{Bdd, BigRational, Context, Error, Result};

use super::branching::Rule;
use super::cache::Count;
use super::conjoin::{Attempt, Contest};
use super::gates::Gates;
use super::orders;
use super::parts::Part;
use super::propagate::Clauses;
use super::split::Splitter;
use super::substitute::{Schedule, Substitution};
use super::unpruned::Unpruned;
use super::weights::Weights;
use crate::charged::{Table, optional};
use crate::order::inverse;
use crate::race::is_out_of_space;

/// The steps that the first search has to itself for each literal, which take about as long as
/// finding orders for the diagrams, and the most in all.
const SEARCH_HEAD_START: (u64, u64) = (1_000, 20_000_000);
/// The work that the diagrams then have to themselves for each literal, enough for a narrow part.
const DIAGRAM_HEAD_START: u64 = 100;
/// The searches, with their steps for each unit of work on diagrams, without and with hidden
/// variables. Those are often a counter, which only a sweep gets through.
const SEARCHES: [(Rule, [u64; 2]); 2] = [(Rule::Tree, [16, 8]), (Rule::Sweep, [3, 12])];
/// With fewer free bytes than these, in all and for each level, even tiny operations on diagrams
/// go through the disk.
const DIAGRAM_ROOM: (u64, u64) = (3 << 20, 256);

/// What the ways that ended first have taken.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Effort {
    pub(super) nodes: u64,
    pub(super) splits: u64,
}

/// A part, and how its variables count.
pub(super) struct Job<'a> {
    pub(super) ctx: &'a Context,
    pub(super) part: &'a Part<'a>,
    pub(super) unpruned: Option<&'a Unpruned>,
    pub(super) shown: &'a [bool],
    pub(super) weights: &'a Weights,
}

impl Job<'_> {
    pub(super) fn count(&self, effort: &mut Effort) -> Result<Count> {
        match self.take_turns(effort) {
            Err(error) if is_out_of_space(&error) => {
                let orders = orders::candidates(self.ctx, self.part)?;
                let (winner, f) = self.conjunctions(&orders)?.finish()?;
                effort.nodes += f.node_count();
                self.weigh(&f, &orders[winner], None)
            }
            outcome => outcome,
        }
    }

    fn conjunctions(&self, orders: &[Table<u32>]) -> Result<Contest<'_, Attempt<'_>>> {
        let conjoin = |order: &Table<u32>| {
            let levels = inverse(Some(self.ctx), order)?;
            Attempt::new(self.ctx, self.part, levels, |local| self.is_shown(local))
        };
        Contest::new(self.ctx, orders.iter().map(conjoin))
    }

    fn take_turns(&self, effort: &mut Effort) -> Result<Count> {
        let (ctx, part) = (self.ctx, self.part);
        let clauses = optional(part.copy_clauses(ctx))?;
        let start = |(rule, _): (Rule, _)| {
            let search = |own| Splitter::new(ctx, (part, own), self.shown, self.weights, rule);
            optional(clauses.as_ref().map(search).transpose()).map(Option::flatten)
        };
        let mut searches = [start(SEARCHES[0])?, None];
        let literals: u64 = part.clauses().map(|own| own.len() as u64).sum();
        let head_start = (SEARCH_HEAD_START.0 * literals).min(SEARCH_HEAD_START.1);
        if let Some(count) = advance(&mut searches[0], head_start, effort)? {
            return Ok(count);
        }

        let is_shown = |local| self.is_shown(local);
        let levels = |order: &Table<u32>| inverse(Some(ctx), order);
        let orders = orders::candidates(ctx, part)?;
        let mut conjunctions = self.conjunctions(&orders)?;
        let unpruned =
            optional(self.unpruned.map(|all| all.within(ctx, part)).transpose())?.flatten();
        let circuit = match &unpruned {
            Some(clauses) => optional(self.circuit(clauses, &orders[0]))?.flatten(),
            None => None,
        };
        let mut substitutions = None;
        if let Some((schedule, orders)) = &circuit {
            let substitute = |order| Substitution::new(ctx, schedule, levels(order)?, is_shown);
            substitutions = optional(Contest::new(ctx, orders.iter().map(substitute)))?;
        }
        searches[1] = start(SEARCHES[1])?;

        let is_projected = !(0..part.variables.len()).all(is_shown);
        let unrivalled = ctx.work() + DIAGRAM_HEAD_START * literals;
        let room = DIAGRAM_ROOM.0 + DIAGRAM_ROOM.1 * part.variables.len() as u64;
        let (f, order, gates) = loop {
            // Diagrams move to disk for this, so only tables can leave no room.
            while let Err(error @ Error::Storage(OutOfMemory { .. })) = ctx.reserve(room) {
                searches[1].take().ok_or(error)?;
            }
            if let Some((contest, (schedule, orders))) =
                substitutions.as_mut().zip(circuit.as_ref())
            {
                match optional(contest.round())? {
                    Some(Some((winner, f))) => break (f, &orders[winner], Some(&schedule.gates)),
                    Some(None) => {}
                    None => substitutions = None,
                }
            }
            match conjunctions.round() {
                Ok(Some((winner, f))) => break (f, &orders[winner], None),
                Ok(None) => {}
                Err(error) if is_out_of_space(&error) => {
                    drop((conjunctions, substitutions));
                    return search_alone(&mut searches, effort)?.ok_or(error);
                }
                Err(error) => return Err(error),
            }
            let work = ctx.work().saturating_sub(unrivalled);
            for (search, (_, steps)) in searches.iter_mut().zip(SEARCHES) {
                let allowance = work.saturating_mul(steps[usize::from(is_projected)]);
                if let Some(count) = advance(search, allowance, effort)? {
                    return Ok(count);
                }
            }
        };
        drop((conjunctions, substitutions, searches));
        effort.nodes += f.node_count();
        self.weigh(&f, order, gates)
    }

    fn is_shown(&self, local: usize) -> bool {
        self.shown[self.part.variables[local] as usize]
    }

    fn weights_of(&self, local: usize) -> &[BigInt; 2] {
        self.weights.of(self.part.variables[local] as usize)
    }

    /// The schedule of the part's circuit and the orders to try, if most variables are gates.
    fn circuit<'a>(
        &self,
        clauses: &'a Clauses,
        first_order: &[u32],
    ) -> Result<Option<(Schedule<'a>, [Table<u32>; 3])>> {
        // With a hidden input, both values of a shown gate may belong to the same shown inputs.
        let may_read = |gate: usize, input: usize| {
            let [low, high] = self.weights_of(gate);
            !self.is_shown(gate) || self.is_shown(input) && low == high
        };
        let gates = Gates::recover(self.ctx, clauses, may_read)?;
        if 2 * gates.is_gate.iter().filter(|&&is_gate| is_gate).count() <= gates.is_gate.len() {
            return Ok(None);
        }
        let schedule = Schedule::new(self.ctx, clauses, gates)?;
        let walk = schedule.order(self.ctx)?;
        let backwards = Table::collect(self.ctx, walk.iter().rev().copied())?;
        let first = Table::collect(self.ctx, first_order.iter().copied())?;
        Ok(Some((schedule, [backwards, walk, first])))
    }

    /// The count of the part from its diagram, in which `gates` have been substituted.
    fn weigh(&self, f: &Bdd, order: &[u32], gates: Option<&Gates>) -> Result<Count> {
        let is_gate = |local: usize| gates.is_some_and(|gates| gates.is_gate[local]);
        let is_weighted = |&variable: &u32| self.weights.given(variable as usize).is_some();
        let sum = if self.part.variables.iter().any(is_weighted) {
            let local = |level: u32| order[level as usize] as usize;
            let levels = (0..order.len() as u32).filter(|&level| self.is_shown(local(level)));
            let weights = |level: u32| {
                let mut pair = self.weights_of(local(level)).clone();
                // The diagram leaves a gate free, but it has only one value.
                if is_gate(local(level)) {
                    pair[0] = BigInt::ZERO;
                }
                pair.map(BigRational::from)
            };
            f.exact_weighted_count(levels, weights)?.to_integer()
        } else {
            let absent = (0..order.len()).filter(|&local| !self.is_shown(local) || is_gate(local));
            (f.count(order.len() as u32)? >> absent.count()).into()
        };
        Ok((!f.is_false()).then_some(sum))
    }
}

/// Gives each search twice the steps, again and again, until one has the count or none has memory.
fn search_alone(
    searches: &mut [Option<Splitter<'_>>],
    effort: &mut Effort,
) -> Result<Option<Count>> {
    let mut allowance = SEARCH_HEAD_START.1;
    while searches.iter().any(Option::is_some) {
        for search in &mut *searches {
            if let Some(count) = advance(search, allowance, effort)? {
                return Ok(Some(count));
            }
        }
        allowance = allowance.saturating_mul(2);
    }
    Ok(None)
}

/// Gives the count if the search finds it before its steps so far pass `allowance`.
fn advance(
    search: &mut Option<Splitter<'_>>,
    allowance: u64,
    effort: &mut Effort,
) -> Result<Option<Count>> {
    let Some(splitter) = search else {
        return Ok(None);
    };
    let outcome = optional(splitter.advance(allowance))?;
    match outcome {
        Some(Some(_)) => effort.splits += splitter.splits,
        Some(None) => {}
        None => *search = None,
    }
    Ok(outcome.flatten())
}
