//! Takes a block of variables up and down a forest, to find its best place.

use std::ops::Range;

use super::forest::{Forest, NoRoom};
use super::order::{Direction, neighbour};
use crate::Error;
use crate::runtime::Control;

/// A swap costs as much as this many nodes, however narrow its levels are.
const SWAP: u64 = 8;
/// Work is reported, and the limits are checked, after this much.
const UNREPORTED: u64 = 1 << 14;
/// A swap takes as long for one node as a copy does for this many.
const COPIES_PER_SWAP: u64 = 6;

/// Where a block goes, and how far.
#[derive(Clone, Copy)]
pub(super) struct Reach {
    pub(super) direction: Direction,
    /// The share by which the forest may outgrow its least size on the way.
    pub(super) growth: f64,
    /// The work for each variable of the block.
    pub(super) work: u64,
}

/// What an exploration has found. It depends on the order alone, and not on the ids or the thread.
#[derive(Clone, Copy)]
pub(super) struct Finding {
    /// The best position for the top of the block.
    pub(super) start: usize,
    pub(super) size: u64,
    pub(super) work: u64,
}

impl Finding {
    pub(super) fn in_place(best: &Forest, block: &Range<usize>) -> Self {
        Self {
            start: block.start,
            size: best.size,
            work: 0,
        }
    }
}

/// Why a block did not get to where it was going.
enum Halt {
    /// The memory or the work allowed ran out in the middle of a step.
    Exhausted,
    Failed(Error),
}

impl From<NoRoom> for Halt {
    fn from(_: NoRoom) -> Self {
        Self::Exhausted
    }
}

/// A forest with the account of its work.
pub(super) struct Explorer<'a> {
    pub(super) forest: Forest,
    /// Whether the forest has the best order so far. Otherwise it is to be overwritten.
    pub(super) is_current: bool,
    control: &'a Control,
    work: u64,
    reported: u64,
}

impl<'a> Explorer<'a> {
    pub(super) fn new(forest: Forest, control: &'a Control) -> Self {
        Self {
            forest,
            is_current: false,
            control,
            work: 0,
            reported: 0,
        }
    }

    /// Moves `block` so that it begins at `start`, if the forest is current. Returns the work.
    pub(super) fn follow(&mut self, block: &Range<usize>, start: usize) -> Result<u64, Error> {
        let before = self.work;
        if self.is_current {
            let outcome = self.shift(&mut block.clone(), start, u64::MAX);
            self.settle(outcome)?;
        }
        Ok(self.work - before)
    }

    fn settle(&mut self, outcome: Result<(), Halt>) -> Result<(), Error> {
        self.is_current &= outcome.is_ok();
        match outcome {
            Err(Halt::Failed(error)) => Err(error),
            _ => Ok(()),
        }
    }

    /// Moves `block` so that it begins at `start`, unless the work would come to `most`.
    fn shift(&mut self, block: &mut Range<usize>, start: usize, most: u64) -> Result<(), Halt> {
        while block.start < start {
            (block.clone().rev()).try_for_each(|upper| self.swap(upper, most))?;
            *block = block.start + 1..block.end + 1;
        }
        while block.start > start {
            *block = block.start - 1..block.end - 1;
            block.clone().try_for_each(|upper| self.swap(upper, most))?;
        }
        Ok(())
    }

    #[inline]
    fn swap(&mut self, upper: usize, most: u64) -> Result<(), Halt> {
        self.work += SWAP + self.forest.swap(upper)?;
        if self.work - self.reported >= UNREPORTED {
            self.control.add_work(self.work - self.reported);
            self.reported = self.work;
            self.control.check().map_err(Halt::Failed)?;
        }
        (self.work < most).then_some(()).ok_or(Halt::Exhausted)
    }

    /// Gets the order of `best`, and says whether there was room for that.
    pub(super) fn catch_up(&mut self, best: &Forest) -> bool {
        self.is_current = self.is_current || self.forest.copy(best).is_ok();
        self.is_current
    }

    /// Whether swaps of that much `work` are quicker than a copy of `best`, and leave the ids in
    /// good enough order.
    pub(super) fn prefers_swaps(&self, best: &Forest, work: u64) -> bool {
        let copy = best.size + SWAP * best.rows.len() as u64;
        work * COPIES_PER_SWAP < copy && self.forest.wear < best.wear + 4 * copy
    }

    /// The best place for `block` within `reach`. The forest must have the order of `best`.
    /// The finding is worthless if meanwhile it `is_moot`.
    pub(super) fn explore(
        &mut self,
        best: &Forest,
        block: &Range<usize>,
        reach: Reach,
        is_moot: &dyn Fn() -> bool,
    ) -> Result<Finding, Error> {
        let (mut moved, before) = (block.clone(), self.work);
        let mut finding = Finding::in_place(best, block);
        let outcome = self.advance(&mut moved, reach, &mut finding, is_moot);
        self.settle(outcome)?;
        finding.work = self.work - before;
        self.is_current &= self.prefers_swaps(best, finding.work);
        self.follow(&moved, block.start)?;
        Ok(finding)
    }

    /// Moves `block` past its neighbours for as long as that may lead to a smaller forest.
    fn advance(
        &mut self,
        block: &mut Range<usize>,
        reach: Reach,
        finding: &mut Finding,
        is_moot: &dyn Fn() -> bool,
    ) -> Result<(), Halt> {
        let direction = reach.direction;
        let (before, depth, mut least) = (self.work, self.forest.rows.len(), self.forest.size);
        let allowed = before.saturating_add(reach.work.saturating_mul(block.len() as u64));
        // A large block is dear to move, and seldom gains after a long climb.
        let growth = reach.growth / (block.len() as f64).sqrt();
        // Two large blocks can blow up while one is halfway through the other.
        let most = allowed.saturating_add(4 * (least + SWAP * depth as u64));
        // The nodes that the block has yet to pass, once counting them costs less than the swaps did.
        let mut ahead = None;
        while self.work < allowed
            && !is_moot()
            && let Some(next) = neighbour(block, direction, depth, |at| self.forest.rows[at].member)
        {
            let (start, rest) = match direction {
                Direction::Up => (next.start, 0..block.start),
                Direction::Down => (next.end - block.len(), block.end..depth),
            };
            if ahead.is_none() && self.work - before >= depth as u64 {
                ahead = Some(self.nodes(rest));
            }
            if let Some(ahead) = &mut ahead {
                if self.lower_bound(block, direction, *ahead) >= finding.size {
                    break;
                }
                *ahead -= self.nodes(next);
            }
            self.shift(block, start, most)?;
            let size = self.forest.size;
            if size < finding.size {
                (finding.start, finding.size) = (start, size);
            }
            least = least.min(size);
            if (size - least) as f64 > least as f64 * growth {
                break;
            }
        }
        Ok(())
    }

    fn nodes(&self, positions: Range<usize>) -> u64 {
        positions.map(|position| self.forest.width(position)).sum()
    }

    /// The levels behind the block keep their widths. One that a variable sinks through keeps at
    /// least half of its nodes (Drechsler, Günther and Somenzi, 2001).
    fn lower_bound(&self, block: &Range<usize>, direction: Direction, ahead: u64) -> u64 {
        let behind = self.forest.size - ahead - self.nodes(block.clone());
        match direction {
            Direction::Up => behind,
            Direction::Down => behind + ahead.unbounded_shr(block.len() as u32),
        }
    }
}
