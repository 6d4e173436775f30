"""The numbers of a family's elements, and the budget that it lives in."""

import contextlib
import os
import threading
import weakref
from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

from ._native import Context, note_fork


class Settings(NamedTuple):
    """See `BDD`."""

    memory: int | str | None = None
    threads: int | None = None
    scratch_dir: str | os.PathLike[str] | None = None


#: Families with equal settings share one budget. A forked process starts its own.
_CONTEXTS: "weakref.WeakValueDictionary[tuple[int, Settings], Context]" = (
    weakref.WeakValueDictionary()
)
_LOCK = threading.RLock()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=note_fork)


def context_for(settings: Settings) -> Context:
    """The context of all families with these `settings`."""
    with _LOCK:
        context = _CONTEXTS.get((os.getpid(), settings))
        if context is None:
            context = _CONTEXTS[os.getpid(), settings] = Context(*settings)
        return context


class Universe:
    """Elements in their order. It only grows, so the families that share it keep their meaning."""

    def __init__(self) -> None:
        self.elements: list[Hashable] = []
        #: An edge is here in both directions.
        self.numbers: dict[Hashable, int] = {}
        #: For the edges of a graph: those at each vertex, and their weights.
        self.incident: dict[Hashable, list[int]] = {}
        self.weights: dict[int, Any] = {}

    def add_edge(self, edge: tuple[Hashable, Hashable], weight: Any) -> None:
        """Add an edge of a graph. It may be here already as a plain element."""
        u, v = edge
        number = self.numbers.setdefault(edge, self.numbers.get((v, u), len(self.elements)))
        self.numbers.setdefault((v, u), number)
        self.elements += [edge] * (number == len(self.elements))
        if number not in self.weights:
            self.weights[number] = weight
            self.incident.setdefault(u, []).append(number)
            self.incident.setdefault(v, []).append(number)

    def with_graph_of(self, other: "Universe") -> "Universe":
        """One with the edges of both. This one keeps its graph, for the families that share it."""
        edges: dict[Any, Any] = {other.elements[e]: weight for e, weight in other.weights.items()}
        if all(self.numbers.get(edge) in self.weights for edge in edges):
            return self
        both = Universe()
        with _LOCK:
            both.elements, both.numbers = list(self.elements), dict(self.numbers)
        both.incident = {vertex: list(numbers) for vertex, numbers in self.incident.items()}
        both.weights = dict(self.weights)
        for edge, weight in edges.items():
            both.add_edge(edge, weight)
        return both

    def extend(self, elements: Iterable[Hashable], keeps_order: bool = False) -> None:
        """Add the new `elements`, sorted if they can be, so that unrelated families agree."""
        with _LOCK:
            new: list[Any] = list(dict.fromkeys(e for e in elements if e not in self.numbers))
            with contextlib.suppress(TypeError):
                new = new if keeps_order else sorted(new)
            for element in new:
                self.elements.append(element)
                self.numbers[element] = len(self.elements) - 1

    def number(self, elements: Iterable[Hashable]) -> list[int]:
        """The numbers of `elements`, which are added if they are new."""
        listed = list(elements)
        self.extend(listed)
        return [self.numbers[element] for element in listed]

    def find(self, elements: Iterable[Hashable]) -> list[int] | None:
        """The numbers of `elements`, unless one is unknown."""
        numbers = [self.numbers.get(element, -1) for element in elements]
        return None if -1 in numbers else numbers

    def knows(self, item: Hashable) -> bool:
        """Whether `item` is an element or a vertex."""
        return item in self.numbers or item in self.incident

    def touching(self, item: Hashable) -> list[int]:
        """The number of an element, or those of the edges at a vertex."""
        if self.incident and not self.knows(item):
            raise ValueError(f"the graph has no edge or vertex {item!r}")
        return self.find([item]) or self.incident.get(item, [])

    def named(self, numbers: Iterable[int]) -> frozenset[Any]:
        """The elements of these `numbers`."""
        return frozenset(map(self.elements.__getitem__, numbers))
