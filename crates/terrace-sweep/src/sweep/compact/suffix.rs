//! Copies the levels of one BDD that lie below all of the other's, instead of sweeping them.
//!
//! ```text
//!   f     rest of g
//!   -----------        a request that gets here is a node of g beside a terminal that lets it pass
//!       suffix of g    what those nodes reach is in the result as it is
//! ```

use std::mem::take;

use terrace_diagram::{Level, Node, Ptr, Rank, Resident};

use super::{Compact, END_OF_LIST, fit};
use crate::sweep::output::Room;

impl Compact {
    /// Puts what the queued requests reach of the second operand's `suffix` at the start of `room`,
    /// and answers them. Says whether there was memory for that.
    ///
    /// The suffix's nodes get the numbers after the sweep's own.
    #[inline(never)]
    pub(super) fn copy_suffix(&mut self, suffix: &Resident<'_>, room: &mut Room<'_>) -> bool {
        let Resident { levels, nodes } = *suffix;
        if !fit(&mut self.firsts, levels.len() + Rank::TERMINALS) {
            return false;
        }
        let (results, arcs, firsts) = (&mut *self.results, &mut *self.arcs, &mut *self.firsts);
        let (first, requests) = (self.nodes, self.requests.as_chunks::<2>().0);
        (firsts[0], firsts[1]) = (0, 1);
        // A node that is reached has its own pointer as its result, and the others have false.
        results[first..].fill(Ptr::FALSE);
        let queues = &self.queues[Rank::TERMINALS..];
        for ((level, queue), level_first) in levels
            .iter()
            .zip(queues)
            .zip(&mut firsts[Rank::TERMINALS..])
        {
            *level_first = (first as u64 + level.start) as u32;
            let mut arc = queue.head as usize;
            while arc != END_OF_LIST {
                let (ptr, link) = (requests[arc][1], &mut self.links[arc]);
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
        let same = suffix.lowest(depth);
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
        (room.start, room.depth) = (start, depth);
        true
    }
}
