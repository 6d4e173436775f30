"""Seeded random programs, on `dd.cudd` and on ours."""

import random

import pytest
import terrace_dd

cudd = pytest.importorskip("dd.cudd")

NAMES = ["a", "b'", "c_1", "d", "e", "f", "g"]
BINARY = ["/\\", "\\/", "&", "|", "&&", "||", "^", "#", "=>", "->", "<=>", "<->", "-"]


def formula(rng, depth):
    if depth == 0:
        return rng.choice([*NAMES, *NAMES, "TRUE", "False"])
    parts = [formula(rng, rng.randrange(depth)) for _ in range(3)]
    x, y, z = rng.sample(NAMES, 3)
    return rng.choice(
        [
            f"{parts[0]} {rng.choice(BINARY)} {parts[1]} {rng.choice(BINARY)} {parts[2]}",
            f"({parts[0]} {rng.choice(BINARY)} {parts[1]})",
            f"{rng.choice('~!')} {parts[0]} (* why not *)",
            f"ite({', '.join(parts)})",
            f"\\{rng.choice('AE')} {x}, {y}: {parts[0]} ^ {z}",
        ]
    )


def step(rng, module, bdd, functions):
    u, v, w = (rng.choice(functions) for _ in range(3))
    some = rng.sample(NAMES, rng.randint(1, 3))
    order = dict(zip(rng.sample(NAMES, len(NAMES)), range(len(NAMES)), strict=True))
    return rng.choice(
        [
            lambda: bdd.add_expr(formula(rng, 3)),
            lambda: bdd.add_expr(f"{u} ^ ~ {v}"),
            lambda: bdd.apply(rng.choice([*BINARY, "xor", "diff", "implies"]), u, v),
            lambda: ~u | v & w,
            lambda: u.equiv(v).implies(w),
            lambda: bdd.ite(u, v, w),
            lambda: bdd.cube({name: rng.random() < 0.5 for name in some}),
            lambda: bdd.let({name: rng.random() < 0.5 for name in some}, u),
            lambda: bdd.let({name: rng.choice(NAMES) for name in some}, u),
            lambda: bdd.let({name: rng.choice(functions) for name in some}, u),
            lambda: bdd.quantify(u, some, forall=rng.random() < 0.5),
            lambda: module.and_exists(u, v, some),
            lambda: module.or_forall(u, v, some),
            lambda: module.restrict(u, v),
            lambda: u if u.var is None else u.low,
            lambda: u if u.var is None else ~u.high,
            lambda: bdd.reorder(order) or u,
        ]
    )()


def program(module, seed):
    rng, bdd = random.Random(seed), module.BDD()
    bdd.configure(reordering=False)
    bdd.declare(*NAMES)
    functions = [bdd.add_expr(formula(rng, 3)) for _ in range(6)]
    for _ in range(80):
        u, v = step(rng, module, bdd, functions), rng.choice(functions)
        functions.append(u)
        care = {*u.support, *rng.sample(NAMES, 2)}
        yield bdd.to_expr(u), len(u), u.var, u.level, u.negated, u.support, bdd.var_levels
        yield u.count(), u.count(9), u == v, u <= v, u > v, len(set(functions))
        yield sorted(sorted(model.items()) for model in bdd.pick_iter(u, care)), u.pick()
        yield module.count_nodes([u, v])


@pytest.mark.parametrize("seed", range(60))
def test_a_random_program_gives_the_same_results(seed):
    for ours, theirs in zip(program(terrace_dd, seed), program(cudd, seed), strict=True):
        assert ours == theirs


@pytest.mark.parametrize(("writer", "reader"), [(terrace_dd, cudd), (cudd, terrace_dd)])
@pytest.mark.parametrize("file", ["f.json", "f.dddmp"])
def test_each_reads_the_files_of_the_other(writer, reader, file):
    source, target, text = writer.BDD(), reader.BDD(), "(a ^ d) & ~ e | f & g"
    source.declare(*NAMES)
    target.declare(*reversed(NAMES))
    source.dump(file, [source.add_expr(text)])
    assert target.load(file) == [target.add_expr(text)]


def test_a_function_is_copied_into_a_manager_of_dd():
    ours, theirs = terrace_dd.BDD(), cudd.BDD()
    ours.declare(*NAMES)
    theirs.declare(*reversed(NAMES))
    assert ours.copy(ours.add_expr("~ (a ^ d) & e"), theirs) == theirs.add_expr("~ (a ^ d) & e")
