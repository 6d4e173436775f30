import copy
import itertools
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import terrace_dd
from shapes import pairs
from terrace_dd import BDD


@pytest.fixture
def bdd():
    bdd = BDD()
    bdd.declare("x", "y", "z")
    return bdd


def test_counts_are_exact(bdd):
    assert bdd.add_expr("x | y").count(2000) == 3 * 2**1998


def test_reordering_is_on_and_keeps_functions_nodes_and_dictionaries():
    bdd = BDD()
    small = pairs(bdd, 3)
    child, names, models = small.low, {small: "small", small.low: "child"}, bdd.pick_iter(small)
    first = next(models)
    u = pairs(bdd, 40)
    assert bdd.statistics()["n_reorderings"] > 0
    assert u.count() == 4**40 - 3**40
    assert names[bdd.add_expr("a1 & b1 | a2 & b2")] == "child"
    assert names[child | bdd.add_expr("a0 & b0")] == "small"
    assert len({frozenset(model.items()) for model in (first, *models)}) == 4**3 - 3**3
    bdd.reorder()
    assert len(u) == 81


def test_a_group_stays_together():
    bdd = BDD()
    u = pairs(bdd, 5)
    bdd.group({"a0": 3})
    bdd.reorder()
    assert len(u) < 63
    assert [bdd.level_of_var(f"a{i}") - bdd.level_of_var("a0") for i in range(3)] == [0, 1, 2]


def test_a_walk_over_all_nodes_meets_each_once():
    bdd = BDD()
    bdd.configure(reordering=False)
    seen, stack = set(), [pairs(bdd, 13)]
    while stack:
        u = stack.pop()
        u = ~u if u.negated else u
        if u not in seen and u.var is not None:
            seen.add(u)
            stack += [u.low, u.high]
    assert len(seen) == 2**14 - 2


def test_deep_formulas_and_diagrams_need_no_recursion():
    bdd, names = BDD(), [f"x{i}" for i in range(5000)]
    bdd.configure(reordering=False)
    bdd.declare(*names)
    u = bdd.add_expr(" & (".join(names) + ")" * (len(names) - 1))
    assert u == bdd.cube(names) == bdd.add_expr(u.to_expr())
    bdd.dump("deep.json", {"u": u})
    assert bdd.load("deep.json") == {"u": u}


def test_substitution_in_a_formula(bdd):
    assert bdd.add_expr(r"\S y / x, x / y: x & ~ y \* swapped") == bdd.add_expr("y & ~ x")


def test_linear_constraints_covers_and_marginals(bdd):
    u = bdd.linear({"x": 2, "y": 3, "z": -1}, least=2, most=4)
    rows = itertools.product([False, True], repeat=3)
    expected = [(x, y, z) for x, y, z in rows if 2 <= 2 * x + 3 * y - z <= 4]
    assert [(m["x"], m["y"], m["z"]) for m in bdd.pick_iter(u)] == expected
    assert bdd.marginal_counts(u) == dict(
        zip("xyz", map(sum, zip(*expected, strict=True)), strict=True)
    )
    assert list(bdd.cover(bdd.add_expr("x & y | z"))) == [{"z": True}, {"x": True, "y": True}]


@pytest.mark.parametrize("extension", ["tdd", "json", "dddmp"])
def test_files_come_back_in_another_order(bdd, extension):
    texts, other = {"f": "x & ~ y | z", "g": "~ (x ^ z)", "no": "FALSE"}, BDD()
    bdd.dump(Path(f"all.{extension}"), {name: bdd.add_expr(text) for name, text in texts.items()})
    other.declare("z", "w", "x")
    loaded = other.load(f"all.{extension}")
    assert loaded == {name: other.add_expr(text) for name, text in texts.items()}
    assert terrace_dd.copy_bdd(loaded["f"], bdd) == bdd.add_expr(texts["f"])


def test_a_number_outlives_a_temporary_but_not_for_ever(bdd):
    text = str(bdd.var("x") & bdd.var("y"))
    assert bdd.add_expr(text) == bdd.add_expr("x & y")
    kept = bdd.var("z")
    number = int(kept)
    for _ in range(100):
        int(bdd.var("x"))
    assert bdd._add_int(number) == kept
    with pytest.raises(ValueError, match="no live function"):
        bdd.add_expr(text)


def test_the_number_of_a_node_holds_while_its_root_lives(bdd):
    root = bdd.add_expr("x & (y ^ z)")
    number = int(root.high)
    bdd.reorder({"z": 0, "y": 1, "x": 2})
    assert root.low.var == "y"
    for _ in range(100):
        int(bdd.var("x"))
    assert bdd._add_int(number) == bdd.add_expr("y <=> z")


def test_copies_are_the_function(bdd):
    u = bdd.add_expr("x ^ y")
    assert copy.deepcopy([u]) == [copy.copy(u)] == [u]


def test_a_notebook_draws_only_small_diagrams():
    bdd = BDD()
    bdd.configure(reordering=False)
    bdd.declare("<&>")
    picture = ElementTree.fromstring((bdd.var("<&>") & pairs(bdd, 1))._repr_svg_())
    assert sorted(shape.text for shape in picture if shape.text) == ["0", "1", "<&>", "a0", "b0"]
    assert sum(shape.tag.endswith("path") for shape in picture) == 6
    assert pairs(bdd, 9)._repr_svg_() is None


@pytest.mark.parametrize(
    ("mistake", "kind", "cause"),
    [
        (lambda b: b.add_expr("x & q"), ValueError, "'q' is not declared"),
        (lambda b: b.add_expr("x & (y"), ValueError, "')' at character 7, found the end"),
        (lambda b: b.add_expr("x y"), ValueError, "an operator or the end at character 3"),
        (lambda b: b.add_expr("ite(x, y)"), ValueError, "an operator or ','"),
        (lambda b: b.add_expr(""), ValueError, "expected an operand"),
        (lambda b: b.apply("nand", b.true, b.true), ValueError, "no operator 'nand'"),
        (lambda b: b.let({"x": True, "y": "z"}, b.true), ValueError, "all booleans"),
        (lambda b: b.exist("xy", b.true), TypeError, "not the string"),
        (lambda b: b.var("x") & BDD().true, ValueError, "another BDD"),
        (lambda b: b.copy(b.var("x"), BDD()), ValueError, "'x' is not declared"),
        (lambda b: b.reorder({"x": 0}), ValueError, "each declared variable"),
        (lambda b: b.configure(speed=11), ValueError, "no setting 'speed'"),
        (lambda b: b.cover(b.true, b.var("x")), ValueError, "no cover exists"),
        (lambda b: b.load("missing.tdd"), FileNotFoundError, "missing.tdd"),
        (lambda b: b.load(__file__), ValueError, "test_bdd.py"),
        (lambda b: b.dump("missing/f.tdd", [b.true]), FileNotFoundError, "missing"),
        (lambda b: BDD(memory="plenty"), ValueError, "not 'plenty'"),
        (lambda b: BDD(memory="1MiB"), ValueError, "the minimum is"),
        (lambda b: BDD("8GiB"), TypeError, "BDD(memory='8GiB')"),
    ],
)
def test_an_error_names_its_cause(bdd, mistake, kind, cause):
    with pytest.raises(kind, match=re.escape(cause)):
        mistake(bdd)
    assert bdd.add_expr("x | y").count() == 3
