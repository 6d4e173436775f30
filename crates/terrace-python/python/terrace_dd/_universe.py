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

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.elements: list[Hashable] = []
        #: An edge is here in both directions.
        self.numbers: dict[Hashable, int] = {}
        #: For the edges of a graph: those at each vertex, and their weights.
        self.incident: dict[Hashable, list[int]] = {}
        self.weights: dict[int, Any] = {}

    def extend(self, elements: Iterable[Hashable]) -> None:
        """Add the new `elements`, sorted if they can be, so that unrelated families agree."""
        with _LOCK:
            new: list[Any] = list(dict.fromkeys(e for e in elements if e not in self.numbers))
            with contextlib.suppress(TypeError):
                new = sorted(new)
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

    def touching(self, item: Hashable) -> list[int]:
        """The number of an element, or those of the edges at a vertex."""
        return self.find([item]) or self.incident.get(item, [])

    def named(self, numbers: Iterable[int]) -> frozenset[Any]:
        """The elements of these `numbers`."""
        return frozenset(map(self.elements.__getitem__, numbers))
