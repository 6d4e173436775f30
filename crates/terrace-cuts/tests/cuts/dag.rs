//! Graphs that are not diagrams.

use rand::Rng;
use rand::seq::SliceRandom;
use terrace_cuts::{Cut, Dag, DagError};

use crate::model::seeded;

type Arcs = Vec<(usize, usize, u64)>;

/// Arcs that respect the levels returned with them, which have gaps and ties.
fn random_graph(rng: &mut impl Rng) -> (Vec<u64>, Arcs) {
    let choices = [0, 1, 2, 7, 8, u64::MAX];
    let vertices = rng.random_range(1..10);
    let levels: Vec<u64> = (0..vertices)
        .map(|_| choices[rng.random_range(0..6)])
        .collect();
    let mut below = |limit| rng.random_range(0..limit);
    let arcs = (0..below(40)).map(|_| (below(vertices), below(vertices), below(9) as u64));
    let arcs = arcs
        .filter(|&(source, target, _)| levels[source] < levels[target])
        .collect();
    (levels, arcs)
}

fn crossing(arcs: &Arcs, side: u32) -> Vec<usize> {
    (0..arcs.len())
        .filter(|&i| side >> arcs[i].0 & 1 == 1 && side >> arcs[i].1 & 1 == 0)
        .collect()
}

/// Checks `cut` against every source side that Definition 2 of the paper allows.
fn assert_maximum(cut: &Cut, window: i128, levels: &[u64], arcs: &Arcs) {
    let allowed = |side: u32| {
        let on = |bit| (0..levels.len()).filter(move |&vertex| side >> vertex & 1 == bit);
        let last_source = on(1).map(|vertex| i128::from(levels[vertex])).max();
        let first_sink = on(0).map(|vertex| i128::from(levels[vertex])).min();
        last_source
            .zip(first_sink)
            .is_none_or(|(source, sink)| source < sink - 1 + window)
    };
    let weight = |side| {
        crossing(arcs, side)
            .into_iter()
            .map(|i| arcs[i].2)
            .sum::<u64>()
    };
    let heaviest = (0..1 << levels.len())
        .filter(|&side| allowed(side))
        .map(weight)
        .max();
    let side = cut.source_side().iter().map(|vertex| 1 << vertex).sum();
    assert_eq!(Some(cut.weight()), heaviest, "{levels:?} {arcs:?}");
    assert!(allowed(side));
    assert_eq!(
        (cut.weight(), cut.arcs()),
        (weight(side), &crossing(arcs, side)[..])
    );
}

#[test]
fn cuts_equal_enumeration() {
    let rng = &mut seeded(1);
    for _ in 0..1000 {
        let (levels, arcs) = random_graph(rng);
        let earliest = Dag::weighted(levels.len(), arcs.clone()).unwrap();
        let given = earliest.clone().with_levels(levels).unwrap();
        for dag in [given.clone().with_latest_levels(), given, earliest] {
            assert!(
                arcs.iter()
                    .all(|arc| dag.levels()[arc.0] < dag.levels()[arc.1])
            );
            assert!(
                dag.order()
                    .is_sorted_by_key(|&vertex| (dag.levels()[vertex], vertex))
            );
            assert_maximum(&dag.max_one_level_cut(), 1, dag.levels(), &arcs);
            assert_maximum(&dag.max_two_level_cut(), 2, dag.levels(), &arcs);
        }
    }
}

#[test]
fn derived_levels_are_the_earliest_or_the_latest() {
    let dag = Dag::new(6, [(0, 1), (1, 2), (3, 2), (0, 4)]).unwrap();
    assert_eq!(dag.levels(), [0, 1, 2, 0, 1, 0]);
    assert_eq!(dag.with_latest_levels().levels(), [0, 1, 2, 1, 2, 2]);
}

#[test]
fn a_reported_cycle_is_one() {
    let rng = &mut seeded(2);
    for _ in 0..1000 {
        let mut vertices: Vec<usize> = (0..12).collect();
        vertices.shuffle(rng);
        let length = rng.random_range(1..6);
        let mut arcs: Vec<_> = (0..length)
            .map(|i| (vertices[i], vertices[(i + 1) % length]))
            .collect();
        arcs.extend((0..8).map(|_| (rng.random_range(0..12), rng.random_range(0..12))));
        arcs.shuffle(rng);
        let Err(DagError::Cycle { vertices: cycle }) = Dag::new(12, arcs.clone()) else {
            panic!("no cycle found in {arcs:?}");
        };
        assert_eq!(cycle.iter().min(), Some(&cycle[0]));
        assert!((0..cycle.len()).all(|i| arcs.contains(&(cycle[i], cycle[(i + 1) % cycle.len()]))));
    }
}

#[test]
fn errors_name_their_cause() {
    let message = |result: Result<Dag, DagError>| result.unwrap_err().to_string();
    let path = || Dag::new(3, [(0, 1), (1, 2)]).unwrap();
    assert_eq!(
        message(Dag::new(3, [(0, 1), (3, 2)])),
        "arc 1 names vertex 3, but the graph has only 3 vertices"
    );
    assert_eq!(
        message(Dag::new(4, [(2, 0), (2, 3), (3, 1), (1, 2)])),
        "the graph has a cycle: 1 -> 2 -> 3 -> 1"
    );
    assert_eq!(
        message(path().with_levels([0, 1])),
        "2 levels were given for 3 vertices"
    );
    assert_eq!(
        message(path().with_levels([0, 4, 4])),
        "arc 1 leads from level 4 to level 4, which is not later"
    );
    let vertices = usize::MAX;
    assert_eq!(
        Dag::new(vertices, []).unwrap_err(),
        DagError::TooManyVertices { vertices }
    );
}

#[test]
fn an_empty_graph_has_empty_cuts() {
    let dag = Dag::new(0, []).unwrap().with_latest_levels();
    for cut in [dag.max_one_level_cut(), dag.max_two_level_cut()] {
        assert_eq!(
            (cut.weight(), cut.source_side().len(), cut.arcs().len()),
            (0, 0, 0)
        );
    }
}

#[test]
fn the_heaviest_cut_is_found_where_its_weight_saturates() {
    let heavy = |source, count| std::iter::repeat_n((source, source + 1, u64::MAX), count);
    let cut = Dag::weighted(3, heavy(0, 2).chain(heavy(1, 3)))
        .unwrap()
        .max_one_level_cut();
    assert_eq!((cut.weight(), cut.arcs()), (u64::MAX, &[2, 3, 4][..]));
}

#[test]
fn depth_costs_neither_stack_nor_quadratic_time() {
    const LAST: usize = 300_000;
    let chain = || (0..LAST).map(|vertex| (vertex, vertex + 1));
    let dag = Dag::new(
        LAST + 1,
        chain().chain((0..LAST).map(|vertex| (vertex, LAST))),
    )
    .unwrap();
    assert_eq!(
        dag.with_latest_levels().max_two_level_cut().weight(),
        LAST as u64 + 1
    );
    assert_eq!(
        Dag::new(LAST + 1, chain().chain([(LAST, 0)]))
            .unwrap_err()
            .to_string(),
        "the graph has a cycle: 0 -> 1 -> 2 -> 3 -> 4 -> 5 -> 6 -> 7 -> (299993 more) -> 0"
    );
}
