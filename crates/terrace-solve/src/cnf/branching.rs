//! Which variable a search splits on.
//!
//! A variable scores with its open clauses and its part in recent conflicts (Sang, Beame and Kautz,
//! 2005), less a handicap for its place in the structure of the part.

use terrace::{Context, Result};

use super::components::Components;
use super::parts::Part;
use super::propagate::Literal;
use super::{elimination, sweep};
use crate::charged::Table;

/// A level of an elimination tree counts as many clauses as this, divided by the square of the
/// tree's height. A high tree says little, and leaves the choice to clauses and conflicts.
const TREE_WEIGHT: f64 = 30_000.0;
/// A sweep is of use only if nothing distracts it.
const SWEEP_WEIGHT: f64 = 1e6;
const ACTIVITY_WEIGHT: f64 = 4.0;

#[derive(Clone, Copy)]
pub(super) enum Rule {
    /// From the root of an elimination tree, so that components come apart early.
    Tree,
    /// From one end to the other, so that the same remainders come up again and again.
    Sweep,
}

pub(super) struct Branching {
    /// For each variable, what is taken off its open clauses and its activity.
    handicaps: Table<f64>,
}

impl Branching {
    pub(super) fn new(ctx: &Context, part: &Part<'_>, rule: Rule) -> Result<Self> {
        let (ranks, weight) = match rule {
            Rule::Tree => {
                let depths = elimination::depths(ctx, part)?;
                let height = f64::from(depths.iter().fold(1, |most, &own| own.max(most)));
                (depths, TREE_WEIGHT / (height * height))
            }
            Rule::Sweep => (sweep::ranks(ctx, part)?, SWEEP_WEIGHT),
        };
        let handicaps = Table::collect(ctx, ranks.iter().map(|&rank| weight * f64::from(rank)))?;
        Ok(Self { handicaps })
    }

    pub(super) fn handicap(&self, variable: usize) -> f64 {
        self.handicaps[variable]
    }

    /// The literal of the last component to try first. It is shown if any is.
    pub(super) fn choose(
        &self,
        components: &Components<'_>,
        activities: &[f32],
        is_shown: &[bool],
    ) -> Option<Literal> {
        let scored = components.variables.iter().map(|&variable| {
            let variable = variable as usize;
            let [low, high] = [false, true].map(|value| Literal::new(variable, value));
            let uses = [low, high].map(|literal| f64::from(components.uses(literal)));
            let score = uses[0] + uses[1] + ACTIVITY_WEIGHT * f64::from(activities[variable]);
            let literal = if uses[0] > uses[1] { low } else { high };
            (
                is_shown[variable],
                score - self.handicaps[variable],
                literal,
            )
        });
        let best = scored.max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        best.map(|(.., literal)| literal)
    }
}
