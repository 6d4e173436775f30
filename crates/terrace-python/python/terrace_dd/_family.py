"""A set of sets."""

import itertools
import random
import sys
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, MutableSet, Set
from typing import Any

from . import _costs, _drawing, _files
from ._bdd import Path
from ._costs import Number
from ._native import Context, Zdd
from ._universe import Settings, Universe, context_for

Member = frozenset[Any]
Sets = Iterable[Iterable[Hashable]]
Weights = Mapping[Any, Number]

#: Sets are taken this many at a time, so that a generator need not fit in memory.
_BATCH = 1 << 14
#: A diagram this small is reordered without a look at the other.
_FEW_NODES = 1 << 10
_SHOWN = 6


class Family(MutableSet[Member]):
    """A set of sets of any hashable elements, as a zero-suppressed decision diagram.

    It behaves like a `set` of `frozenset`s, and takes any iterable for one of those. `len` ends
    at `sys.maxsize`, and `count` does not. The settings are those of `BDD`. Families and graphs
    with equal settings share one budget, and any two families can be combined: the result has
    the settings of the first that was given any.
    """

    __slots__ = ("_counted", "_diagram", "_settings", "_universe")
    __hash__ = None  # type: ignore[assignment]
    _diagram: Zdd
    _universe: Universe
    _settings: Settings
    #: The diagram that was last counted, and its count.
    _counted: tuple[Zdd, int] | None

    def __init__(
        self,
        sets: Sets = (),
        *,
        memory: int | str | None = None,
        threads: int | None = None,
        scratch_dir: Path | None = None,
    ) -> None:
        self._universe, self._settings = Universe(), Settings(memory, threads, scratch_dir)
        self._diagram, self._counted = Zdd(context_for(self._settings), []), None
        self._become(self.union(sets))

    @classmethod
    def power_set(cls, elements: Iterable[Hashable], **settings: Any) -> "Family":
        """All subsets of `elements`."""
        empty = cls(**settings)
        return empty._like(Zdd.power_set(empty._diagram.context, empty._universe.number(elements)))

    @staticmethod
    def _of(universe: Universe, settings: Settings, diagram: Zdd) -> "Family":
        family = Family.__new__(Family)
        family._universe, family._settings, family._diagram = universe, settings, diagram
        family._counted = None
        return family

    def _like(self, diagram: Zdd) -> "Family":
        return self._of(self._universe, self._settings, diagram)

    def _become(self, other: "Family") -> "Family":
        self._universe, self._settings = other._universe, other._settings
        self._diagram, self._counted = other._diagram, None
        return self

    def _coerce(self, sets: Sets) -> "Family":
        if isinstance(sets, Family):
            return sets
        context, numbers, rest = self._diagram.context, self._universe.numbers, iter(sets)
        # Like the digits of a counter, so that no part is copied for every batch.
        parts: list[Zdd] = []
        for taken in itertools.count(1):
            batch = [list(member) for member in itertools.islice(rest, _BATCH)]
            self._universe.extend(itertools.chain.from_iterable(batch))
            parts.append(Zdd(context, [[numbers[e] for e in member] for member in batch]))
            is_last = len(batch) < _BATCH
            while len(parts) > (1 if is_last else taken.bit_count()):
                parts.append(parts.pop().combine("union", parts.pop()))
            if is_last:
                break
        return self._like(parts[0])

    def _in(self, universe: Universe, context: Context) -> Zdd:
        """The diagram by the numbers of `universe`, and in `context`."""
        if universe is self._universe:
            return (
                self._diagram
                if context is self._diagram.context
                else self._diagram.moved(context, [])
            )
        old = self._diagram.support()
        elements = [self._universe.elements[number] for number in old]
        universe.extend(elements, keeps_order=True)
        new = universe.number(elements)
        if len(set(new)) < len(new):
            twice = universe.elements[Counter(new).most_common(1)[0][0]]
            raise ValueError(f"a family has the edge {twice!r} in both directions")
        return self._diagram.moved(context, list(zip(old, new, strict=True)))

    def _keeps_order_beside(self, other: "Family") -> bool:
        """That of a graph stays, and otherwise that of the larger diagram."""
        if bool(self._universe.incident) != bool(other._universe.incident):
            return bool(self._universe.incident)
        nodes = other.node_count()
        return bool(self._universe.elements) and (nodes <= _FEW_NODES or nodes <= self.node_count())

    def _beside(self, sets: Sets) -> tuple["Family", Zdd]:
        """This family and the diagram of the other, with the same numbers and in one budget."""
        other, universe = self._coerce(sets), self._universe
        if other._universe is not universe:
            host, guest = (self, other) if self._keeps_order_beside(other) else (other, self)
            universe = host._universe.with_graph_of(guest._universe)
        owner = other if self._settings == Settings() else self
        context = owner._diagram.context
        return self._of(universe, owner._settings, self._in(universe, context)), other._in(
            universe, context
        )

    def _combine(self, name: str, *others: Sets) -> "Family":
        result = self.copy()
        for other in others:
            left, right = result._beside(other)
            result = left._like(left._diagram.combine(name, right))
        return result

    def _test(self, test: Callable[[Zdd, Zdd], bool], other: Sets) -> bool:
        left, right = self._beside(other)
        return test(left._diagram, right)

    def __reduce__(self) -> tuple[Callable[..., "Family"], tuple[Universe, Settings, bytes]]:
        return _restore, (self._universe, self._settings, _files.as_bytes(self._diagram.save))

    def __copy__(self) -> "Family":
        return self.copy()

    def __deepcopy__(self, memo: object) -> "Family":
        return self.copy()

    def __repr__(self) -> str:
        first = itertools.islice(self._diagram.sets(), _SHOWN + 1)
        elements = self._universe.elements
        shown = [", ".join(repr(elements[number]) for number in member) for member in first]
        listed = ", ".join(f"{{{text}}}" if text else "set()" for text in shown[:_SHOWN])
        return f"Family([{listed}{', ...' * (len(shown) > _SHOWN)}])"

    def _repr_svg_(self) -> str | None:
        rows = self._diagram.rows(_drawing.MOST_NODES)
        return _drawing.svg(rows, self._universe.elements.__getitem__)

    def count(self) -> int:
        """The exact number of sets."""
        counted, diagram = self._counted, self._diagram
        if counted is None or counted[0] is not diagram:
            counted = self._counted = diagram, diagram.count()
        return counted[1]

    def node_count(self) -> int:
        """The nodes of the diagram, without the terminals."""
        return self._diagram.node_count()

    @property
    def elements(self) -> frozenset[Any]:
        """Those that are in some set."""
        return self._universe.named(self._diagram.support())

    def __len__(self) -> int:
        count = self.count()
        if count > sys.maxsize:
            raise OverflowError("the family has too many sets for len(); use count()")
        return count

    def __bool__(self) -> bool:
        return not self._diagram.is_empty()

    def __iter__(self) -> Iterator[Member]:
        return map(self._universe.named, self._diagram.sets())

    def __contains__(self, member: object) -> bool:
        numbers = self._universe.find(member) if isinstance(member, Iterable) else None
        return numbers is not None and self._diagram.contains(numbers)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Set):
            return NotImplemented
        are_sets = isinstance(other, Family) or all(isinstance(member, Set) for member in other)
        return are_sets and self._test(Zdd.equals, other)

    def __le__(self, other: Set[Any]) -> bool:
        return self.issubset(other) if isinstance(other, Set) else NotImplemented

    def __ge__(self, other: Set[Any]) -> bool:
        return self.issuperset(other) if isinstance(other, Set) else NotImplemented

    def __lt__(self, other: Set[Any]) -> bool:
        return self <= other and self != other

    def __gt__(self, other: Set[Any]) -> bool:
        return self >= other and self != other

    def issubset(self, other: Sets) -> bool:
        """Whether `other` has every set of this family."""
        return self._test(Zdd.is_subset, other)

    def issuperset(self, other: Sets) -> bool:
        """Whether this family has every set of `other`."""
        return self._test(lambda own, others: others.is_subset(own), other)

    def isdisjoint(self, other: Sets) -> bool:
        """Whether no set is in both."""
        return self._test(Zdd.is_disjoint, other)

    def copy(self) -> "Family":
        """A family that changes apart from this one. It takes constant time."""
        return self._like(self._diagram)

    def union(self, *others: Sets) -> "Family":
        """The sets that are in any."""
        return self._combine("union", *others)

    def intersection(self, *others: Sets) -> "Family":
        """The sets that are in all."""
        return self._combine("intersection", *others)

    def difference(self, *others: Sets) -> "Family":
        """The sets that are in none of `others`."""
        return self._combine("difference", *others)

    def symmetric_difference(self, other: Sets) -> "Family":
        """The sets that are in just one of the two."""
        return self._combine("symmetric_difference", other)

    def _operator(self, name: str, other: object) -> Any:
        return self._combine(name, other) if isinstance(other, Set) else NotImplemented

    def __or__(self, other: Set[Any]) -> "Family":
        return self._operator("union", other)  # type: ignore[no-any-return]

    def __and__(self, other: Set[Any]) -> "Family":
        return self._operator("intersection", other)  # type: ignore[no-any-return]

    def __sub__(self, other: Set[Any]) -> "Family":
        return self._operator("difference", other)  # type: ignore[no-any-return]

    def __xor__(self, other: Set[Any]) -> "Family":
        return self._operator("symmetric_difference", other)  # type: ignore[no-any-return]

    __ror__, __rand__, __rxor__ = __or__, __and__, __xor__  # type: ignore[assignment]

    def __rsub__(self, other: Set[Any]) -> "Family":
        return self._coerce(other).difference(self) if isinstance(other, Set) else NotImplemented

    def __ior__(self, other: Set[Any]) -> "Family":
        return self._become(self.union(other))

    def __iand__(self, other: Set[Any]) -> "Family":
        return self._become(self.intersection(other))

    def __isub__(self, other: Set[Any]) -> "Family":
        return self._become(self.difference(other))

    def __ixor__(self, other: Set[Any]) -> "Family":
        return self._become(self.symmetric_difference(other))

    def update(self, *others: Sets) -> None:
        """Add the sets of `others`."""
        self._become(self.union(*others))

    def intersection_update(self, *others: Sets) -> None:
        """Keep the sets that are in all `others`."""
        self._become(self.intersection(*others))

    def difference_update(self, *others: Sets) -> None:
        """Drop the sets of `others`."""
        self._become(self.difference(*others))

    def symmetric_difference_update(self, other: Sets) -> None:
        """Drop the sets of `other` that are here, and add the rest."""
        self._become(self.symmetric_difference(other))

    def _change(self, name: str, numbers: list[int]) -> None:
        """It keeps a count up to date, so that a loop may ask for `len` in every round."""
        old, counted = self._diagram, self._counted
        new = old.combine(name, Zdd(old.context, [numbers]))
        self._diagram, self._counted = new, None
        if counted is not None and counted[0] is old:
            self._counted = new, counted[1] + new.contains(numbers) - old.contains(numbers)

    def add(self, member: Iterable[Hashable]) -> None:
        """Add one set."""
        self._change("union", self._universe.number(member))

    def discard(self, member: Iterable[Hashable]) -> None:
        """Drop one set if it is there."""
        numbers = self._universe.find(member)
        if numbers is not None:
            self._change("difference", numbers)

    def remove(self, member: Iterable[Hashable]) -> None:
        """Drop one set, or raise `KeyError`."""
        listed = frozenset(member)
        if listed not in self:
            raise KeyError(listed)
        self.discard(listed)

    def pop(self) -> Member:
        """Drop and return some set, or raise `KeyError`."""
        numbers = self._diagram.least()
        if numbers is None:
            raise KeyError("pop from an empty family")
        self._change("difference", numbers)
        return self._universe.named(numbers)

    def clear(self) -> None:
        """Drop all sets."""
        self._become(self._like(Zdd(self._diagram.context, [])))

    def join(self, other: Sets) -> "Family":
        """The unions of a set of each."""
        return self._combine("join", other)

    def meet(self, other: Sets) -> "Family":
        """The intersections of a set of each."""
        return self._combine("meet", other)

    def quotient(self, divisor: Sets) -> "Family":
        """The sets that every set of `divisor` completes, without overlap, to one of these."""
        return self._combine("quotient", self._divisor(divisor))

    def remainder(self, divisor: Sets) -> "Family":
        """The sets that are not in the join of `divisor` and the quotient."""
        return self._combine("remainder", self._divisor(divisor))

    __truediv__, __mod__ = quotient, remainder

    def _divisor(self, sets: Sets) -> "Family":
        divisor = self._coerce(sets)
        if not divisor:
            raise ZeroDivisionError("cannot divide by a family without sets")
        return divisor

    def subsets(self, other: Sets) -> "Family":
        """The sets that some set of `other` includes or equals."""
        return self._combine("subsets", other)

    def supersets(self, other: Sets) -> "Family":
        """The sets that include or equal some set of `other`."""
        return self._combine("supersets", other)

    def non_subsets(self, other: Sets) -> "Family":
        """The sets that no set of `other` includes or equals."""
        return self._combine("non_subsets", other)

    def non_supersets(self, other: Sets) -> "Family":
        """The sets that include or equal no set of `other`."""
        return self._combine("non_supersets", other)

    def minimal(self) -> "Family":
        """The sets that include no other."""
        return self._like(self._diagram.minimal())

    def maximal(self) -> "Family":
        """The sets that no other includes."""
        return self._like(self._diagram.maximal())

    def hitting(self, domain: Iterable[Hashable] | None = None) -> "Family":
        """The subsets of `domain`, or else of a graph's edges or `elements`, that meet all sets."""
        numbers = self._domain() if domain is None else self._universe.number(domain)
        return self._like(self._diagram.hitting_sets(numbers))

    def minimal_hitting(self) -> "Family":
        """The minimal sets that meet every set."""
        return self._like(self._diagram.minimal_hitting_sets())

    def _domain(self) -> list[int]:
        return list({*self._diagram.support(), *itertools.chain(*self._universe.incident.values())})

    def _is_collection(self, item: Any) -> bool:
        is_frozen = isinstance(item, frozenset) and not self._universe.knows(item)
        return is_frozen or isinstance(item, set | list)

    def including(self, item: Any) -> "Family":
        """The sets with an element, with an edge at a vertex, or with all of a set or a list.

        For a family it is `supersets`.
        """
        if isinstance(item, Family):
            return self.supersets(item)
        if self._is_collection(item):
            return self._like(self._diagram.onset(self._universe.number(item)))
        numbers = self._universe.touching(item)
        if len(numbers) == 1:
            return self._like(self._diagram.onset(numbers))
        return self.difference(self.excluding(item))

    def excluding(self, item: Any) -> "Family":
        """The sets that are not among those `including` the `item`."""
        if isinstance(item, Family):
            return self.non_supersets(item)
        if self._is_collection(item):
            return self.difference(self.including(item))
        return self._like(self._diagram.offset(self._universe.touching(item)))

    def _sized(self, least: Number, most: Number) -> "Family":
        return self._within(dict.fromkeys(self._diagram.support(), 1), least, most)

    def smaller(self, size: int) -> "Family":
        """The sets of fewer than `size` elements."""
        return self._sized(0, size - 1)

    def larger(self, size: int) -> "Family":
        """The sets of more than `size` elements."""
        return self._sized(size + 1, _costs.UNBOUNDED)

    def of_size(self, size: int) -> "Family":
        """The sets of just `size` elements."""
        return self._sized(size, size)

    def _weights(self, weights: Weights | None) -> dict[int, Number]:
        """By number, for every element in some set."""
        numbers, given = self._universe.numbers, self._universe.weights
        if weights is not None:
            given = {numbers[e]: weight for e, weight in weights.items() if e in numbers}
        return {number: given.get(number, 1) for number in self._diagram.support()}

    def _within(self, costs: Mapping[int, Number], least: Number, most: Number) -> "Family":
        scaled = _costs.scaled(costs)
        bounds = -scaled.at_most(-least), scaled.at_most(most)
        return self._like(self._diagram.within_cost(scaled.costs, *bounds))

    def cost_le(self, costs: Weights | None, cost_bound: Number) -> "Family":
        """The sets whose `costs` add up to at most `cost_bound`. Costs are as in `min_iter`."""
        return self._within(self._weights(costs), float("-inf"), cost_bound)

    def cost_ge(self, costs: Weights | None, cost_bound: Number) -> "Family":
        """The sets whose `costs` add up to at least `cost_bound`."""
        return self._within(self._weights(costs), cost_bound, float("inf"))

    def min_iter(self, weights: Weights | None = None) -> Iterator[Member]:
        """The sets by their sum of `weights`, lazily and the lightest first.

        Without `weights`, those of a graph's edges count. An element without one weighs 1.
        """
        costs = _costs.scaled(self._weights(weights)).costs
        return map(self._universe.named, self._diagram.by_cost(costs))

    def max_iter(self, weights: Weights | None = None) -> Iterator[Member]:
        """Like `min_iter`, the heaviest first."""
        costs = _costs.scaled(self._weights(weights)).costs
        negated = {number: -cost for number, cost in costs.items()}
        return map(self._universe.named, self._diagram.by_cost(negated))

    def sample(self, count: int, seed: int | None = None) -> list[Member]:
        """Draw `count` sets, independently and exactly uniformly."""
        if count < 0 or (count > 0 and not self):
            raise ValueError(f"cannot draw {count} sets from {self.count()}")
        drawn = self._diagram.sample(count, _generator(seed).getrandbits(64))
        return [self._universe.named(numbers) for numbers in drawn]

    def rand_iter(self, seed: int | None = None) -> Iterator[Member]:
        """Every set once, lazily and in a uniformly random order."""
        rest, generator, count = self.copy(), _generator(seed), 16
        while rest:
            drawn = dict.fromkeys(rest.sample(count, generator.getrandbits(64)))
            yield from drawn
            rest.difference_update(drawn)
            count = min(2 * count, _BATCH)

    def marginal_counts(self) -> dict[Any, int]:
        """For each of `elements`, the number of sets that have it."""
        return {self._universe.elements[e]: count for e, count in self._diagram.marginal_counts()}

    def marginals(self, weights: Weights | None = None) -> dict[Any, float]:
        """For each of `elements`, its chance in a set that is drawn by its product of weights."""
        floats = {number: float(weight) for number, weight in self._weights(weights or {}).items()}
        for number, weight in floats.items():
            if not 0 <= weight < float("inf"):
                raise ValueError(f"{self._universe.elements[number]!r} has the weight {weight}")
        return {self._universe.elements[e]: chance for e, chance in self._diagram.marginals(floats)}

    def probability(self, probabilities: Mapping[Any, float]) -> float:
        """The chance of getting a set of this family, if each element comes with its own."""
        numbers = self._universe.number(probabilities)
        chances = dict(zip(numbers, probabilities.values(), strict=True))
        for number in (*self._domain(), *chances):
            if not 0 <= chances.get(number, -1) <= 1:
                element = self._universe.elements[number]
                raise ValueError(f"{element!r} needs a probability from 0 to 1")
        return self._diagram.probability(chances)


def _generator(seed: int | None) -> random.Random:
    """Without a seed, `random.seed` decides."""
    return random.Random(random.getrandbits(64) if seed is None else seed)


def _restore(universe: Universe, settings: Settings, data: bytes) -> Family:
    diagram = _files.from_bytes(data, lambda path: Zdd.load(context_for(settings), path))
    return Family._of(universe, settings, diagram)


Family.__module__ = "terrace_dd"
