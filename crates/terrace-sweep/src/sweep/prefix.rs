//! Copies the levels of one BDD that lie above the other's root, instead of sweeping them.
//!
//! ```text
//!   prefix of f      unchanged, if the arcs that leave it still lead to different places
//!   -----------      each place p becomes a root (p, g) of the compact sweep
//!   rest of f    g
//! ```
//!
//! In circuits, where a gate often reads one late input, that is most of all nodes.

use em_primitives::{Budget, Buffer, Bytes};
use terrace_diagram::{Level, Node, Ptr, Rank};

use super::compact::fit;
use super::{Compact, Output};
use crate::Result;
use crate::job::Job;

#[derive(Debug)]
pub(crate) struct Prefix {
    /// The targets of the arcs that leave the prefix, each once.
    exits: Buffer<Ptr>,
    /// For the terminals and each node below the prefix: first whether it is an exit, then what it
    /// has become.
    replacements: Buffer<Ptr>,
}

/// A diagram, cut in two above its first `depth` levels from the bottom.
#[derive(Clone, Copy)]
pub(crate) struct Halves<'a> {
    pub(crate) levels: &'a [Level],
    pub(crate) nodes: &'a [Node],
    pub(crate) depth: usize,
}

impl Halves<'_> {
    pub(crate) fn lower_nodes(&self) -> usize {
        self.levels[self.depth].start as usize
    }

    /// Where `ptr` comes among the terminals and nodes.
    #[inline(always)]
    fn position(&self, ptr: Ptr) -> usize {
        match self
            .levels
            .get(ptr.rank().get().wrapping_sub(Rank::TERMINALS))
        {
            Some(level) => Rank::TERMINALS + level.start as usize + ptr.index() as usize,
            None => ptr.rank().get(),
        }
    }
}

impl Prefix {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            exits: Buffer::new(budget),
            replacements: Buffer::new(budget),
        }
    }

    pub(crate) fn memory(&self) -> Bytes {
        self.exits.memory() + self.replacements.memory()
    }

    /// The targets of the arcs that leave the upper half, or `None` if there is no room for them.
    pub(crate) fn find_exits(&mut self, f: Halves<'_>) -> Option<&[Ptr]> {
        let places = f.lower_nodes() + Rank::TERMINALS;
        if !(fit(&mut self.replacements, places) && fit(&mut self.exits, places)) {
            return None;
        }
        let (is_exit, exits) = (&mut *self.replacements, &mut *self.exits);
        is_exit.fill(Ptr::FALSE);
        let (first_rank, mut count) = (Rank::of_level(f.depth), 0);
        for &child in bytemuck::cast_slice::<_, Ptr>(&f.nodes[f.lower_nodes()..]) {
            if child.rank() < first_rank && is_exit[f.position(child)] == Ptr::FALSE {
                (is_exit[f.position(child)], exits[count]) = (Ptr::TRUE, child);
                count += 1;
            }
        }
        self.exits.truncate(count);
        Some(&self.exits)
    }

    /// Puts the upper half on top of `output`, whose roots are what the exits became, and returns
    /// the new root. Gives `None` if two exits have merged, or there is no room.
    pub(crate) fn append(
        &mut self,
        job: &mut Job<'_>,
        f: Halves<'_>,
        roots: &Compact,
        output: &mut Output,
    ) -> Result<Option<Ptr>> {
        let replacements = &mut *self.replacements;
        for (root, exit) in self.exits.iter_mut().enumerate() {
            let position = f.position(*exit);
            *exit = roots.root(root);
            replacements[position] = *exit;
        }
        self.exits.sort_unstable();
        let upper_levels = &f.levels[f.depth..];
        if self.exits.windows(2).any(|pair| pair[0] == pair[1]) {
            return Ok(None);
        }
        let Some((nodes, levels)) =
            output.resident_room(f.nodes.len() - f.lower_nodes(), upper_levels.len())?
        else {
            return Ok(None);
        };
        let (lower_levels, levels) = levels.split_at_mut(levels.len() - upper_levels.len());
        let lower_nodes = lower_levels.last().map_or(0, |level| level.nodes().end);
        let first = Ptr::new(Rank::of_level(f.depth), 0);
        let shift = Ptr::new(Rank::of_level(lower_levels.len()), 0)
            .to_bits()
            .wrapping_sub(first.to_bits());
        let old: &[Ptr] = bytemuck::cast_slice(&f.nodes[f.lower_nodes()..]);
        let mut children = old.iter().zip(bytemuck::cast_slice_mut::<_, Ptr>(nodes));
        for (old, level) in upper_levels.iter().zip(levels.iter_mut()) {
            let mut to_terminals = [0; 2];
            for (&old, child) in children.by_ref().take(2 * old.width as usize) {
                if old >= first {
                    *child = Ptr::from_bits(old.to_bits().wrapping_add(shift));
                    continue;
                }
                *child = replacements[f.position(old)];
                match child.value() {
                    Some(value) => to_terminals[usize::from(value)] += 1,
                    None => lower_levels[child.rank().level()].incoming += 1,
                }
            }
            let (start, [to_false, to_true]) = (
                old.start - f.lower_nodes() as u64 + lower_nodes,
                to_terminals,
            );
            *level = Level {
                start,
                to_false,
                to_true,
                ..*old
            };
            job.advance(old.width.into())?;
        }
        // The arc into the root is counted when the output is finished.
        levels[upper_levels.len() - 1].incoming = 0;
        Ok(Some(Ptr::new(
            Rank::of_level(lower_levels.len() + levels.len() - 1),
            0,
        )))
    }
}
