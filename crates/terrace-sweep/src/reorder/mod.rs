//! Sifting: each variable in turn goes to the place where the diagrams are smallest.
//!
//! Diagrams that fit in memory become a `forest`, whose levels swap `in_place`. Of larger ones, one
//! `window` of levels after another does. What no window can hold or reach moves `by_sweeps`.

mod by_sweeps;
mod explore;
mod forest;
mod in_place;
mod order;
mod swap;
mod window;

use std::ops::Range;

use em_primitives::Bytes;
use terrace_diagram::{Diagram, Kind};

use crate::plan::{Pattern, Window};
use crate::runtime::Operation;
use crate::sweep::Engine;
use crate::{Error, Result};
use forest::{Forest, Row};
use in_place::Search;
use order::Order;
use window::{Refusal, Seams};

/// Small diagrams get the effort of this many nodes more.
const FREE_NODES: u64 = 1 << 13;
/// The lists that are kept by diagram.
const PER_DIAGRAM: Bytes = Bytes::new(128);

/// What may move, and how hard to try.
#[derive(Clone, Debug)]
pub struct Sifting {
    /// Each moves as one.
    pub groups: Vec<Range<u32>>,
    /// These stay, and nothing passes them.
    pub held: Vec<Range<u32>>,
    /// The work allowed for each node.
    pub effort: u64,
    /// The factor by which the diagrams may grow while a variable is on its way.
    pub max_growth: f64,
}

/// The work that is left. It counts what a search needs and not what threads do in vain, so that it
/// runs out at the same point in every run.
struct Effort(u64);

impl Effort {
    fn left(&self) -> u64 {
        self.0
    }

    fn is_spent(&self) -> bool {
        self.0 == 0
    }

    fn spend(&mut self, work: u64) {
        self.0 = self.0.saturating_sub(work);
    }
}

fn size(diagrams: &[Diagram]) -> u64 {
    diagrams.iter().map(|diagram| diagram.cuts().nodes()).sum()
}

/// Whether a round that went from `before` to `after` nodes calls for another.
fn is_worth_repeating(before: u64, after: u64) -> bool {
    after < before - before / 16
}

struct Sifter<'a> {
    engine: &'a Engine,
    kind: Kind,
    diagrams: Vec<Diagram>,
    order: Order,
    growth: f64,
    effort: Effort,
}

/// The `diagrams` in an order in which they have no more nodes together, and the old and the new
/// number of each variable that has moved, by its old one.
pub fn sift(
    engine: &Engine,
    kind: Kind,
    diagrams: Vec<Diagram>,
    sifting: &Sifting,
) -> Result<(Vec<Diagram>, Vec<(u32, u32)>)> {
    if sifting.max_growth.is_nan() || sifting.max_growth < 1.0 {
        return Err(Error::InvalidArgument(format!(
            "the most growth while sifting is a factor of at least 1, and not {}",
            sifting.max_growth
        )));
    }
    engine.control().check()?;
    let _charge = engine.reserve(PER_DIAGRAM * diagrams.len() as u64)?;
    let mut sifter = Sifter {
        engine,
        kind,
        order: Order::new(engine, &diagrams, sifting)?,
        growth: sifting.max_growth - 1.0,
        effort: Effort(sifting.effort.saturating_mul(size(&diagrams) + FREE_NODES)),
        diagrams,
    };
    sifter.run().map_err(|error| engine.explain(error))?;
    Ok((sifter.diagrams, sifter.order.moved()))
}

impl Sifter<'_> {
    fn run(&mut self) -> Result<()> {
        let (depth, mut tried) = (self.order.depth(), vec![false; self.order.depth()]);
        // The borders between windows are to lie elsewhere in each round.
        let mut is_offset = false;
        while depth > 1 && !self.effort.is_spent() {
            let (before, widths) = (size(&self.diagrams), self.order.widths(&self.diagrams)?);
            let windows = self.windows(&widths, is_offset);
            if windows.first() == Some(&(0..depth))
                && self.sift_window(0..depth, self.effort.left())?
            {
                break;
            }
            let nodes = |window: &Range<usize>| widths[window.clone()].iter().sum::<u64>();
            let covered: u64 = windows.iter().map(nodes).sum();
            // Windows that leave out most of the nodes can wait until those are fewer.
            if covered >= before / 2 {
                let (share, mut pending) = (self.effort.left() / 3, windows);
                while let Some(window) = pending.pop() {
                    let work = share as f64 * nodes(&window) as f64 / covered as f64;
                    if !self.sift_window(window.clone(), work as u64)? {
                        pending.extend(self.halves(window));
                    }
                }
                is_offset = !is_offset;
                if is_offset || is_worth_repeating(before, size(&self.diagrams)) {
                    continue;
                }
            }
            let before = size(&self.diagrams);
            self.sift_by_sweeps(before - before / 4, &mut tried)?;
            if size(&self.diagrams) > before - before / 4 || before < 4 {
                break;
            }
        }
        Ok(())
    }

    /// The longest runs of blocks that fit in memory. The first is half as long if it `is_offset`.
    fn windows(&self, widths: &[u64], is_offset: bool) -> Vec<Range<usize>> {
        let resources = self.engine.resources();
        let fits = |window| resources.can_swap(window);
        let longest = |start: usize| {
            let (mut window, mut end) = (Window::default(), start);
            while let Some(&width) = widths.get(end)
                && fits(window.with_level(width))
            {
                (window, end) = (window.with_level(width), end + 1);
            }
            start..end
        };
        let (mut windows, mut start) = (Vec::new(), 0);
        while start < widths.len() {
            let mut window = longest(start);
            if is_offset && start == 0 && window.end < widths.len() {
                let mut left = widths[window.clone()].iter().sum::<u64>() / 2;
                let is_upper =
                    |&&width: &&u64| left.checked_sub(width).map(|rest| left = rest).is_some();
                window.end = widths[window.clone()].iter().take_while(is_upper).count();
            }
            window.end = self.order.block_start(window.end).max(start);
            start = match window.is_empty() {
                true => self.order.block_end(start),
                false => window.end,
            };
            windows.extend((window.len() > 1).then_some(window));
        }
        windows
    }

    /// The two halves of a `window` that had no room, as far as they have anything to sift.
    fn halves(&self, window: Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
        let middle = self.order.block_start(window.start.midpoint(window.end));
        let halves = [window.start..middle, middle..window.end].into_iter();
        halves.filter(move |half| (2..window.len()).contains(&half.len()))
    }

    /// Sifts the levels at `positions` in memory with at most that `work`, unless there is no room.
    fn sift_window(&mut self, positions: Range<usize>, work: u64) -> Result<bool> {
        let widths = self.order.widths(&self.diagrams)?;
        let window =
            (widths[positions.clone()].iter().copied()).fold(Window::default(), Window::with_level);
        let Self {
            engine,
            kind,
            diagrams,
            order,
            growth,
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
                    seams.join(job, output, diagrams, order, forest)?;
                    order.members[positions].copy_from_slice(&moved);
                }
                Ok(true)
            })?;
        self.effort.spend(allowed - effort.left());
        Ok(had_room)
    }
}
