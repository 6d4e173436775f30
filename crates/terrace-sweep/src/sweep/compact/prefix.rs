//! Copies the levels of one BDD that lie above the other's root, instead of sweeping them.
//!
//! ```text
//!   prefix of f      unchanged, if the arcs that leave it still lead to different places
//!   -----------      each place p becomes a root (p, g) of the compact sweep
//!   rest of f    g
//! ```
//!
//! In circuits, where a gate often reads one late input, that is most of all nodes.

use std::hint::select_unpredictable as select;

use bytemuck::{Pod, Zeroable};
use em_primitives::{Budget, Buffer};
use terrace_diagram::{Kind, Level, Node, Ptr, Rank, Resident};

use super::{Compact, Visit, fit};
use crate::Result;
use crate::plan::Shortcut;
use crate::policy::Rule;
use crate::runtime::Job;
use crate::sweep::output::{Output, Room};

/// The case in which all of `upper` is prefix: `lower` takes the place of the terminal that does
/// not decide. Returns the root, or `None` if there is no room.
#[inline]
pub(crate) fn concatenate(
    job: &mut Job<'_>,
    output: &mut Output,
    [upper, lower]: [Resident<'_>; 2],
    shortcut: Shortcut,
) -> Result<Option<Ptr>> {
    job.advance((upper.nodes.len() + lower.nodes.len()) as u64)?;
    let mut terminals = [lower.root(); 2];
    terminals[usize::from(shortcut.terminal)] = Ptr::terminal(shortcut.result);
    let room = output
        .start_with(&lower)
        .then(|| Upper::of(&upper, 0).put_on(output, terminals));
    Ok(room
        .flatten()
        .map(|room| Ptr::new(Rank::of_level(room.levels.len() - 1), 0)))
}

/// The levels of a diagram above its lowest few.
#[derive(Clone, Copy)]
pub(super) struct Upper<'a> {
    levels: &'a [Level],
    nodes: &'a [Node],
    /// The levels below.
    depth: usize,
}

impl<'a> Upper<'a> {
    #[inline]
    pub(super) fn of(diagram: &Resident<'a>, depth: usize) -> Self {
        let levels = &diagram.levels[depth..];
        Self {
            levels,
            nodes: &diagram.nodes[levels[0].start as usize..],
            depth,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Puts these levels on top of `output`, with `terminals` in the place of false and true, and
    /// lends out the whole. Arcs into the old lower levels are left wrong.
    #[inline]
    pub(super) fn put_on<'b>(
        &self,
        output: &'b mut Output,
        terminals: [Ptr; 2],
    ) -> Option<Room<'b>> {
        let vectors = output.vectors();
        let room = output.resident_room(self.nodes.len(), self.levels.len())?;
        let (below, above) = room.levels.split_at_mut(room.depth);
        let shift = (below.len() as u64).wrapping_sub(self.depth as u64) << u32::BITS;
        let start = room.start;
        let children = bytemuck::cast_slice_mut::<_, Ptr>(&mut room.nodes[start..]);
        let olds = bytemuck::cast_slice::<_, Ptr>(self.nodes);
        vectors.run(
            #[inline(always)]
            move || {
                for (child, &old) in children.iter_mut().zip(olds) {
                    let shifted = Ptr::from_bits(old.to_bits().wrapping_add(shift));
                    let terminal = select(old == Ptr::TRUE, terminals[1], terminals[0]);
                    *child = select(old.rank().is_level(), shifted, terminal);
                }
            },
        );

        let shift = (start as u64).wrapping_sub(self.levels[0].start);
        // Both counts are in one word, where a multiplication moves each to its new terminal.
        let weights = terminals.map(|terminal| {
            terminal
                .value()
                .map_or(0, |value| 1 << (u32::BITS * u32::from(value)))
        });
        let mut leaving = [0; 2];
        for (level, old) in above.iter_mut().zip(self.levels) {
            let (to_false, to_true) = (u64::from(old.to_false), u64::from(old.to_true));
            let counts = to_false * weights[0] + to_true * weights[1];
            *level = Level {
                start: old.start.wrapping_add(shift),
                to_false: counts as u32,
                to_true: (counts >> u32::BITS) as u32,
                ..*old
            };
            leaving = [leaving[0] + to_false, leaving[1] + to_true];
        }
        for (terminal, arcs) in terminals.into_iter().zip(leaving) {
            if terminal.value().is_none() {
                below[terminal.rank().level()].incoming += arcs;
            }
        }
        // The arc into the root is counted when the output is finished.
        above[above.len() - 1].incoming = 0;
        Some(room)
    }
}

/// An arc from the prefix to a node below it.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
struct Crossing {
    /// Its level within the prefix, and its position among the prefix's arcs.
    level: u32,
    arc: u32,
    /// The position of its target among the exits.
    exit: u32,
}

#[derive(Debug)]
pub(super) struct Exits {
    /// The targets of the arcs that leave the prefix, each once, the terminals first.
    targets: Buffer<Ptr>,
    /// The position of each terminal among the exits, if it is one.
    terminals: [Option<usize>; 2],
    crossings: Buffer<Crossing>,
    /// For each node below the prefix, its position among the exits. That is never cleared, and is
    /// believed only if that exit is the node.
    positions: Buffer<u32>,
}

impl Exits {
    pub(super) fn new(budget: &Budget) -> Self {
        Self {
            targets: Buffer::new(budget),
            terminals: [None; 2],
            crossings: Buffer::new(budget),
            positions: Buffer::new(budget),
        }
    }

    /// The targets of the arcs from `upper` into `lower` and the terminals, or `None` if there is
    /// no room for them.
    #[inline(never)]
    pub(super) fn find(&mut self, upper: Upper<'_>, lower: &Resident<'_>) -> Option<&[Ptr]> {
        let (mut to_terminals, mut incoming) = ([0; 2], 0);
        for level in upper.levels {
            to_terminals = [
                to_terminals[0] + level.to_false as usize,
                to_terminals[1] + level.to_true as usize,
            ];
            incoming += level.incoming as usize;
        }
        // One of the incoming arcs is the root's.
        let crossing = 2 * upper.len() + 1 - incoming - to_terminals[0] - to_terminals[1];
        if !(fit(&mut self.targets, crossing + Rank::TERMINALS)
            && fit(&mut self.crossings, crossing)
            && fit(&mut self.positions, lower.nodes.len()))
        {
            return None;
        }
        let (exits, crossings, mut count, mut found) =
            (&mut *self.targets, &mut *self.crossings, 0, 0);
        for (value, position) in self.terminals.iter_mut().enumerate() {
            *position = (to_terminals[value] > 0).then_some(count);
            exits[count] = Ptr::terminal(value == 1);
            count += usize::from(position.is_some());
        }
        // Such arcs mostly start on the lowest levels, so the search ends early.
        let (inside, mut arcs) = (
            Ptr::new(Rank::of_level(upper.depth), 0),
            bytemuck::cast_slice::<_, Ptr>(upper.nodes)
                .iter()
                .enumerate(),
        );
        for (level, &Level { width, .. }) in upper.levels.iter().enumerate() {
            if found == crossing {
                break;
            }
            for (arc, &child) in arcs.by_ref().take(2 * width as usize) {
                if child <= Ptr::TRUE || child >= inside {
                    continue;
                }
                let exit = &mut self.positions[lower.position(child)];
                if exits[..count].get(*exit as usize) != Some(&child) {
                    (*exit, exits[count]) = (count as u32, child);
                    count += 1;
                }
                crossings[found] = Crossing {
                    level: level as u32,
                    arc: arc as u32,
                    exit: *exit,
                };
                found += 1;
            }
        }
        self.targets.truncate(count);
        Some(&self.targets)
    }

    /// Puts `upper` on top of `output`, whose roots are what the exits became, and returns the new
    /// root, or `None` if there is no room.
    #[inline(never)]
    pub(super) fn append(
        &mut self,
        upper: Upper<'_>,
        roots: &mut Compact,
        output: &mut Output,
    ) -> Option<Ptr> {
        for (position, exit) in self.targets.iter_mut().enumerate() {
            *exit = roots.root(position);
        }
        self.targets.sort_unstable();
        if self.targets.windows(2).any(|pair| pair[0] == pair[1]) {
            return self.reduce(upper, roots, output);
        }
        let terminals = self
            .terminals
            .map(|exit| exit.map_or(Ptr::FALSE, |exit| roots.root(exit)));
        let Room {
            nodes,
            levels,
            start,
            depth,
        } = upper.put_on(output, terminals)?;
        let children = bytemuck::cast_slice_mut::<_, Ptr>(&mut nodes[start..]);
        for &Crossing { level, arc, exit } in self.crossings.iter() {
            let target = roots.root(exit as usize);
            children[arc as usize] = target;
            match target.value() {
                Some(false) => levels[depth + level as usize].to_false += 1,
                Some(true) => levels[depth + level as usize].to_true += 1,
                None => levels[target.rank().level()].incoming += 1,
            }
        }
        Some(Ptr::new(Rank::of_level(levels.len() - 1), 0))
    }

    /// Two exits have merged, so nodes of `upper` may too. They become the nodes of `sweep`, the
    /// root first and after one for each exit, and are reduced.
    #[inline(never)]
    fn reduce(
        &mut self,
        upper: Upper<'_>,
        sweep: &mut Compact,
        output: &mut Output,
    ) -> Option<Ptr> {
        for (position, exit) in self.targets.iter_mut().enumerate() {
            *exit = sweep.root(position);
        }
        let first = Rank::TERMINALS + self.targets.len();
        let widest = upper.levels.iter().map(|level| level.width).max()? as usize;
        let (end, offset) = (first + upper.len(), upper.levels[0].start);
        let links = sweep.links.len().max(2 * end);
        let has_room = fit(&mut sweep.links, links)
            && fit(&mut sweep.results, end)
            && fit(&mut sweep.visits, upper.levels.len())
            && sweep
                .table
                .size_for(widest.next_power_of_two().max(sweep.table.keys));
        if !has_room {
            return None;
        }
        sweep.nodes = end;
        sweep.results[Rank::TERMINALS..first].copy_from_slice(&self.targets);
        let number = |position: u64| (end as u64 - 1 - (position - offset)) as u32;
        for (visit, level) in sweep.visits.iter_mut().zip(upper.levels.iter().rev()) {
            let (variable, first) = (level.variable, number(level.nodes().end - 1));
            *visit = Visit {
                variable,
                rule: Rule::reduce(Kind::Bdd),
                first,
            };
        }
        let link = |arc: usize| 2 * (end - 1 - arc / 2) + arc % 2;
        for (arc, child) in bytemuck::cast_slice::<_, Ptr>(upper.nodes)
            .iter()
            .enumerate()
        {
            let level = child
                .rank()
                .get()
                .checked_sub(Rank::TERMINALS + upper.depth);
            sweep.links[link(arc)].target = match (level, child.value()) {
                (Some(level), _) => number(upper.levels[level].start + u64::from(child.index())),
                (None, Some(value)) => {
                    (Rank::TERMINALS + self.terminals[usize::from(value)]?) as u32
                }
                (None, None) => continue,
            };
        }
        for crossing in self.crossings.iter() {
            sweep.links[link(crossing.arc as usize)].target =
                Rank::TERMINALS as u32 + crossing.exit;
        }
        sweep
            .reduce(output, &Resident::EMPTY)
            .then(|| sweep.results[first])
    }
}
