"""Seeded random graphs and families, in Graphillion and in ours."""

import itertools
import random

import pytest
from terrace_dd import Family, Graph

GraphSet = pytest.importorskip("graphillion").GraphSet


def random_graph(rng, most_edges):
    possible = list(itertools.combinations(range(rng.randint(4, 9)), 2))
    edges = rng.sample(possible, rng.randint(3, min(most_edges, len(possible))))
    GraphSet.set_universe(edges)
    return edges, sorted({vertex for edge in edges for vertex in edge})


def assert_same(ours, theirs):
    assert ours.count() == theirs.len()
    assert set(ours) == {frozenset(graph) for graph in theirs}


@pytest.mark.parametrize("seed", range(60))
def test_the_families_of_a_random_graph(seed):
    rng = random.Random(seed)
    edges, vertices = random_graph(rng, 13)
    graph, (s, t), some = Graph(edges), rng.sample(vertices, 2), rng.sample(vertices, 1 + seed % 3)
    assert_same(graph.paths(s, t), GraphSet.paths(s, t))
    assert_same(graph.hamiltonian_paths(s, t), GraphSet.paths(s, t, is_hamilton=True))
    assert_same(graph.cycles(), GraphSet.cycles())
    assert_same(graph.hamiltonian_cycles(), GraphSet.cycles(is_hamilton=True))
    assert_same(graph.spanning_trees(), GraphSet.trees(s, is_spanning=True))
    assert_same(graph.forests(some), GraphSet.forests(some))
    assert_same(graph.spanning_forests(some), GraphSet.forests(some, is_spanning=True))
    assert_same(graph.matchings(), GraphSet.matchings())
    assert_same(graph.perfect_matchings(), GraphSet.perfect_matchings())
    assert_same(graph.connected_subgraphs(some), GraphSet.connected_components(some))
    for item in (s, edges[0], edges[0][::-1], edges[:2]):
        assert_same(graph.matchings().including(item), GraphSet.matchings().including(item))
        assert_same(graph.cycles().excluding(item), GraphSet.cycles().excluding(item))
    # Every set hits a family without sets, where Graphillion gives only the empty one.
    if graph.paths(s, t):
        assert_same(graph.paths(s, t).hitting(), GraphSet.paths(s, t).blocking())


@pytest.mark.parametrize("seed", range(60))
def test_operations_on_random_families(seed):
    rng = random.Random(seed)
    edges, _ = random_graph(rng, 9)

    def random_sets(count, density):
        return [[edge for edge in edges if rng.random() < density] for _ in range(count)]

    left, right = random_sets(rng.randint(1, 150), 0.5), random_sets(rng.randint(1, 4), 0.25)
    (f, g), (p, q) = map(Family, (left, right)), map(GraphSet, (left, right))
    for own, other, theirs, their_other in ((f, g, p, q), (g, f, q, p)):
        for name in (
            "union",
            "intersection",
            "difference",
            "join",
            "meet",
            "quotient",
            "remainder",
        ):
            assert_same(getattr(own, name)(other), getattr(theirs, name)(their_other))
        assert_same(own ^ other, theirs ^ their_other)
        assert_same(own.subsets(other), theirs.subgraphs(their_other))
        assert_same(own.supersets(other), theirs.supergraphs(their_other))
        assert_same(own.non_subsets(other), theirs.non_subgraphs(their_other))
        # In Graphillion 2.1, `non_supergraphs` can give sets that `supergraphs` gives too.
        assert_same(own.non_supersets(other), theirs - theirs.supergraphs(their_other))
    assert_same(f.minimal(), p.minimal())
    assert_same(f.maximal(), p.maximal())
    assert_same(f.hitting(edges), p.blocking())
    assert_same(f.minimal_hitting(), p.blocking().minimal())
    assert_same(f.smaller(3), p.smaller(3))
    assert_same(f.larger(3), p.larger(3))
    assert_same(f.of_size(3), p.graph_size(3))

    costs, bound = {edge: rng.randint(-20, 50) for edge in edges}, rng.randint(0, 80)
    assert_same(f.cost_le(costs, bound), p.cost_le(costs, bound))
    assert_same(f.cost_ge(costs, bound), p.cost_ge(costs, bound))
    for name in ("min_iter", "max_iter"):
        ours, theirs = ([sum(map(costs.get, s)) for s in getattr(x, name)(costs)] for x in (f, p))
        assert ours == theirs
    chances = {edge: rng.random() for edge in edges}
    assert f.probability(chances) == pytest.approx(p.probability(chances))
