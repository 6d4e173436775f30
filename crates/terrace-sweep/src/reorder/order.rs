//! The order of the variables while it changes. A *position* counts levels from the top, over all
//! diagrams that are sifted.

use std::ops::Range;

use em_primitives::{Bytes, Reservation};
use terrace_diagram::{Diagram, Variable};

use super::Sifting;
use crate::sweep::Engine;
use crate::{Error, Result};

/// All lists that sifting keeps by position, outside its forests.
const PER_POSITION: Bytes = Bytes::new(96);

/// A variable, wherever it moves.
#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    pub(super) origin: u32,
    /// Whether it stays right below the variable that is above it.
    pub(super) is_tied: bool,
    pub(super) is_held: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Up,
    Down,
}

/// The positions that move as one, next to `block` in that `direction`, unless they are held.
/// `member` gives the one at each of `depth` positions.
pub(super) fn neighbour(
    block: &Range<usize>,
    direction: Direction,
    depth: usize,
    member: impl Fn(usize) -> Member,
) -> Option<Range<usize>> {
    let is_first = |&position: &usize| !member(position).is_tied;
    let found = match direction {
        Direction::Up => (0..block.start).rev().find(is_first)?..block.start,
        Direction::Down => block.end..(block.end + 1..depth).find(is_first).unwrap_or(depth),
    };
    (!found.is_empty() && !member(found.start).is_held).then_some(found)
}

/// Moves the `block` of `items` so that it begins at `start`.
pub(super) fn shift<T>(items: &mut [T], block: &Range<usize>, start: usize) {
    let changed = block.start.min(start)..block.end.max(start + block.len());
    match start < block.start {
        true => items[changed].rotate_right(block.len()),
        false => items[changed].rotate_left(block.len()),
    }
}

pub(super) struct Order {
    /// The variable that the diagrams have at each position. These never move.
    pub(super) variables: Vec<u32>,
    pub(super) members: Vec<Member>,
    _charge: Reservation,
}

impl Order {
    /// The variables of the `diagrams`, and those that `sifting` speaks of between them.
    pub(super) fn new(engine: &Engine, diagrams: &[Diagram], sifting: &Sifting) -> Result<Self> {
        let (mut variables, mut charge) = (Vec::new(), engine.reserve(Bytes::ZERO)?);
        let mut distinct = 0;
        for (number, diagram) in diagrams.iter().enumerate() {
            charge.resize(Bytes::of::<[u32; 2]>(
                (variables.len() + diagram.depth()) as u64,
            ))?;
            variables.extend(
                diagram
                    .reader()?
                    .levels()
                    .iter()
                    .map(|level| level.variable.0),
            );
            if variables.len() > 2 * distinct || number + 1 == diagrams.len() {
                variables.sort_unstable();
                variables.dedup();
                distinct = variables.len();
            }
        }
        let groups = merged(&sifting.groups, true).map_err(|variable| {
            Error::InvalidArgument(format!("variable {variable} is in two groups"))
        })?;
        let held = merged(&sifting.held, false).unwrap_or_default();
        let (&first, &last) = (
            variables.first().unwrap_or(&1),
            variables.last().unwrap_or(&0),
        );
        let mut count = variables.len() as u64 + held.len() as u64;
        // A group must not come to lie around a variable that no diagram has, so those move too.
        let first = containing(&groups, first).map_or(first, |group| group.start);
        let last = containing(&groups, last).map_or(last, |group| group.end - 1);
        let is_dense = groups.iter().any(|group| group.len() > 1) && !variables.is_empty();
        if is_dense {
            count = u64::from(last - first) + 1;
        }
        let _charge = engine.reserve(PER_POSITION * count)?;
        if is_dense {
            variables = (first..=last).collect();
        } else {
            let between = held.iter().map(|range| range.start);
            variables.extend(between.filter(|variable| (first..last).contains(variable)));
            variables.sort_unstable();
            variables.dedup();
            variables.shrink_to_fit();
        }
        let member = |&origin: &u32| Member {
            origin,
            is_tied: containing(&groups, origin).is_some_and(|group| group.start < origin),
            is_held: containing(&held, origin).is_some(),
        };
        let mut members: Vec<_> = variables.iter().map(member).collect();
        for group in members.chunk_by_mut(|_, next| next.is_tied) {
            let is_held = group.iter().any(|member| member.is_held);
            group.iter_mut().for_each(|member| member.is_held = is_held);
        }
        Ok(Self {
            variables,
            members,
            _charge,
        })
    }

    pub(super) fn depth(&self) -> usize {
        self.variables.len()
    }

    pub(super) fn position(&self, variable: Variable) -> usize {
        self.variables.partition_point(|&other| other < variable.0)
    }

    /// Where the variable that is now at `position` was at first.
    pub(super) fn first_position(&self, position: usize) -> usize {
        self.position(Variable(self.members[position].origin))
    }

    /// The nodes of all `diagrams` at each position.
    pub(super) fn widths(&self, diagrams: &[Diagram]) -> Result<Vec<u64>> {
        let mut widths = vec![0; self.depth()];
        for diagram in diagrams {
            for level in diagram.reader()?.levels() {
                widths[self.position(level.variable)] += u64::from(level.width);
            }
        }
        Ok(widths)
    }

    /// The positions of each group, and of each variable that is in none.
    pub(super) fn blocks(&self) -> impl Iterator<Item = Range<usize>> {
        blocks(&self.members)
    }

    /// The start of the block at `position`, which may be the end of the order.
    pub(super) fn block_start(&self, position: usize) -> usize {
        (0..=position).rfind(|&at| !self.is_tied(at)).unwrap_or(0)
    }

    pub(super) fn block_end(&self, position: usize) -> usize {
        (position + 1..self.depth())
            .find(|&at| !self.is_tied(at))
            .unwrap_or(self.depth())
    }

    fn is_tied(&self, position: usize) -> bool {
        self.members
            .get(position)
            .is_some_and(|member| member.is_tied)
    }

    /// The old and the new number of each variable that has moved, by its old one.
    pub(super) fn moved(&self) -> Vec<(u32, u32)> {
        let origins = self.members.iter().map(|member| member.origin);
        let pairs = origins.zip(self.variables.iter().copied());
        let mut moved: Vec<_> = pairs.filter(|(old, new)| old != new).collect();
        moved.sort_unstable();
        moved
    }
}

pub(super) fn blocks(members: &[Member]) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    members.chunk_by(|_, next| next.is_tied).map(move |block| {
        end += block.len();
        end - block.len()..end
    })
}

/// `ranges` in order, and without overlaps. If those are `refused`, the error is a variable in one.
fn merged(ranges: &[Range<u32>], refused: bool) -> Result<Vec<Range<u32>>, u32> {
    let mut sorted: Vec<_> = ranges.iter().filter(|range| !range.is_empty()).collect();
    sorted.sort_unstable_by_key(|range| range.start);
    let mut merged: Vec<Range<u32>> = Vec::new();
    for range in sorted {
        match merged.last_mut() {
            Some(last) if range.start < last.end && refused => return Err(range.start),
            Some(last) if range.start < last.end => last.end = last.end.max(range.end),
            _ => merged.push(range.clone()),
        }
    }
    Ok(merged)
}

fn containing(sorted: &[Range<u32>], variable: u32) -> Option<&Range<u32>> {
    let next = sorted.partition_point(|range| range.end <= variable);
    sorted.get(next).filter(|range| range.contains(&variable))
}
