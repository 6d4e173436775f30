//! Recovering at-most-one groups, which a CNF writes as a clause for every pair.
//!
//! A group grows greedily from a clause of two literals, by literals that have such a clause with
//! all its members. Whoever walks the groups then takes linear time where the pairs take quadratic.

use terrace::{Context, Result};

use super::propagate::{Clauses, Literal};
use crate::charged::{Lists, Table};

/// A smaller group is no quicker to walk than its pairs.
const SMALLEST: usize = 4;
/// The pairs that may be looked up for each clause.
const STEPS_PER_CLAUSE: usize = 50;

/// Each clause of two literals is in one of these.
pub(super) struct Groups {
    /// At most one literal of each is false.
    pub(super) members: Lists<Literal>,
    /// For each literal, the other literals of its clauses that are in no group.
    pub(super) partners: Lists<Literal>,
}

pub(super) fn recover(ctx: &Context, clauses: &Clauses, span: usize) -> Result<Groups> {
    let pairs = clauses
        .iter()
        .zip(0_u32..)
        .filter(|(own, _)| own.len() == 2);
    let ends = pairs
        .clone()
        .flat_map(|(pair, number)| [0, 1].map(|at| (pair[at].index(), (pair[1 - at], number))));
    let mut edges = Lists::grouped(ctx, 2 * span, ends.clone())?;
    (0..2 * span).for_each(|literal| edges.make_set(literal));
    let edge = |a: Literal, b: Literal| {
        let own = &edges[a.index()];
        let place = own.binary_search_by_key(&b, |&(other, _)| other).ok()?;
        Some(own[place].1 as usize)
    };
    let mut is_taken = Table::filled(ctx, false, clauses.len())?;
    let mut members = Lists::with_capacity(ctx, 0, 0)?;
    let (mut group, mut steps_left) = (Table::new(ctx)?, STEPS_PER_CLAUSE * clauses.len());
    for (pair, number) in pairs {
        if is_taken[number as usize] || steps_left == 0 {
            continue;
        }
        ctx.check_limits()?;
        group.clear();
        group.extend(pair.iter().copied())?;
        let [a, b] = [0, 1].map(|at| &edges[pair[at].index()]);
        for &(candidate, _) in if a.len() < b.len() { a } else { b } {
            let is_linked = |&member: &Literal| {
                steps_left = steps_left.saturating_sub(1);
                edge(candidate, member).is_some_and(|number| !is_taken[number])
            };
            if group.iter().all(is_linked) {
                group.push(candidate)?;
            }
        }
        if group.len() >= SMALLEST {
            for (at, &a) in group.iter().enumerate() {
                let numbers = group[..at].iter().filter_map(|&b| edge(a, b));
                numbers.for_each(|number| is_taken[number] = true);
            }
            members.push(group.iter().copied())?;
        }
    }
    drop(edges);
    let left = ends.filter(|&(_, (_, number))| !is_taken[number as usize]);
    let partners = Lists::grouped(ctx, 2 * span, left.map(|(own, (other, _))| (own, other)))?;
    Ok(Groups { members, partners })
}
