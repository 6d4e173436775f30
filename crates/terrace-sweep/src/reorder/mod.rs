//! Sifting: each variable in turn goes to the place where the diagrams are smallest.
//!
//! Diagrams that fit in memory become a `forest`, whose levels swap `in_place`. Of larger ones, as
//! many levels as fit do, `by_windows`. What no window can hold or reach moves `by_sweeps`.

mod by_sweeps;
mod by_windows;
mod explore;
mod forest;
mod in_place;
mod order;
mod seams;
mod swap;

use std::ops::Range;

use em_primitives::{Bytes, Reservation};
use terrace_diagram::{Diagram, Kind, Variable};

use crate::ops::permute_within;
use crate::sweep::Engine;
use crate::{Error, Result};
use by_windows::Coverage;
use order::Order;

/// Small diagrams get the effort of this many nodes more.
const FREE_NODES: u64 = 1 << 13;
/// The lists that are kept by diagram.
const PER_DIAGRAM: Bytes = Bytes::new(128);
/// What a diagram keeps in memory even if its nodes are on disk.
const PER_RESULT: Bytes = Bytes::new(512);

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

impl Sifting {
    /// Fails if the settings make no sense.
    pub fn check(&self) -> Result<()> {
        if self.max_growth.is_nan() || self.max_growth < 1.0 {
            return Err(Error::InvalidArgument(format!(
                "the most growth while sifting is a factor of at least 1, and not {}",
                self.max_growth
            )));
        }
        let groups = order::sorted(&self.groups);
        match groups.array_windows().find(|[a, b]| b.start < a.end) {
            Some([_, b]) => Err(Error::InvalidArgument(format!(
                "variable {} is in two groups",
                b.start
            ))),
            None => Ok(()),
        }
    }
}

/// Diagrams in a new order.
#[derive(Debug)]
pub struct Sifted {
    /// One for each that was given.
    pub diagrams: Vec<Diagram>,
    /// The old and the new number of each variable that has moved, by its old one.
    pub moved: Vec<(u32, u32)>,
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
    /// Held until the first results are made, so that a lack of memory shows before the work.
    room_for_results: Option<Reservation>,
}

/// The `diagrams` in an order in which they have no more nodes together.
pub fn sift(
    engine: &Engine,
    kind: Kind,
    diagrams: Vec<Diagram>,
    sifting: &Sifting,
) -> Result<Sifted> {
    sifting.check()?;
    engine.control().check()?;
    let _charge = engine.reserve(PER_DIAGRAM * diagrams.len() as u64)?;
    let mut sifter = Sifter {
        engine,
        kind,
        room_for_results: Some(engine.reserve(PER_RESULT * diagrams.len() as u64)?),
        order: Order::new(engine, &diagrams, sifting)?,
        growth: sifting.max_growth - 1.0,
        effort: Effort(sifting.effort.saturating_mul(size(&diagrams) + FREE_NODES)),
        diagrams,
    };
    sifter.run().map_err(|error| engine.explain(error))?;
    sifter.renumber()?;
    Ok(Sifted {
        moved: sifter.order.moved(),
        diagrams: sifter.diagrams,
    })
}

impl Sifter<'_> {
    fn run(&mut self) -> Result<()> {
        let (mut tried, mut is_offset) = (vec![false; self.order.depth()], false);
        while self.order.depth() > 1 && size(&self.diagrams) > 0 && !self.effort.is_spent() {
            let before = size(&self.diagrams);
            let coverage = self.sift_by_windows(is_offset)?;
            let after = size(&self.diagrams);
            match coverage {
                Coverage::Whole => break,
                Coverage::Windows if !is_offset || is_worth_repeating(before, after) => {
                    is_offset = !is_offset;
                }
                // After a large gain the windows, which cost far less, have another turn.
                _ if self.sift_by_sweeps(after - after.div_ceil(4), &mut tried)? => {
                    is_offset = false
                }
                _ => break,
            }
        }
        Ok(())
    }

    /// A run of unused variables has taken one position so far, and now gets all its numbers.
    fn renumber(&mut self) -> Result<()> {
        let numbers = self.order.numbers();
        if numbers != self.order.variables {
            self.diagrams = self.relabelled(&numbers, |_| u64::MAX)?;
        }
        Ok(())
    }

    /// The diagrams with the variable of `targets` for each position. One of some number of nodes may
    /// take `most_requests` in a sweep.
    fn relabelled(
        &self,
        targets: &[u32],
        most_requests: impl Fn(u64) -> u64,
    ) -> Result<Vec<Diagram>> {
        let target = |&variable: &u32| targets[self.order.position(Variable(variable))];
        let relabel = |diagram: &Diagram| {
            let variables = self.engine.variables_of(diagram)?;
            let targets: Vec<_> = variables.iter().map(target).collect();
            let most = most_requests(diagram.cuts().nodes());
            match targets == variables {
                true => Ok(diagram.clone()),
                false => permute_within(self.engine, self.kind, diagram, targets, most),
            }
        };
        self.diagrams.iter().map(relabel).collect()
    }
}
