//! The maximum 1- and 2-level cuts of a levelised graph.

use super::Dag;

/// A division of a [`Dag`]'s vertices into a source side and a sink side.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Cut {
    weight: u64,
    source_side: Vec<usize>,
    arcs: Vec<usize>,
}

impl Cut {
    /// The total weight of the arcs that cross. `u64::MAX` means that much or more.
    pub fn weight(&self) -> u64 {
        self.weight
    }

    /// The vertices on the source side, in ascending order.
    pub fn source_side(&self) -> &[usize] {
        &self.source_side
    }

    /// The numbers of the arcs from the source side to the sink side, in ascending order.
    pub fn arcs(&self) -> &[usize] {
        &self.arcs
    }
}

impl Dag {
    /// The heaviest cut between two levels; the earliest, if several are as heavy.
    ///
    /// It is the most that a queue holds if a whole level receives before any of it sends.
    pub fn max_one_level_cut(&self) -> Cut {
        self.max_cut(|_| true)
    }

    /// The heaviest cut that may split one level; the earliest, if several are as heavy.
    ///
    /// It is the most that a queue holds if each vertex receives and then sends, level by level,
    /// under the worst order within the levels.
    pub fn max_two_level_cut(&self) -> Cut {
        // No arc joins two vertices of a level, so each can choose its side alone.
        self.max_cut(|gain| gain > 0)
    }

    /// The heaviest cut whose source side is all levels before some level, and those vertices of
    /// that level whose gain `moves` accepts.
    ///
    /// No arc leads back to such a source side, so the cut weighs the sum of that side's gains:
    /// weight out less weight in.
    fn max_cut(&self, moves: impl Fn(i128) -> bool) -> Cut {
        let mut gains = vec![0i128; self.levels.len()];
        for arc in &self.arcs {
            gains[arc.source] += i128::from(arc.weight);
            gains[arc.target] -= i128::from(arc.weight);
        }

        let (mut above, mut heaviest, mut split_level) = (0, -1, 0);
        for level in self
            .order
            .chunk_by(|&a, &b| self.levels[a] == self.levels[b])
        {
            let level_gains = level.iter().map(|&vertex| gains[vertex]);
            let weight = above
                + level_gains
                    .clone()
                    .filter(|&gain| moves(gain))
                    .sum::<i128>();
            if weight > heaviest {
                (heaviest, split_level) = (weight, self.levels[level[0]]);
            }
            above += level_gains.sum::<i128>();
        }

        let is_source = |vertex: usize| {
            let level = self.levels[vertex];
            level < split_level || (level == split_level && moves(gains[vertex]))
        };
        let crosses = |&number: &usize| {
            is_source(self.arcs[number].source) && !is_source(self.arcs[number].target)
        };
        Cut {
            weight: u64::try_from(heaviest.max(0)).unwrap_or(u64::MAX),
            source_side: (0..self.levels.len())
                .filter(|&vertex| is_source(vertex))
                .collect(),
            arcs: (0..self.arcs.len()).filter(crosses).collect(),
        }
    }
}
