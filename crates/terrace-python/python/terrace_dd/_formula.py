"""Formulas in the syntax of `dd`. Nothing here recurses, so depth is no limit."""

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

from ._native import Function

if TYPE_CHECKING:
    from ._bdd import BDD

NEGATIONS = ("~", "!", "not")
#: The names and the truth table of each binary operator, the loosest first. All group to the left.
_OPERATORS = (
    (("<=>", "<->", "equiv"), (True, False, False, True)),
    (("=>", "->", "implies"), (True, True, False, True)),
    (("-", "diff"), (False, False, True, False)),
    (("#", "^", "xor"), (False, True, True, False)),
    (("\\/", "|", "||", "or"), (False, True, True, True)),
    (("/\\", "&", "&&", "and"), (False, False, False, True)),
)
TABLES = {name: table for names, table in _OPERATORS for name in names}
_BRACKET, _BINDER, _NEGATION = -2, -1, len(_OPERATORS)
_PRECEDENCE = {name: rank for rank, (names, _) in enumerate(_OPERATORS) for name in names}
_CONSTANTS = {"TRUE": True, "True": True, "FALSE": False, "False": False}
_TOKEN = re.compile(
    r"(?P<skip>\s+|\\\*.*|\(\*[\s\S]*?\*\))"
    r"|(?P<name>[^\W\d][\w']*)"
    r"|(?P<node>@\s*-?\d+)"
    r"|(?P<symbol><[=-]>|[=-]>|\\[/AES]|/\\|&&|\|\||\S)"
)


class _Token(NamedTuple):
    kind: str | None
    text: str
    offset: int


class _Pending(NamedTuple):
    """An operator that waits for its last operand, or an opening bracket."""

    precedence: int
    arity: int
    apply: Callable[..., Function]
    #: For a bracket, how many operands there were before it.
    height: int = 0


class _Parser:
    def __init__(self, bdd: "BDD", text: str) -> None:
        self.bdd, self.end = bdd, _Token(None, "", len(text))
        found = (
            _Token(match.lastgroup, match[0], match.start()) for match in _TOKEN.finditer(text)
        )
        self.tokens = (token for token in found if token.kind != "skip")
        self.operands: list[Function] = []
        self.pending: list[_Pending] = []

    def take(self) -> _Token:
        return next(self.tokens, self.end)

    def refuse(self, token: _Token, expected: str) -> ValueError:
        found = repr(token.text) if token.kind else "the end"
        return ValueError(f"expected {expected} at character {token.offset + 1}, found {found}")

    def expect(self, *symbols: str) -> str:
        token = self.take()
        if token.text not in symbols:
            raise self.refuse(token, " or ".join(map(repr, symbols)))
        return token.text

    def name(self) -> str:
        token = self.take()
        if token.kind != "name":
            raise self.refuse(token, "a variable")
        return token.text

    def binder(self, symbol: str) -> Callable[[Function], Function]:
        """A quantifier or a substitution, up to its colon."""
        names: dict[str, str] = {}
        while not names or self.expect(",", ":") == ",":
            new = old = self.name()
            if symbol == r"\S":
                self.expect("/")
                old = self.name()
            names[old] = new
        if symbol == r"\S":
            return lambda u: self.bdd.let(names, u)
        return lambda u: self.bdd.quantify(u, names, forall=symbol == r"\A")

    def operand(self) -> Function:
        """The next name, constant or node, after all that opens before it."""
        while True:
            token, height = self.take(), len(self.operands)
            if token.text == "(":
                self.pending.append(_Pending(_BRACKET, 1, lambda u: u, height))
            elif token.text == "ite":
                self.expect("(")
                self.pending.append(_Pending(_BRACKET, 3, self.bdd.ite, height))
            elif token.text in ("~", "!"):
                self.pending.append(_Pending(_NEGATION, 1, Function.__invert__))
            elif token.text in (r"\A", r"\E", r"\S"):
                self.pending.append(_Pending(_BINDER, 1, self.binder(token.text)))
            elif token.text in _CONSTANTS:
                return self.bdd.true if _CONSTANTS[token.text] else self.bdd.false
            elif token.kind == "name":
                return self.bdd.var(token.text)
            elif token.kind == "node":
                return self.bdd._add_int(int(token.text[1:]))
            else:
                raise self.refuse(token, "an operand")

    def apply_latest(self) -> None:
        _, arity, apply, _ = self.pending.pop()
        self.operands[-arity:] = [apply(*self.operands[-arity:])]

    def settle(self, precedence: int) -> None:
        while self.pending and self.pending[-1].precedence >= precedence:
            self.apply_latest()

    def binary(self, symbol: str) -> _Pending:
        return _Pending(_PRECEDENCE[symbol], 2, lambda u, v: self.bdd._apply(TABLES[symbol], u, v))

    def continues(self) -> bool:
        """Read what follows an operand, and say whether another is due."""
        while True:
            token = self.take()
            if token.kind == "symbol" and token.text in _PRECEDENCE:
                self.settle(_PRECEDENCE[token.text])
                self.pending.append(self.binary(token.text))
                return True
            self.settle(_BINDER)
            closer = ""
            if self.pending:
                bracket = self.pending[-1]
                closer = ")" if len(self.operands) - bracket.height == bracket.arity else ","
            if token.text != closer:
                raise self.refuse(token, f"an operator or {repr(closer) if closer else 'the end'}")
            if closer != ")":
                return closer == ","
            self.apply_latest()


def parse(bdd: "BDD", text: str) -> Function:
    """The function that `text` stands for."""
    parser = _Parser(bdd, text)
    parser.operands.append(parser.operand())
    while parser.continues():
        parser.operands.append(parser.operand())
    return parser.operands[0]


def regular(u: Function) -> Function:
    """Whichever of `u` and `~u` is not negated."""
    return ~u if u.negated else u


def bottom_up(*roots: Function) -> Iterator[tuple[Function, str, Function, Function]]:
    """Each node that is not negated, once and after its children, with `var`, `low` and `high`."""
    seen: set[Function] = set()
    stack: list[tuple[Function, tuple[str, Function, Function] | None]] = [
        (regular(root), None) for root in roots
    ]
    while stack:
        u, parts = stack.pop()
        if parts is not None:
            yield (u, *parts)
            continue
        var, low, high = u.var, u.low, u.high
        if var is not None and low is not None and high is not None and u not in seen:
            seen.add(u)
            stack += [(u, (var, low, high)), (high, None), (regular(low), None)]


def write(root: Function) -> str:
    """A formula for `root`, with an `ite` for each node."""
    pieces: list[str] = []
    stack: list[Function | str | None] = [root]
    while stack:
        u = stack.pop()
        if not isinstance(u, Function):
            pieces.append(u or "")
            continue
        var, low, high, negated = u.var, u.low, u.high, u.negated
        if var is None or low is None or high is None:
            pieces.append("FALSE" if negated else "TRUE")
            continue
        stack.append(")" * negated)
        pieces.append("(~ " * negated)
        is_variable = low.var is None and high.var is None
        stack += [var] if is_variable else [")", low, ", ", high, f"ite({var}, "]
    return "".join(pieces)


def rebuild(root: Function, other: Any) -> Any:
    """`root` in a manager of another package."""
    copies = {root.bdd.true: other.true}

    def copy(u: Function) -> Any:
        return ~copies[~u] if u.negated else copies[u]

    for u, var, low, high in bottom_up(root):
        copies[u] = other.ite(other.var(var), copy(high), copy(low))
    return copy(root)
