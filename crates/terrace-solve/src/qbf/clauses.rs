//! Bucket elimination: each conjunct waits in the bucket of its innermost variable.

use terrace::{Bdd, Context};
use terrace_formats::{Block, Cnf, Literal, Quantifier};

use super::{QbfAnswer, choose_way_to};
use crate::charged::{Lists, Table};
use crate::order::inverse;
use crate::order_choice::listed_levels;
use crate::shard::value_in;
use crate::{Order, OrderChoice, Result};

pub(super) fn solve(
    ctx: &Context,
    prefix: &[Block],
    cnf: &Cnf,
    cube: &[(usize, bool)],
    order: &OrderChoice,
) -> Result<QbfAnswer> {
    let levels = Levels::new(ctx, prefix, cnf, order)?;
    // From the outside in, and within a block from the top, since the bottom is cheapest to quantify.
    let mut sequence = Table::with_capacity(ctx, levels.0.len())?;
    for block in prefix {
        let start = sequence.len();
        let bound = |&variable| (levels.of(variable), block.quantifier());
        sequence.extend(block.variables().iter().map(bound))?;
        sequence[start..].sort_unstable_by_key(|&(level, _)| level);
    }
    let mut buckets = Buckets::new(ctx, cnf, cube, &levels, &sequence)?;

    let outermost = prefix.first().map_or(0, |block| block.variables().len());
    let (mut chosen, mut choices) = (Table::filled(ctx, false, sequence.len())?, Table::new(ctx)?);
    for position in (0..sequence.len()).rev() {
        if buckets.is_false {
            break;
        }
        let mut bucket = buckets.take_innermost()?;
        match (sequence[position], bucket.first()) {
            (_, None) => {}
            ((level, Quantifier::Exists), _) => {
                let conjunction = ctx.and_all(bucket.drain())?;
                buckets.add(conjunction.exists([level])?)?;
                choices.extend((position < outermost).then_some((level, conjunction)))?;
            }
            // No conjunct is true, and nothing is left to stop the opponent from falsifying one.
            ((_, Quantifier::Forall), Some(conjunct)) if position < outermost => {
                choose_way_to(false, conjunct, &mut chosen)?;
                buckets.is_false = true;
            }
            ((level, Quantifier::Forall), _) => {
                for conjunct in bucket.drain() {
                    buckets.add(conjunct.forall([level])?)?;
                }
            }
        }
    }
    // Given the values further out, one value of each variable satisfies its bucket.
    for (level, conjunction) in choices.drain().rev() {
        let false_will_do = conjunction.eval(|level| chosen[level as usize])?;
        chosen[level as usize] = !false_will_do;
    }
    QbfAnswer::new(ctx, prefix, !buckets.is_false, |v| {
        chosen[levels.of(v) as usize]
    })
}

/// The literals of `clause` to which `cube` gives no value.
fn free<'a>(clause: &'a [Literal], cube: &'a [(usize, bool)]) -> impl Iterator<Item = &'a Literal> {
    clause
        .iter()
        .filter(|literal| value_in(cube, literal.variable() as usize).is_none())
}

struct Buckets<'a> {
    ctx: &'a Context,
    levels: &'a Levels,
    /// Values that the clauses are read with.
    cube: &'a [(usize, bool)],
    /// By level, the variable's position in the prefix.
    positions: Table<u32>,
    /// By position. A clause becomes a diagram, which is many times as large, only in its turn.
    clauses: Lists<&'a [Literal]>,
    /// By position, the results of eliminations. None is constant.
    derived: Table<Table<Bdd>>,
    is_false: bool,
}

impl<'a> Buckets<'a> {
    fn new(
        ctx: &'a Context,
        cnf: &'a Cnf,
        cube: &'a [(usize, bool)],
        levels: &'a Levels,
        sequence: &[(u32, Quantifier)],
    ) -> Result<Self> {
        let ordered = Table::collect(ctx, sequence.iter().map(|&(level, _)| level))?;
        let positions = inverse(Some(ctx), &ordered)?;
        let mut innermost = Table::with_capacity(ctx, cnf.clauses().len())?;
        let is_true = |l: &Literal| value_in(cube, l.variable() as usize) == Some(l.is_positive());
        let open = cnf.clauses().filter(|clause| !clause.iter().any(is_true));
        let clauses = open
            .clone()
            .filter(|clause| free(clause, cube).next().is_some());
        for clause in clauses.clone() {
            ctx.check_limits()?;
            let position = |l: &Literal| positions[levels.of(l.variable()) as usize];
            innermost.extend(free(clause, cube).map(position).max())?;
        }
        let placed = innermost
            .iter()
            .map(|&position| position as usize)
            .zip(clauses);
        let mut derived = Table::with_capacity(ctx, sequence.len())?;
        for _ in sequence {
            derived.push(Table::new(ctx)?)?;
        }
        Ok(Self {
            ctx,
            levels,
            cube,
            positions,
            clauses: Lists::grouped(ctx, sequence.len(), placed)?,
            derived,
            is_false: innermost.len() < open.count(),
        })
    }

    /// Removes the last bucket. None of its conjuncts is constant.
    fn take_innermost(&mut self) -> Result<Table<Bdd>> {
        let Some(mut derived) = self.derived.pop() else {
            return Ok(Table::new(self.ctx)?);
        };
        let clauses = &self.clauses[self.derived.len()];
        let mut bucket = Table::with_capacity(self.ctx, clauses.len() + derived.len())?;
        for clause in clauses {
            self.ctx.check_limits()?;
            let literal = |l: &Literal| (self.levels.of(l.variable()), l.is_positive());
            let conjunct = self.ctx.clause(free(clause, self.cube).map(literal))?;
            bucket.extend(Some(conjunct).filter(|conjunct| !conjunct.is_true()))?;
        }
        bucket.extend(derived.drain())?;
        Ok(bucket)
    }

    fn add(&mut self, conjunct: Bdd) -> Result<()> {
        let support = conjunct.support()?.into_iter();
        match support.map(|level| self.positions[level as usize]).max() {
            Some(innermost) => self.derived[innermost as usize].push(conjunct)?,
            None => self.is_false |= conjunct.is_false(),
        }
        Ok(())
    }
}

/// Each variable of the prefix, ascending, and its level. A QDIMACS header can declare billions of
/// variables that are never used, so the levels are dense.
struct Levels(Table<(u32, u32)>);

impl Levels {
    fn new(ctx: &Context, prefix: &[Block], cnf: &Cnf, order: &OrderChoice) -> Result<Self> {
        let variables = prefix.iter().flat_map(Block::variables).copied();
        let mut pairs = Table::with_capacity(ctx, variables.clone().count())?;
        pairs.extend(variables.clone().zip(0..))?;
        pairs.sort_unstable();
        let mut in_prefix = Self(pairs);
        // The level of each position in the prefix.
        let levels = match order {
            OrderChoice::Auto => return Ok(in_prefix),
            OrderChoice::Rule(Order::Input) => {
                let ordered = Table::collect(ctx, in_prefix.0.iter().map(|pair| pair.1))?;
                inverse(Some(ctx), &ordered)?
            }
            OrderChoice::Rule(_) => {
                let occurring = cnf.clauses().flatten().map(|literal| literal.variable());
                let (mut levels, mut next) = (Table::filled(ctx, u32::MAX, in_prefix.0.len())?, 0);
                for variable in occurring.chain(variables) {
                    ctx.check_limits()?;
                    let level = &mut levels[in_prefix.of(variable) as usize];
                    if *level == u32::MAX {
                        (*level, next) = (next, next + 1);
                    }
                }
                levels
            }
            OrderChoice::Listed(entries) => {
                listed_levels(ctx, entries, variables.map(|v| (v + 1).to_string()))?
            }
        };
        for (_, level) in in_prefix.0.iter_mut() {
            *level = levels[*level as usize];
        }
        Ok(in_prefix)
    }

    /// The prefix has every variable that occurs, even a free one.
    fn of(&self, variable: u32) -> u32 {
        self.0[self.0.partition_point(|pair| pair.0 < variable)].1
    }
}
