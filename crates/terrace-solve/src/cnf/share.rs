//! One shard's part of a count.
//!
//! The count is a product: of the few largest parts that share no variable, and of all the rest. Each
//! of those parts is divided into cubes of its shown variables, by splitting the cube that leaves the
//! most of it open, again and again. Every shard makes the first cubes, and divides further only
//! those of which it has a piece.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use terrace::{Context, Reservation};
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
/// The most cubes that every shard makes of a part.
const FIRST_CUBES: usize = 128;
/// The variables for which a split is tried out.
const CANDIDATES: usize = 16;
/// A split of which one side fails adds no cube, so there may be this many for each that is wanted.
const SPLITS_PER_CUBE: usize = 4;
/// What two cubes take besides their literals.
const BYTES_PER_SPLIT: u64 = 128;

/// This shard's part of each factor of [`cnf_count`](crate::cnf_count), for a [`Merger`](crate::Merger), and
/// the nodes and splits that it took.
pub fn cnf_count_share(
    ctx: &Context,
    cnf: &Cnf,
    shard: Shard,
) -> Result<Share<(Vec<Subtotal>, u64)>> {
    let shown = shown_variables(ctx, cnf)?;
    // Factor 0 is the rest, which has one cube.
    let (mut factor_of, mut cubes) = (Table::filled(ctx, 0_u8, shown.len())?, vec![Vec::new()]);
    let mut dealer = Dealer {
        shard,
        dealt: 0,
        charge: ctx.reserve(0)?,
    };
    let formula = Simplified::new(ctx, cnf, &[])?;
    if shard.count() > 1 && !formula.is_contradictory {
        let parts = Parts::new(ctx, formula.clauses)?;
        let largest = parts.iter().last().map_or(0, |part| part.clauses().len());
        for part in parts
            .iter()
            .skip(parts.iter().count().saturating_sub(MOST_PARTS))
        {
            if 4 * part.clauses().len() >= largest {
                for &variable in part.variables {
                    factor_of[variable as usize] = cubes.len() as u8;
                }
                cubes.push(dealer.cubes_of(ctx, &part, &shown)?);
            }
        }
    }
    cubes[0].extend(shard.owns(dealer.dealt).then(Vec::new));
    let (mut factors, mut effort) = (vec![Subtotal::default(); cubes.len()], 0);
    for (factor, (sum, cubes)) in factors.iter_mut().zip(&cubes).enumerate() {
        for cube in cubes {
            let is_inside = |variable: usize| usize::from(factor_of[variable]) == factor;
            let count = count_within(ctx, cnf, is_inside, cube)?;
            sum.add(&Subtotal::new(
                count.value().clone(),
                count.is_satisfiable(),
            ));
            effort += count.diagram_nodes() + count.splits();
        }
    }
    Ok(Share {
        value: (factors, effort),
        split: Split::Cubes(dealer.dealt.max(1)),
    })
}

/// Deals the cubes of one part after the other, and keeps those of one shard.
struct Dealer {
    shard: Shard,
    /// The rank of the next cube.
    dealt: usize,
    /// For all cubes that were made.
    charge: Reservation,
}

impl Dealer {
    fn cubes_of(
        &mut self,
        ctx: &Context,
        part: &Part<'_>,
        shown: &[bool],
    ) -> Result<Vec<Vec<Literal>>> {
        let is_shown = Table::collect(
            ctx,
            part.variables
                .iter()
                .map(|&variable| shown[variable as usize]),
        )?;
        let mut clauses = part.copy_clauses(ctx)?;
        // To fix a gate that nothing reads would only give the counter more to do.
        drop_unread(ctx, &mut clauses, |local| {
            if is_shown[local] {
                Need::OneValue
            } else {
                Need::SomeValue
            }
        })?;
        let mut lookahead = Lookahead {
            ctx,
            propagator: Propagator::new(ctx, &clauses)?,
            clauses: &clauses,
            is_shown: &is_shown,
            branching: Branching::new(ctx, part, Rule::Tree)?,
            uses: Table::filled(ctx, 0, part.variables.len())?,
            charge: &mut self.charge,
        };
        if !lookahead.propagator.assume_units()? {
            return Ok(Vec::new());
        }
        let (wanted, mut own) = (self.shard.wanted_cubes(), Vec::new());
        let first = lookahead.divide(Vec::new(), wanted.min(FIRST_CUBES))?;
        let pieces = if first.len() < FIRST_CUBES {
            1
        } else {
            wanted.div_ceil(FIRST_CUBES)
        };
        for cube in first {
            let is_own = (self.dealt..self.dealt + pieces).map(|rank| self.shard.owns(rank));
            if is_own.clone().any(|is_own| is_own) {
                let all = lookahead.divide(cube, pieces)?.into_iter();
                own.extend(
                    all.zip(is_own)
                        .filter_map(|(piece, is_own)| is_own.then_some(piece)),
                );
            }
            self.dealt += pieces;
        }
        for literal in own.iter_mut().flatten() {
            *literal = Literal::new(
                part.variables[literal.variable()] as usize,
                literal.is_positive(),
            );
        }
        Ok(own)
    }
}

struct Lookahead<'a> {
    ctx: &'a Context,
    propagator: Propagator<'a>,
    clauses: &'a Clauses,
    is_shown: &'a [bool],
    branching: Branching,
    /// For each variable without a value, the open clauses that have it.
    uses: Table<u32>,
    charge: &'a mut Reservation,
}

impl Lookahead<'_> {
    /// At most `wanted` cubes that cover the models in `whole` and do not overlap, the hardest first.
    fn divide(&mut self, whole: Vec<Literal>, wanted: usize) -> Result<Vec<Vec<Literal>>> {
        let (mut open, mut done) = (BinaryHeap::from([(u64::MAX, Reverse(whole))]), Vec::new());
        for _ in 0..SPLITS_PER_CUBE * wanted {
            let has_enough = open.len() + done.len() >= wanted;
            let Some((size, Reverse(cube))) = (!has_enough).then(|| open.pop()).flatten() else {
                break;
            };
            self.ctx.check_limits()?;
            let more = BYTES_PER_SPLIT + 2 * size_of_val(&cube[..]) as u64;
            (self.charge.resize(self.charge.bytes() + more.into()))
                .map_err(terrace::Error::from)?;
            let half = |(size, literal)| (size, Reverse([&cube[..], &[literal]].concat()));
            match self.split(&cube)? {
                Some(halves) => open.extend(halves.into_iter().map(half)),
                None => done.push((size, Reverse(cube))),
            }
        }
        open.extend(done);
        let by_size = open.into_sorted_vec().into_iter().rev();
        Ok(by_size.map(|(_, Reverse(cube))| cube).collect())
    }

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
    fn split(&mut self, cube: &[Literal]) -> Result<Option<Vec<(u64, Literal)>>> {
        let root = self.propagator.trail.len();
        self.propagator.assume(cube.iter().copied())?;
        self.count_uses();
        let mut candidates: Vec<(f64, usize)> = Vec::new();
        for (variable, &uses) in self
            .uses
            .iter()
            .enumerate()
            .filter(|&(variable, &uses)| uses > 0 && self.is_shown[variable])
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
