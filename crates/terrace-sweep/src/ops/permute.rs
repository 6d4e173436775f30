//! Renaming into another order. As few variables move as can, and each sweep takes all moves that
//! do not overlap.

use em_primitives::Bytes;
use terrace_diagram::{Diagram, Kind};

use super::transform::with_variables;
use crate::Result;
use crate::plan::Pattern;
use crate::policy::{Move, Moves};
use crate::runtime::Operation;
use crate::sweep::{Engine, Task};

/// The lists of this module and of the policy.
const PER_LEVEL: Bytes = Bytes::new(80);

/// `f` with the distinct variables `targets` on its levels, from the top.
pub fn permute(engine: &Engine, kind: Kind, f: &Diagram, targets: Vec<u32>) -> Result<Diagram> {
    permute_within(engine, kind, f, targets, u64::MAX)
}

/// The same, but a sweep with over `most_requests` fails as if the work limit were reached.
pub(crate) fn permute_within(
    engine: &Engine,
    kind: Kind,
    f: &Diagram,
    mut targets: Vec<u32>,
    most_requests: u64,
) -> Result<Diagram> {
    if targets.is_sorted() {
        return with_variables(engine, f, &|position, _| targets[position]);
    }
    let _charge = engine.reserve(PER_LEVEL * targets.len() as u64)?;
    let mut f = f.clone();
    loop {
        let moves = disjoint_moves(&targets);
        for &Move { from, to } in &moves {
            match from < to {
                true => targets[from..=to].rotate_left(1),
                false => targets[to..=from].rotate_right(1),
            }
        }
        let is_last = targets.is_sorted();
        let interim: Vec<u32> = (0..if is_last { 0 } else { targets.len() as u32 }).collect();
        let variables = if is_last { &targets } else { &interim };
        let budget = engine.storage().budget();
        let policy = Moves::new(budget, kind, &moves, variables, most_requests)?;
        f = engine.sweep(&Task {
            pattern: Pattern::Moves,
            ..Task::new(Operation::Reorder, [&f, &f], &policy, &|_| None)
        })?;
        if is_last {
            return Ok(f);
        }
    }
}

/// Moves that bring `targets` nearer to ascending order, from the top. Those of a longest ascent
/// stay, and each of the others goes to the nearest place that fits among them.
fn disjoint_moves(targets: &[u32]) -> Vec<Move> {
    let ascent = longest_ascent(targets);
    let mut moves = Vec::with_capacity(targets.len() - ascent.len());
    let mut above = 0;
    for (from, &target) in targets.iter().enumerate() {
        if ascent.get(above) == Some(&from) {
            above += 1;
            continue;
        }
        let is_less = |&position: &usize| targets[position] < target;
        let to = match ascent.get(above).is_some_and(is_less) {
            true => ascent[above + leading(&ascent[above..], is_less) - 1],
            false => ascent[above - trailing(&ascent[..above], |position| !is_less(position))],
        };
        moves.push(Move { from, to });
    }
    moves.sort_unstable_by_key(|&Move { from, to }| (from.max(to), from.abs_diff(to)));
    let mut free = 0;
    moves.retain(|&Move { from, to }| {
        let is_free = from.min(to) >= free;
        free = if is_free { from.max(to) + 1 } else { free };
        is_free
    });
    moves
}

/// How many `items` at the start pass `test`, which no later one does. Mostly that is one.
fn leading<T>(items: &[T], test: impl Fn(&T) -> bool) -> usize {
    match items.get(1).is_some_and(&test) {
        true => items.partition_point(test),
        false => items.first().is_some_and(test).into(),
    }
}

/// The same from the end.
fn trailing<T>(items: &[T], test: impl Fn(&T) -> bool) -> usize {
    match items.iter().nth_back(1).is_some_and(&test) {
        true => items.len() - items.partition_point(|item| !test(item)),
        false => items.last().is_some_and(test).into(),
    }
}

/// The positions of a longest ascending subsequence.
fn longest_ascent(values: &[u32]) -> Vec<usize> {
    // For each length, the position of the least value that ends an ascent of that length.
    let mut ends: Vec<usize> = Vec::with_capacity(values.len());
    let mut previous = Vec::with_capacity(values.len());
    for (position, &value) in values.iter().enumerate() {
        let length = ends.len() - trailing(&ends, |&end| values[end] > value);
        previous.push(ends[..length].last().copied().unwrap_or(position));
        match ends.get_mut(length) {
            Some(end) => *end = position,
            None => ends.push(position),
        }
    }
    for length in (1..ends.len()).rev() {
        ends[length - 1] = previous[ends[length]];
    }
    ends
}
