"""Vectors of any dimension, known only by their inner products."""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, combinations_with_replacement
from operator import mul
from typing import Any

from sympy.polys.rings import PolyElement, PolyRing

from symcg.algebra.interpret import Parts
from symcg.prove.polynomials.cases import (
    NEGATIVE,
    POSITIVE,
    ROOTS,
    ZERO,
    Case,
    Ratio,
    Signs,
    ring_of,
    unknowns_of,
)

_CORE = ("g", "g_prev", "d_prev")
_WITH_Y = ("g.y", "y.y", "y.d_prev")


class GramCase(Case):
    """The unknown a.b is the inner product of a and b. y is g - g_prev, so it has none of its own here."""

    def __init__(self, memory: Sequence[str], scalars: Sequence[str], choices: Sequence[bool]) -> None:
        self.basis = (*_CORE, *memory)
        products = [f"{a}.{b}" for a, b in combinations_with_replacement(self.basis, 2)]
        super().__init__(ring_of((*products, *_WITH_Y, *scalars)), choices)
        self.facts |= {self.unknowns[f"{name}.{name}"]: POSITIVE | ZERO for name in self.basis}
        self._with_norm: list[Parts] = []
        # The run goes on only while gradients are non-zero.
        self.facts |= {self.unknowns[name]: POSITIVE for name in ("g.g", "g_prev.g_prev")}

    def vectors(self) -> dict[str, Parts]:
        one = Ratio(self.ring.one)
        vectors: dict[str, Parts] = {name: {name: one} for name in self.basis}
        return vectors | {"y": {"g": one, "g_prev": -one}}

    def _name(self, a: Any, b: Any) -> str:
        return ".".join(sorted((a, b), key=self.basis.index))

    def dot(self, a: Parts, b: Parts) -> Ratio:
        terms = (a[one] * b[other] * self.unknown(self._name(one, other)) for one in a for other in b)
        product = sum(terms, Ratio(self.ring.zero))
        if a is b and len(a) > 1 and a not in self._with_norm:
            self._with_norm.append(a)
        return product

    def cauchy_schwarz(self) -> list[PolyElement]:
        """Polynomials that are at least zero for all vectors."""
        return _cauchy_schwarz(self.ring, self.basis)

    def cauchy_schwarz_with_g(self) -> list[tuple[PolyElement, Signs]]:
        """Cauchy-Schwarz against g for each combination whose length was taken. z3 is slow to find these."""
        g, dot = self.vectors()["g"], self.dot
        atoms = [self.compare(">=", dot(a, a) * dot(g, g), dot(a, g) * dot(a, g)) for a in self._with_norm]
        return [(atom.polynomial, atom.signs) for atom in atoms if not atom.polynomial.is_ground]

    def determinant(self) -> PolyElement:
        """The Gram determinant of g, g_prev and d_prev, which is at least zero."""
        gram = [[self.unknown(self._name(row, column)).top for column in _CORE] for row in _CORE]
        (a, b, c), (_, d, e), (_, _, f) = gram
        return a * (d * f - e * e) - b * (b * f - e * c) + c * (b * e - d * c)

    def scales(self, polynomials: Sequence[PolyElement]) -> Iterator[PolyElement]:
        """Polynomials that may be taken for zero, since rescaling vectors keeps the signs of `polynomials`.

        Scaling all vectors gives norm(g) = 1. Scaling d_prev against alpha then gives a slope of -1.
        """
        pairs = {name: name.split(".") for name in self.unknowns if "." in name}
        if self._is_homogeneous(polynomials, dict.fromkeys((*pairs, "f", "f_prev"), 2)):
            yield self.unknowns["g.g"] - 1
        slope = self.unknowns["g_prev.d_prev"]
        weights = {name: pair.count("d_prev") for name, pair in pairs.items()} | {"alpha": -1}
        if self.facts.get(slope) == NEGATIVE and self._is_homogeneous(polynomials, weights):
            yield slope + 1

    def _is_homogeneous(self, polynomials: Sequence[PolyElement], given: Mapping[str, int]) -> bool:
        weights: dict[str, Any] = {name: given.get(name, 0) for name in self.unknowns}

        def degrees(polynomial: PolyElement) -> set[Any]:
            return {sum(map(mul, weights.values(), term)) for term in polynomial}

        for name, (radicand, degree) in zip(ROOTS, self.roots, strict=False):
            weights[name] = Fraction(max(degrees(radicand.top)) - max(degrees(radicand.denominator)), degree)
        return all(len(degrees(polynomial)) == 1 for polynomial in polynomials)


@lru_cache(maxsize=64)
def _cauchy_schwarz(ring: PolyRing, basis: tuple[str, ...]) -> list[PolyElement]:
    u = unknowns_of(ring)
    length = u["g.g"] - 2 * u["g.g_prev"] + u["g_prev.g_prev"]
    inequalities = [u[f"{a}.{a}"] * u[f"{b}.{b}"] - u[f"{a}.{b}"] ** 2 for a, b in combinations(basis, 2)]
    return [length, *inequalities, length * u["d_prev.d_prev"] - (u["g.d_prev"] - u["g_prev.d_prev"]) ** 2]


@lru_cache(maxsize=4096)
def in_terms_of_y(polynomial: PolyElement) -> PolyElement:
    """The same quantity, with y in place of g_prev. Many formulas are far shorter so."""
    u = unknowns_of(polynomial.ring)
    return polynomial.compose(
        [
            (u["g.g_prev"], u["g.g"] - u["g.y"]),
            (u["g_prev.g_prev"], u["g.g"] - 2 * u["g.y"] + u["y.y"]),
            (u["g_prev.d_prev"], u["g.d_prev"] - u["y.d_prev"]),
        ]
    )
