//! The cuts of a model diagram, from their definitions.

use terrace_cuts::{Cuts, LevelArcs, Terminals, two_level_cuts};

use super::{Diagram, FALSE, Node, Pointer, TRUE};

pub(super) fn counts(terminals: Terminals, target: Pointer) -> bool {
    match target {
        Pointer::Node(_) => true,
        Pointer::Terminal(value) => terminals.contains(value),
    }
}

impl Node {
    pub(crate) fn arcs_out(&self, terminals: Terminals) -> u64 {
        self.children
            .iter()
            .filter(|&&child| counts(terminals, child))
            .count() as u64
    }
}

impl Diagram {
    /// Every arc as `(source, target)`. The one into the root has no source.
    pub(crate) fn arcs(&self) -> impl Iterator<Item = (Option<usize>, Pointer)> {
        let arcs_of = |(index, node): (_, &Node)| node.children.map(|child| (Some(index), child));
        self.nodes
            .iter()
            .enumerate()
            .flat_map(arcs_of)
            .chain([(None, self.root)])
    }

    pub(crate) fn in_degrees(&self) -> Vec<u64> {
        let mut degrees = vec![0; self.nodes.len()];
        for (_, target) in self.arcs() {
            if let Pointer::Node(index) = target {
                degrees[index] += 1;
            }
        }
        degrees
    }

    /// The levels that have a node, top first.
    pub(crate) fn variables(&self) -> Vec<u32> {
        let mut levels: Vec<_> = self.nodes.iter().map(|node| node.level).collect();
        levels.sort_unstable();
        levels.dedup();
        levels
    }

    pub(crate) fn on(&self, level: u32) -> impl Iterator<Item = usize> {
        (0..self.nodes.len()).filter(move |&index| self.nodes[index].level == level)
    }

    pub(crate) fn width(&self) -> u64 {
        self.variables()
            .into_iter()
            .map(|level| self.on(level).count() as u64)
            .max()
            .unwrap_or(0)
    }

    pub(crate) fn cut(&self, terminals: Terminals, is_source: impl Fn(usize) -> bool) -> u64 {
        let crosses = |&(source, target): &(Option<usize>, Pointer)| {
            let stays = matches!(target, Pointer::Node(index) if is_source(index));
            source.is_none_or(&is_source) && !stays && counts(terminals, target)
        };
        self.arcs().filter(crosses).count() as u64
    }

    pub(crate) fn one_level(&self, terminals: Terminals) -> u64 {
        let below = |level| self.cut(terminals, |index| self.nodes[index].level <= level);
        self.variables()
            .into_iter()
            .map(below)
            .fold(self.cut(terminals, |_| false), u64::max)
    }

    /// The largest cut that splits a level where `moves(in, out)` puts a node on the source side.
    pub(crate) fn split(&self, terminals: Terminals, moves: impl Fn(u64, u64) -> bool) -> u64 {
        let degrees = self.in_degrees();
        let at = |level| {
            self.cut(terminals, |index| {
                let node = &self.nodes[index];
                node.level < level
                    || (node.level == level && moves(degrees[index], node.arcs_out(terminals)))
            })
        };
        self.variables()
            .into_iter()
            .map(at)
            .fold(self.cut(terminals, |_| false), u64::max)
    }

    pub(crate) fn two_level(&self, terminals: Terminals) -> u64 {
        self.split(terminals, |arcs_in, arcs_out| arcs_out > arcs_in)
    }

    /// Tries every subset of every level.
    pub(crate) fn two_level_by_enumeration(&self, terminals: Terminals) -> u64 {
        let mut largest = self.cut(terminals, |_| false);
        for level in self.variables() {
            let members: Vec<_> = self.on(level).collect();
            for subset in 0u32..1 << members.len() {
                let is_source = |index| match members.binary_search(&index) {
                    Ok(position) => subset >> position & 1 == 1,
                    Err(_) => self.nodes[index].level < level,
                };
                largest = largest.max(self.cut(terminals, is_source));
            }
        }
        largest
    }

    /// What the crate is told about the levels.
    pub(crate) fn levels(&self) -> Vec<(u32, LevelArcs)> {
        let degrees = self.in_degrees();
        let describe = |level| {
            let children = || self.on(level).flat_map(|index| self.nodes[index].children);
            let to = |terminal| children().filter(|&child| child == terminal).count() as u64;
            let incoming = self.on(level).map(|index| degrees[index]).sum();
            (
                level,
                LevelArcs::new(self.on(level).count() as u64, incoming, to(FALSE), to(TRUE)),
            )
        };
        self.variables().into_iter().map(describe).collect()
    }

    /// What the crate makes of them.
    pub(crate) fn cuts(&self) -> Cuts {
        if let Pointer::Terminal(value) = self.root {
            return Cuts::constant(value);
        }
        let (levels, degrees) = (self.levels(), self.in_degrees());
        let gains = |level| {
            Terminals::ALL.map(|terminals| {
                let forks = |&i: &usize| degrees[i] == 1 && self.nodes[i].arcs_out(terminals) == 2;
                self.on(level).filter(forks).count() as u64
            })
        };
        let two_level = two_level_cuts(levels.iter().map(|&(level, arcs)| (arcs, gains(level))));
        Cuts::from_levels(levels.iter().map(|&(_, arcs)| arcs)).with_two_level(two_level)
    }
}
