//! Weighted directed acyclic graphs with a levelisation.

mod cut;
mod error;
mod topological;

pub use cut::Cut;
pub use error::DagError;

#[derive(Clone, Copy, Debug)]
struct WeightedArc {
    source: usize,
    target: usize,
    weight: u64,
}

/// A weighted directed acyclic graph in which every arc leads to a later level.
///
/// Vertices are the numbers below a given count, and arcs are numbered in the order given.
/// Parallel arcs are allowed. Building takes `O(V log V + A)` time and each cut `O(V + A)`.
///
/// ```
/// use terrace_cuts::Dag;
///
/// // Vertex 1 sends more than it receives, and vertex 2 receives more than it sends.
/// let dag = Dag::weighted(4, [(0, 1, 1), (0, 2, 5), (1, 3, 4), (2, 3, 1)])?;
/// assert_eq!(dag.levels(), [0, 1, 1, 2]);
/// assert_eq!(dag.max_one_level_cut().weight(), 6);
///
/// let cut = dag.max_two_level_cut();
/// assert_eq!(cut.weight(), 9);
/// assert_eq!((cut.source_side(), cut.arcs()), (&[0, 1][..], &[1, 2][..]));
/// # Ok::<(), terrace_cuts::DagError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Dag {
    arcs: Vec<WeightedArc>,
    levels: Vec<u64>,
    order: Vec<usize>,
}

impl Dag {
    /// The graph with these `(source, target)` arcs, each of weight 1. See [`Dag::weighted`].
    pub fn new(
        vertices: usize,
        arcs: impl IntoIterator<Item = (usize, usize)>,
    ) -> Result<Self, DagError> {
        Self::weighted(
            vertices,
            arcs.into_iter().map(|(source, target)| (source, target, 1)),
        )
    }

    /// The graph with these `(source, target, weight)` arcs. Each vertex gets the earliest level
    /// it can have: the length of the longest path that ends in it.
    ///
    /// # Errors
    ///
    /// If an arc names a vertex that does not exist, the arcs form a cycle, or a table of that many
    /// vertices cannot be allocated.
    pub fn weighted(
        vertices: usize,
        arcs: impl IntoIterator<Item = (usize, usize, u64)>,
    ) -> Result<Self, DagError> {
        let checked = |(arc, (source, target, weight)): (usize, (usize, usize, u64))| {
            let vertex = source.max(target);
            if vertex >= vertices {
                return Err(DagError::UnknownVertex {
                    arc,
                    vertex,
                    vertices,
                });
            }
            Ok(WeightedArc {
                source,
                target,
                weight,
            })
        };
        let arcs = arcs
            .into_iter()
            .enumerate()
            .map(checked)
            .collect::<Result<Vec<_>, _>>()?;
        let levels = topological::earliest_levels(vertices, &arcs)?;
        Ok(Self::levelised(arcs, levels))
    }

    /// Moves each vertex to the latest level it can have without adding a level, so that all sinks
    /// share the last. The cuts depend on the levels, and neither choice always gives the smaller.
    #[must_use]
    pub fn with_latest_levels(self) -> Self {
        let mut upwards: Vec<_> = self.arcs.iter().collect();
        upwards.sort_unstable_by_key(|arc| std::cmp::Reverse(self.levels[arc.source]));
        let mut heights = vec![0; self.levels.len()];
        for arc in upwards {
            heights[arc.source] = heights[arc.source].max(heights[arc.target] + 1);
        }
        let last = heights.iter().copied().max().unwrap_or(0);
        Self::levelised(
            self.arcs,
            heights.into_iter().map(|height| last - height).collect(),
        )
    }

    /// Uses the given level for each vertex. Only their order matters, so gaps cost nothing.
    ///
    /// # Errors
    ///
    /// If there is not one level for each vertex, or an arc does not lead to a later level.
    pub fn with_levels(self, levels: impl IntoIterator<Item = u64>) -> Result<Self, DagError> {
        let levels: Vec<u64> = levels.into_iter().collect();
        if levels.len() != self.levels.len() {
            return Err(DagError::LevelCount {
                levels: levels.len(),
                vertices: self.levels.len(),
            });
        }
        for (arc, &WeightedArc { source, target, .. }) in self.arcs.iter().enumerate() {
            if levels[source] >= levels[target] {
                return Err(DagError::NotLevelised {
                    arc,
                    source_level: levels[source],
                    target_level: levels[target],
                });
            }
        }
        Ok(Self::levelised(self.arcs, levels))
    }

    fn levelised(arcs: Vec<WeightedArc>, levels: Vec<u64>) -> Self {
        let mut order: Vec<usize> = (0..levels.len()).collect();
        order.sort_by_key(|&vertex| levels[vertex]);
        Self {
            arcs,
            levels,
            order,
        }
    }

    /// The level of each vertex.
    pub fn levels(&self) -> &[u64] {
        &self.levels
    }

    /// The vertices by level, and by number within a level: an order in which to visit them.
    pub fn order(&self) -> &[usize] {
        &self.order
    }
}
