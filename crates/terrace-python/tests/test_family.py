import copy
import itertools
import math
import operator
import random
import re
from collections import Counter
from fractions import Fraction

import pytest
from shapes import grid, subsets
from terrace_dd import Family, Graph

ELEMENTS = ["a", 1, (2, "b"), None, frozenset([3])]
OPERATORS = ["or_", "and_", "sub", "xor", "eq", "ne", "le", "lt", "ge", "gt"]
METHODS = ["union", "intersection", "difference", "symmetric_difference", "issubset", "issuperset"]
UPDATES = ["update", "intersection_update", "difference_update", "symmetric_difference_update"]


@pytest.mark.parametrize("seed", range(20))
def test_it_behaves_like_a_set(seed):
    rng, members = random.Random(seed), subsets(ELEMENTS)
    ours, theirs = Family(), set()
    for _ in range(40):
        other, member = set(rng.sample(members, rng.choice([0, 1, 5, 25]))), rng.choice(members)
        family = Family(rng.sample(list(other), len(other)), memory=rng.choice([None, "8MiB"]))
        for function in (getattr(operator, name) for name in OPERATORS):
            assert function(ours, family) == function(theirs, family) == function(theirs, other)
            assert function(ours, other) == function(theirs, other)
        for name in (*METHODS, "isdisjoint"):
            assert getattr(ours, name)(map(list, other)) == getattr(theirs, name)(other)
        before, kept = set(theirs), copy.copy(ours)
        name, argument = rng.choice(
            [(rng.choice(UPDATES), family), ("add", member), ("discard", member)]
        )
        getattr(ours, name)(argument)
        getattr(theirs, name)(set(argument) if argument is family else argument)
        if theirs and rng.random() < 0.3:
            theirs.remove(ours.pop())
        assert (set(ours), len(ours), bool(ours)) == (theirs, len(theirs), bool(theirs))
        assert (member in ours, set(kept)) == (member in theirs, before)


def test_it_changes_in_place_and_is_not_hashable():
    family = alias = Family([{1}])
    family |= {frozenset([2])}
    family.remove([1])
    assert alias == Family([{2}]) != {2}
    assert repr(alias | Family([[]])) == "Family([set(), {2}])"
    with pytest.raises(TypeError):
        hash(family)


def test_a_long_generator_is_taken_in_batches():
    assert Family(itertools.combinations(range(22), 5)).count() == math.comb(22, 5)


def test_more_sets_than_len_can_say():
    family = Family.power_set(range(100))
    assert (family.count(), family.of_size(3).count()) == (2**100, math.comb(100, 3))
    assert family.marginal_counts() == dict.fromkeys(range(100), 2**99)
    assert family.marginals({7: 3})[7] == pytest.approx(0.75)
    with pytest.raises(OverflowError, match="count"):
        len(family)


def test_costs_of_any_numeric_type():
    family = Family.power_set("ab")
    assert {"a", "b"} in family.cost_le({"a": 0.1, "b": 0.2}, 0.3)
    assert family.cost_ge({"a": Fraction(1, 3), "b": 10**9}, Fraction(2, 3)).count() == 2
    lightest = family.min_iter({"a": math.pi, "b": -math.e / 1000})
    assert ["".join(sorted(s)) for s in lightest] == ["b", "", "ab", "a"]


@pytest.mark.parametrize("count", [2, 5, 144])
def test_a_set_meets_the_bound_that_its_floats_add_up_to(count):
    rng, family = random.Random(count), Family.power_set(range(count)).of_size(2)
    for _ in range(30):
        costs = {element: rng.random() for element in range(count)}
        totals = sorted(a + b for a, b in itertools.combinations(costs.values(), 2))
        rank = rng.randrange(len(totals))
        assert family.cost_le(costs, totals[rank]).count() == rank + 1
        assert family.cost_ge(costs, totals[rank]).count() == len(totals) - rank


def test_a_budget_that_was_given_outlasts_every_combination():
    small, edges = Family([{1}], memory="16MiB"), Graph(grid(3)).subgraphs()
    for family in (small | edges, edges - small, Family(edges, memory="16MiB")):
        assert family._diagram.context.statistics()["max_memory"] == 16 << 20


def test_families_keep_what_they_know_of_their_graphs():
    triangle = Graph([(1, 2, 1), (2, 3, 1), (1, 3, 10)]).paths(1, 3)
    both = Family(triangle, memory="8MiB") | Graph([(1, 4, 3), (4, 3, 3)]).paths(1, 3)
    assert [len(path) for path in both.min_iter()] == [2, 2, 1]
    assert both.including(4) == both.including(frozenset([(4, 1)])) == Family([{(3, 4), (4, 1)}])
    assert not both.excluding(1)
    assert triangle.hitting().count() == 3


def test_random_sets_are_uniform_and_seeded():
    family = Family([[1], [1, 2], [1, 3], []])
    assert all(900 < count < 1100 for count in Counter(family.sample(4000, seed=1)).values())
    everything = list(Family.power_set(range(8)).rand_iter(seed=2))
    assert Counter(everything) == Counter(subsets(range(8)))
    assert everything == list(Family.power_set(range(8)).rand_iter(seed=2))


def test_a_networkx_graph_keeps_its_weights_and_lone_vertices():
    networkx = pytest.importorskip("networkx")
    mesh, rng = networkx.grid_2d_graph(5, 5), random.Random(3)
    networkx.set_edge_attributes(mesh, {edge: rng.random() for edge in mesh.edges}, "weight")
    lightest = next(Graph(mesh).spanning_trees().min_iter())
    expected = networkx.minimum_spanning_tree(mesh).edges
    assert set(map(frozenset, lightest)) == set(map(frozenset, expected))
    mesh.add_node("alone")
    assert not Graph(mesh).spanning_trees()
    with pytest.raises(ValueError, match="directed"):
        Graph(networkx.DiGraph([(1, 2)]))


def test_the_paths_of_a_grid_whose_edges_come_in_any_order():
    edges = grid(9)
    random.Random(4).shuffle(edges)
    assert Graph(edges).paths(0, 80).count() == 3_266_598_486_981_642


def test_families_of_graphs_in_different_orders_combine():
    forwards, backwards = (Graph(grid(4)[::step], order="given") for step in (1, -1))
    assert forwards.paths(0, 15) == backwards.paths(15, 0) != backwards.paths(0, 14)


def test_the_paths_of_a_large_grid_are_counted_inside_the_budget(run_python, needs_linux):
    output = run_python(f"""
        import re, terrace_dd
        def resident(name):
            return int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1]) >> 10
        before = resident("VmRSS")
        paths = terrace_dd.Graph({grid(13)}, memory="64MiB").paths(0, 168)
        spilled = paths._diagram.context.statistics()["bytes_spilled"]
        print(paths.count(), spilled, resident("VmHWM") - before)
    """)
    count, spilled, mebibytes = map(int, output.split())
    assert count == 64_528_039_343_270_018_963_357_185_158_482_118
    assert spilled > 0
    assert mebibytes <= 64 * 1.1 + 16


@pytest.mark.parametrize(
    ("mistake", "kind", "cause"),
    [
        (lambda: Family([1]), TypeError, "not iterable"),
        (lambda: Family([[[1]]]), TypeError, "unhashable"),
        (lambda: Family().pop(), KeyError, "empty"),
        (lambda: Family().remove([1]), KeyError, "1"),
        (lambda: Family().sample(1), ValueError, "from 0"),
        (lambda: Family([[1]]) / Family(), ZeroDivisionError, "without sets"),
        (lambda: Family([[1]]).min_iter({1: math.nan}), ValueError, "finite"),
        (lambda: Family([[1, 2]]).min_iter({1: 10**30}), ValueError, "1 would be lost"),
        (lambda: Family([["a"]]).marginals({"a": -1}), ValueError, "'a' has the weight"),
        (lambda: Graph([(1, 2)]).subgraphs().including(3), ValueError, "no edge or vertex 3"),
        (lambda: Graph([(1, 2)]).subgraphs() | Family([[(1, 2), (2, 1)]]), ValueError, "both"),
        (lambda: Family([[1]]).probability({}), ValueError, "1 needs a probability"),
        (lambda: Family([[1]]).sample(10**13), MemoryError, "budget"),
        (lambda: Graph([(1, 1)]), ValueError, "loop"),
        (lambda: Graph([(1, 2), (2, 1)]), ValueError, "twice"),
        (lambda: Graph([1, 2]), ValueError, "an edge is"),
        (lambda: Graph([(1, 2)]).paths(1, "b"), ValueError, "no vertex 'b'"),
        (
            lambda: Graph(grid(11), memory="8MiB", scratch_dir="missing").cycles(),
            OSError,
            "missing",
        ),
    ],
)
def test_an_error_names_its_cause(mistake, kind, cause):
    with pytest.raises(kind, match=re.escape(cause)):
        mistake()
