//! Propagation that learns a clause from each conflict (Marques-Silva and Sakallah, 1996).
//!
//! The false clause is resolved with the reasons for its literals until one literal of the last
//! decision's level is left. Counting cannot jump back over branches, so the newest clause is looked
//! at again before each decision instead. The others wait on two watched literals.

use terrace::{Context, Result};

use super::propagate::{Clauses, Literal, NO_REASON, Propagator, span};
use crate::charged::Table;

const END: u32 = u32::MAX;
/// When there are this many learnt clauses, the longer half goes and the limit grows by a tenth.
const FIRST_LIMIT: usize = 4_000;
/// Activities halve after this many conflicts.
const HALF_LIFE: u64 = 128;

/// The two watched literals of a learnt clause, and the next watch of each.
type Watches = [(Literal, u32); 2];

/// Learnt clauses are numbered after those of the formula.
pub(super) struct Learner<'a> {
    ctx: &'a Context,
    clauses: &'a Clauses,
    pub(super) values: Propagator<'a>,
    learnt: Clauses,
    watches: Table<Watches>,
    /// For each literal, its first watch: twice the learnt clause, plus the side.
    first_watch: Table<u32>,
    limit: usize,
    /// The part of the trail whose watches have been visited.
    visited: usize,
    /// For each variable on that part, its place.
    places: Table<u32>,
    is_marked: Table<bool>,
    resolvent: Table<Literal>,
    conflicts: u64,
    /// For each variable, how often it took part in recent conflicts.
    pub(super) activities: Table<f32>,
    /// How often a learnt clause has implied a literal or been false.
    pub(super) uses: u64,
}

impl<'a> Learner<'a> {
    pub(super) fn new(ctx: &'a Context, clauses: &'a Clauses) -> Result<Self> {
        let span = span(clauses);
        Ok(Self {
            ctx,
            clauses,
            values: Propagator::new(ctx, clauses)?,
            learnt: Clauses::with_capacity(ctx, 0, 0)?,
            watches: Table::new(ctx)?,
            first_watch: Table::filled(ctx, END, 2 * span)?,
            limit: FIRST_LIMIT,
            visited: 0,
            places: Table::filled(ctx, 0, span)?,
            is_marked: Table::filled(ctx, false, span)?,
            resolvent: Table::new(ctx)?,
            conflicts: 0,
            activities: Table::filled(ctx, 0.0, span)?,
            uses: 0,
        })
    }

    pub(super) fn backtrack(&mut self, kept: usize) {
        self.values.backtrack(kept);
        self.visited = self.visited.min(kept);
    }

    /// Makes `literal` true, and all that follows. Returns false on a conflict.
    pub(super) fn decide(&mut self, literal: Literal) -> Result<bool> {
        let mut conflict = match self.learnt.len().checked_sub(1) {
            Some(newest) => self.apply(newest)?,
            None => None,
        };
        if conflict.is_none() {
            conflict = self.visit_watches()?;
        }
        if conflict.is_none() {
            if self.values.is_true(!literal) {
                return Ok(false);
            }
            conflict = match self.values.assume([literal])? {
                true => self.visit_watches()?,
                false => Some(self.values.conflict),
            };
        }
        conflict.map_or(Ok(true), |clause| self.learn(clause).map(|()| false))
    }

    /// Propagates a learnt clause that has at most one literal left. Gives a false clause, if any.
    fn apply(&mut self, clause: usize) -> Result<Option<u32>> {
        let number = (self.clauses.len() + clause) as u32;
        let literals = self.learnt[clause].iter();
        let mut left = literals.filter(|&&literal| !self.values.is_true(!literal));
        match (left.next(), left.next()) {
            (None, _) => {
                self.uses += 1;
                Ok(Some(number))
            }
            (Some(&last), None) if !self.values.is_true(last) => {
                self.uses += 1;
                Ok((!self.values.imply(last, number)?).then_some(self.values.conflict))
            }
            _ => Ok(None),
        }
    }

    /// Moves the watches off the literals that have become false. Gives a false clause, if any.
    fn visit_watches(&mut self) -> Result<Option<u32>> {
        while let Some(&literal) = self.values.trail.get(self.visited) {
            self.places[literal.variable()] = self.visited as u32;
            let mut next = std::mem::replace(&mut self.first_watch[(!literal).index()], END);
            let mut conflict = None;
            while next != END {
                let (clause, side) = (next as usize / 2, next as usize % 2);
                let other = self.watches[clause][1 - side].0;
                next = self.watches[clause][side].1;
                self.values.steps += 2;
                let mut watched = !literal;
                if conflict.is_none() && !self.values.is_true(other) {
                    self.values.steps += self.learnt[clause].len() as u64 / 2;
                    let is_free = |&&own: &&Literal| own != other && !self.values.is_true(!own);
                    match self.learnt[clause].iter().find(is_free) {
                        Some(&free) => watched = free,
                        None => conflict = self.apply(clause)?,
                    }
                }
                self.watch(clause, side, watched);
            }
            if conflict.is_some() {
                return Ok(conflict);
            }
            self.visited += 1;
        }
        Ok(None)
    }

    fn watch(&mut self, clause: usize, side: usize, literal: Literal) {
        let first = &mut self.first_watch[literal.index()];
        let next = std::mem::replace(first, (2 * clause + side) as u32);
        self.watches[clause][side] = (literal, next);
    }

    fn learn(&mut self, conflict: u32) -> Result<()> {
        let (trail, reasons) = (&self.values.trail, &self.values.reasons);
        for (place, literal) in trail.iter().enumerate().skip(self.visited) {
            self.places[literal.variable()] = place as u32;
        }
        let clause = |number: u32| match (number as usize).checked_sub(self.clauses.len()) {
            Some(learnt) => &self.learnt[learnt],
            None => &self.clauses[number as usize],
        };
        let place = |literal: &Literal| self.places[literal.variable()] as usize;
        let mut end = clause(conflict).iter().map(place).max().unwrap_or(0) + 1;
        let is_decision = |literal: &Literal| reasons[literal.variable()] == NO_REASON;
        let level = trail[..end].iter().rposition(is_decision).unwrap_or(0);

        // The resolvent has the marked literals, and `open` of them are on the level.
        self.resolvent.clear();
        let (mut reason, mut open) = (conflict, 0);
        let last = loop {
            for literal in clause(reason).iter().filter(|&own| place(own) < end) {
                if !std::mem::replace(&mut self.is_marked[literal.variable()], true) {
                    self.activities[literal.variable()] += 1.0;
                    match place(literal) < level {
                        true => self.resolvent.push(*literal)?,
                        false => open += 1,
                    }
                }
            }
            let is_marked = |literal: &Literal| self.is_marked[literal.variable()];
            end = trail[..end].iter().rposition(is_marked).unwrap_or(level);
            self.is_marked[trail[end].variable()] = false;
            open -= 1;
            if open == 0 {
                break !trail[end];
            }
            reason = reasons[trail[end].variable()];
        };
        // A literal that the others imply adds nothing.
        let is_needed = |literal: &&Literal| {
            let is_outside = |other: &Literal| !self.is_marked[other.variable()];
            is_decision(literal) || clause(reasons[literal.variable()]).iter().any(is_outside)
        };
        let mut needed =
            Table::collect(self.ctx, self.resolvent.iter().filter(is_needed).copied())?;
        let second = needed.iter().copied().max_by_key(place).unwrap_or(last);
        needed.push(last)?;
        for literal in &self.resolvent {
            self.is_marked[literal.variable()] = false;
        }
        self.values.steps += (trail.len() - level + 8 * self.resolvent.len()) as u64;

        if self.learnt.len() >= self.limit {
            self.forget()?;
        }
        self.conflicts += 1;
        if self.conflicts.is_multiple_of(HALF_LIFE) {
            self.activities.iter_mut().for_each(|own| *own /= 2.0);
            self.values.steps += self.activities.len() as u64;
        }
        self.add(&needed, [last, second])
    }

    fn add(&mut self, literals: &[Literal], watched: [Literal; 2]) -> Result<()> {
        self.learnt.push(literals.iter().copied())?;
        self.watches.push(Watches::default())?;
        for (side, literal) in watched.into_iter().enumerate() {
            self.watch(self.learnt.len() - 1, side, literal);
        }
        Ok(())
    }

    /// Keeps the shorter half of the learnt clauses, and those that are reasons.
    fn forget(&mut self) -> Result<()> {
        let (ctx, first) = (self.ctx, self.clauses.len());
        let old = std::mem::replace(&mut self.learnt, Clauses::with_capacity(ctx, 0, 0)?);
        let watches = std::mem::replace(&mut self.watches, Table::new(ctx)?);
        self.first_watch.fill(END);
        let mut implied = Table::filled(ctx, None, old.len())?;
        for variable in self.values.trail.iter().map(|literal| literal.variable()) {
            let learnt = (self.values.reasons[variable] as usize).checked_sub(first);
            if let Some(own) = learnt.and_then(|learnt| implied.get_mut(learnt)) {
                *own = Some(variable);
            }
        }
        let mut by_length = Table::collect(ctx, 0..old.len())?;
        by_length.sort_unstable_by_key(|&clause| (old[clause].len(), !clause));
        for (rank, &clause) in by_length.iter().enumerate() {
            if let Some(variable) = implied[clause] {
                self.values.reasons[variable] = (first + self.learnt.len()) as u32;
            } else if 2 * rank >= old.len() {
                continue;
            }
            self.add(&old[clause], watches[clause].map(|(literal, _)| literal))?;
        }
        self.limit += self.limit / 10;
        Ok(())
    }
}
