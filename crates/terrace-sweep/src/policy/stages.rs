//! Several levels of a sweep for each variable, of which one makes nodes and the others are nested.

use em_primitives::{Budget, Buffer};
use terrace_diagram::{Level, Rank, Variable};

use super::MergedLevel;
use crate::Result;

/// Stages count from the top. Each reads both operands, whose arcs lead to the first.
pub(crate) struct Stages {
    levels: Buffer<MergedLevel>,
    count: usize,
    /// No operand has it, so it marks the nested levels.
    unused: Variable,
}

impl Stages {
    /// `count` stages for each variable of the `operands`, of which the `result`-th makes nodes.
    pub(crate) fn new(
        budget: &Budget,
        operands: [&[Level]; 2],
        count: usize,
        result: usize,
    ) -> Result<Self> {
        let has = |levels: &[Level], variable: Variable| {
            (levels.binary_search_by(|level| variable.cmp(&level.variable))).is_ok()
        };
        let mut unused = Variable(u32::MAX);
        while operands.iter().any(|levels| has(levels, unused)) {
            unused.0 -= 1;
        }
        let (mut levels, mut next) = (Buffer::new(budget), [0; 2]);
        loop {
            let heads = [0, 1].map(|at| operands[at].get(next[at]).map(|level| level.variable));
            let Some(variable) = heads[0].max(heads[1]) else {
                return Ok(Self {
                    levels,
                    count,
                    unused,
                });
            };
            let mut operand_ranks = [Rank::NONE; _];
            for operand in (0..2).filter(|&operand| heads[operand] == Some(variable)) {
                operand_ranks[operand] = Rank::of_level(next[operand]);
                next[operand] += 1;
            }
            for stage in (0..count).rev() {
                let variable = if stage == result { variable } else { unused };
                levels.push(MergedLevel {
                    variable,
                    operand_ranks,
                })?;
            }
        }
    }

    pub(super) fn levels(&self) -> &[MergedLevel] {
        &self.levels
    }

    /// The stage of a level of the sweep.
    #[inline(always)]
    pub(super) fn of(&self, rank: Rank) -> usize {
        self.count - 1 - rank.level() % self.count
    }

    pub(super) fn is_nested(&self, variable: Variable) -> bool {
        variable == self.unused
    }
}
