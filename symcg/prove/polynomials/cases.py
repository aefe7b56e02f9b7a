"""Run a formula on unknowns. Each branch becomes a case, and each case a list of signs of polynomials.

No division reaches the solver. A denominator's vanishing is a case of its own, which ends as Undefined.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache
from typing import Any, TypeVar

from sympy import QQ, Symbol
from sympy.polys.rings import PolyElement, PolyRing

from symcg.algebra.expression import Expression
from symcg.algebra.interpret import Arithmetic, Undefined
from symcg.prove.clock import Clock

Signs = frozenset[int]
ANY_SIGN, POSITIVE, ZERO, NEGATIVE = frozenset({-1, 0, 1}), frozenset({1}), frozenset({0}), frozenset({-1})
SIGNS = {
    "<": NEGATIVE,
    "<=": NEGATIVE | ZERO,
    "==": ZERO,
    "!=": NEGATIVE | POSITIVE,
    ">=": POSITIVE | ZERO,
    ">": POSITIVE,
}
ROOTS = tuple(f"root.{k}" for k in range(1, 9))
_MOST_CASES = 3000
_MOST_TERMS = 5000


class TooLarge(Exception):
    """The formula has more cases, roots or terms than a proof could handle."""


class Excluded(Exception):
    """A hypothesis is false in this case."""


@dataclass(frozen=True)
class Ratio:
    """A polynomial over a product of powers of polynomials, none of which vanishes in the case at hand."""

    top: PolyElement
    bottom: Mapping[PolyElement, int] = field(default_factory=dict)

    def over(self, bottom: Mapping[PolyElement, int]) -> PolyElement:
        """The numerator that goes with a multiple of this denominator."""
        top = self.top
        for factor, power in bottom.items():
            if missing := power - self.bottom.get(factor, 0):
                top = _product(top, factor**missing)
        return top

    def __add__(self, other: "Ratio") -> "Ratio":
        factors = {**self.bottom, **other.bottom}
        bottom = {each: max(self.bottom.get(each, 0), other.bottom.get(each, 0)) for each in factors}
        top = self.over(bottom) + other.over(bottom)
        return Ratio(top, bottom if top else {})

    def __mul__(self, other: "Ratio") -> "Ratio":
        factors = {**self.bottom, **other.bottom}
        bottom = {each: self.bottom.get(each, 0) + other.bottom.get(each, 0) for each in factors}
        top = _product(self.top, other.top)
        return Ratio(top, bottom if top else {})

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    @property
    def denominator(self) -> PolyElement:
        return Ratio(self.top.ring.one).over(self.bottom)

    def cancelled(self) -> "Ratio":
        top, bottom = self.top, {}
        for factor, power in self.bottom.items():
            while power and (quotient := _quotient(top, factor)) is not None:
                top, power = quotient, power - 1
            if power:
                bottom[factor] = power
        return Ratio(top, bottom)


def _product(a: PolyElement, b: PolyElement) -> PolyElement:
    if len(a) * len(b) > 50 * _MOST_TERMS or len(product := a * b) > _MOST_TERMS:
        raise TooLarge
    return product


def _quotient(top: PolyElement, factor: PolyElement) -> PolyElement | None:
    """The exact quotient. Unlike SymPy's division, this stops at the first sign of a remainder."""
    ring, quotient = top.ring, top.ring.zero
    while top:
        monomial = ring.monomial_div(top.LM, factor.LM)
        if monomial is None:
            return None
        term = ring.term_new(monomial, top.LC / factor.LC)
        top, quotient = top - term * factor, quotient + term
    return quotient


def _split(polynomial: PolyElement) -> tuple[Any, dict[PolyElement, int]]:
    """A number, and monic factors: the unknowns that divide every term, and the rest."""
    ring = polynomial.ring
    common = tuple(map(min, zip(*polynomial, strict=True)))
    factors = {unknown: power for unknown, power in zip(ring.gens, common, strict=True) if power}
    rest = polynomial.quo_term((common, polynomial.LC))
    return polynomial.LC, factors if rest == 1 else factors | {rest: 1}


@dataclass(frozen=True)
class Atom:
    """That a monic polynomial has one of these signs. As first stated, `gap` has one of `gap_signs`."""

    polynomial: PolyElement
    signs: Signs
    gap: Ratio
    gap_signs: Signs

    def __invert__(self) -> "Atom":
        return Atom(self.polynomial, ANY_SIGN - self.signs, self.gap, ANY_SIGN - self.gap_signs)


class Case(Arithmetic):
    """One path through the branches. `choices` says which way the first open questions go."""

    def __init__(self, ring: PolyRing, choices: Sequence[bool]) -> None:
        self.ring = ring
        self.unknowns = unknowns_of(ring)
        self.facts: dict[PolyElement, Signs] = {}
        self.branches: list[Atom] = []
        self.requirements: list[Expression] = []
        self.roots: list[tuple[Ratio, int]] = []
        self.root_facts: dict[str, list[tuple[PolyElement, Signs]]] = {}  # all that was known on taking it
        self.root_equations: set[PolyElement] = set()
        self.choices = list(choices)
        self._asked = 0
        self._square_roots: dict[PolyElement, Ratio] = {}

    def unknown(self, name: str) -> Ratio:
        unknown = self.unknowns[name]
        return Ratio(self.ring.zero if self._signs(unknown) == ZERO else unknown)

    def number(self, value: Fraction) -> Ratio:
        return Ratio(self.ring.ground_new(QQ(value.numerator, value.denominator)))

    def _signs(self, polynomial: PolyElement) -> Signs:
        if not polynomial:
            return ZERO
        return POSITIVE if polynomial == 1 else self.facts.get(polynomial, ANY_SIGN)

    def compare(self, relation: str, a: Ratio, b: Ratio) -> Atom:
        stated = (a - b).cancelled()
        gap = self._squared(stated)
        signs = SIGNS[relation]
        if not gap.top:
            return Atom(self.ring.zero, signs, stated, signs)
        scale, powers = _split(gap.top)
        factors = list(powers.items())
        if relation not in ("==", "!="):
            # A non-zero divisor acts on the sign as a factor does, and not at all if its power is even.
            factors += [(divisor, 1) for divisor, power in gap.bottom.items() if power % 2]
        # Factors of known sign are left out, and each negative one reverses the relation.
        polynomial, is_reversed = self.ring.one, scale < 0
        for factor, power in factors:
            known = self._signs(factor)
            if known not in (POSITIVE, NEGATIVE):
                polynomial = _product(polynomial, factor**power)
            elif known == NEGATIVE and power % 2:
                is_reversed = not is_reversed
        return Atom(polynomial, frozenset(-sign for sign in signs) if is_reversed else signs, stated, signs)

    def _squared(self, gap: Ratio) -> Ratio:
        """p - q has the sign of p^2 - q^2 if neither is negative. So norm(d) >= norm(g) needs no roots."""
        terms = gap.top.terms()
        if not self._square_roots or len(terms) != 2 or terms[0][1] * terms[1][1] > 0:
            return gap
        used = {
            each for powers, _ in terms for each, power in zip(self.ring.gens, powers, strict=True) if power
        }
        if not used & self._square_roots.keys() or any(-1 in self._signs(each) for each in used):
            return gap
        total = Ratio(self.ring.zero)
        for powers, coefficient in terms:
            term = Ratio(self.ring.ground_new(coefficient * abs(coefficient)))
            for each, power in zip(self.ring.gens, powers, strict=True):
                for _ in range(power):
                    term *= self._square_roots.get(each, Ratio(each**2))
            total += term
        return (total * Ratio(self.ring.one, gap.bottom)).cancelled()

    def known_truth(self, atom: Atom) -> bool | None:
        """The atom's truth, if the facts so far give it outright."""
        known = self._signs(atom.polynomial)
        if known <= atom.signs:
            return True
        return None if known & atom.signs else False

    def assume(self, atom: Atom) -> None:
        verdict = self.known_truth(atom)
        if verdict is False:
            raise Excluded
        if verdict is None:
            self.facts[atom.polynomial] = self._signs(atom.polynomial) & atom.signs

    def _choose(self, atom: Atom) -> bool:
        verdict = self.known_truth(atom)
        if verdict is None:
            if self._asked == len(self.choices):
                self.choices.append(True)
            verdict = self.choices[self._asked]
            self._asked += 1
            self.assume(atom if verdict else ~atom)
        return verdict

    def decide(self, condition: Atom) -> bool:
        is_open = self.known_truth(condition) is None
        verdict = self._choose(condition)
        if is_open:
            self.branches.append(condition if verdict else ~condition)
        return verdict

    def require(self, relation: str, value: Ratio, written: Expression) -> None:
        requirement = Expression(relation, (written, Expression("number")))
        if not value.top.is_ground or value.bottom:
            self.requirements.append(requirement)
        if not self._choose(self.compare(relation, value, Ratio(self.ring.zero))):
            raise Undefined(requirement)

    def divide(self, a: Ratio, b: Ratio) -> Ratio:
        b = b.cancelled()
        scale, factors = _split(b.top)
        return (a * Ratio(b.denominator.quo_ground(scale), factors)).cancelled()

    def root(self, value: Ratio, degree: int) -> Ratio:
        value = value.cancelled()
        if not value.top:
            return value
        if (value, degree) not in self.roots:
            if len(self.roots) == len(ROOTS):
                raise TooLarge
            root, zero = self.unknowns[ROOTS[len(self.roots)]], Ratio(self.ring.zero)
            self.roots.append((value, degree))
            is_positive = self.known_truth(self.compare(">", value, zero))
            self.assume(self.compare(">" if is_positive else ">=", Ratio(root), zero))
            equation = self.compare("==", Ratio(root**degree), value)
            self.assume(equation)
            self.root_equations.add(equation.polynomial)
            self.root_facts[ROOTS[len(self.roots) - 1]] = list(self.facts.items())
            if degree == 2:
                self._square_roots[root] = value
        return self.unknown(ROOTS[self.roots.index((value, degree))])

    def negate(self, condition: Atom) -> Atom:
        return ~condition

    def every(self, conditions: list[Atom]) -> Atom:
        return next((each for each in conditions[:-1] if not self.decide(each)), conditions[-1])


@lru_cache(maxsize=64)
def ring_of(names: tuple[str, ...]) -> PolyRing:
    return PolyRing([Symbol(name) for name in (*names, *ROOTS)], QQ)


@lru_cache(maxsize=64)
def unknowns_of(ring: PolyRing) -> Mapping[str, PolyElement]:
    return {symbol.name: unknown for symbol, unknown in zip(ring.symbols, ring.gens, strict=True)}


Outcome = TypeVar("Outcome")


def explore(
    new_case: Callable[[Sequence[bool]], Any], run: Callable[[Any], Outcome], clock: Clock
) -> Iterator[tuple[Any, Outcome | Undefined]]:
    """Every case that the hypotheses leave, with what `run` gave in it."""
    choices: list[bool] = []
    for _ in range(_MOST_CASES):
        clock.left()
        case = new_case(choices)
        try:
            yield case, run(case)
        except Undefined as undefined:
            yield case, undefined
        except Excluded:
            pass
        choices = list(case.choices)
        while choices and not choices[-1]:
            choices.pop()
        if not choices:
            return
        choices[-1] = False
    raise TooLarge
