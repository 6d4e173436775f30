"""A picture of a small diagram for a notebook, which needs no other program."""

import html
from collections.abc import Callable

#: Larger diagrams are not drawn.
MOST_NODES = 100
_COLUMN, _ROW, _RADIUS, _LETTER = 44, 52, 10, 8

Rows = tuple[int, list[tuple[int, int, int]]]


def svg(diagram: Rows | None, name: Callable[[int], object]) -> str | None:
    """A row for each variable, with its `name`. Low arcs are dashed."""
    if diagram is None:
        return None
    root, nodes = diagram
    variables = sorted({variable for variable, _, _ in nodes})
    rows = [[at for at, node in enumerate(nodes, 2) if node[0] == own] for own in variables]
    rows.append(sorted({root, *(child for _, *children in nodes for child in children)} & {0, 1}))
    labels = [str(name(variable))[:40] for variable in variables]
    margin = _LETTER * max(map(len, labels), default=0)
    width = _COLUMN * (max(map(len, rows)) + 1)
    places: dict[int, tuple[float, float]] = {}
    # Each row is sorted by where its children are, so that few arcs cross.
    for depth, row in reversed(list(enumerate(rows))):
        row.sort(
            key=lambda at: sum(places[child][0] for child in nodes[at - 2][1:]) if at > 1 else 0
        )
        for column, at in enumerate(row, 1):
            places[at] = (margin + width * column / (len(row) + 1), _ROW * (depth + 0.5))
    shapes = [_text(margin / 2, _ROW * (depth + 0.5), label) for depth, label in enumerate(labels)]
    for at, (_, low, high) in enumerate(nodes, 2):
        shapes += [_arc(places[at], places[low], -1), _arc(places[at], places[high], 1)]
    for at, (x, y) in places.items():
        corner, side = _RADIUS if at > 1 else 0, 2 * _RADIUS
        box = f'x="{x - _RADIUS:.0f}" y="{y - _RADIUS:.0f}" width="{side}" height="{side}"'
        shapes.append(f'<rect {box} rx="{corner}" fill="white" stroke="black"/>')
        shapes += [_text(x, y, str(at))] if at <= 1 else []
    size = f'width="{margin + width}" height="{_ROW * len(rows)}"'
    style = 'style="background:white" font-family="monospace" font-size="13"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>{"".join(shapes)}</svg>'


def _text(x: float, y: float, text: str) -> str:
    return f'<text x="{x:.0f}" y="{y + 4:.0f}" text-anchor="middle">{html.escape(text)}</text>'


def _arc(start: tuple[float, float], end: tuple[float, float], side: int) -> str:
    """It bends to its `side`, the more the longer it is, so that it passes the nodes between."""
    (x, y), (end_x, end_y) = start, end
    bend = side * min(0.3 * (end_y - y) - _RADIUS / 2, _COLUMN)
    control = f"{(x + end_x) / 2 + bend:.0f} {(y + end_y) / 2:.0f}"
    dashes = ' stroke-dasharray="4 3"' if side < 0 else ""
    path = f"M{x:.0f} {y:.0f}Q{control} {end_x:.0f} {end_y:.0f}"
    return f'<path d="{path}" fill="none" stroke="black"{dashes}/>'
