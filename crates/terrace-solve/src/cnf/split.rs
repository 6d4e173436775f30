//! Counting a part by splitting on its variables (Bayardo and Pehoushek, 2000).
//!
//! Under each value of a variable, propagation leaves components that are counted apart and
//! multiplied, and a cache knows those that have been met before. Shown variables are split first.
//! A component without any counts 1 as soon as it has a model.
//!
//! A learnt clause follows from the whole part. So it can take models from one component when it is
//! another that has none, and a branch that fails must forget what was counted with such help.

use std::ops::Range;

use num_bigint::BigInt;
use terrace::{Context, Result};

use super::branching::{Branching, Rule};
use super::cache::{Cache, Count};
use super::components::Components;
use super::learning::Learner;
use super::parts::Part;
use super::propagate::{Clauses, Literal};
use super::weights::{Digits, Weights};
use crate::charged::Table;

/// The cache is emptied when it holds the budget divided by this, or the most that it can address.
const CACHE_DIVISOR: u64 = 12;
const LARGEST_CACHE: u64 = 2 << 30;
/// The steps that take as long as the fixed cost of a branch.
const BRANCH_STEPS: u64 = 100;

/// A component that is yet to be counted.
struct Component {
    /// Where its variables are in `members`.
    members: Range<usize>,
    /// The literal to try first. The whole part has none: it only propagates its units.
    choice: Option<Literal>,
    /// Its entry in the cache, unless that has been emptied since.
    entry: Option<u32>,
}

/// A component that is being counted.
struct Frame {
    component: Component,
    /// The lengths of the trail and of `waiting` before either branch.
    trail: usize,
    waiting: usize,
    /// The counts in the cache, and the uses of learnt clauses, before this branch.
    known: usize,
    learnt_uses: u64,
    is_last_branch: bool,
    /// The count of the first branch, once that is done.
    first: Count,
    /// The product so far in this branch.
    product: Count,
}

/// A search that can be interrupted and taken up again, but not after an error.
pub(super) struct Splitter<'a> {
    ctx: &'a Context,
    part: &'a Part<'a>,
    clauses: &'a Clauses,
    weights: &'a Weights,
    is_shown: Table<bool>,
    learner: Learner<'a>,
    components: Components<'a>,
    branching: Branching,
    cache: Cache,
    /// The variables. Those of a component lie together, within those of its parent.
    members: Table<u32>,
    scratch: Table<u32>,
    frames: Table<Frame>,
    digits: Digits,
    /// The components of the frames' branches that have not been started.
    waiting: Table<Component>,
    pub(super) splits: u64,
}

impl<'a> Splitter<'a> {
    /// `clauses` are those of `part`.
    pub(super) fn new(
        ctx: &'a Context,
        (part, clauses): (&'a Part<'a>, &'a Clauses),
        shown: &[bool],
        weights: &'a Weights,
        rule: Rule,
    ) -> Result<Self> {
        let span = part.variables.len();
        let is_shown = Table::collect(ctx, part.variables.iter().map(|&v| shown[v as usize]))?;
        Ok(Self {
            ctx,
            part,
            clauses,
            weights,
            learner: Learner::new(ctx, clauses)?,
            components: Components::new(ctx, clauses, span)?,
            branching: Branching::new(ctx, part, rule)?,
            is_shown,
            cache: Cache::new(ctx)?,
            members: Table::collect(ctx, 0..span as u32)?,
            scratch: Table::with_capacity(ctx, span)?,
            frames: Table::new(ctx)?,
            digits: Digits::new(ctx)?,
            waiting: Table::new(ctx)?,
            splits: 0,
        })
    }

    fn steps(&self) -> u64 {
        self.learner.values.steps + self.components.steps
    }

    /// Goes on until the part is counted, or the steps so far pass `allowance`.
    pub(super) fn advance(&mut self, allowance: u64) -> Result<Option<Count>> {
        while self.steps() < allowance {
            if self.cache.bytes() > LARGEST_CACHE.min(self.ctx.memory_limit() / CACHE_DIVISOR) {
                self.cache = Cache::new(self.ctx)?;
                self.frames.iter_mut().for_each(|frame| frame.known = 0);
                let started = self.frames.iter_mut().map(|frame| &mut frame.component);
                let unfinished = started.chain(self.waiting.iter_mut());
                unfinished.for_each(|component| component.entry = None);
            }
            if let Some(count) = self.step()? {
                return Ok(Some(count));
            }
        }
        Ok(None)
    }

    fn push(&mut self, frame: Frame) -> Result<()> {
        for number in [&frame.first, &frame.product].into_iter().flatten() {
            self.digits.hold(number)?;
            self.components.steps += number.bits() / 32;
        }
        self.frames.push(frame)
    }

    fn pop(&mut self) -> Option<Frame> {
        let frame = self.frames.pop()?;
        let numbers = [&frame.first, &frame.product].into_iter().flatten();
        numbers.for_each(|number| self.digits.release(number));
        Some(frame)
    }

    /// Starts a component or its second branch, or finishes one.
    fn step(&mut self) -> Result<Option<Count>> {
        let Some(top) = self.frames.last() else {
            let whole = Component {
                members: 0..self.members.len(),
                choice: None,
                entry: None,
            };
            return self.start(whole).map(|()| None);
        };
        if top.product.is_some() && self.waiting.len() > top.waiting {
            let next = self.waiting.pop();
            return next.map(|next| self.start(next)).transpose().map(|_| None);
        }
        let Some(mut frame) = self.pop() else {
            return Ok(None);
        };
        self.waiting.truncate(frame.waiting);
        self.learner.backtrack(frame.trail);
        if frame.product.is_none() && frame.learnt_uses != self.learner.uses {
            self.cache.truncate(frame.known);
        }
        (frame.known, frame.learnt_uses) = (self.cache.known(), self.learner.uses);
        let needs_more = |choice: &Literal| {
            !frame.is_last_branch && (self.is_shown[choice.variable()] || frame.product.is_none())
        };
        if let Some(choice) = frame.component.choice.filter(needs_more) {
            let product = self.branch(Some(!choice), frame.component.members.clone())?;
            frame.first = std::mem::replace(&mut frame.product, product);
            frame.is_last_branch = true;
            return self.push(frame).map(|()| None);
        }
        let count = match (frame.first, frame.product) {
            (Some(first), Some(second)) => Some(first + second),
            (first, second) => first.or(second),
        };
        if let Some(entry) = frame.component.entry {
            self.cache.set(entry, &count)?;
        }
        let Some(mut parent) = self.pop() else {
            return Ok(Some(count));
        };
        parent.product = parent.product.zip(count).map(|(a, b)| a * b);
        self.push(parent).map(|()| None)
    }

    fn start(&mut self, component: Component) -> Result<()> {
        let (trail, waiting) = (self.learner.values.trail.len(), self.waiting.len());
        let (known, learnt_uses) = (self.cache.known(), self.learner.uses);
        self.splits += u64::from(component.choice.is_some());
        let product = self.branch(component.choice, component.members.clone())?;
        self.push(Frame {
            component,
            trail,
            waiting,
            known,
            learnt_uses,
            is_last_branch: false,
            first: None,
            product,
        })
    }

    fn weights_of(&self, variable: usize) -> Option<&'a [BigInt; 2]> {
        self.weights.given(self.part.variables[variable] as usize)
    }

    /// Makes `choice` true and divides what is left of `members`. Gives the product of all that is
    /// known at once, and lets the other components wait.
    fn branch(&mut self, choice: Option<Literal>, members: Range<usize>) -> Result<Count> {
        self.ctx.check_limits()?;
        self.components.steps += BRANCH_STEPS;
        let is_consistent = match choice {
            Some(choice) => self.learner.decide(choice)?,
            None => self.learner.values.assume_units()?,
        };
        if !is_consistent || !self.assume_pure(members.clone())? {
            return Ok(None);
        }
        let (values, mut product) = (&self.learner.values, BigInt::from(1));
        self.scratch.clear();
        self.components.start_pass();
        let mut doublings = 0_usize;
        for place in members.clone() {
            let variable = self.members[place];
            let literal = Literal::new(variable as usize, true);
            if values.is_assigned(literal) {
                if let Some(weights) = self.weights_of(variable as usize) {
                    product *= &weights[usize::from(values.is_true(literal))];
                    self.components.steps += product.bits() / 32;
                }
                self.scratch.push(variable)?;
                continue;
            }
            if !self.components.explore(variable, values)? {
                continue;
            }
            let start = members.start + self.scratch.len();
            let found = &self.components.variables;
            self.scratch.extend(found.iter().copied())?;
            if found.len() == 1 {
                match self.weights_of(variable as usize) {
                    Some([low, high]) => product *= low + high,
                    None => doublings += usize::from(self.is_shown[variable as usize]),
                }
                continue;
            }
            let entry = self.cache.entry(self.components.key()?)?;
            match self.cache.get(entry) {
                Some(Some(count)) => product *= count,
                Some(None) => return Ok(None),
                None => self.waiting.push(Component {
                    members: start..members.start + self.scratch.len(),
                    choice: self.branching.choose(
                        &self.components,
                        &self.learner.activities,
                        &self.is_shown,
                    ),
                    entry: Some(entry),
                })?,
            }
        }
        self.members[members].copy_from_slice(&self.scratch);
        Ok(Some(product << doublings))
    }

    /// Gives each hidden variable the value that all its open clauses want, if they agree. That
    /// loses no model of the shown ones. Returns false on a conflict.
    fn assume_pure(&mut self, members: Range<usize>) -> Result<bool> {
        let is_hidden = |&variable: &u32| !self.is_shown[variable as usize];
        self.scratch.clear();
        self.scratch
            .extend(self.members[members].iter().copied().filter(is_hidden))?;
        while let Some(variable) = self.scratch.pop() {
            let (values, literal) = (&self.learner.values, Literal::new(variable as usize, true));
            if values.is_assigned(literal) {
                continue;
            }
            let open_clauses = |literal: Literal| {
                let own = values.occurrences[literal.index()].iter();
                own.map(|&number| &self.clauses[number as usize])
                    .filter(|clause| !clause.iter().any(|&other| values.is_true(other)))
            };
            let literals = [literal, !literal];
            let occurrences = literals.map(|own| values.occurrences[own.index()].len() as u64);
            self.components.steps += 2 * (occurrences[0] + occurrences[1]);
            let is_pure = |&own: &Literal| open_clauses(!own).next().is_none();
            if let Some(pure) = literals.into_iter().find(is_pure) {
                let around = open_clauses(pure).flatten();
                let around = around.map(|other| other.variable() as u32);
                self.scratch.extend(around.filter(is_hidden))?;
                if !self.learner.decide(pure)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}
