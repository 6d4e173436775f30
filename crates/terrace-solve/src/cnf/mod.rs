//! From clauses to one diagram. `count` does without that, and shares these steps.
//!
//! 1. `simplify` finds the variables that are fixed or equal to another, and drops redundant clauses.
//! 2. The rest falls into `parts` that share no variable. Each gets its own range of levels.
//! 3. For each part, `orders` proposes orders, and `conjoin` races them.

mod branching;
mod cache;
mod components;
mod conjoin;
mod count;
mod definition;
mod elimination;
mod gates;
mod groups;
mod learning;
mod orders;
mod parts;
mod propagate;
mod share;
mod simplify;
mod split;
mod substitute;
mod sweep;
mod turns;
mod unpruned;
mod unread;
mod weights;

use std::borrow::Cow;

use terrace::{Bdd, Context};
use terrace_formats::Cnf;

use crate::charged::{Table, optional};
use crate::order_choice::listed_levels;
use crate::{Error, Order, OrderChoice, Result};
use conjoin::{Attempt, Contest};
pub use count::{CnfCount, cnf_count};
use parts::Parts;
pub use share::cnf_count_share;
use simplify::{Fate, Simplified};

/// The function of a CNF, in the given order or the best one found, and that order: the CNF's
/// variable for each of the diagram's.
///
/// If the CNF has a projection, the order lists only those variables, and the others are
/// quantified away. Weights are not used. [`OrderChoice::Listed`] takes either the names from the
/// file's comments or the numbers from 1. [`OrderChoice::Auto`] uses the context's work limit, and
/// leaves it lifted.
///
/// ```
/// use terrace_solve::{OrderChoice, cnf_diagram};
///
/// let dimacs = "p cnf 3 2\n1 2 0\n-1 3 0\n";
/// let cnf = terrace_formats::Source::from_bytes("small.cnf", dimacs)?.cnf()?.into_value();
/// let (f, variables) = cnf_diagram(&terrace::Context::new()?, &cnf, &OrderChoice::Auto)?;
/// assert_eq!(f.count(variables.len() as u32)?, 4_u32.into());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn cnf_diagram(ctx: &Context, cnf: &Cnf, order: &OrderChoice) -> Result<(Bdd, Vec<u32>)> {
    let given = given_levels(ctx, cnf, order)?;
    let count = cnf.variable_count();
    let shown = shown_variables(ctx, cnf)?;
    let mut formula = Simplified::new(ctx, cnf, &[])?;
    formula.decide(ctx, &shown)?;
    optional(formula.drop_redundant(ctx))?;
    let Simplified {
        clauses,
        fates,
        is_contradictory,
    } = formula;
    let mut layout = Layout::new(ctx, &fates, given)?;
    let mut factors = match is_contradictory {
        true => Table::collect(ctx, [ctx.constant(false)])?,
        false => conjoin_parts(ctx, &Parts::new(ctx, clauses)?, &shown, &mut layout)?,
    };
    let levels = layout.finish(&fates);

    let mut variables =
        Table::with_capacity(ctx, cnf.projection().map_or(shown.len(), <[_]>::len))?;
    variables.extend((0..count).filter(|&variable| shown[variable as usize]))?;
    let level_of = |&variable: &u32| levels[variable as usize];
    variables.sort_unstable_by_key(level_of);
    let fates = variables.iter().map(|v| (level_of(v), fates[*v as usize]));
    factors.extend(decided(ctx, fates, &levels)?)?;
    let f = product(ctx, factors)?;
    let closing_gaps = f.support()?.into_iter().map(|level| {
        let rank = variables.partition_point(|variable| level_of(variable) < level);
        (level, rank as u32)
    });
    Ok((f.rename(closing_gaps)?, variables.into_vec()))
}

/// For each variable, whether the projection has it. Without one, all are shown.
fn shown_variables(ctx: &Context, cnf: &Cnf) -> Result<Table<bool>> {
    let count = cnf.variable_count() as usize;
    let mut shown = Table::filled(ctx, cnf.projection().is_none(), count)?;
    for &variable in cnf.projection().unwrap_or_default() {
        shown[variable as usize] = true;
    }
    Ok(shown)
}

/// The function of each part, up to the first that is false.
fn conjoin_parts(
    ctx: &Context,
    parts: &Parts,
    shown: &[bool],
    layout: &mut Layout,
) -> Result<Table<Bdd>> {
    let mut factors = Table::new(ctx)?;
    for part in parts.iter() {
        let orders = match layout.is_given {
            true => vec![orders::declared(ctx, &part)?],
            false => orders::candidates(ctx, &part)?,
        };
        let first = layout.next;
        let mut place = |order: &[u32]| -> terrace::Result<_> {
            layout.next = first;
            let mut levels = Table::filled(ctx, 0, order.len())?;
            for &local in order {
                levels[local as usize] = layout.place(part.variables[local as usize]);
            }
            Ok(levels)
        };
        let is_shown = |local: usize| shown[part.variables[local] as usize];
        let attempts = orders
            .iter()
            .map(|order| Attempt::new(ctx, &part, place(order)?, is_shown));
        let (winner, f) = Contest::new(ctx, attempts)?.finish()?;
        place(&orders[winner])?;
        let is_false = f.is_false();
        factors.push(f)?;
        if is_false {
            break;
        }
    }
    Ok(factors)
}

/// What `fates` say of their levels: the fixed values, and the equalities.
fn decided(
    ctx: &Context,
    fates: impl Iterator<Item = (u32, Fate)>,
    levels: &[u32],
) -> Result<[Bdd; 2]> {
    let (mut fixed, mut ties) = (Table::new(ctx)?, Table::new(ctx)?);
    for (level, fate) in fates {
        match fate {
            Fate::Kept => {}
            Fate::Fixed(value) => fixed.push((level, value))?,
            Fate::Follows(leader) => {
                let leader = ctx.cube([(levels[leader.variable()], leader.is_positive())])?;
                ties.push(!leader.xor(&ctx.var(level)?)?)?;
            }
        }
    }
    Ok([ctx.cube(fixed.drain())?, ctx.and_all(ties.drain())?])
}

/// Every conjunction copies its result, so the largest factor takes part in only one.
fn product(ctx: &Context, mut factors: Table<Bdd>) -> Result<Bdd> {
    let mut numbered = Table::collect(ctx, factors.drain().zip(0_u32..))?;
    drop(factors);
    numbered.sort_unstable_by_key(|(f, number)| (f.node_count(), *number));
    let largest = numbered
        .pop()
        .map_or_else(|| ctx.constant(true), |(f, _)| f);
    Ok(ctx
        .and_all(numbered.drain().map(|(f, _)| f))?
        .and(&largest)?)
}

fn given_levels(ctx: &Context, cnf: &Cnf, order: &OrderChoice) -> Result<Option<Table<u32>>> {
    let variables = 0..cnf.variable_count();
    match order {
        OrderChoice::Auto => Ok(None),
        OrderChoice::Rule(Order::Input) => Ok(Some(Table::collect(ctx, variables)?)),
        OrderChoice::Rule(_) => Err(Error::Unsuitable(
            "depth-first orders are for circuits; a CNF takes auto, input or a list".into(),
        )),
        OrderChoice::Listed(entries) => {
            let mut words = entries.iter().flat_map(|entry| entry.split_whitespace());
            let numbered = words.all(|word| word.parse::<u32>().is_ok());
            let name = |variable: u32| match cnf.name(variable) {
                Some(name) if !numbered => Cow::Borrowed(name),
                _ => (variable + 1).to_string().into(),
            };
            listed_levels(ctx, entries, variables.map(name)).map(Some)
        }
    }
}

/// Hands out levels from the top. The variables that follow another lie right below it.
struct Layout {
    levels: Table<u32>,
    is_given: bool,
    next: u32,
    /// Each leader with each of its followers, in ascending order.
    followers: Table<(u32, u32)>,
}

impl Layout {
    const UNPLACED: u32 = u32::MAX;

    fn new(ctx: &Context, fates: &[Fate], given: Option<Table<u32>>) -> Result<Self> {
        let pair = |(variable, fate): (usize, &Fate)| match fate {
            Fate::Follows(leader) => Some((leader.variable() as u32, variable as u32)),
            _ => None,
        };
        let mut followers = Table::collect(ctx, fates.iter().enumerate().filter_map(pair))?;
        followers.sort_unstable();
        Ok(Self {
            is_given: given.is_some(),
            levels: given.map_or_else(|| Table::filled(ctx, Self::UNPLACED, fates.len()), Ok)?,
            next: 0,
            followers,
        })
    }

    fn place(&mut self, variable: u32) -> u32 {
        if !self.is_given {
            let rest = &self.followers[self.followers.partition_point(|pair| pair.0 < variable)..];
            let followers = rest.iter().take_while(|pair| pair.0 == variable);
            for member in std::iter::once(variable).chain(followers.map(|pair| pair.1)) {
                self.levels[member as usize] = self.next;
                self.next += 1;
            }
        }
        self.levels[variable as usize]
    }

    /// The level of every variable.
    fn finish(mut self, fates: &[Fate]) -> Table<u32> {
        for (variable, fate) in fates.iter().enumerate() {
            if self.levels[variable] == Self::UNPLACED && !matches!(fate, Fate::Follows(_)) {
                self.place(variable as u32);
            }
        }
        self.levels
    }
}
