"""The names of the module `dd.cudd`."""

import sys
from collections.abc import Iterable, Mapping
from importlib import import_module
from types import ModuleType

from ._bdd import BDD, names_of
from ._native import Function

__all__ = [
    "BDD",
    "Function",
    "and_exists",
    "copy_bdd",
    "copy_vars",
    "count_nodes",
    "or_forall",
    "reorder",
    "restrict",
]


def replace_cudd() -> None:
    """Make `import dd.cudd` give this module. Call it before importing a package that uses `dd`."""
    sys.modules["dd.cudd"] = sys.modules[__name__]
    try:
        package = import_module("dd")
    except ModuleNotFoundError as error:
        if error.name != "dd":
            raise
        package = sys.modules["dd"] = ModuleType("dd")
        package.__path__ = []
    vars(package).update(cudd=sys.modules[__name__], BDD=BDD)


def reorder(bdd: BDD, dvars: Mapping[str, int] | None = None) -> None:
    """Sift, or put each variable on the level that `dvars` gives it."""
    bdd.reorder(dvars)


def and_exists(u: Function, v: Function, qvars: Iterable[str]) -> Function:
    """Quantify `u & v` existentially, without building the conjunction."""
    return u.bdd._and_exists(u, v, names_of(qvars))


def or_forall(u: Function, v: Function, qvars: Iterable[str]) -> Function:
    """Quantify `u | v` universally, without building the disjunction."""
    return ~and_exists(~u, ~v, qvars)


def restrict(u: Function, care_set: Function) -> Function:
    """A function that equals `u` on `care_set`: Coudert and Madre's if it is smaller, or `u`."""
    result = u.bdd._simplify(u, care_set)
    return result if result.var is None or len(result) < len(u) else u


def count_nodes(functions: Iterable[Function]) -> int:
    """The nodes that `low` and `high` reach from any of `functions`, with one terminal."""
    roots = list(functions)
    return roots[0].bdd._shared_nodes(roots) + 1 if roots else 0


def copy_bdd(u: Function, target: BDD) -> Function:
    """`u` in `target`, which must have its variables."""
    return u.bdd.copy(u, target)


def copy_vars(source: BDD, target: BDD) -> None:
    """Declare the variables of `source` in `target`, in their current order."""
    target.declare(*source._order())
