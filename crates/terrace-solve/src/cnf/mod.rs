//! From clauses to one diagram.
//!
//! 1. `simplify` finds the variables that are fixed or equal to another, and drops redundant clauses.
//! 2. The rest falls into parts that share no variable. Each gets its own range of levels.
//! 3. For each part, `orders` proposes orders, and `conjoin` races them.

mod conjoin;
mod orders;
mod propagate;
mod simplify;

use terrace::{Bdd, Context};
use terrace_formats::Cnf;

use crate::order_choice::listed_levels;
use crate::{Error, Order, OrderChoice, Result};
use conjoin::{Attempt, race};
use propagate::{Clause, Literal};
use simplify::{Fate, Simplified, simplify};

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
    // A header can claim many variables in a few bytes.
    let _per_variable = ctx.reserve(BYTES_PER_VARIABLE * u64::from(cnf.variable_count()))?;
    let given = given_levels(cnf, order)?;
    let mut shown = vec![cnf.projection().is_none(); cnf.variable_count() as usize];
    for &variable in cnf.projection().unwrap_or_default() {
        shown[variable as usize] = true;
    }
    let Simplified { clauses, fates } = simplify(ctx, cnf, &shown)?;
    let mut layout = Layout::new(&fates, given);
    let mut factors = Vec::new();
    for part in parts(clauses, fates.len()) {
        let orders = match layout.is_given {
            true => vec![(0..part.variables.len()).collect()],
            false => orders::candidates(ctx, &part)?,
        };
        let first = layout.next;
        let mut place = |order: &[usize]| {
            layout.next = first;
            let mut levels = vec![0; order.len()];
            for &local in order {
                levels[local] = layout.place(part.variables[local]);
            }
            levels
        };
        let is_shown = |local: usize| shown[part.variables[local]];
        let attempts = orders
            .iter()
            .map(|order| Attempt::new(&part, place(order), is_shown));
        let (winner, f) = race(ctx, attempts.collect())?;
        place(&orders[winner]);
        let is_false = f.is_false();
        factors.push(f);
        if is_false {
            break;
        }
    }
    let levels = layout.finish(&fates);

    let mut variables: Vec<u32> = (0..cnf.variable_count())
        .filter(|&v| shown[v as usize])
        .collect();
    variables.sort_unstable_by_key(|&variable| levels[variable as usize]);
    let (mut fixed, mut ties) = (Vec::new(), Vec::new());
    for &variable in &variables {
        let level = levels[variable as usize];
        match fates[variable as usize] {
            Fate::Kept => {}
            Fate::Fixed(value) => fixed.push((level, value)),
            Fate::Follows(leader) => {
                let leader = ctx.cube([(levels[leader.variable()], leader.is_positive())])?;
                ties.push(!leader.xor(&ctx.var(level)?)?);
            }
        }
    }
    factors.extend([ctx.cube(fixed)?, ctx.and_all(ties)?]);
    // Every conjunction copies its result, so the largest factor takes part in only one.
    factors.sort_by_key(Bdd::node_count);
    let largest = factors.pop().unwrap_or_else(|| ctx.constant(true));
    let f = ctx.and_all(factors)?.and(&largest)?;
    let closing_gaps = variables
        .iter()
        .map(|&variable| levels[variable as usize])
        .zip(0..);
    Ok((f.rename(closing_gaps)?, variables))
}

/// The tables that have an entry for each variable, used or not.
const BYTES_PER_VARIABLE: u64 = 64;

fn given_levels(cnf: &Cnf, order: &OrderChoice) -> Result<Option<Vec<u32>>> {
    let variables = 0..cnf.variable_count();
    match order {
        OrderChoice::Auto => Ok(None),
        OrderChoice::Rule(Order::Input) => Ok(Some(variables.collect())),
        OrderChoice::Rule(_) => Err(Error::Unsuitable(
            "depth-first orders are for circuits; a CNF takes auto, input or a list".into(),
        )),
        OrderChoice::Listed(entries) => {
            let mut words = entries.iter().flat_map(|entry| entry.split_whitespace());
            let numbered = words.all(|word| word.parse::<u32>().is_ok());
            let name = |variable: u32| match cnf.name(variable) {
                Some(name) if !numbered => name.to_owned(),
                _ => (variable + 1).to_string(),
            };
            let names: Vec<String> = variables.map(name).collect();
            listed_levels(entries, names.iter().map(String::as_str)).map(Some)
        }
    }
}

/// Hands out levels from the top. The variables that follow another lie right below it.
struct Layout {
    levels: Vec<u32>,
    is_given: bool,
    next: u32,
    /// Each leader with each of its followers, in ascending order.
    followers: Vec<(usize, usize)>,
}

impl Layout {
    const UNPLACED: u32 = u32::MAX;

    fn new(fates: &[Fate], given: Option<Vec<u32>>) -> Self {
        let pair = |(variable, fate): (usize, &Fate)| match fate {
            Fate::Follows(leader) => Some((leader.variable(), variable)),
            _ => None,
        };
        let mut followers: Vec<_> = fates.iter().enumerate().filter_map(pair).collect();
        followers.sort_unstable();
        Self {
            is_given: given.is_some(),
            levels: given.unwrap_or_else(|| vec![Self::UNPLACED; fates.len()]),
            next: 0,
            followers,
        }
    }

    fn place(&mut self, variable: usize) -> u32 {
        if !self.is_given {
            let rest = &self.followers[self.followers.partition_point(|pair| pair.0 < variable)..];
            let followers = rest.iter().take_while(|pair| pair.0 == variable);
            for member in std::iter::once(variable).chain(followers.map(|pair| pair.1)) {
                self.levels[member] = self.next;
                self.next += 1;
            }
        }
        self.levels[variable]
    }

    /// The level of every variable.
    fn finish(mut self, fates: &[Fate]) -> Vec<u32> {
        for (variable, fate) in fates.iter().enumerate() {
            if self.levels[variable] == Self::UNPLACED && !matches!(fate, Fate::Follows(_)) {
                self.place(variable);
            }
        }
        self.levels
    }
}

/// Clauses that share no variable with any others.
#[derive(Default)]
struct Part {
    /// The CNF's variables, ascending. The clauses name them by their positions here.
    variables: Vec<usize>,
    clauses: Vec<Clause>,
}

/// The connected parts, the smallest first.
fn parts(clauses: Vec<Clause>, variable_count: usize) -> Vec<Part> {
    fn root(parents: &mut [usize], mut variable: usize) -> usize {
        while parents[variable] != variable {
            parents[variable] = parents[parents[variable]];
            variable = parents[variable];
        }
        variable
    }
    let mut parents: Vec<usize> = (0..variable_count).collect();
    for pair in clauses.iter().flat_map(|clause| clause.windows(2)) {
        let [a, b] = [pair[0], pair[1]].map(|literal| root(&mut parents, literal.variable()));
        parents[a.max(b)] = a.min(b);
    }
    let mut parts = std::collections::BTreeMap::<Option<usize>, Part>::new();
    for clause in clauses {
        let key = clause
            .first()
            .map(|first| root(&mut parents, first.variable()));
        parts.entry(key).or_default().clauses.push(clause);
    }
    let mut parts: Vec<Part> = parts.into_values().collect();
    for Part { variables, clauses } in &mut parts {
        variables.extend(clauses.iter().flatten().map(|literal| literal.variable()));
        variables.sort_unstable();
        variables.dedup();
        for literal in clauses.iter_mut().flatten() {
            let local = variables.partition_point(|&other| other < literal.variable());
            *literal = Literal::new(local, literal.is_positive());
        }
    }
    parts.sort_by_key(|part| part.clauses.len());
    parts
}
