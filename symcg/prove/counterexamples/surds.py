"""Exact arithmetic with square roots, so that a run with norms in it can be replayed without rounding."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from symcg.algebra.interpret import Arithmetic

_MOST_ROOTS = 7


class Inexact(Exception):
    """A number has no exact form here."""


@dataclass(frozen=True, eq=False)
class Surd:
    """a + b*sqrt(radicand). All three are rational, or use only roots of a lower `level`."""

    a: Any
    b: Any
    radicand: Any
    level: int

    def _like(self, a: Any, b: Any) -> Any:
        return a if sign(b) == 0 else Surd(a, b, self.radicand, self.level)

    def __add__(self, other: Any) -> Any:
        if _level(other) > self.level:
            return other + self
        if _level(other) < self.level:
            return self._like(self.a + other, self.b)
        return self._like(self.a + other.a, self.b + other.b)

    def __mul__(self, other: Any) -> Any:
        if _level(other) > self.level:
            return other * self
        if _level(other) < self.level:
            return self._like(self.a * other, self.b * other)
        return self._like(
            self.a * other.a + self.b * other.b * self.radicand, self.a * other.b + self.b * other.a
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Any:
        return Surd(-self.a, -self.b, self.radicand, self.level)

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def times_conjugate(self) -> Any:
        return self.a * self.a - self.b * self.b * self.radicand

    def __float__(self) -> float:
        root = float(self.b) * math.sqrt(float(self.radicand))
        if sign(self.a) * sign(self.b) >= 0:
            return float(self.a) + root
        return float(self.times_conjugate()) / (float(self.a) - root)


def _level(value: Any) -> int:
    return value.level if isinstance(value, Surd) else 0


def sign(value: Any) -> int:
    if not isinstance(value, Surd):
        return (value > 0) - (value < 0)
    first, second = sign(value.a), sign(value.b)
    return (first or second) if first * second >= 0 else first * sign(value.times_conjugate())


def _inverse(value: Any) -> Any:
    if not isinstance(value, Surd):
        return 1 / Fraction(value)
    product = value.times_conjugate()
    if sign(product) == 0:
        # The root was no new number after all: both terms are equal.
        return _inverse(value.a + value.a)
    return Surd(value.a, -value.b, value.radicand, value.level) * _inverse(product)


def plain(value: Any) -> Any:
    """A Fraction, or a SymPy number where there is a root."""
    if not isinstance(value, Surd):
        return value
    import sympy as sp

    return plain(value.a) + plain(value.b) * sp.sqrt(plain(value.radicand))


class ExactArithmetic(Arithmetic):
    def __init__(self) -> None:
        self._roots: list[Surd] = []

    def compare(self, relation: str, a: Any, b: Any) -> bool:
        return super().compare(relation, sign(a - b), 0)

    def divide(self, a: Any, b: Any) -> Any:
        return a * _inverse(b)

    def root(self, value: Any, degree: int) -> Any:
        if sign(value) == 0:
            return Fraction(0)
        if isinstance(value, Fraction):
            from sympy import integer_nthroot

            top, bottom = (integer_nthroot(part, degree) for part in value.as_integer_ratio())
            if top[1] and bottom[1]:
                return Fraction(top[0], bottom[0])
        if degree % 2:
            raise Inexact
        if degree > 2:
            return self.root(self.root(value, 2), degree // 2)
        for known in self._roots:
            if sign(known.radicand - value) == 0:
                return known
        if len(self._roots) == _MOST_ROOTS:
            raise Inexact
        self._roots.append(Surd(Fraction(0), Fraction(1), value, len(self._roots) + 1))
        return self._roots[-1]
