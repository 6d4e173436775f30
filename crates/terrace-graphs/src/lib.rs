//! All paths, cycles, trees, forests, matchings and connected subgraphs of an undirected graph, each
//! as one family of sets of edges.
//!
//! ```
//! use terrace_graphs::Graph;
//!
//! let ctx = terrace::Context::new()?;
//! let graph = Graph::new(&ctx, [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)])?;
//! assert_eq!(graph.spanning_trees()?.count()?, 8_u8.into());
//!
//! let (length, shortest) = graph.paths(0, 2)?.cheapest(|_| 1)?.unwrap();
//! assert_eq!((length, graph.order()[shortest[0] as usize]), (1, 4));
//! # Ok::<(), terrace::Error>(())
//! ```
//!
//! Each family comes from a state machine that decides one edge after the other. Its state is a byte
//! for each vertex of the *frontier*: those of which some edges are decided and others are not. Time
//! grows exponentially with the frontier, so the order of the edges decides what is possible.

#![forbid(unsafe_code)]

mod components;
mod frontier;
mod matchings;
mod order;
mod paths;

use terrace::{Context, Error, Reservation, Result, Zdd};

use components::{Connected, Forests};
use frontier::Frontier;
use matchings::Matchings;
use paths::Paths;

/// The lists of a graph and of the search for its order.
const BYTES_PER_EDGE: u64 = 256;

/// A vertex, by its place among all that have edges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Vertex(u32);

impl Vertex {
    fn index(self) -> usize {
        self.0 as usize
    }
}

/// An undirected graph whose edges are in some order. Vertices are any numbers.
///
/// An element of a family is a place in that [`order`](Self::order). To name a vertex that the graph
/// has not is an error, and so is a family for which the [`frontier`](Self::frontier) is over 128.
#[derive(Debug)]
pub struct Graph {
    context: Context,
    /// Those with edges, and those without, in ascending order.
    vertices: Vec<u32>,
    isolated: Vec<u32>,
    order: Vec<u32>,
    frontier: Frontier,
    charge: Reservation,
}

impl Graph {
    /// The graph of `edges`, in the best of several orders, theirs among them. The choice depends on
    /// the edges alone. Parallel edges are distinct, and a loop is an error.
    pub fn new(context: &Context, edges: impl IntoIterator<Item = (u32, u32)>) -> Result<Self> {
        Self::arranged(context, edges, |edges, count| {
            order::best(context, edges, count)
        })
    }

    /// The same with the edges in the order that they come in.
    pub fn in_given_order(
        context: &Context,
        edges: impl IntoIterator<Item = (u32, u32)>,
    ) -> Result<Self> {
        Self::arranged(context, edges, |edges, _| {
            Ok((0..edges.len() as u32).collect())
        })
    }

    fn arranged(
        context: &Context,
        edges: impl IntoIterator<Item = (u32, u32)>,
        arrange: impl FnOnce(&[[Vertex; 2]], usize) -> Result<Vec<u32>>,
    ) -> Result<Self> {
        let (mut given, mut charge) = (Vec::new(), context.reserve(0)?);
        for (a, b) in edges {
            if a == b {
                return Err(Error::InvalidArgument(format!(
                    "an edge joins vertex {a} to itself"
                )));
            }
            if given.len() == i32::MAX as usize {
                return Err(Error::InvalidArgument(
                    "a graph has fewer than 2^31 edges".into(),
                ));
            }
            grow(&mut charge)?;
            given.push([a, b]);
        }
        let mut vertices = given.as_flattened().to_vec();
        vertices.sort_unstable();
        vertices.dedup();
        let vertex = |name| Vertex(vertices.partition_point(|&other| other < name) as u32);
        let edges: Vec<_> = given.into_iter().map(|ends| ends.map(vertex)).collect();
        let order = arrange(&edges, vertices.len())?;
        let frontier = Frontier::new(
            order.iter().map(|&edge| edges[edge as usize]),
            vertices.len(),
        );
        Ok(Self {
            context: context.clone(),
            vertices,
            isolated: Vec::new(),
            order,
            frontier,
            charge,
        })
    }

    /// The graph with these `vertices` too, which need not have edges.
    pub fn with_vertices(mut self, vertices: impl IntoIterator<Item = u32>) -> Result<Self> {
        for vertex in vertices {
            if self.vertices.binary_search(&vertex).is_err() {
                grow(&mut self.charge)?;
                self.isolated.push(vertex);
            }
        }
        self.isolated.sort_unstable();
        self.isolated.dedup();
        Ok(self)
    }

    /// For each element, the place of its edge among those that were given.
    pub fn order(&self) -> &[u32] {
        &self.order
    }

    /// The most vertices that a state has to remember.
    pub fn frontier(&self) -> usize {
        self.frontier.width()
    }

    /// The paths between two distinct vertices that visit no vertex twice.
    pub fn paths(&self, from: u32, to: u32) -> Result<Zdd> {
        self.paths_between([from, to], false)
    }

    /// Those of the [`paths`](Self::paths) that visit every vertex.
    pub fn hamiltonian_paths(&self, from: u32, to: u32) -> Result<Zdd> {
        self.paths_between([from, to], true)
    }

    /// The cycles that visit no vertex twice.
    pub fn cycles(&self) -> Result<Zdd> {
        self.frontier.family(
            &self.context,
            &Paths {
                ends: None,
                spans: false,
            },
        )
    }

    /// Those of the [`cycles`](Self::cycles) that visit every vertex.
    pub fn hamiltonian_cycles(&self) -> Result<Zdd> {
        self.unless(
            !self.isolated.is_empty(),
            &Paths {
                ends: None,
                spans: true,
            },
        )
    }

    /// The trees that have every vertex.
    pub fn spanning_trees(&self) -> Result<Zdd> {
        // The root that comes last is in the fewest states.
        let last = self
            .frontier
            .last_vertex()
            .map(|vertex| self.vertices[vertex.index()]);
        self.spanning_forests(last.or(self.isolated.first().copied()))
    }

    /// The forests in which each tree has just one of the `roots`. A root may have no edge.
    pub fn forests(&self, roots: impl IntoIterator<Item = u32>) -> Result<Zdd> {
        let roots = self.marked(roots)?.0;
        self.frontier.family(
            &self.context,
            &Forests {
                roots,
                spans: false,
            },
        )
    }

    /// Those of the [`forests`](Self::forests) that have every vertex.
    pub fn spanning_forests(&self, roots: impl IntoIterator<Item = u32>) -> Result<Zdd> {
        let (roots, isolated) = self.marked(roots)?;
        self.unless(
            isolated < self.isolated.len(),
            &Forests { roots, spans: true },
        )
    }

    /// The sets of edges that share no vertex, the empty one included.
    pub fn matchings(&self) -> Result<Zdd> {
        self.frontier
            .family(&self.context, &Matchings { spans: false })
    }

    /// Those of the [`matchings`](Self::matchings) that have every vertex.
    pub fn perfect_matchings(&self) -> Result<Zdd> {
        self.unless(!self.isolated.is_empty(), &Matchings { spans: true })
    }

    /// The sets of edges that form one component together with `vertices`. The empty set does so with one vertex.
    pub fn connected_subgraphs(&self, vertices: impl IntoIterator<Item = u32>) -> Result<Zdd> {
        match self.marked(vertices)? {
            (required, 1) if !required.contains(&true) => Ok(self.context.unit_family()),
            (required, isolated) => {
                self.unless(isolated > 0, &Connected::new(&self.frontier, required))
            }
        }
    }

    fn paths_between(&self, ends: [u32; 2], spans: bool) -> Result<Zdd> {
        let [Some(from), Some(to)] = [self.find(ends[0])?, self.find(ends[1])?] else {
            return Ok(self.context.empty_family());
        };
        if from == to {
            return Err(Error::InvalidArgument(format!(
                "both ends of the paths are vertex {}",
                ends[0]
            )));
        }
        self.unless(
            spans && !self.isolated.is_empty(),
            &Paths {
                ends: Some([from, to]),
                spans,
            },
        )
    }

    fn unless(&self, is_impossible: bool, rule: &impl frontier::Rule) -> Result<Zdd> {
        match is_impossible {
            true => Ok(self.context.empty_family()),
            false => self.frontier.family(&self.context, rule),
        }
    }

    /// `None` for a vertex without edges.
    fn find(&self, name: u32) -> Result<Option<Vertex>> {
        match (
            self.vertices.binary_search(&name),
            self.isolated.binary_search(&name),
        ) {
            (Ok(index), _) => Ok(Some(Vertex(index as u32))),
            (_, Ok(_)) => Ok(None),
            _ => Err(Error::InvalidArgument(format!(
                "the graph has no vertex {name}"
            ))),
        }
    }

    /// Which vertices with edges are among `names`, and how many without.
    fn marked(&self, names: impl IntoIterator<Item = u32>) -> Result<(Vec<bool>, usize)> {
        let (mut marks, mut isolated) = (
            vec![false; self.vertices.len()],
            std::collections::HashSet::new(),
        );
        for name in names {
            self.context.check_limits()?;
            match self.find(name)? {
                Some(vertex) => marks[vertex.index()] = true,
                None => drop(isolated.insert(name)),
            }
        }
        Ok((marks, isolated.len()))
    }
}

fn grow(charge: &mut Reservation) -> Result<()> {
    Ok(charge.resize(charge.bytes() + BYTES_PER_EDGE.into())?)
}
