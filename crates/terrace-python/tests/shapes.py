"""Inputs that several tests share."""

import itertools


def grid(side):
    """The edges of a square grid, row by row."""
    edges = []
    for vertex in range(side * side):
        edges += [(vertex, vertex + 1)] * (vertex % side < side - 1)
        edges += [(vertex, vertex + side)] * (vertex < side * (side - 1))
    return edges


def subsets(elements):
    sizes = range(len(elements) + 1)
    return [frozenset(s) for size in sizes for s in itertools.combinations(elements, size)]


def pairs(bdd, count):
    """A function that has 2**(count + 1) nodes in this order, and 2 * count in the best."""
    bdd.declare(*(f"{name}{i}" for name in "ab" for i in range(count)))
    u = bdd.false
    for i in range(count):
        u |= bdd.var(f"a{i}") & bdd.var(f"b{i}")
    return u
