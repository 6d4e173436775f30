//! Sifting by sweeps, for levels that are too wide for memory.
//!
//! The width of a level depends only on which variables are above it. So once a block has moved as
//! far as it may, the tables of levels from before and after give the width of every level that it
//! passed for each place on its way. Only its own levels have to be guessed. A second move goes to
//! the best place, and is kept if it really gains.

use std::cmp::Reverse;
use std::ops::Range;

use terrace_diagram::Diagram;

use super::order::{Direction, neighbour, shift};
use super::{Sifter, size};
use crate::{Error, Result};

/// A sweep takes as long for one node as swaps do for this many.
const SWEEP: u64 = 8;
/// A move is given up once it has this many requests for each node. One up never has.
const GROWTH: u64 = 3;
/// The search ends after this many turns in a row that gain next to nothing.
const PATIENCE: usize = 8;

impl Sifter<'_> {
    /// Gives blocks a turn, the widest first, and says whether that got the diagrams down to `goal`
    /// nodes. Those that have had one are noted in `tried`, by where their first variable began.
    pub(super) fn sift_by_sweeps(&mut self, goal: u64, tried: &mut [bool]) -> Result<bool> {
        self.room_for_results = None;
        let mut in_vain = 0;
        while size(&self.diagrams) > goal && !self.effort.is_spent() && in_vain < PATIENCE {
            let before = size(&self.diagrams);
            let widths = self.order.widths(&self.diagrams)?;
            let number = |block: &Range<usize>| self.order.first_position(block.start);
            let widest = |block: &Range<usize>| widths[block.clone()].iter().copied().max();
            let open = self.order.blocks().filter(|block| {
                let is_held = self.order.members[block.start].is_held;
                !is_held && !tried[number(block)] && widest(block) > Some(0)
            });
            let Some(block) = open.min_by_key(|block| Reverse(widest(block))) else {
                break;
            };
            tried[number(&block)] = true;
            if !self.improve(&block, Direction::Up, &widths)? {
                self.improve(&block, Direction::Down, &widths)?;
            }
            in_vain = if size(&self.diagrams) < before - before / 256 {
                0
            } else {
                in_vain + 1
            };
        }
        Ok(size(&self.diagrams) <= goal)
    }

    /// Moves `block` in that `direction` if that gains, and says so.
    fn improve(
        &mut self,
        block: &Range<usize>,
        direction: Direction,
        widths: &[u64],
    ) -> Result<bool> {
        let (members, around) = (&self.order.members, self.surroundings(block));
        let next =
            |from: &Range<usize>| neighbour(from, direction, members.len(), |at| members[at]);
        let mut way: Vec<_> = std::iter::successors(next(block), next)
            .take_while(|passed| passed.start < around.end && around.start < passed.end)
            .collect();
        let start_beyond = |passed: &Range<usize>| match direction {
            Direction::Up => passed.start,
            Direction::Down => passed.end - block.len(),
        };
        let (mut start, mut moved) = loop {
            let Some(start) = way.last().map(start_beyond) else {
                return Ok(false);
            };
            match self.moved(block, start)? {
                Some(moved) => break (start, moved),
                None => way.truncate(way.len() / 4),
            }
        };

        let mut after = self.order.widths(&moved)?;
        shift(&mut after, &(start..start + block.len()), block.start);
        let sum = |widths: &[u64], range: &Range<usize>| widths[range.clone()].iter().sum::<u64>();
        let before = size(&self.diagrams);
        let (mut others, mut best) = (
            before - sum(widths, block),
            (before.min(size(&moved)), start),
        );
        for passed in &way {
            others = others + sum(&after, passed) - sum(widths, passed);
            let own = sum(&after, passed) * block.len() as u64 / passed.len() as u64;
            if others + own < best.0 {
                best = (others + own, start_beyond(passed));
            }
        }
        if best.1 != start {
            if size(&moved) >= before {
                moved.clear();
            }
            if let Some(nearer) = self.moved(block, best.1)?
                && (moved.is_empty() || size(&nearer) < size(&moved))
            {
                (start, moved) = (best.1, nearer);
            }
        }
        let gains = !moved.is_empty() && size(&moved) < before;
        if gains {
            shift(&mut self.order.members, block, start);
            self.diagrams = moved;
        }
        Ok(gains)
    }

    /// The diagrams with `block` at `start`, unless they grow too much or the effort is spent.
    fn moved(&mut self, block: &Range<usize>, start: usize) -> Result<Option<Vec<Diagram>>> {
        if self.effort.is_spent() {
            return Ok(None);
        }
        let mut targets = self.order.variables.clone();
        shift(&mut targets, &(start..start + block.len()), block.start);
        let (nodes, sweeps) = (
            size(&self.diagrams),
            block.len().min(block.start.abs_diff(start)),
        );
        self.effort.spend(SWEEP * nodes * sweeps as u64);
        match self.relabelled(&targets, |own| GROWTH * own + nodes / 8) {
            Err(Error::WorkLimitExceeded) => self.engine.control().check().map(|()| None),
            outcome => outcome.map(Some),
        }
    }

    /// The positions between the top and the bottom of the diagrams that have a variable of `block`.
    fn surroundings(&self, block: &Range<usize>) -> Range<usize> {
        let mut all = block.clone();
        for diagram in self.diagrams.iter().filter(|diagram| diagram.depth() > 0) {
            let [top, bottom] = <[_; 2]>::from(diagram.variables().into_inner())
                .map(|end| self.order.position(end));
            if top < block.end && block.start <= bottom {
                all = all.start.min(top)..all.end.max(bottom + 1);
            }
        }
        all
    }
}
