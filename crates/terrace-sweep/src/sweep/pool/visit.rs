//! Between an edge of the pool and a flat diagram. An edge and its negation are two flat nodes.

use em_primitives::{Buffer, Reservation};
use terrace_cuts::Cuts;
use terrace_diagram::{Diagram, Level, Node, NodeList, Ptr, Rank, Resident, Variable, cuts_of};

use super::nodes::{Edge, Nodes};
use crate::Result;
use crate::runtime::Runtime;

/// A visited edge has its variable in the upper half of a word, so that words sort by level.
fn edge_of(word: u64) -> Edge {
    Edge(word as u32)
}

fn same_level(a: &u64, b: &u64) -> bool {
    (a ^ b) >> u32::BITS == 0
}

impl Nodes {
    /// Lists about `most` of the edges that `root` reaches, and marks each with its incoming arcs.
    fn visit(&mut self, root: Edge, most: u64) {
        self.visited.clear();
        self.arrive(root);
        let mut next = 0;
        while next < self.visited.len() && (self.visited.len() as u64) < most {
            let [low, high] = self.children(edge_of(self.visited[next]));
            self.arrive(low);
            self.arrive(high);
            next += 1;
        }
    }

    #[inline(always)]
    fn arrive(&mut self, edge: Edge) {
        if edge.value().is_none() {
            let (variable, mark) = (self.variable(edge), self.mark(edge));
            *mark += 1;
            if *mark == 1 {
                let word = u64::from(variable.0) << u32::BITS | u64::from(edge.0);
                self.visited
                    .push(word)
                    .expect("there is room for every edge");
            }
        }
    }

    fn unmark(&mut self) {
        for position in 0..self.visited.len() {
            *self.mark(edge_of(self.visited[position])) = 0;
        }
    }

    /// The number of nodes of `root` as a flat diagram, or any number from `most` on.
    pub(super) fn count(&mut self, root: Edge, most: u64) -> u64 {
        self.visit(root, most);
        self.unmark();
        self.visited.len() as u64
    }

    /// How many of those are above `variable`.
    pub(super) fn count_above(&mut self, root: Edge, variable: Variable, most: u64) -> u64 {
        self.count(root, most);
        self.visited
            .iter()
            .filter(|&&word| word >> u32::BITS < variable.0.into())
            .count() as u64
    }

    /// The variables of `root`, in ascending order.
    pub(super) fn support(&mut self, root: Edge) -> Vec<u32> {
        self.count(root, u64::MAX);
        self.visited.sort_unstable();
        let levels = self.visited.chunk_by(same_level);
        levels.map(|level| (level[0] >> u32::BITS) as u32).collect()
    }

    /// After a sorted visit: the level that starts at that position, and unmarks its edges.
    fn level_at(&mut self, start: usize) -> Option<Level> {
        let first = *self.visited.get(start)?;
        let variable = Variable((first >> u32::BITS) as u32);
        let mut level = Level {
            variable,
            ..bytemuck::Zeroable::zeroed()
        };
        while let Some(&word) = self.visited.get(start + level.width as usize)
            && same_level(&word, &first)
        {
            level.width += 1;
            level.incoming += u64::from(std::mem::take(self.mark(edge_of(word))));
            for child in self.children(edge_of(word)) {
                level.to_false += u32::from(child == Edge::FALSE);
                level.to_true += u32::from(child == Edge::TRUE);
            }
        }
        level.start = (self.visited.len() - start) as u64 - u64::from(level.width);
        Some(level)
    }

    /// The levels of `root`, from the top. Taking them all ends the visit.
    fn levels(&mut self, root: Edge) -> impl Iterator<Item = Level> {
        self.visit(root, u64::MAX);
        self.visited.sort_unstable();
        let mut start = 0;
        std::iter::from_fn(move || {
            self.level_at(start)
                .inspect(|level| start += level.width as usize)
        })
    }

    pub(super) fn cuts(&mut self, root: Edge) -> Cuts {
        Cuts::from_levels(self.levels(root).map(|level| level.arcs(false)))
    }

    /// The diagram of a `root` that is no terminal. Its nodes go to disk if memory has no room.
    pub(super) fn flatten(
        &mut self,
        root: Edge,
        runtime: &Runtime,
        credit: &mut Reservation,
    ) -> Result<Diagram> {
        let (mut levels, mut nodes) = (
            Buffer::new(runtime.storage().budget()),
            NodeList::new(runtime.storage()),
        );
        let listed = self.levels(root).try_for_each(|level| levels.push(level));
        levels.reverse();
        let written = listed.and_then(|()| self.write(&levels, &mut nodes));
        self.unmark();
        written?;
        runtime.control().add_work(nodes.count());
        Ok(Diagram::new(
            runtime.store(),
            &mut nodes,
            &levels,
            &cuts_of(&levels),
            credit,
        )?)
    }

    /// Writes the visited edges from the bottom, and marks each with its position among them.
    fn write(&mut self, levels: &[Level], nodes: &mut NodeList) -> em_primitives::Result<()> {
        let words = nodes.words_for(self.visited.len() as u64) as usize;
        (nodes.words).try_reserve(words + size_of_val(levels) / size_of::<u64>());
        self.visited.reverse();
        // A written edge needs its variable no more, and has its rank in that place.
        for (rank, level) in levels.iter().enumerate() {
            for position in level.nodes().map(|position| position as usize) {
                let edge = edge_of(self.visited[position]);
                let [low, high] = self.children(edge).map(|child| match child.value() {
                    Some(value) => Ptr::terminal(value),
                    None => {
                        let position = *self.mark(child);
                        let rank = (self.visited[position as usize] >> u32::BITS) as usize;
                        Ptr::new(Rank::of_level(rank), position - levels[rank].start as u32)
                    }
                });
                nodes.push(Node { low, high })?;
                *self.mark(edge) = position as u32;
                self.visited[position] = (rank as u64) << u32::BITS | u64::from(edge.0);
            }
        }
        Ok(())
    }

    /// The edge of a flat diagram, for whose nodes room has been made.
    pub(super) fn import(&mut self, diagram: Resident<'_>) -> Option<Edge> {
        self.visited
            .resize_for_overwrite(diagram.nodes.len())
            .ok()?;
        for level in diagram.levels {
            for position in level.nodes().map(|position| position as usize) {
                let Node { low, high } = diagram.nodes[position];
                let edge = |child: Ptr| match child.value() {
                    Some(value) => Edge::FALSE ^ value,
                    None => edge_of(self.visited[diagram.position(child)]),
                };
                let children = [edge(low), edge(high)];
                self.visited[position] = self.node(level.variable, children)?.0.into();
            }
        }
        self.visited.last().copied().map(edge_of)
    }
}
