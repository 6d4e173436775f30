"""Binary and zero-suppressed decision diagrams, with exact counts and a hard memory budget.

`BDD` stands in for `dd.cudd.BDD`. `Family` is a set of sets, and `Graph` gives families of edges.
"""

from ._bdd import BDD
from ._family import Family
from ._graph import Graph
from ._native import Function
from .cudd import (
    and_exists,
    copy_bdd,
    copy_vars,
    count_nodes,
    or_forall,
    reorder,
    replace_cudd,
    restrict,
)

__all__ = [
    "BDD",
    "Family",
    "Function",
    "Graph",
    "and_exists",
    "copy_bdd",
    "copy_vars",
    "count_nodes",
    "or_forall",
    "reorder",
    "replace_cudd",
    "restrict",
]
