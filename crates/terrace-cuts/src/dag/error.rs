//! Why a graph or a levelisation is refused.

/// Why a [`Dag`](crate::Dag) cannot be built. Arcs are numbered from 0 in the order given.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DagError {
    /// An arc names a vertex that does not exist.
    #[error("arc {arc} names vertex {vertex}, but the graph has only {vertices} vertices")]
    UnknownVertex {
        /// The number of the arc.
        arc: usize,
        /// The vertex that it names.
        vertex: usize,
        /// The number of vertices.
        vertices: usize,
    },
    /// The arcs form a cycle.
    #[error("the graph has a cycle: {}", describe_cycle(vertices))]
    Cycle {
        /// One cycle, from its smallest vertex. Each has an arc to the next, the last to the first.
        vertices: Vec<usize>,
    },
    /// A table with an entry for each vertex cannot be allocated.
    #[error("there is no memory for a graph of {vertices} vertices")]
    TooManyVertices {
        /// The number of vertices.
        vertices: usize,
    },
    /// The number of levels given is not the number of vertices.
    #[error("{levels} levels were given for {vertices} vertices")]
    LevelCount {
        /// The number of levels given.
        levels: usize,
        /// The number of vertices.
        vertices: usize,
    },
    /// An arc does not lead to a later level.
    #[error(
        "arc {arc} leads from level {source_level} to level {target_level}, which is not later"
    )]
    NotLevelised {
        /// The number of the arc.
        arc: usize,
        /// The level of its source.
        source_level: u64,
        /// The level of its target.
        target_level: u64,
    },
}

/// A cycle can be as long as the graph, so the message shows only how it starts.
fn describe_cycle(vertices: &[usize]) -> String {
    const SHOWN: usize = 8;
    let mut steps: Vec<_> = vertices.iter().take(SHOWN).map(usize::to_string).collect();
    if vertices.len() > SHOWN {
        steps.push(format!("({} more)", vertices.len() - SHOWN));
    }
    steps.extend(vertices.first().map(usize::to_string));
    steps.join(" -> ")
}
