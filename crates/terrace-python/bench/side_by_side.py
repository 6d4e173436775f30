"""Times terrace_dd beside dd.cudd and Graphillion, in turn and each run in a new process."""

import argparse
import importlib
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

OURS = "terrace_dd"


def queens(package: str, size: int, reordering: bool) -> int:
    """Row by row, as in Kunkle, Slavici and Cooperman (PASCO 2010)."""
    bdd = importlib.import_module(package).BDD()
    bdd.configure(reordering=reordering)
    squares = [(row, column) for row in range(size) for column in range(size)]
    bdd.declare(*(f"q{row}_{column}" for row, column in squares))
    board = bdd.true
    for row in range(size):
        choices = bdd.false
        for column in range(size):
            queen = bdd.true
            for r, c in reversed(squares):
                if r == row or c == column or abs(r - row) == abs(c - column):
                    square = bdd.var(f"q{r}_{c}")
                    queen &= square if (r, c) == (row, column) else ~square
            choices |= queen
        board &= choices
    return int(board.count(len(squares)))


def paths(package: str, side: int) -> Any:
    """Between opposite corners of a grid whose edges are in row order."""
    edges = []
    for vertex in range(side * side):
        edges += [(vertex, vertex + 1)] * (vertex % side < side - 1)
        edges += [(vertex, vertex + side)] * (vertex < side * (side - 1))
    module = importlib.import_module(package)
    if package == OURS:
        return module.Graph(edges, order="given").paths(0, side * side - 1)
    module.GraphSet.set_universe(edges, traversal="as-is")
    return module.GraphSet.paths(0, side * side - 1)


def count(package: str, family: Any) -> int:
    return int(family.count() if package == OURS else family.len())


def cuts(package: str, side: int) -> int:
    """The minimal sets of edges that block every path."""
    family = paths(package, side)
    return count(
        package, family.minimal_hitting() if package == OURS else family.blocking().minimal()
    )


ROWS: dict[str, tuple[str, Callable[[str], int]]] = {
    "queens-11": ("dd.cudd", lambda package: queens(package, 11, reordering=False)),
    "queens-8": ("dd.cudd", lambda package: queens(package, 8, reordering=False)),
    "queens-9-reordering": ("dd.cudd", lambda package: queens(package, 9, reordering=True)),
    "paths-12": ("graphillion", lambda package: count(package, paths(package, 12))),
    "cuts-6": ("graphillion", lambda package: cuts(package, 6)),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("filter", nargs="?", default="", help="only the rows that contain this")
    parser.add_argument("--runs", type=int, default=5, help="the median of this many counts")
    parser.add_argument("--package", help="run the one row once, here")
    arguments = parser.parse_args()
    if arguments.package:
        importlib.import_module(arguments.package)
        start = time.perf_counter()
        print(ROWS[arguments.filter][1](arguments.package), time.perf_counter() - start)
        return
    for row in (row for row in ROWS if arguments.filter in row):
        peer = ROWS[row][0]
        seconds: dict[str, list[float]] = {OURS: [], peer: []}
        answers = set()
        for package in list(seconds) * arguments.runs:
            command = [sys.executable, __file__, row, "--package", package]
            answer, elapsed = subprocess.check_output(command, text=True).split()
            answers.add(answer)
            seconds[package].append(float(elapsed))
        if len(answers) > 1:
            sys.exit(f"{row}: the answers differ: {answers}")
        ours, theirs = map(statistics.median, seconds.values())
        print(
            f"{row}: {ours:.3f} s, {peer} {theirs:.3f} s, {theirs / ours:.1f} times as fast",
            flush=True,
        )


if __name__ == "__main__":
    main()
