//! One shard's part of a count.
//!
//! The count is a product: of the few largest parts that share no variable, and of all the rest. Each
//! of those parts is divided into cubes of its shown variables, by splitting the cube that leaves the
//! most of it open, again and again.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use terrace::Context;
use terrace_formats::Cnf;

use super::branching::{Branching, Rule};
use super::count::count_within;
use super::parts::{Part, Parts};
use super::propagate::{Clauses, Literal, Propagator};
use super::shown_variables;
use super::simplify::Simplified;
use super::unread::{Need, drop_unread};
use crate::Result;
use crate::charged::Table;
use crate::shard::{Shard, Share, Split, Subtotal};

/// The most parts that are split. Each has at least a quarter as many clauses as the largest.
const MOST_PARTS: usize = 8;
/// The variables for which a split is tried out.
const CANDIDATES: usize = 16;
/// A split of which one side fails adds no cube, so there may be this many for each that is wanted.
const SPLITS_PER_CUBE: usize = 4;

/// This shard's part of each factor of [`cnf_count`](crate::cnf_count), for [`merge`](crate::merge), and
/// the nodes and splits that it took.
pub fn cnf_count_share(
    ctx: &Context,
    cnf: &Cnf,
    shard: Shard,
) -> Result<Share<(Vec<Subtotal>, u64)>> {
    let shown = shown_variables(ctx, cnf)?;
    // Factor 0 is the rest, which has one cube.
    let (mut factor_of, mut cubes) = (
        Table::filled(ctx, 0_u8, shown.len())?,
        vec![vec![Vec::new()]],
    );
    let formula = Simplified::new(ctx, cnf, &[])?;
    if shard.count() > 1 && !formula.is_contradictory {
        let parts = Parts::new(ctx, formula.clauses)?;
        let (count, largest) = (
            parts.iter().count(),
            parts.iter().last().map_or(0, |part| part.clauses().len()),
        );
        for part in parts.iter().skip(count.saturating_sub(MOST_PARTS)) {
            if 4 * part.clauses().len() >= largest {
                part.variables
                    .iter()
                    .for_each(|&variable| factor_of[variable as usize] = cubes.len() as u8);
                cubes.push(divide(ctx, &part, &shown, shard.wanted_cubes())?);
            }
        }
    }
    let (mut factors, mut effort, mut rank) = (vec![Subtotal::default(); cubes.len()], 0, 0);
    for (factor, (sum, cubes)) in factors.iter_mut().zip(&cubes).enumerate().rev() {
        for (cube, _) in cubes
            .iter()
            .zip(rank..)
            .filter(|&(_, rank)| shard.owns(rank))
        {
            let count = count_within(
                ctx,
                cnf,
                |variable| usize::from(factor_of[variable]) == factor,
                cube,
            )?;
            sum.add(&Subtotal::new(
                count.value().clone(),
                count.is_satisfiable(),
            ));
            effort += count.diagram_nodes() + count.splits();
        }
        rank += cubes.len();
    }
    let split = Split::Cubes(cubes[1..].iter().map(Vec::len).sum::<usize>().max(1));
    Ok(Share {
        value: (factors, effort),
        split,
    })
}

/// About `wanted` cubes that cover the models of `part` and do not overlap, the hardest first.
fn divide(
    ctx: &Context,
    part: &Part<'_>,
    shown: &[bool],
    wanted: usize,
) -> Result<Vec<Vec<Literal>>> {
    let is_shown = |local: usize| shown[part.variables[local] as usize];
    let mut clauses = part.copy_clauses(ctx)?;
    // To fix a gate that nothing reads would only give the counter more to do.
    drop_unread(ctx, &mut clauses, |local| {
        if is_shown(local) {
            Need::OneValue
        } else {
            Need::SomeValue
        }
    })?;
    let mut splitter = Lookahead {
        propagator: Propagator::new(ctx, &clauses)?,
        clauses: &clauses,
        branching: Branching::new(ctx, part, Rule::Tree)?,
        uses: Table::filled(ctx, 0, part.variables.len())?,
    };
    if !splitter.propagator.assume_units()? {
        return Ok(Vec::new());
    }
    let (mut open, mut done) = (
        BinaryHeap::from([(u64::MAX, Reverse(Vec::new()))]),
        Vec::new(),
    );
    let mut charge = ctx.reserve(0)?;
    for _ in 0..SPLITS_PER_CUBE * wanted {
        let has_enough = open.len() + done.len() >= wanted;
        let Some((size, Reverse(cube))) = (!has_enough).then(|| open.pop()).flatten() else {
            break;
        };
        ctx.check_limits()?;
        charge
            .resize(charge.bytes() + (128 + 2 * size_of_val(&cube[..]) as u64).into())
            .map_err(terrace::Error::from)?;
        match splitter.split(&cube, is_shown)? {
            Some(halves) => open.extend(
                halves
                    .into_iter()
                    .map(|(size, literal)| (size, Reverse([&cube[..], &[literal]].concat()))),
            ),
            None => done.push((size, Reverse(cube))),
        }
    }
    open.extend(done);
    let global = |literal: &Literal| {
        Literal::new(
            part.variables[literal.variable()] as usize,
            literal.is_positive(),
        )
    };
    let by_size = open.into_sorted_vec().into_iter().rev();
    Ok(by_size
        .map(|(_, Reverse(cube))| cube.iter().map(global).collect())
        .collect())
}

struct Lookahead<'a> {
    propagator: Propagator<'a>,
    clauses: &'a Clauses,
    branching: Branching,
    /// For each variable without a value, the open clauses that have it.
    uses: Table<u32>,
}

impl Lookahead<'_> {
    /// Fills in the `uses`, and returns their sum.
    fn count_uses(&mut self) -> u64 {
        self.uses.fill(0);
        let propagator = &self.propagator;
        let is_open =
            |clause: &&[Literal]| !clause.iter().any(|&literal| propagator.is_true(literal));
        for &literal in self.clauses.iter().filter(is_open).flatten() {
            self.uses[literal.variable()] += u32::from(!propagator.is_assigned(literal));
        }
        self.uses.iter().map(|&uses| u64::from(uses)).sum()
    }

    /// The literals of the best variable that are consistent with `cube`, each with what it leaves
    /// open. `None` if no shown variable is left.
    fn split(
        &mut self,
        cube: &[Literal],
        is_shown: impl Fn(usize) -> bool,
    ) -> Result<Option<Vec<(u64, Literal)>>> {
        let root = self.propagator.trail.len();
        self.propagator.assume(cube.iter().copied())?;
        self.count_uses();
        let mut candidates: Vec<(f64, usize)> = Vec::new();
        for (variable, &uses) in self
            .uses
            .iter()
            .enumerate()
            .filter(|&(variable, &uses)| uses > 0 && is_shown(variable))
        {
            let score = f64::from(uses) - self.branching.handicap(variable);
            candidates.insert(
                candidates.partition_point(|other| other.0 >= score),
                (score, variable),
            );
            candidates.truncate(CANDIDATES);
        }
        // The more both values imply, the more even the split and the less is done twice.
        let mut best = None;
        for (_, variable) in candidates {
            let mut product = 1_u64;
            for value in [false, true] {
                self.propagator
                    .probe([Literal::new(variable, value)], |implied| {
                        product *= implied.len() as u64;
                        Ok(())
                    })?;
            }
            best = best
                .filter(|&(most, _)| most >= product)
                .or(Some((product, variable)));
        }
        let (depth, mut halves) = (self.propagator.trail.len(), Vec::new());
        for literal in best
            .iter()
            .flat_map(|&(_, variable)| [false, true].map(|value| Literal::new(variable, value)))
        {
            if self.propagator.assume([literal])? {
                halves.push((self.count_uses(), literal));
            }
            self.propagator.backtrack(depth);
        }
        self.propagator.backtrack(root);
        Ok(best.map(|_| halves))
    }
}
