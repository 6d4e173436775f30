//! Copies the levels of one BDD that lie below all of the other's, instead of sweeping them.
//!
//! ```text
//!   rest of f     g
//!   -----------        a request that gets here is a node of f beside a terminal that lets it pass
//!   suffix of f        what those nodes reach is in the result as it is
//! ```

use std::mem::take;

use terrace_diagram::{Level, Node, Ptr, Rank, Resident};

use super::{Compact, END_OF_LIST, fit};
use crate::sweep::Slot;
use crate::sweep::output::Room;

/// Every node is looked at, even if few are reached, so wider levels are swept.
const MAX_MEAN_WIDTH: usize = 256;

/// The lowest levels of one of two operands, which the operator copies wherever it gets to them.
pub(crate) struct Suffix<'a> {
    operand: usize,
    pub(super) lower: Resident<'a>,
}

impl<'a> Suffix<'a> {
    pub(crate) const NONE: Self = Self {
        operand: 0,
        lower: Resident::EMPTY,
    };

    /// The first `depth` levels of `diagram`, unless they are better swept.
    #[inline]
    pub(crate) fn of(operand: usize, diagram: &Resident<'a>, depth: usize) -> Self {
        let lower = diagram.lowest(depth);
        match lower.nodes.len() <= depth * MAX_MEAN_WIDTH {
            true => Self { operand, lower },
            false => Self::NONE,
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.lower.nodes.len()
    }

    /// The first slot above it. Below that a slot is a rank of its operand.
    #[inline]
    pub(super) fn end(&self) -> Slot {
        Slot::new(Slot::TERMINALS + self.lower.levels.len())
    }
}

impl Compact {
    /// Puts what the queued requests reach at the start of `room`, and answers them. Returns the
    /// numbers of nodes and levels, or `None` if memory is short.
    ///
    /// The suffix's nodes get the numbers after the sweep's own.
    #[inline(never)]
    pub(super) fn copy_suffix(
        &mut self,
        suffix: &Suffix<'_>,
        room: &mut Room<'_>,
    ) -> Option<(usize, usize)> {
        let Resident { levels, nodes } = suffix.lower;
        if !fit(&mut self.firsts, levels.len() + Rank::TERMINALS) {
            return None;
        }
        let (results, arcs, firsts) = (&mut *self.results, &mut *self.arcs, &mut *self.firsts);
        let (first, requests) = (self.nodes, self.requests.as_chunks::<2>().0);
        (firsts[0], firsts[1]) = (0, 1);
        // A node that is reached has its own pointer as its result, and the others have false.
        results[first..].fill(Ptr::FALSE);
        let queues = &self.queues[Slot::TERMINALS..];
        for ((level, queue), level_first) in levels
            .iter()
            .zip(queues)
            .zip(&mut firsts[Rank::TERMINALS..])
        {
            *level_first = (first as u64 + level.start) as u32;
            let mut arc = queue.head as usize;
            while arc != END_OF_LIST {
                let (ptr, link) = (requests[arc][suffix.operand % 2], &mut self.links[arc]);
                link.target = *level_first + ptr.index();
                (results[link.target as usize], arc) = (ptr, link.next as usize);
            }
        }
        let (firsts, arcs_by_rank) = (&*firsts, &mut arcs[..firsts.len()]);
        let number = |ptr: Ptr| (firsts[ptr.rank().get()] + ptr.index()) as usize;
        let mut lowest_gap = nodes.len();
        for (position, node) in nodes.iter().enumerate().rev() {
            if results[first + position] == Ptr::FALSE {
                lowest_gap = position;
                continue;
            }
            for child in [node.low, node.high] {
                results[number(child)] = child;
                arcs_by_rank[child.rank().get()] += 1;
            }
        }

        // Below the lowest node that is left out, no pointer changes.
        let mut depth = match lowest_gap == nodes.len() {
            true => levels.len(),
            false => levels.partition_point(|level| level.nodes().end <= lowest_gap as u64),
        };
        let same = suffix.lower.lowest(depth);
        let mut start = same.nodes.len();
        room.nodes[..start].copy_from_slice(same.nodes);
        for (level, old) in room.levels.iter_mut().zip(same.levels) {
            *level = Level {
                incoming: 0,
                ..*old
            };
        }
        (arcs[0], arcs[1]) = (0, 0);
        for (position, level) in levels.iter().enumerate().skip(depth) {
            let (mut width, mut to_terminals) = (0, [0; 3]);
            for position in level.start as usize..level.nodes().end as usize {
                if results[first + position] == Ptr::FALSE {
                    continue;
                }
                let Node { low, high } = nodes[position];
                room.nodes[start + width] = Node {
                    low: results[number(low)],
                    high: results[number(high)],
                };
                to_terminals[low.rank().get().min(Rank::TERMINALS)] += 1;
                to_terminals[high.rank().get().min(Rank::TERMINALS)] += 1;
                results[first + position] = Ptr::new(Rank::of_level(depth), width as u32);
                width += 1;
            }
            if width > 0 {
                let [to_false, to_true, _] = to_terminals;
                room.levels[depth] = Level {
                    width: width as u32,
                    start: start as u64,
                    incoming: 0,
                    to_false,
                    to_true,
                    ..*level
                };
                arcs[Rank::of_level(depth).get()] = take(&mut arcs[Rank::of_level(position).get()]);
                (start, depth) = (start + width, depth + 1);
            }
        }
        Some((start, depth))
    }
}
