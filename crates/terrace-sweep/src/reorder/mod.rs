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

use em_primitives::Bytes;
use terrace_diagram::{Diagram, Kind};

use crate::sweep::Engine;
use crate::{Error, Result};
use by_windows::Coverage;
use order::Order;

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
}

/// The `diagrams` in an order in which they have no more nodes together.
pub fn sift(
    engine: &Engine,
    kind: Kind,
    diagrams: Vec<Diagram>,
    sifting: &Sifting,
) -> Result<Sifted> {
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
}
