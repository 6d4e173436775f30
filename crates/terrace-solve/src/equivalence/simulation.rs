//! Simulation, which finds most differences long before a proof would, and confirms all others.

use terrace::{Context, Result};

use super::miter::{Miter, Witness};
use crate::charged::Table;

/// The values of a miter's nodes under 64 assignments.
pub(super) struct Simulation<'a> {
    miter: &'a Miter,
    pub(super) sources: Table<u64>,
    pub(super) nodes: Table<u64>,
}

impl<'a> Simulation<'a> {
    pub(super) fn new(ctx: &Context, miter: &'a Miter) -> Result<Self> {
        Ok(Self {
            miter,
            sources: Table::filled(ctx, 0, miter.sources)?,
            nodes: Table::filled(ctx, 0, miter.graph.len())?,
        })
    }

    /// Evaluates the nodes for the `sources`, and gives the first point that then differs.
    pub(super) fn run(&mut self, ctx: &Context) -> Result<Option<Witness>> {
        ctx.check_limits()?;
        self.miter.graph.simulate(&self.sources, &mut self.nodes);
        for point in &self.miter.points {
            let [f, g, care] = point.signals.map(|signal| signal.value(&self.nodes));
            let differing = (f ^ g) & care;
            if differing != 0 {
                let value = |word: &u64| word >> differing.trailing_zeros() & 1 == 1;
                return Ok(Some(Witness {
                    point: point.number,
                    first_value: value(&f),
                    assignment: Table::collect(ctx, self.sources.iter().map(value))?,
                }));
            }
        }
        Ok(None)
    }
}
