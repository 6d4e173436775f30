"""Costs of any numeric type as the 64-bit integers that the engine adds."""

import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

Number = int | float | Fraction | Decimal

#: No sum of scaled costs comes near it.
UNBOUNDED = 2**63 - 1
_LARGEST_SUM = 2**62


def _exact(number: Number) -> Fraction:
    """A float counts as it prints, so that 0.1 + 0.2 is 0.3."""
    try:
        return Fraction(str(number) if isinstance(number, float) else number)
    except (OverflowError, ValueError):
        raise ValueError(f"a cost must be a finite number, not {number!r}") from None


def scaled(costs: Mapping[int, Number]) -> tuple[dict[int, int], Fraction]:
    """`costs` times a factor, and that factor. They are rounded only if 62 bits are too few."""
    exact = {element: _exact(cost) for element, cost in costs.items()}
    total = sum(map(abs, exact.values()))
    factor = Fraction(math.lcm(*(cost.denominator for cost in exact.values())))
    if total * factor > _LARGEST_SUM:
        factor = Fraction(_LARGEST_SUM) / total
    return {element: round(cost * factor) for element, cost in exact.items()}, factor


def at_most(bound: Number, factor: Fraction) -> int:
    """The greatest scaled sum that is within `bound`."""
    limit = bound if abs(bound) == math.inf else _exact(bound) * factor
    return math.floor(max(-UNBOUNDED, min(UNBOUNDED, limit)))
