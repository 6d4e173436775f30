//! The way up of the compact sweep.

use std::mem::take;

use terrace_diagram::{Level, Node, Ptr, Rank, Resident};

use super::{Compact, FIRST_ROOT_ARC, Visit, fit};
use crate::sweep::output::{Output, Room};

impl Compact {
    /// The way up into `output`, from the `suffix` that the way down had. Says whether the result
    /// had room in memory.
    #[inline]
    pub(super) fn reduce_all(&mut self, output: &mut Output, suffix: &Resident<'_>) -> bool {
        self.table.restamp(self.nodes);
        output.clear();
        if !fit(&mut self.results, self.nodes + suffix.nodes.len()) {
            return false;
        }
        self.results[..2].copy_from_slice(&[Ptr::FALSE, Ptr::TRUE]);
        self.reduce(output, suffix)
    }

    /// Adds the `suffix` and the visited levels to `output`, and says whether there was room.
    #[inline(never)]
    pub(super) fn reduce(&mut self, output: &mut Output, suffix: &Resident<'_>) -> bool {
        let first = self
            .visits
            .first()
            .map_or(self.nodes, |visit| visit.first as usize);
        let nodes = self.nodes - first + suffix.nodes.len();
        let depth = self.visits.len() + suffix.levels.len();
        let Some(mut room) = output.resident_room(nodes, depth) else {
            return false;
        };
        if !fit(&mut self.arcs, room.levels.len() + Rank::TERMINALS) {
            return false;
        }
        self.arcs.fill(0);
        if !suffix.nodes.is_empty() && !self.copy_suffix(suffix, &mut room) {
            return false;
        }
        self.reduce_levels(&mut room);
        let (nodes, depth) = (room.start, room.depth);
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

    #[inline(always)]
    fn reduce_levels(&mut self, room: &mut Room<'_>) {
        let (mut start, mut depth, mut end) = (room.start, room.depth, self.nodes);
        let merged: &mut [[Ptr; 2]] = bytemuck::cast_slice_mut(room.nodes);
        let (results, arcs, mut table) = (&mut *self.results, &mut *self.arcs, self.table.open());
        let links = self.links.as_chunks::<2>().0;
        assert!(arcs.len() >= Rank::TERMINALS && end <= links.len().min(results.len()));
        for &Visit {
            variable,
            rule,
            first,
        } in self.visits.iter().rev()
        {
            let (kind, rank, first) = (rule.kind(), Rank::of_level(depth), first as usize);
            let (merged, mut width, is_alone) = (&mut merged[start..], 0, first + 1 == end);
            table.focus(end - first);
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
                    table.find_or_enter([low, high], merged, width, start)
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
        (room.start, room.depth) = (start, depth);
    }

    /// What a root has become on the way up.
    #[inline]
    pub(super) fn root(&self, number: usize) -> Ptr {
        self.results[self.links[FIRST_ROOT_ARC + number].target as usize]
    }
}
