//! The way up of the compact sweep.

use std::mem::take;
use std::ops::Range;

use terrace_diagram::{Kind, Level, Node, Ptr, Rank, Variable};

use super::{Compact, FIRST_ROOT_ARC, Suffix, Visit, fit};
use crate::sweep::Output;
use crate::sweep::output::Room;

impl Compact {
    /// The way up into `output`, from the `suffix` that the way down had. Says whether the result
    /// had room in memory.
    #[inline]
    pub(crate) fn ascend(
        &mut self,
        output: &mut Output,
        suffix: &Suffix<'_>,
        kind_at: impl Fn(Variable) -> Kind,
    ) -> bool {
        self.start_ascent(output, suffix.len())
            && self.reduce(output, (0..self.visits.len(), suffix), kind_at)
    }

    /// Empties `output`, and says whether there is room for all results and `more`.
    #[inline]
    pub(super) fn start_ascent(&mut self, output: &mut Output, more: usize) -> bool {
        self.table.restamp(self.nodes);
        output.clear();
        let has_room = fit(&mut self.results, self.nodes + more);
        if has_room {
            self.results[..2].copy_from_slice(&[Ptr::FALSE, Ptr::TRUE]);
        }
        has_room
    }

    /// The numbers of the nodes of some `visits`.
    #[inline]
    pub(super) fn nodes_of(&self, visits: Range<usize>) -> Range<usize> {
        let first = |visit: usize| {
            self.visits
                .get(visit)
                .map_or(self.nodes, |visit| visit.first as usize)
        };
        first(visits.start)..first(visits.end)
    }

    /// What the children of a node have become.
    #[inline]
    pub(super) fn children(&self, number: usize) -> Node {
        let result = |arc: usize| self.results[self.links[arc].target as usize];
        Node {
            low: result(2 * number),
            high: result(2 * number + 1),
        }
    }

    /// Adds the `suffix` and some `visits` to `output`, and says whether there was room.
    #[inline(never)]
    pub(super) fn reduce(
        &mut self,
        output: &mut Output,
        (visits, suffix): (Range<usize>, &Suffix<'_>),
        kind_at: impl Fn(Variable) -> Kind,
    ) -> bool {
        let (numbers, depth) = (
            self.nodes_of(visits.clone()),
            visits.len() + suffix.lower.levels.len(),
        );
        let nodes = numbers.len() + suffix.len();
        let Some(mut room) = output.resident_room(nodes, depth) else {
            return false;
        };
        if !fit(&mut self.arcs, room.levels.len() + Rank::TERMINALS) {
            return false;
        }
        self.arcs.fill(0);
        let mut filled = (room.nodes.len() - nodes, room.levels.len() - depth);
        if suffix.len() > 0 {
            match self.copy_suffix(suffix, &mut room) {
                Some(copied) => filled = copied,
                None => return false,
            }
        }
        let (nodes, depth) = self.reduce_levels((visits, numbers.end), &mut room, filled, kind_at);
        for (level, &arcs) in room.levels[..depth]
            .iter_mut()
            .zip(&self.arcs[Rank::TERMINALS..])
        {
            level.incoming += u64::from(arcs);
        }
        output.keep(nodes, depth);
        // The entries of this pass are numbered by the output.
        self.table.restamp(nodes);
        true
    }

    /// Reduces `visits`, whose nodes have the numbers up to `end`, on top of the first `start`
    /// nodes and `depth` levels of `room`. Returns how many it then has.
    #[inline(always)]
    fn reduce_levels(
        &mut self,
        (visits, mut end): (Range<usize>, usize),
        room: &mut Room<'_>,
        (mut start, mut depth): (usize, usize),
        kind_at: impl Fn(Variable) -> Kind,
    ) -> (usize, usize) {
        let merged: &mut [[Ptr; 2]] = bytemuck::cast_slice_mut(room.nodes);
        let (results, arcs, mut table) = (&mut *self.results, &mut *self.arcs, self.table.open());
        let links = self.links.as_chunks::<2>().0;
        assert!(arcs.len() >= Rank::TERMINALS && end <= links.len().min(results.len()));
        for &Visit { variable, first } in self.visits[visits].iter().rev() {
            let (kind, rank, first) = (kind_at(variable), Rank::of_level(depth), first as usize);
            let (merged, mut width, is_alone) = (&mut merged[start..], 0, first + 1 == end);
            for number in first..end {
                let [low, high] = links[number];
                let (low, high) = (results[low.target as usize], results[high.target as usize]);
                if kind.is_redundant(Node { low, high }) {
                    results[number] = low;
                    continue;
                }
                let found = if is_alone {
                    merged[0] = [low, high];
                    None
                } else {
                    table.find_or_enter([low, high], (merged, width), start)
                };
                results[number] = Ptr::new(rank, found.unwrap_or(width) as u32);
                if found.is_none() {
                    width += 1;
                    arcs[low.rank().get()] += 1;
                    arcs[high.rank().get()] += 1;
                }
            }
            end = first;
            if width > 0 {
                room.levels[depth] = Level {
                    variable,
                    width: width as u32,
                    start: start as u64,
                    incoming: 0,
                    to_false: take(&mut arcs[0]),
                    to_true: take(&mut arcs[1]),
                };
                (start, depth) = (start + width, depth + 1);
            }
        }
        (start, depth)
    }

    /// What a root has become on the way up.
    #[inline]
    pub(crate) fn root(&self, number: usize) -> Ptr {
        self.results[self.links[FIRST_ROOT_ARC + number].target as usize]
    }
}
