"""Formulas over many runs at once, in floating point. This finds leads, and decides nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from symcg.algebra.expression import Expression
from symcg.algebra.interpret import Arithmetic, Parts

# A sum that is so much smaller than its terms is taken for zero, so that identities and boundaries show.
_NOISE = 1e-11


@dataclass(frozen=True)
class Truth:
    holds: Any
    margin: Any  # from -1, clearly false, to 1, clearly true; NaN where the condition is undefined

    @property
    def fails(self) -> Any:
        return ~self.holds & ~np.isnan(self.margin)


class FloatArithmetic(Arithmetic):
    """What is undefined is NaN. Margins are measured against `unit` where both sides are small."""

    def __init__(self, unit: Any = 1.0) -> None:
        self._unit = unit

    def number(self, value: Fraction) -> Any:
        return np.float64(value)

    def add(self, a: Any, b: Any) -> Any:
        total = a + b
        return total * (np.abs(total) > _NOISE * np.abs(a))

    def dot(self, a: Parts, b: Parts) -> Any:
        return reduce(self.add, (a[key] * b[key] for key in a))

    def compare(self, relation: str, a: Any, b: Any) -> Truth:
        gap = self.add(a, -b)
        lead = gap / (np.abs(a) + np.abs(b) + self._unit)
        margin = np.abs(lead) if relation == "!=" else -np.abs(lead) if relation == "==" else lead
        holds = super().compare(relation, gap, 0) & np.isfinite(gap)
        return Truth(holds, -margin if "<" in relation else margin)

    def require(self, relation: str, value: Any, written: Expression) -> None:
        pass

    def divide(self, a: Any, b: Any) -> Any:
        return a / np.where(b == 0, np.nan, b)

    def root(self, value: Any, degree: int) -> Any:
        return np.sqrt(value) if degree == 2 else value ** (1 / degree)

    def where(self, condition: Truth, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        def select(a: Any, b: Any) -> Any:
            return np.where(condition.holds, a, b) + 0 * condition.margin

        a, b = then(), otherwise()
        if isinstance(a, Truth):
            margin = select(a.margin, b.margin)
            return Truth(np.where(condition.holds, a.holds, b.holds) & ~np.isnan(margin), margin)
        return {key: select(a[key], b[key]) for key in a} if isinstance(a, dict) else select(a, b)

    def maximum(self, a: Any, b: Any) -> Any:
        return np.maximum(a, b)

    def minimum(self, a: Any, b: Any) -> Any:
        return np.minimum(a, b)

    def negate(self, condition: Truth) -> Truth:
        return Truth(condition.fails, -condition.margin)

    def every(self, conditions: list[Truth]) -> Truth:
        holds = reduce(np.logical_and, (each.holds for each in conditions), np.True_)
        return Truth(holds, reduce(np.minimum, (each.margin for each in conditions), np.float64(1)))
