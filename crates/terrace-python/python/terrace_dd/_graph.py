"""Families of subgraphs."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Literal

from . import _native
from ._bdd import Path
from ._family import Family
from ._universe import Settings, Universe, context_for


class Graph:
    """An undirected graph, whose methods give families of sets of its edges.

    `edges` is a NetworkX graph, or has pairs `(u, v)` or triples `(u, v, weight)` of any hashable
    vertices. An edge is an element in either direction. Their order decides the time and the size
    of every family: it is searched for, unless `order` is "given". The settings are those of `BDD`.
    """

    def __init__(
        self,
        edges: Any,
        *,
        order: Literal["auto", "given"] = "auto",
        memory: int | str | None = None,
        threads: int | None = None,
        scratch_dir: Path | None = None,
    ) -> None:
        if order not in ("auto", "given"):
            raise ValueError(f"the order is 'auto' or 'given', not {order!r}")
        vertices: Iterable[Hashable] = ()
        if hasattr(edges, "is_directed"):
            if edges.is_directed():
                raise ValueError("the graph is directed; pass graph.to_undirected()")
            vertices, edges = edges.nodes, edges.edges(data="weight", default=1)
        self._universe, self._settings = Universe(), Settings(memory, threads, scratch_dir)
        self._vertices: dict[Hashable, int] = {}
        weights = _weights_of(edges)
        for vertex in (*(end for edge in weights for end in edge), *vertices):
            self._vertices.setdefault(vertex, len(self._vertices))
            self._universe.incident.setdefault(vertex, [])
        listed = list(weights)
        self._arrange(listed, keeps_order=order == "given")
        self._edges = tuple(listed[place] for place in self._graph.order())
        for edge in self._edges:
            self._universe.add_edge(edge, weights[edge])

    def _arrange(self, edges: Iterable[tuple[Any, Any]], keeps_order: bool) -> None:
        ends = [(self._vertices[u], self._vertices[v]) for u, v in edges]
        context = context_for(self._settings)
        self._graph = _native.Graph(context, len(self._vertices), ends, keeps_order)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_graph"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._arrange(self._edges, keeps_order=True)

    def __repr__(self) -> str:
        return f"<Graph of {len(self._vertices)} vertices and {len(self._edges)} edges>"

    @property
    def edges(self) -> tuple[tuple[Any, Any], ...]:
        """The edges, in the order of the diagrams."""
        return self._edges

    @property
    def frontier(self) -> int:
        """The most vertices that a state remembers in that order. Time is exponential in it."""
        return self._graph.frontier()

    def _numbers(self, vertices: Iterable[Hashable]) -> list[int]:
        try:
            return [self._vertices[vertex] for vertex in vertices]
        except KeyError as error:
            raise ValueError(f"the graph has no vertex {error}") from None

    def _family(self, make: Callable[..., _native.Zdd], *arguments: object) -> Family:
        return Family._of(self._universe, self._settings, make(*arguments))

    def _paths(self, source: Hashable, target: Hashable, spans: bool) -> Family:
        first, last = self._numbers([source, target])
        if first == last:
            raise ValueError(f"both ends of the paths are {source!r}; there are also cycles()")
        return self._family(self._graph.paths, first, last, spans)

    def paths(self, source: Hashable, target: Hashable) -> Family:
        """The paths between two vertices that visit no vertex twice."""
        return self._paths(source, target, False)

    def hamiltonian_paths(self, source: Hashable, target: Hashable) -> Family:
        """Those of the `paths` that visit every vertex."""
        return self._paths(source, target, True)

    def cycles(self) -> Family:
        """The cycles that visit no vertex twice."""
        return self._family(self._graph.cycles, False)

    def hamiltonian_cycles(self) -> Family:
        """Those of the `cycles` that visit every vertex."""
        return self._family(self._graph.cycles, True)

    def spanning_trees(self) -> Family:
        """The trees that have every vertex."""
        return self._family(self._graph.spanning_trees)

    def forests(self, roots: Iterable[Hashable]) -> Family:
        """The forests in which each tree has just one of the `roots`. A root may have no edge."""
        return self._family(self._graph.forests, self._numbers(roots), False)

    def spanning_forests(self, roots: Iterable[Hashable]) -> Family:
        """Those of the `forests` that have every vertex."""
        return self._family(self._graph.forests, self._numbers(roots), True)

    def matchings(self) -> Family:
        """The sets of edges that share no vertex, the empty one included."""
        return self._family(self._graph.matchings, False)

    def perfect_matchings(self) -> Family:
        """Those of the `matchings` that have every vertex."""
        return self._family(self._graph.matchings, True)

    def connected_subgraphs(self, vertices: Iterable[Hashable] = ()) -> Family:
        """The sets of edges that form one component together with `vertices`."""
        return self._family(self._graph.connected_subgraphs, self._numbers(vertices))

    def subgraphs(self) -> Family:
        """All sets of edges."""
        context = context_for(self._settings)
        return self._family(_native.Zdd.power_set, context, list(range(len(self._edges))))


def _weights_of(edges: Iterable[Sequence[Any]]) -> dict[tuple[Any, Any], Any]:
    weights: dict[tuple[Any, Any], Any] = {}
    for edge in edges:
        if not isinstance(edge, Iterable) or len(parts := tuple(edge)) not in (2, 3):
            raise ValueError(f"an edge is (u, v) or (u, v, weight), not {edge!r}")
        u, v, weight = (*parts, 1)[:3]
        if u == v:
            raise ValueError(f"the edge {(u, v)!r} is a loop")
        if (u, v) in weights or (v, u) in weights:
            raise ValueError(f"the edge {(u, v)!r} is there twice")
        # NetworkX lists an edge with all its attributes.
        weights[u, v] = weight.get("weight", 1) if isinstance(weight, dict) else weight
    return weights


Graph.__module__ = "terrace_dd"
