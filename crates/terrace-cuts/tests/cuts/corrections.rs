//! Counterexamples to the paper and to tempting variants, each within the crate's own bound.

use terrace_cuts::{Cuts, Granularity, Terminals, bounds};

use crate::check::{self, Operand, paper_union};
use crate::model::{self, Diagram, FALSE, Kind, Node, Operator, Pointer, Skipped, TRUE};

/// A diagram from `(level, low, high)`, with the first node as its root.
fn drawn(nodes: impl IntoIterator<Item = (u32, Pointer, Pointer)>) -> Diagram {
    let nodes = nodes.into_iter().map(|(level, low, high)| Node {
        level,
        children: [low, high],
    });
    Diagram {
        root: Pointer::Node(0),
        nodes: nodes.collect(),
    }
}

#[test]
fn a_cut_that_is_not_levelised_can_exceed_the_node_count() {
    let xor = Diagram::of(Kind::Bdd, 2, |x| x.count_ones() == 1);
    assert_eq!(
        xor.cut(Terminals::Both, |index| xor.nodes[index].level == 1),
        5
    );
    assert_eq!(bounds::cut_from_nodes(xor.cuts().nodes(), 1), 4);
}

#[test]
fn the_printed_greedy_rule_misses_the_maximum() {
    let f = Diagram::of(Kind::Zdd, 5, |x| x.count_ones() == 2);
    assert_eq!(
        f.split(Terminals::Neither, |arcs_in, arcs_out| arcs_out < arcs_in),
        2
    );
    assert_eq!(f.two_level_by_enumeration(Terminals::Neither), 4);
    assert_eq!(f.cuts().two_level(Terminals::Neither), 4);
}

#[test]
fn the_four_term_sum_is_too_small_on_the_papers_own_figure() {
    let n = Pointer::Node;
    let ladder = (1..4).flat_map(|level| {
        let below = 2 * level as usize + 1;
        [(level, n(below), n(below)), (level, n(below), n(below + 1))]
    });
    let last = [(4, FALSE, FALSE), (4, FALSE, TRUE)];
    let figure = drawn([(0, n(1), n(2))].into_iter().chain(ladder).chain(last));
    let reduction = figure.reduce(Kind::Bdd);
    assert_eq!(reduction.four_terms(), 5);
    assert_eq!(reduction.output.one_level(Terminals::Both), 6);
    assert_eq!(reduction.output.cuts().one_level(Terminals::Both), 6);
    assert!(reduction.two_level_bounds().get(Terminals::Both) >= 6);
}

/// The unreduced union and the operands' cuts, once the crate's bounds have been checked on it.
fn union(f: Diagram, g: Diagram) -> (Diagram, Cuts, Cuts) {
    let (f, g) = (Operand::from(f), Operand::from(g));
    check::apply(Kind::Zdd, Operator::OR, &f, &g);
    let swept = model::apply(
        Kind::Zdd,
        Operator::OR,
        &f.diagram,
        &g.diagram,
        Skipped::Emitted,
    );
    (swept.unreduced, f.cuts, g.cuts)
}

#[test]
fn a_zdd_union_exceeds_the_papers_bound_on_all_arcs() {
    let (real, f, g) = union(
        Diagram::family(&["3"]),
        Diagram::family(&["1", "2", "01", "02"]),
    );
    assert_eq!(real.one_level(Terminals::Both), 7);
    assert_eq!(paper_union(&f, &g, Cuts::one_level).all_arcs, 6);
}

#[test]
fn a_zdd_union_exceeds_the_papers_two_level_bound() {
    let (real, f, g) = union(Diagram::of(Kind::Zdd, 4, |_| true), Diagram::family(&[""]));
    assert_eq!(real.two_level(Terminals::Neither), 5);
    assert_eq!(paper_union(&f, &g, Cuts::two_level).internal, 4);
}

#[test]
fn a_zdd_union_exceeds_the_papers_one_level_bound() {
    let (real, f, g) = union(
        Diagram::family(&["5", "15", "25", "35", "125", "135", "235", "1235"]),
        Diagram::family(&["", "5", "24", "245", "0", "05", "024", "0245"]),
    );
    assert_eq!(real.one_level(Terminals::Neither), 9);
    assert_eq!(paper_union(&f, &g, Cuts::one_level).internal, 8);
}

/// Two chains, on the even and on the odd levels. Each even node has an arc to the odd chain, whose
/// low arcs lead to one last node. The diagram is reduced as a BDD and as a ZDD.
fn comb(teeth: u32) -> Operand {
    let n = |level: u32| Pointer::Node(level as usize);
    let last = 2 * teeth;
    let tooth = |even: u32| {
        let next_even = if even + 2 < last { n(even + 2) } else { FALSE };
        [
            (even, next_even, n(even + 1)),
            (even + 1, n(last.min(even + 3)), TRUE),
        ]
    };
    drawn(
        (0..last)
            .step_by(2)
            .flat_map(tooth)
            .chain([(last, TRUE, FALSE)]),
    )
    .into()
}

#[test]
fn forwarding_restricted_nodes_breaks_the_bound() {
    let f = comb(100);
    let odd_is_false = |level| (level % 2 == 1).then_some(false);
    let peak = |skipped| model::restrict(&f.diagram, odd_is_false, skipped).peak;
    assert_eq!(bounds::traverse(&f.cuts, Granularity::OneLevel).queue(), 3);
    assert_eq!((peak(Skipped::Emitted), peak(Skipped::Forwarded)), (3, 100));
}

#[test]
fn forwarding_in_a_zdd_intersection_breaks_the_bound() {
    let f = comb(100);
    let next = |index: u32| {
        if index < 100 {
            Pointer::Node(index as usize + 1)
        } else {
            TRUE
        }
    };
    let even_sets = Operand::from(drawn((0..=100).map(|i| (2 * i, next(i), next(i)))));
    check::apply(Kind::Zdd, Operator::AND, &f, &even_sets);

    let live = Terminals::True;
    let bound = bounds::zdd_apply(&f.cuts, &even_sets.cuts, live, live, Granularity::OneLevel);
    let forwarded = model::apply(
        Kind::Zdd,
        Operator::AND,
        &f.diagram,
        &even_sets.diagram,
        Skipped::Forwarded,
    );
    assert_eq!((forwarded.peak, bound.queue()), (100, 14));
}

#[test]
fn if_then_else_cannot_discount_the_branch_not_taken() {
    let any_of = |bits: u32| Operand::from(Diagram::of(Kind::Bdd, 6, |x| x & bits != 0));
    let [f, g, h] = [0b01_1110, 0b10_0000, 0b00_0001].map(any_of);
    check::ite([&f, &g, &h]);

    let internal = |operand: &Operand| operand.cuts.one_level(Terminals::Neither);
    let all = |operand: &Operand| operand.cuts.one_level(Terminals::Both);
    let decided = |terminal| f.cuts.one_level(terminal) - internal(&f);
    let tempting = internal(&f) * all(&g) * all(&h)
        + decided(Terminals::True) * internal(&g)
        + decided(Terminals::False) * internal(&h);
    assert_eq!(
        (
            model::ite([&f.diagram, &g.diagram, &h.diagram]).peak,
            tempting
        ),
        (8, 7)
    );
}
