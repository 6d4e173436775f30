//! The order of the variables while it changes. A *position* counts levels from the top, over all
//! diagrams that are sifted.

use std::ops::Range;

use em_primitives::{Bytes, Reservation};
use terrace_diagram::{Diagram, Variable};

use super::Sifting;
use crate::Result;
use crate::sweep::Engine;

/// All lists that sifting keeps by position, outside its forests.
const PER_POSITION: Bytes = Bytes::new(96);

/// A variable, wherever it moves, or a run of unused ones.
#[derive(Clone, Copy, Debug)]
pub(super) struct Member {
    pub(super) origin: u32,
    pub(super) span: u32,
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
    /// Whether unused variables move too. A group must not come to lie around one.
    is_dense: bool,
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
        let (groups, held) = (merged(&sifting.groups), merged(&sifting.held));
        let is_dense = groups.iter().any(|group| group.len() > 1) && !variables.is_empty();
        let room = variables.len() * if is_dense { 4 } else { 1 } + held.len();
        charge.resize(Bytes::of::<[u64; 2]>(room as u64))?;
        // Where each member starts, and where the last ends.
        let mut starts: Vec<u64> = Vec::with_capacity(room + 1);
        for &variable in &variables {
            starts.push(variable.into());
            if is_dense {
                starts.push(u64::from(variable) + 1);
                let group = containing(&groups, variable);
                starts.extend(
                    group
                        .into_iter()
                        .flat_map(|group| [group.start, group.end].map(u64::from)),
                );
            }
        }
        if let (false, Some(&first), Some(&last)) = (is_dense, variables.first(), variables.last())
        {
            let between = held
                .iter()
                .filter(|range| (first..last).contains(&range.start));
            starts.extend(
                between
                    .map(|range| u64::from(range.start))
                    .chain([u64::from(last) + 1]),
            );
        }
        starts.sort_unstable();
        starts.dedup();
        let ends = starts.first().zip(starts.last()).filter(|_| is_dense);
        let moving = Bytes::of::<[u32; 2]>(ends.map_or(0, |(first, end)| end - first));
        let _charge = engine.reserve(PER_POSITION * starts.len() as u64 + moving)?;
        let member = |&[start, end]: &[u64; 2]| {
            let (origin, span) = (start as u32, if is_dense { end - start } else { 1 });
            let next_held = held.get(held.partition_point(|range| range.end <= origin));
            Member {
                origin,
                span: span as u32,
                is_tied: containing(&groups, origin).is_some_and(|group| group.start < origin),
                is_held: next_held.is_some_and(|range| u64::from(range.start) < start + span),
            }
        };
        let mut members: Vec<_> = starts.array_windows().map(member).collect();
        for group in members.chunk_by_mut(|_, next| next.is_tied) {
            let is_held = group.iter().any(|member| member.is_held);
            group.iter_mut().for_each(|member| member.is_held = is_held);
        }
        Ok(Self {
            variables: members.iter().map(|member| member.origin).collect(),
            members,
            is_dense,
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

    /// The number that the variable at each position is to have in the end.
    pub(super) fn numbers(&self) -> Vec<u32> {
        if !self.is_dense {
            return self.variables.clone();
        }
        let mut next = self.variables[0];
        let number = |member: &Member| {
            let own = next;
            next = next.wrapping_add(member.span);
            own
        };
        self.members.iter().map(number).collect()
    }

    /// The old and the new number of each variable that has moved, by its old one.
    pub(super) fn moved(&self) -> Vec<(u32, u32)> {
        let members = self.members.iter().zip(self.numbers());
        let mut members: Vec<_> = members
            .filter(|(member, new)| member.origin != *new)
            .collect();
        members.sort_unstable_by_key(|(member, _)| member.origin);
        let mut moved =
            Vec::with_capacity(members.iter().map(|(member, _)| member.span as usize).sum());
        for (member, new) in members {
            moved.extend((0..member.span).map(|offset| (member.origin + offset, new + offset)));
        }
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

/// Those of `ranges` that are not empty, by their start.
pub(super) fn sorted(ranges: &[Range<u32>]) -> Vec<Range<u32>> {
    let mut sorted: Vec<_> = ranges
        .iter()
        .filter(|range| range.start < range.end)
        .cloned()
        .collect();
    sorted.sort_unstable_by_key(|range| range.start);
    sorted
}

/// The same, with those that overlap as one.
fn merged(ranges: &[Range<u32>]) -> Vec<Range<u32>> {
    let mut merged = sorted(ranges);
    merged.dedup_by(|next, last| {
        let overlaps = next.start < last.end;
        last.end = last.end.max(if overlaps { next.end } else { 0 });
        overlaps
    });
    merged
}

fn containing(sorted: &[Range<u32>], variable: u32) -> Option<&Range<u32>> {
    let next = sorted.partition_point(|range| range.end <= variable);
    sorted.get(next).filter(|range| range.contains(&variable))
}
