"""The manager of Boolean functions."""

import itertools
import os
import uuid
import weakref
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from . import _drawing, _files, _formula
from ._native import Context, Function, Manager

Path = str | os.PathLike[str]

#: The managers that have been pickled or unpickled, so that their functions find them again.
_BY_TOKEN: "weakref.WeakValueDictionary[str, BDD]" = weakref.WeakValueDictionary()
#: They tune the tables of CUDD, and mean nothing here.
_CUDD_SETTINGS = (
    "garbage_collection",
    "loose_up_to",
    "max_cache_hard",
    "max_cache_soft",
    "max_swaps",
    "max_vars",
    "min_hit",
)


def names_of(variables: Iterable[str]) -> list[str]:
    """`variables` as a list. A string would be taken letter by letter, so it is refused."""
    if isinstance(variables, str) and len(variables) > 1:
        raise TypeError(f"expected a collection of variables, not the string {variables!r}")
    return list(variables)


class BDD(Manager):
    """Named variables and Boolean functions of them, in the place of `dd.cudd.BDD`.

    `memory` is the budget, such as "8GiB", and by default half of what is available. What does not
    fit goes to a file in `scratch_dir`. An operation uses up to `threads`, by default one for each
    processor. The first two arguments are those of `dd.cudd`, and are ignored.
    """

    def __init__(
        self,
        memory_estimate: int | None = None,
        initial_cache_size: int | None = None,
        *,
        memory: int | str | None = None,
        threads: int | None = None,
        scratch_dir: Path | None = None,
    ) -> None:
        if isinstance(memory_estimate, str):
            raise TypeError(f"give the budget by name: BDD(memory={memory_estimate!r})")
        self._settings = (memory, threads, scratch_dir)
        self._context = Context(memory, threads, scratch_dir)
        self._start(self._context)
        self._token = uuid.uuid4().hex
        self._ignored: dict[str, Any] = dict.fromkeys(_CUDD_SETTINGS)
        #: The names of the declared variables.
        self.vars: set[str] = set()

    def __len__(self) -> int:
        """The nodes of all live functions together, with one terminal."""
        return self._shared_nodes(None) + 1

    def __bool__(self) -> bool:
        return True

    def __repr__(self) -> str:
        return f"<BDD of {len(self.vars)} variables>"

    def __reduce__(self) -> tuple[Callable[..., "BDD"], tuple[Any, ...]]:
        _BY_TOKEN[self._token] = self
        is_reordering = self._reordering()[0]
        return _restore_manager, (self._token, self._settings, self._order(), is_reordering)

    def _reduce(self, u: Function) -> tuple[Callable[..., Function], tuple["BDD", bytes]]:
        data = _files.as_bytes(lambda path: self._save(path, "tdd", [None], [u], True))
        return _restore_function, (self, data)

    def _draw(self, u: Function) -> str | None:
        return _drawing.svg(self._rows(u, _drawing.MOST_NODES), self.var_at_level)

    def declare(self, *variables: str) -> None:
        """Add those of `variables` that are new, below all others."""
        for variable in variables:
            self.add_var(variable)

    def add_var(self, var: str, index: int | None = None) -> int:
        """Declare `var` if it is new, and return how many were declared before it."""
        if index is not None and var not in self.vars and index != len(self.vars):
            raise ValueError(f"the next variable has index {len(self.vars)}, not {index}")
        own = self._declare(var)
        self.vars.add(var)
        if index not in (None, own):
            raise ValueError(f"the variable {var!r} has index {own}, not {index}")
        return own

    def insert_var(self, var: str, level: int) -> int:
        """Declare `var` on `level`, and return its index."""
        order = self._order()
        if var in self.vars or not 0 <= level <= len(order):
            raise ValueError(f"expected a new variable and a level from 0 to {len(order)}")
        index = self.add_var(var)
        self._set_order([*order[:level], var, *order[level:]])
        return index

    @property
    def var_levels(self) -> dict[str, int]:
        """The current level of each variable."""
        return {name: level for level, name in enumerate(self._order())}

    def reorder(self, var_order: Mapping[str, int] | None = None) -> None:
        """Sift, or put each variable on its level of `var_order`. Functions keep their meaning."""
        if var_order is None:
            self._sift()
        elif set(var_order) != self.vars or set(var_order.values()) != set(range(len(self.vars))):
            raise ValueError("the order must give each declared variable its own level, from 0")
        else:
            self._set_order(sorted(var_order, key=var_order.__getitem__))

    def group(self, vrs: Mapping[str, int]) -> None:
        """Keep together, when sifting, as many variables as `vrs` says from each of its keys on."""
        is_on, max_growth, _ = self._reordering()
        self._set_reordering(is_on, max_growth, list(vrs.items()))

    def configure(self, **settings: Any) -> dict[str, Any]:
        """Set `reordering` and `max_growth`, and return the settings from before the call."""
        is_on, max_growth, _ = self._reordering()
        budget = self._context.statistics()["max_memory"]
        old = {"reordering": is_on, "max_growth": max_growth, "max_memory": budget, **self._ignored}
        if unknown := settings.keys() - old.keys():
            raise ValueError(f"there is no setting {min(unknown)!r}")
        new = old | settings
        if new["max_memory"] < budget:
            raise ValueError("the budget cannot shrink; give it at the start: BDD(memory=...)")
        self._set_reordering(bool(new["reordering"]), new["max_growth"], [])
        self._ignored = {name: new[name] for name in _CUDD_SETTINGS}
        return old

    def statistics(self, exact_node_count: bool = False) -> dict[str, int]:
        """The numbers of variables, nodes and reorderings, and the bytes in memory and on disk."""
        counts = {"n_vars": len(self.vars), "n_nodes": len(self)}
        return counts | {"n_reorderings": self._reordering()[2]} | self._context.statistics()

    def add_expr(self, expr: str) -> Function:
        r"""The function of a formula in the syntax of `dd`, such as `\E x: (x /\ ~ y) => z`."""
        return _formula.parse(self, expr)

    def to_expr(self, u: Function) -> str:
        """A formula for `u`. Shared nodes are written out each time, so it can be very long."""
        return _formula.write(self._own(u))

    def apply(
        self, op: str, u: Function, v: Function | None = None, w: Function | None = None
    ) -> Function:
        r"""Apply an operator by any of its names. `\E` and `\A` quantify `v` by `u`'s support."""
        if op in _formula.NEGATIONS and v is None and w is None:
            return ~self._own(u)
        if op in _formula.TABLES and v is not None and w is None:
            return self._apply(_formula.TABLES[op], u, v)
        if op in (r"\E", "exists", r"\A", "forall") and v is not None and w is None:
            return self.quantify(v, self.support(u), forall=op in (r"\A", "forall"))
        if op == "ite" and v is not None and w is not None:
            return self.ite(u, v, w)
        count = sum(operand is not None for operand in (u, v, w))
        raise ValueError(f"there is no operator {op!r} of {count} operands")

    def cube(self, dvars: Mapping[str, bool] | Iterable[str]) -> Function:
        """The conjunction of variables, each with its value or else true."""
        values = dvars if isinstance(dvars, Mapping) else dict.fromkeys(names_of(dvars), True)
        return self._cube(list(values.items()))

    def linear(
        self, coefficients: Mapping[str, int], least: int | None = None, most: int | None = None
    ) -> Function:
        """True where the `coefficients` of the true variables add up to `least` to `most`."""
        return self._linear(list(coefficients.items()), least, most)

    def find_or_add(self, var: str, low: Function, high: Function) -> Function:
        """The function that is `low` where `var` is false, and `high` where it is true."""
        return self.ite(self.var(var), high, low)

    def succ(self, u: Function) -> tuple[int, Function | None, Function | None]:
        """The `level`, `low` and `high` of `u`."""
        return self._own(u).level, u.low, u.high

    def let(
        self,
        definitions: Mapping[str, bool] | Mapping[str, str] | Mapping[str, Function],
        u: Function,
    ) -> Function:
        """Replace variables all at once, by truth values, by other variables or by functions."""
        names, values = list(definitions), list[Any](definitions.values())
        if all(isinstance(value, bool) for value in values):
            return self._cofactor(u, list(zip(names, values, strict=True)))
        if all(isinstance(value, str) for value in values):
            return self._rename(u, names, values)
        if all(isinstance(value, Function) for value in values):
            return self._compose(u, names, values)
        raise ValueError("the values must be all booleans, all names or all functions")

    def exist(self, variables: Iterable[str], u: Function) -> Function:
        """True where some values of `variables` make `u` true."""
        return self._and_exists(u, self.true, names_of(variables))

    def forall(self, variables: Iterable[str], u: Function) -> Function:
        """True where all values of `variables` make `u` true."""
        return ~self.exist(variables, ~u)

    def quantify(self, u: Function, qvars: Iterable[str], forall: bool = False) -> Function:
        """`forall` or `exist`."""
        return self.forall(qvars, u) if forall else self.exist(qvars, u)

    def support(self, u: Function) -> set[str]:
        """The variables that `u` depends on."""
        return self._own(u).support

    def count(self, u: Function, nvars: int | None = None) -> int:
        """The exact number of models over `nvars` variables, or else over the support."""
        if nvars is not None and nvars < 0:
            raise ValueError(f"cannot count over {nvars} variables")
        return self._count(u, nvars)

    def marginal_counts(
        self, u: Function, variables: Iterable[str] | None = None
    ) -> dict[str, int]:
        """For each of `variables`, or of the support, the models over them in which it is true."""
        return self._marginal_counts(u, names_of(u.support if variables is None else variables))

    def pick(self, u: Function, care_vars: Iterable[str] | None = None) -> dict[str, bool] | None:
        """The first of `pick_iter`, or `None` if `u` is false."""
        return next(self.pick_iter(u, care_vars), None)

    def pick_iter(
        self, u: Function, care_vars: Iterable[str] | None = None
    ) -> Iterator[dict[str, bool]]:
        """Each path to true, completed in every way over `care_vars` or else over the support."""
        support, cubes = self._cubes(u, None)
        care = support if care_vars is None else list(dict.fromkeys(names_of(care_vars)))
        for cube in cubes:
            path = _assignment(support, cube)
            free = [name for name in care if name not in path]
            for values in itertools.product((False, True), repeat=len(free)):
                yield path | dict(zip(free, values, strict=True))

    def cover(self, u: Function, upper: Function | None = None) -> Iterator[dict[str, bool]]:
        """The cubes of an irredundant sum of products between `u` and `upper`, or else of `u`."""
        support, cubes = self._cubes(u, u if upper is None else upper)
        return (_assignment(support, cube) for cube in cubes)

    def copy(self, u: Function, other: "BDD") -> Function:
        """`u` in the manager `other`, which must have its variables. It may be one of `dd`'s."""
        if other is self:
            return self._own(u)
        if isinstance(other, Manager):
            return other._import(self._own(u))
        return _formula.rebuild(self._own(u), other)

    def dump(
        self,
        filename: Path,
        roots: Sequence[Function] | Mapping[str, Function],
        filetype: str | None = None,
    ) -> None:
        """Write `roots` as tdd, json, dddmp or dot, or with Graphviz as pdf, png or svg.

        Without `filetype` the extension decides. Only tdd streams beyond the budget.
        """
        _files.dump(self, os.fspath(filename), roots, filetype)

    def load(self, filename: Path) -> list[Function] | dict[str, Function]:
        """The roots of a tdd, json, dddmp or lib-bdd file, by name if all have one.

        Variables that are new are declared, and the order of the others stays.
        """
        return _files.load(self, os.fspath(filename))

    def incref(self, u: Function) -> None:
        """Do nothing: a function lives as long as Python has it."""
        self._own(u)

    def decref(self, u: Function, recursive: bool = False) -> None:
        """Do nothing: a function lives as long as Python has it."""
        self._own(u)

    def _own(self, u: Function) -> Function:
        self.__contains__(u)
        return u


def _assignment(names: list[str], cube: list[int]) -> dict[str, bool]:
    return {names[literal >> 1]: literal & 1 == 1 for literal in cube}


def _restore_manager(
    token: str, settings: tuple[Any, Any, Any], order: list[str], is_reordering: bool
) -> BDD:
    bdd = _BY_TOKEN.get(token)
    if bdd is None:
        memory, threads, scratch_dir = settings
        bdd = _BY_TOKEN[token] = BDD(memory=memory, threads=threads, scratch_dir=scratch_dir)
        bdd._token = token
        bdd.configure(reordering=is_reordering)
    bdd.declare(*(name for name in order if name not in bdd.vars))
    return bdd


def _restore_function(bdd: BDD, data: bytes) -> Function:
    return _files.from_bytes(data, lambda path: bdd._load(path, bdd.declare)[0][1])


BDD.__module__ = "terrace_dd"
