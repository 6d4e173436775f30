"""Functions in files, and diagrams as bytes."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ._formula import bottom_up, regular
from ._native import Function

if TYPE_CHECKING:
    from ._bdd import BDD

T = TypeVar("T")
Roots = Sequence[Function] | Mapping[str, Function]

_NATIVE = ("tdd", "dddmp", "dot")
_PICTURES = ("pdf", "png", "svg")


def as_bytes(save: Callable[[str], None]) -> bytes:
    """What `save` writes to the path that it is given."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pickled.tdd")
        save(str(path))
        return path.read_bytes()


def from_bytes(data: bytes, load: Callable[[str], T]) -> T:
    """What `load` makes of a file that holds `data`."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "pickled.tdd")
        path.write_bytes(data)
        return load(str(path))


@contextlib.contextmanager
def _replacing(filename: str) -> Iterator[Path]:
    """A file that takes the place of `filename` once it is whole."""
    draft = Path(f"{filename}.{uuid.uuid4().hex[:8]}")
    try:
        yield draft
        os.replace(draft, filename)
    finally:
        draft.unlink(missing_ok=True)


def dump(bdd: "BDD", filename: str, roots: Roots, filetype: str | None) -> None:
    """See `BDD.dump`."""
    kind = (filetype or Path(filename).suffix[1:]).lower()
    functions = [bdd._own(u) for u in (roots.values() if isinstance(roots, Mapping) else roots)]
    names: list[str | None] = [*roots] if isinstance(roots, Mapping) else [None] * len(functions)
    if kind in _NATIVE:
        bdd._save(filename, kind, names, functions, False)
    elif kind == "json":
        with _replacing(filename) as draft, draft.open("w", encoding="utf-8") as out:
            out.writelines(_json_lines(bdd, roots, functions))
    elif kind in _PICTURES:
        if shutil.which("dot") is None:
            raise FileNotFoundError(f"a {kind} file needs the command `dot` of Graphviz")
        graph = as_bytes(lambda path: bdd._save(path, "dot", names, functions, False))
        drawn = subprocess.run(["dot", f"-T{kind}"], input=graph, capture_output=True, check=False)
        if drawn.returncode != 0:
            raise RuntimeError(f"Graphviz failed: {drawn.stderr.decode(errors='replace')}")
        with _replacing(filename) as draft:
            draft.write_bytes(drawn.stdout)
    else:
        known = ", ".join((*_NATIVE, "json", *_PICTURES))
        raise ValueError(f"cannot write {filename} as {kind!r}; the types are {known}")


def _json_lines(bdd: "BDD", roots: Roots, functions: list[Function]) -> Iterator[str]:
    """`dd` reads this a line at a time, and takes 1 and -1 for the terminals."""
    nodes = list(bottom_up(*functions))
    numbers = {u: number for number, (u, *_) in enumerate(nodes, start=2)} | {bdd.true: 1}

    def signed(u: Function) -> int:
        return -numbers[regular(u)] if u.negated else numbers[u]

    def child(u: Function) -> int | str:
        number = signed(u)
        return {1: "T", -1: "F"}.get(number, number)

    ids = [signed(u) for u in functions]
    listed = dict(zip(roots, ids, strict=True)) if isinstance(roots, Mapping) else ids
    yield f'{{\n"level_of_var": {json.dumps(bdd.var_levels)},\n"roots": {json.dumps(listed)}'
    for u, _, low, high in nodes:
        yield f',\n"{numbers[u]}": {json.dumps([u.level, child(low), child(high)])}'
    yield "\n}\n"


def load(bdd: "BDD", filename: str) -> list[Function] | dict[str, Function]:
    """See `BDD.load`."""
    if not filename.lower().endswith(".json"):
        roots = bdd._load(filename, bdd.declare)
        named = {name: u for name, u in roots if name is not None}
        return named if roots and len(named) == len(roots) else [u for _, u in roots]
    try:
        return _from_json(bdd, json.loads(Path(filename).read_bytes()))
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise ValueError(f"{filename} is not the JSON of `dd`: {cause}") from None


def _from_json(bdd: "BDD", entries: dict[str, Any]) -> list[Function] | dict[str, Function]:
    names = {level: name for name, level in entries.pop("level_of_var").items()}
    roots = entries.pop("roots")
    bdd.declare(*(names[level] for level in sorted(names)))
    nodes = {"T": bdd.true, "F": bdd.false, "1": bdd.true}

    def find(reference: int | str) -> Function:
        key = str(reference)
        return ~nodes[key[1:]] if key.startswith("-") else nodes[key]

    # Children come first, unless another program has sorted the keys.
    for key, (level, low, high) in sorted(entries.items(), key=lambda entry: -entry[1][0]):
        nodes[key] = bdd.find_or_add(names[level], find(low), find(high))
    if isinstance(roots, dict):
        return {name: find(root) for name, root in roots.items()}
    return [find(root) for root in roots]
