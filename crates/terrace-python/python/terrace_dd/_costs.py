"""Costs of any numeric type as the 64-bit integers that the engine adds."""

import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

Number = int | float | Fraction | Decimal

#: No sum of scaled costs comes near it.
UNBOUNDED = 2**63 - 1
_LARGEST_SUM = 2**62
#: A float with more decimals is taken for the result of rounding, and so is a sum of such.
_LARGEST_DENOMINATOR = 10**12
#: The part of all costs together by which such a sum may be off.
_FLOAT_ERROR = Fraction(1, 2**50)


def _exact(number: Number) -> Fraction:
    """A float counts as it prints, so that 0.1 + 0.2 is 0.3."""
    try:
        return Fraction(str(number) if isinstance(number, float) else number)
    except (OverflowError, ValueError):
        raise ValueError(f"a cost must be a finite number, not {number!r}") from None


class Scaled(NamedTuple):
    """Costs times a `factor`. A sum that is within `slack` of a bound meets it."""

    costs: dict[int, int]
    factor: Fraction
    slack: int

    def at_most(self, bound: Number) -> int:
        """The greatest scaled sum that meets `bound`."""
        limit = bound if abs(bound) == math.inf else _exact(bound) * self.factor + self.slack
        return math.floor(max(-UNBOUNDED, min(UNBOUNDED, limit)))


def scaled(costs: Mapping[int, Number]) -> Scaled:
    """`costs` as integers, which are rounded only if 62 bits are too few."""
    exact = {element: _exact(cost) for element, cost in costs.items()}
    total = sum(map(abs, exact.values()))
    factor, slack = Fraction(math.lcm(*(cost.denominator for cost in exact.values()))), 0
    floats = (exact[element] for element, cost in costs.items() if isinstance(cost, float))
    if total * factor > _LARGEST_SUM:
        factor, slack = Fraction(_LARGEST_SUM) / total, len(costs)
    if any(cost.denominator > _LARGEST_DENOMINATOR for cost in floats):
        slack += math.ceil(total * factor * _FLOAT_ERROR)
    for element, cost in exact.items():
        if 0 < abs(cost) * factor <= 2 * slack:
            largest = costs[max(exact, key=lambda other: abs(exact[other]))]
            raise ValueError(f"a cost of {costs[element]} would be lost beside one of {largest}")
    return Scaled({element: round(cost * factor) for element, cost in exact.items()}, factor, slack)
