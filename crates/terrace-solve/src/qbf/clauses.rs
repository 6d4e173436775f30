//! Bucket elimination: each conjunct waits in the bucket of its innermost variable.

use std::collections::HashMap;

use terrace::{Bdd, Context};
use terrace_formats::{Block, Cnf, Literal, Quantifier};

use super::{Levels, QbfAnswer, way_to};
use crate::order_choice::listed_levels;
use crate::{Order, OrderChoice, Result};

pub(super) fn solve(
    ctx: &Context,
    prefix: &[Block],
    cnf: &Cnf,
    order: &OrderChoice,
) -> Result<QbfAnswer> {
    let levels = levels(prefix, cnf, order)?;
    // From the outside in, and within a block from the top, since the bottom is cheapest to quantify.
    let mut sequence = Vec::new();
    for block in prefix {
        let start = sequence.len();
        let bound = |variable| (levels[variable], block.quantifier());
        sequence.extend(block.variables().iter().map(bound));
        sequence[start..].sort_unstable_by_key(|&(level, _)| level);
    }
    let mut buckets = Buckets::new(&sequence);
    for clause in cnf.clauses() {
        ctx.check_limits()?;
        let literal = |l: &Literal| (levels[&l.variable()], l.is_positive());
        buckets.add(ctx.clause(clause.iter().map(literal))?)?;
    }

    let outermost = prefix.first().map_or(0, |block| block.variables().len());
    let (mut chosen, mut choices) = (HashMap::new(), Vec::new());
    while let (false, Some(bucket)) = (buckets.is_false, buckets.waiting.pop()) {
        let position = buckets.waiting.len();
        match (sequence[position], bucket.first()) {
            (_, None) => {}
            ((level, Quantifier::Exists), _) => {
                let conjunction = ctx.and_all(bucket)?;
                buckets.add(conjunction.exists([level])?)?;
                choices.extend((position < outermost).then_some((level, conjunction)));
            }
            // No conjunct is true, and nothing is left to stop the opponent from falsifying one.
            ((_, Quantifier::Forall), Some(conjunct)) if position < outermost => {
                (chosen, buckets.is_false) = (way_to(false, conjunct)?, true);
            }
            ((level, Quantifier::Forall), _) => {
                for conjunct in bucket {
                    buckets.add(conjunct.forall([level])?)?;
                }
            }
        }
    }
    // Given the values further out, one value of each variable satisfies its bucket.
    for (level, conjunction) in choices.into_iter().rev() {
        let false_will_do = conjunction.eval(|level| chosen.get(&level) == Some(&true))?;
        chosen.insert(level, !false_will_do);
    }
    Ok(QbfAnswer::new(prefix, !buckets.is_false, &chosen, &levels))
}

struct Buckets {
    /// By level, the variable's position in the prefix.
    positions: Vec<usize>,
    /// By position. No conjunct is constant.
    waiting: Vec<Vec<Bdd>>,
    is_false: bool,
}

impl Buckets {
    fn new(sequence: &[(u32, Quantifier)]) -> Self {
        let mut positions = vec![0; sequence.len()];
        for (position, &(level, _)) in sequence.iter().enumerate() {
            positions[level as usize] = position;
        }
        Self {
            positions,
            waiting: vec![Vec::new(); sequence.len()],
            is_false: false,
        }
    }

    fn add(&mut self, conjunct: Bdd) -> Result<()> {
        let support = conjunct.support()?.into_iter();
        match support.map(|level| self.positions[level as usize]).max() {
            Some(innermost) => self.waiting[innermost].push(conjunct),
            None => self.is_false |= conjunct.is_false(),
        }
        Ok(())
    }
}

/// Numbers the variables of the prefix densely.
fn levels(prefix: &[Block], cnf: &Cnf, order: &OrderChoice) -> Result<Levels> {
    let mut variables: Vec<u32> = prefix.iter().flat_map(Block::variables).copied().collect();
    match order {
        OrderChoice::Auto => {}
        OrderChoice::Rule(Order::Input) => variables.sort_unstable(),
        OrderChoice::Rule(_) => {
            let mut first = HashMap::new();
            for (place, literal) in cnf.clauses().flatten().enumerate() {
                first.entry(literal.variable()).or_insert(place);
            }
            variables.sort_by_key(|variable| first.get(variable).unwrap_or(&usize::MAX));
        }
        OrderChoice::Listed(entries) => {
            let names: Vec<_> = variables.iter().map(|v| (v + 1).to_string()).collect();
            let levels = listed_levels(entries, names.iter().map(String::as_str))?;
            return Ok(variables.into_iter().zip(levels).collect());
        }
    }
    Ok(variables.into_iter().zip(0..).collect())
}
