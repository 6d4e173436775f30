//! Breadth-first search: each step takes the image of the states that the last one found.
//!
//! States that have been left before lead to nothing new, so they are don't-cares that may make
//! that set's diagram smaller.

use std::cmp::min_by_key;

use terrace::{Bdd, Live, Result};

use super::relation::Relation;
use super::variables::{Role, Variables};
use crate::logic::Keeper;

/// A frontier of fewer nodes is not worth simplifying.
const SMALL_FRONTIER: u64 = 200;

#[derive(Clone, Debug)]
pub(super) struct Search {
    pub(super) reached: Live,
    /// The states whose successors come next. The first has the inputs that resets read.
    pub(super) frontier: Live,
    /// Initial states that have been left only under some inputs, since a reset reads them too.
    /// They enter the frontier again if a step leads to them.
    half_explored: Live,
    pub(super) steps: u64,
    /// The steps up to the last that found new states.
    pub(super) depth: u64,
}

impl Search {
    pub(super) fn new(variables: &mut Variables, initial: &Live) -> Result<Self> {
        let (first, inputs) = (initial.get(), variables.levels(Role::Input));
        let reached = first.exists(inputs.clone())?;
        let half_explored = (&reached & !first.forall(inputs)?)?;
        Ok(Self {
            reached: variables.keep(reached)?,
            frontier: initial.clone(),
            half_explored: variables.keep(half_explored)?,
            steps: 0,
            depth: 0,
        })
    }

    /// The inverse of [`sets`](Self::sets).
    pub(super) fn of_sets(
        [reached, frontier, half_explored]: [Live; 3],
        steps: u64,
        depth: u64,
    ) -> Self {
        Self {
            reached,
            frontier,
            half_explored,
            steps,
            depth,
        }
    }

    pub(super) fn sets(&self) -> [&Live; 3] {
        [&self.reached, &self.frontier, &self.half_explored]
    }

    pub(super) fn is_complete(&self) -> bool {
        self.frontier.get().is_false()
    }

    /// Takes one step, or none if it fails.
    pub(super) fn step(&mut self, relation: &mut Relation) -> Result<()> {
        let from = self.simplified_frontier(&mut relation.variables)?;
        let image = relation.image(&from)?;
        let (reached, half_explored) = (self.reached.get(), self.half_explored.get());
        let found = (&image & !&reached)?;
        let steps = self.steps + 1;
        let variables = &mut relation.variables;
        *self = Self {
            reached: variables.keep(reached.or(&found)?)?,
            frontier: variables.keep(((&image & &half_explored) | &found)?)?,
            half_explored: variables.keep((&half_explored & !&image)?)?,
            steps,
            depth: if found.is_false() { self.depth } else { steps },
        };
        Ok(())
    }

    /// A set between the frontier and all states so far.
    fn simplified_frontier(&self, variables: &mut Variables) -> Result<Live> {
        let (frontier, reached) = (self.frontier.get(), self.reached.get());
        if !self.half_explored.get().is_false() || frontier.node_count() < SMALL_FRONTIER {
            return Ok(self.frontier.clone());
        }
        let cofactor = frontier.constrain(&frontier.or(&!&reached)?)?;
        let smaller = |best, other| min_by_key(best, other, Bdd::node_count);
        variables.keep([cofactor, reached].into_iter().fold(frontier, smaller))
    }
}
