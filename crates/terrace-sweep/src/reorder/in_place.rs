//! Sifting in memory.
//!
//! A pass gives each block of variables a turn, the widest first. Symmetric neighbours count as one
//! block (Panda, Somenzi and Plessier, 1994). Early passes let the forest grow very little, so they
//! take the gains that lie near, and leave a smaller forest to those that look further.
//!
//! Each thread explores in a copy of its own. Most blocks stay where they are; once one moves, what
//! was found for later ones is dropped. So the result is the same on any number of threads.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use terrace_diagram::lock;

use super::explore::{Explorer, Finding, Reach};
use super::forest::{Forest, Label};
use super::order::{Direction, Member, blocks};
use super::{Effort, is_worth_repeating};
use crate::Result;
use crate::plan::NODES_PER_REQUEST;
use crate::runtime::Job;

/// The growth that the first passes allow, and how much of the remaining effort they would take if
/// every block went as far as it may.
const NEAR_PASSES: [(f64, f64); 3] = [(0.002, 0.25), (0.008, 1.0), (0.03, 4.0)];
const FAR_SHARE: f64 = 8.0;
/// The effort is counted up after this many turns for each thread.
const TURNS_PER_LANE: usize = 16;

/// A block, by its first row.
#[derive(Clone, Copy)]
struct Turn {
    label: Label,
    len: usize,
}

pub(super) struct Search<'a> {
    /// It never explores, and always has the best order so far.
    best: Explorer<'a>,
    explorers: Vec<Explorer<'a>>,
    /// By label.
    positions: Vec<usize>,
    members: &'a [Member],
}

impl<'a> Search<'a> {
    /// `forest` has the `members`, and each of the `spare` ones is empty.
    pub(super) fn new(
        job: &Job<'a>,
        members: &'a [Member],
        forest: Forest,
        spare: impl Iterator<Item = Forest>,
    ) -> Self {
        let explorer = |forest| Explorer::new(forest, job.runtime.control());
        Self {
            best: explorer(forest),
            explorers: spare.map(explorer).collect(),
            positions: (0..members.len()).collect(),
            members,
        }
    }

    /// Sifts until that gains little, and returns the forest. `None` if there is no room to explore.
    pub(super) fn run(
        mut self,
        job: &mut Job<'_>,
        growth: f64,
        effort: &mut Effort,
    ) -> Result<Option<Forest>> {
        let best = &self.best.forest;
        self.explorers
            .retain_mut(|explorer| explorer.catch_up(best));
        if self.explorers.is_empty() {
            return Ok(None);
        }
        for (near, share) in NEAR_PASSES.into_iter().filter(|&(near, _)| near < growth) {
            self.pass(job, near, share, effort)?;
        }
        loop {
            let before = self.best.forest.size;
            self.pass(job, growth, FAR_SHARE, effort)?;
            if !is_worth_repeating(before, self.best.forest.size) {
                break;
            }
        }
        Ok(Some(self.best.forest))
    }

    fn pass(
        &mut self,
        job: &mut Job<'_>,
        growth: f64,
        share: f64,
        effort: &mut Effort,
    ) -> Result<()> {
        if effort.is_spent() {
            return Ok(());
        }
        let work = effort.left() as f64 * share / (2 * self.members.len()) as f64;
        let reaches = [Direction::Up, Direction::Down].map(|direction| Reach {
            direction,
            growth,
            work: work as u64,
        });
        let turns = self.turns();
        let mut next = 0;
        while next < turns.len() {
            job.note_level(next + 1, turns.len(), self.best.forest.size);
            let batch = &turns[next..turns
                .len()
                .min(next + TURNS_PER_LANE * self.explorers.len())];
            for (turn, finding) in batch.iter().zip(self.explore(job, batch, reaches)?) {
                if effort.is_spent() {
                    return Ok(());
                }
                effort.spend(finding.work);
                next += 1;
                if finding.size < self.best.forest.size {
                    self.commit(job, self.block(*turn), finding.start)?;
                    break;
                }
            }
            job.show_progress();
        }
        Ok(())
    }

    /// Ties symmetric neighbours together, and lists the blocks that may move.
    fn turns(&mut self) -> Vec<Turn> {
        let forest = &self.best.forest;
        let own = |position: usize| self.members[forest.rows[position].label.get()];
        let member = |position: usize| Member {
            is_tied: own(position).is_tied
                || (position > 0
                    && !(own(position - 1).is_held || own(position).is_held)
                    && forest.are_symmetric(position - 1)),
            ..own(position)
        };
        let members: Vec<_> = (0..self.members.len()).map(member).collect();
        let widest = |block: &Range<usize>| block.clone().map(|at| forest.width(at)).max();
        let mut blocks: Vec<_> = blocks(&members)
            .filter(|block| !members[block.start].is_held && widest(block) > Some(0))
            .collect();
        blocks.sort_by_cached_key(|block| Reverse(widest(block)));
        let turn = |block: Range<usize>| Turn {
            label: forest.rows[block.start].label,
            len: block.len(),
        };
        let turns = blocks.into_iter().map(turn).collect();
        for explorer in self.explorers.iter_mut().chain([&mut self.best]) {
            for (row, &member) in explorer.forest.rows.iter_mut().zip(&members) {
                row.member = member;
            }
        }
        turns
    }

    fn block(&self, turn: Turn) -> Range<usize> {
        let start = self.positions[turn.label.get()];
        start..start + turn.len
    }

    /// The better finding of both `reaches` for each of the `turns`, up to the first that gains.
    fn explore(
        &mut self,
        job: &Job<'_>,
        turns: &[Turn],
        reaches: [Reach; 2],
    ) -> Result<Vec<Finding>> {
        let blocks: Vec<_> = turns.iter().map(|&turn| self.block(turn)).collect();
        let best = &self.best.forest;
        let (next, needed) = (AtomicUsize::new(0), AtomicUsize::new(blocks.len()));
        let findings = blocks
            .iter()
            .map(|block| [Finding::in_place(best, block); 2]);
        let findings = Mutex::new(findings.collect::<Vec<_>>());
        job.each(
            best.size / NODES_PER_REQUEST,
            &mut self.explorers,
            |explorer| {
                // One that has no room for its copy leaves the turns to the others.
                while next.load(Relaxed) / 2 < needed.load(Relaxed) && explorer.catch_up(best) {
                    let task = next.fetch_add(1, Relaxed);
                    let (turn, side) = (task / 2, task % 2);
                    let is_moot = || turn >= needed.load(Relaxed);
                    if is_moot() {
                        break;
                    }
                    let finding = explorer.explore(best, &blocks[turn], reaches[side], &is_moot)?;
                    if finding.size < best.size {
                        needed.fetch_min(turn + 1, Relaxed);
                    }
                    lock(&findings)[turn][side] = finding;
                }
                Ok(())
            },
        )?;
        let better = |&[up, down]: &[Finding; 2]| Finding {
            work: up.work + down.work,
            ..if down.size < up.size { down } else { up }
        };
        let findings = lock(&findings);
        Ok(findings[..needed.into_inner()].iter().map(better).collect())
    }

    /// Moves `block` to `start` for good, if there is room.
    fn commit(&mut self, job: &Job<'_>, block: Range<usize>, start: usize) -> Result<()> {
        self.explorers[0].catch_up(&self.best.forest);
        let work = AtomicU64::new(0);
        job.each(
            self.best.forest.size / NODES_PER_REQUEST,
            &mut self.explorers,
            |explorer| {
                work.fetch_max(explorer.follow(&block, start)?, Relaxed);
                Ok(())
            },
        )?;
        let Some(first) = self
            .explorers
            .iter_mut()
            .find(|explorer| explorer.is_current)
        else {
            return Ok(());
        };
        std::mem::swap(first, &mut self.best);
        first.is_current = first.prefers_swaps(&self.best.forest, work.into_inner());
        first.follow(&block, start)?;
        let best = &mut self.best.forest;
        if best.wear > 2 * best.size + best.rows.len() as u64 {
            if first.forest.copy_in_order(best).is_ok() {
                std::mem::swap(&mut first.forest, best);
            }
            (self.explorers.iter_mut()).for_each(|explorer| explorer.is_current = false);
        }
        for position in block.start.min(start)..block.end.max(start + block.len()) {
            self.positions[best.rows[position].label.get()] = position;
        }
        Ok(())
    }
}
