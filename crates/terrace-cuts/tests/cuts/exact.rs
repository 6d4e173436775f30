//! The cuts of one diagram, against known values and enumeration.

use rand::Rng;
use terrace_cuts::{CutSizes, Cuts, Dag, Terminals, bounds};

use crate::model::{self, Diagram, Kind, Operator, Pointer, Skipped, seeded};

fn sizes(cuts: &Cuts) -> (u64, [u64; 4], [u64; 4]) {
    let each = |cut: fn(&Cuts, Terminals) -> u64| Terminals::ALL.map(|set| cut(cuts, set));
    (cuts.nodes(), each(Cuts::one_level), each(Cuts::two_level))
}

#[test]
fn known_functions() {
    let of = |kind, variables, holds: fn(u32) -> bool| {
        sizes(&Diagram::of(kind, variables, |x| holds(x.count_ones())).cuts())
    };
    let same = |nodes, cuts| (nodes, cuts, cuts);
    assert_eq!(of(Kind::Bdd, 1, |ones| ones == 1), same(1, [1, 1, 1, 2]));
    assert_eq!(of(Kind::Bdd, 2, |ones| ones == 1), same(3, [2, 2, 2, 4]));
    assert_eq!(of(Kind::Bdd, 5, |ones| ones == 5), same(5, [1, 5, 1, 6]));
    assert_eq!(
        of(Kind::Bdd, 4, |ones| ones % 2 == 1),
        same(7, [4, 4, 4, 4])
    );
    assert_eq!(of(Kind::Bdd, 3, |ones| ones >= 2), same(4, [2, 3, 3, 4]));
    assert_eq!(of(Kind::Bdd, 0, |_| true), same(0, [0, 0, 1, 1]));
    assert_eq!(of(Kind::Bdd, 0, |_| false), same(0, [0, 1, 0, 1]));
    assert_eq!(of(Kind::Zdd, 3, |_| true), same(3, [2, 2, 2, 2]));
    assert_eq!(
        of(Kind::Zdd, 5, |ones| ones == 2),
        (8, [3, 3, 5, 6], [4, 4, 5, 6])
    );
}

fn random_diagrams(kind: Kind, count: usize) -> Vec<Diagram> {
    let rng = &mut seeded(kind as u64);
    let one = |_| {
        Diagram::random(rng.random_range(1..30), 8, rng)
            .reduce(kind)
            .output
    };
    (0..count).map(one).collect()
}

#[test]
fn cuts_equal_enumeration() {
    for kind in [Kind::Bdd, Kind::Zdd] {
        for f in Diagram::all(kind, 3)
            .into_iter()
            .chain(random_diagrams(kind, 2000))
        {
            let cuts = f.cuts();
            assert_eq!(
                (cuts.nodes(), cuts.width()),
                (f.nodes.len() as u64, f.width())
            );
            for set in Terminals::ALL {
                let two_level = f.two_level_by_enumeration(set);
                assert_eq!(cuts.one_level(set), f.one_level(set), "{f:?}");
                // This also tests the lemma and the node count, which cap the exact value.
                assert_eq!(cuts.two_level(set), two_level, "{f:?}");
                assert_eq!(f.two_level(set), two_level, "{f:?}");
            }
        }
    }
}

#[test]
fn negation_swaps_the_terminals() {
    for f in random_diagrams(Kind::Bdd, 200) {
        let not_f = Diagram::of(Kind::Bdd, 8, |x| !f.value(Kind::Bdd, 8, x));
        assert_eq!(f.cuts().negated(), not_f.cuts());
        let negated = f
            .levels()
            .into_iter()
            .map(|(variable, level)| (variable, level.negated()));
        assert_eq!(negated.collect::<Vec<_>>(), not_f.levels());
    }
}

#[test]
fn loose_two_level_sizes_are_tightened_from_what_is_known() {
    let f = Diagram::of(Kind::Bdd, 4, |x| x.count_ones() % 2 == 1);
    let cuts = Cuts::from_levels(f.levels().into_iter().map(|(_, level)| level));
    assert_eq!(sizes(&cuts).2, [6; 4]);
    assert_eq!(
        sizes(&cuts.with_two_level(CutSizes::new([9, 5, 9, 9]))).2,
        [5, 5, 6, 6]
    );
}

#[test]
fn the_counts_of_reduce_bound_its_result() {
    for kind in [Kind::Bdd, Kind::Zdd] {
        let operands = random_diagrams(kind, 1500);
        for (pair, op) in operands
            .windows(2)
            .zip([Operator::AND, Operator::OR].iter().cycle())
        {
            let unreduced = model::apply(kind, *op, &pair[0], &pair[1], Skipped::Emitted).unreduced;
            if unreduced.nodes.is_empty() {
                continue;
            }
            let reduction = unreduced.reduce(kind);
            let bound = reduction.two_level_bounds();
            for set in Terminals::ALL {
                assert!(
                    reduction.output.two_level(set) <= bound.get(set),
                    "{unreduced:?}"
                );
            }
        }
    }
}

#[test]
fn the_node_count_bounds_a_diagram_with_many_roots() {
    let rng = &mut seeded(3);
    let mut met = 0;
    for _ in 0..500 {
        let f = Diagram::random(rng.random_range(1..12), 4, rng);
        let (above, below) = (f.nodes.len(), f.nodes.len() + 1);
        let vertex = |pointer| {
            if let Pointer::Node(index) = pointer {
                index
            } else {
                below
            }
        };
        let inner = f
            .arcs()
            .filter_map(|(source, target)| Some((source?, vertex(target))));
        let mut arcs: Vec<_> = inner.collect();
        let roots: Vec<_> = (0..above)
            .filter(|&i| arcs.iter().all(|arc| arc.1 != i))
            .collect();
        arcs.extend(roots.iter().map(|&root| (above, root)));

        let cut = Dag::new(below + 1, arcs)
            .unwrap()
            .max_two_level_cut()
            .weight();
        let bound = bounds::cut_from_nodes(f.nodes.len() as u64, roots.len() as u64);
        assert!(cut <= bound, "{f:?}");
        met += u32::from(cut == bound);
    }
    assert!(met > 0, "the bound is tight");
}
