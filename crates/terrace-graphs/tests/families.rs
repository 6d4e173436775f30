//! Every family against a test of each set of edges, and against published counts.

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use terrace::{Context, Error, Mode, Result, Zdd};
use terrace_graphs::Graph;

struct Subgraph {
    degrees: Vec<usize>,
    /// The least vertex of each vertex's component.
    components: Vec<usize>,
    has_cycle: bool,
}

impl Subgraph {
    fn new(vertices: usize, edges: impl Iterator<Item = (u32, u32)>) -> Self {
        let (mut degrees, mut components, mut has_cycle) =
            (vec![0; vertices], Vec::from_iter(0..vertices), false);
        for (a, b) in edges.map(|(a, b)| (a as usize, b as usize)) {
            (degrees[a], degrees[b]) = (degrees[a] + 1, degrees[b] + 1);
            let (kept, lost) = (
                components[a].min(components[b]),
                components[a].max(components[b]),
            );
            has_cycle |= kept == lost;
            components
                .iter_mut()
                .filter(|own| **own == lost)
                .for_each(|own| *own = kept);
        }
        Self {
            degrees,
            components,
            has_cycle,
        }
    }

    fn is_connected_with(&self, also: &[u32]) -> bool {
        let counts = |&v: &usize| self.degrees[v] > 0 || also.contains(&(v as u32));
        let mut components = (0..self.degrees.len())
            .filter(counts)
            .map(|v| self.components[v]);
        components
            .next()
            .is_some_and(|first| components.all(|other| other == first))
    }

    fn has_degrees(&self, allowed: impl Fn(usize, usize) -> bool) -> bool {
        self.degrees
            .iter()
            .enumerate()
            .all(|(v, &degree)| allowed(v, degree))
    }

    fn is_forest(&self, roots: &[u32], spans: bool) -> bool {
        let roots_of = |v: usize| {
            roots
                .iter()
                .filter(|&&root| self.components[root as usize] == self.components[v])
                .count()
        };
        !self.has_cycle && self.has_degrees(|v, degree| roots_of(v) == 1 || (degree == 0 && !spans))
    }
}

#[test]
fn every_family_of_random_graphs_has_just_the_sets_that_pass_its_test() -> Result<()> {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let contexts = [
        Context::new()?,
        Context::builder().mode(Mode::External).threads(1).build()?,
    ];
    for round in 0..300 {
        let count = rng.random_range(2..=7_u32);
        let mut edge = |_| {
            let a = rng.random_range(0..count);
            (a, (a + rng.random_range(1..count)) % count)
        };
        let edges: Vec<_> = (0..round % 11).map(&mut edge).collect();
        let build = if round % 3 == 0 {
            Graph::in_given_order
        } else {
            Graph::new
        };
        let graph = build(&contexts[round % 2], edges.clone())?.with_vertices(0..count)?;
        let check = |family: Zdd, test: &dyn Fn(&Subgraph) -> bool| -> Result<()> {
            for bits in 0..1_u32 << edges.len() {
                let set = (0..edges.len() as u32).filter(|element| bits >> element & 1 == 1);
                let chosen = set
                    .clone()
                    .map(|element| edges[graph.order()[element as usize] as usize]);
                assert_eq!(
                    family.contains(set)?,
                    test(&Subgraph::new(count as usize, chosen)),
                    "{edges:?} {bits}"
                );
            }
            Ok(())
        };
        let (all, some): (Vec<_>, Vec<_>) = (
            (0..count).collect(),
            (0..count).filter(|_| rng.random_bool(0.3)).collect(),
        );
        let is_path = |g: &Subgraph| {
            g.has_degrees(|v, degree| {
                if v < 2 {
                    degree == 1
                } else {
                    degree == 0 || degree == 2
                }
            })
        };
        let is_cycle = |g: &Subgraph| g.has_degrees(|_, degree| degree == 0 || degree == 2);
        check(graph.paths(0, 1)?, &|g| {
            is_path(g) && g.is_connected_with(&[])
        })?;
        check(graph.hamiltonian_paths(1, 0)?, &|g| {
            is_path(g) && g.is_connected_with(&all)
        })?;
        check(graph.cycles()?, &|g| {
            is_cycle(g) && g.is_connected_with(&[])
        })?;
        check(graph.hamiltonian_cycles()?, &|g| {
            is_cycle(g) && g.is_connected_with(&all)
        })?;
        check(graph.spanning_trees()?, &|g| {
            !g.has_cycle && g.is_connected_with(&all)
        })?;
        check(graph.forests(some.clone())?, &|g| g.is_forest(&some, false))?;
        check(graph.spanning_forests(some.clone())?, &|g| {
            g.is_forest(&some, true)
        })?;
        check(graph.matchings()?, &|g| {
            g.has_degrees(|_, degree| degree <= 1)
        })?;
        check(graph.perfect_matchings()?, &|g| {
            g.has_degrees(|_, degree| degree == 1)
        })?;
        check(graph.connected_subgraphs(some.clone())?, &|g| {
            g.is_connected_with(&some)
        })?;
    }
    Ok(())
}

fn grid(rows: u32, columns: u32) -> Vec<(u32, u32)> {
    let right = |v: u32| (v % columns + 1 < columns).then_some((v, v + 1));
    let down = |v: u32| (v + columns < rows * columns).then_some((v, v + columns));
    (0..rows * columns)
        .flat_map(|v| [right(v), down(v)])
        .flatten()
        .collect()
}

fn count(family: Result<Zdd>) -> String {
    family.unwrap().count().unwrap().to_string()
}

/// OEIS A007764, A003763, A007341 and A004003.
#[test]
fn grids_have_the_published_counts() -> Result<()> {
    let ctx = Context::new()?;
    assert_eq!(
        count(Graph::new(&ctx, grid(9, 9))?.paths(0, 80)),
        "3266598486981642"
    );
    let board = Graph::new(&ctx, grid(8, 8))?;
    assert_eq!(count(board.hamiltonian_cycles()), "4638576");
    assert_eq!(count(board.spanning_trees()), "126231322912498539682594816");
    assert_eq!(count(board.perfect_matchings()), "12988816");
    Ok(())
}

#[test]
#[ignore = "slow"]
fn the_paths_of_a_grid_are_counted_beyond_memory() -> Result<()> {
    let ctx = Context::builder().memory(8 << 20).build()?;
    assert_eq!(
        count(Graph::new(&ctx, grid(11, 11))?.paths(0, 120)),
        "1568758030464750013214100"
    );
    assert!(ctx.stats().bytes_spilled() > 0 && ctx.stats().peak_memory() <= 8 << 20);
    Ok(())
}

#[test]
fn a_good_order_is_found_for_shuffled_edges_and_vertices() -> Result<()> {
    let (ctx, mut rng) = (Context::new()?, ChaCha8Rng::seed_from_u64(2));
    let tree: Vec<_> = (2..2048).map(|v| (v / 2, v)).collect();
    let spider: Vec<_> = (1..300)
        .flat_map(|leg| [(0, leg), (leg, 300 + leg)])
        .collect();
    let ring: Vec<_> = (0..2000).map(|v| (v, (v + 1) % 2000)).collect();
    for (mut edges, frontier) in [
        (grid(12, 12), 13),
        (grid(6, 90), 7),
        (tree, 11),
        (spider, 3),
        (ring, 3),
    ] {
        let mut names: Vec<u32> = (0..2048).collect();
        names.shuffle(&mut rng);
        edges.shuffle(&mut rng);
        let graph = Graph::new(
            &ctx,
            edges
                .iter()
                .map(|&(a, b)| (names[a as usize], names[b as usize])),
        )?;
        assert!(
            graph.frontier() <= frontier,
            "{} for {frontier}",
            graph.frontier()
        );
    }
    Ok(())
}

#[test]
fn what_makes_no_sense_is_refused_with_its_cause() -> Result<()> {
    let ctx = Context::builder().memory(64 << 20).build()?;
    let cause = |error: Error| error.to_string();
    assert!(cause(Graph::new(&ctx, [(3, 3)]).unwrap_err()).contains("vertex 3 to itself"));
    assert!(cause(Graph::new(&ctx, (1..).map(|v| (0, v))).unwrap_err()).contains("memory budget"));
    let graph = Graph::new(&ctx, [(0, 1)])?;
    assert!(cause(graph.paths(0, 5).unwrap_err()).contains("no vertex 5"));
    assert!(cause(graph.paths(1, 1).unwrap_err()).contains("both ends"));
    assert!(
        cause(
            Graph::in_given_order(&ctx, grid(2, 200))?
                .cycles()
                .unwrap_err()
        )
        .contains("frontier")
    );
    Ok(())
}
