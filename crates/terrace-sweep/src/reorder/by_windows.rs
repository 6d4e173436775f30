//! Takes as many neighbouring levels into memory as fit, and sifts them there.

use std::ops::Range;

use em_primitives::Bytes;

use super::forest::{Forest, Row};
use super::in_place::Search;
use super::seams::{Refusal, Seams};
use super::{Effort, Sifter, size};
use crate::Result;
use crate::plan::{Pattern, Window};
use crate::runtime::Operation;

/// How much of the diagrams a round of windows has sifted.
pub(super) enum Coverage {
    /// All levels at once.
    Whole,
    Windows,
    /// Nothing, because most nodes are on levels that are too wide.
    None,
}

impl Sifter<'_> {
    /// One round over all levels. If it `is_offset`, the borders lie between those of one that is not.
    pub(super) fn sift_by_windows(&mut self, is_offset: bool) -> Result<Coverage> {
        let (widths, all) = (self.order.widths(&self.diagrams)?, 0..self.order.depth());
        let nodes = |window: &Range<usize>| widths[window.clone()].iter().sum::<u64>();
        let mut pending = self.windows(&widths, is_offset);
        let covered: u64 = pending.iter().map(nodes).sum();
        if covered < nodes(&all) / 2 {
            return Ok(Coverage::None);
        }
        // Later rounds need effort too.
        let share = (self.effort.left() / 3) as f64 / covered as f64;
        while let Some(window) = pending.pop().filter(|_| !self.effort.is_spent()) {
            let work = match window == all {
                true => self.effort.left(),
                false => (share * nodes(&window) as f64) as u64,
            };
            if !self.sift_window(window.clone(), &widths, work)? {
                let middle = self.order.block_start(window.start.midpoint(window.end));
                let halves = [window.start..middle, middle..window.end].into_iter();
                pending.extend(halves.filter(|half| (2..window.len()).contains(&half.len())));
            } else if window == all {
                return Ok(Coverage::Whole);
            }
        }
        Ok(Coverage::Windows)
    }

    /// The longest runs of blocks that fit in memory, from the top.
    fn windows(&self, widths: &[u64], is_offset: bool) -> Vec<Range<usize>> {
        let resources = self.engine.resources();
        let longest = |start: usize, most: u64| {
            let (mut window, mut end) = (Window::default(), start);
            while let Some(wider) = widths.get(end).map(|&width| window.with_level(width))
                && wider.nodes <= most
                && resources.can_swap(wider)
            {
                (window, end) = (wider, end + 1);
            }
            (window.nodes, self.order.block_start(end))
        };
        let (mut windows, mut start) = (Vec::new(), 0);
        while start < widths.len() {
            let (nodes, mut end) = longest(start, u64::MAX);
            if is_offset && start == 0 && end < widths.len() {
                (_, end) = longest(start, nodes / 2);
            }
            windows.extend((end > start + 1).then_some(start..end));
            start = end.max(self.order.block_end(start));
        }
        windows
    }

    /// Sifts the levels at `positions` in memory with at most that `work`, unless there is no room.
    fn sift_window(&mut self, positions: Range<usize>, widths: &[u64], work: u64) -> Result<bool> {
        let window =
            (widths[positions.clone()].iter().copied()).fold(Window::default(), Window::with_level);
        let Self {
            engine,
            kind,
            diagrams,
            order,
            growth,
            room_for_results,
            ..
        } = self;
        let (mut effort, budget) = (
            Effort(work.min(self.effort.left())),
            engine.storage().budget(),
        );
        // Cutting a window out and joining it again reads all diagrams twice.
        let allowed = effort.left() + 2 * (size(diagrams) - window.nodes);
        let had_room =
            engine.rebuild(Operation::Reorder, Pattern::Swaps(window), |job, output| {
                let (members, lanes) = (&order.members[positions.clone()], job.plan().threads());
                let rows = Bytes::of::<Row>(2 * (window.depth * (lanes + 1)) as u64);
                let Some(_rows) = budget.try_reserve(rows) else {
                    return Ok(false);
                };
                let empty = || Forest::new(budget, *kind, members);
                let mut forest = empty();
                let seams = match Seams::cut(job, diagrams, order, positions.clone(), &mut forest) {
                    Ok(seams) => seams,
                    Err(Refusal::NoRoom) => return Ok(false),
                    Err(Refusal::Failed(error)) => return Err(error),
                };
                let search = Search::new(job, members, forest, (0..lanes).map(|_| empty()));
                let Some(forest) =
                    job.among_threads(|job| search.run(job, *growth, &mut effort))?
                else {
                    return Ok(false);
                };
                if forest.size < window.nodes {
                    let moved: Vec<_> = forest
                        .rows
                        .iter()
                        .map(|row| members[row.label.get()])
                        .collect();
                    *room_for_results = None;
                    seams.join(job, output, diagrams, order, forest)?;
                    order.members[positions].copy_from_slice(&moved);
                }
                Ok(true)
            })?;
        self.effort.spend(allowed - effort.left());
        Ok(had_room)
    }
}
