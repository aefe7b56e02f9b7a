"""Products of powers of sizes, and upper bounds that are sums of them.

A size that may vanish, such as abs(dot(g, y)), is read as a limit from above. A bound that divides by it is
then infinite, and one from which it cancels stays true.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import reduce

from symcg.algebra.coefficients import ONE, product
from symcg.algebra.expression import Expression, constant
from symcg.algebra.printing import text
from symcg.prove.polynomials.cases import TooLarge

_MOST_TERMS = 60
_MOST_CHOICES = 24


@dataclass(frozen=True, order=True)
class Factor:
    """A scalar that is never negative."""

    varies: bool  # along a run; otherwise it is a constant
    key: str
    may_vanish: bool
    tree: Expression = field(compare=False)


@dataclass(frozen=True)
class Monomial:
    number: Fraction = Fraction(1)
    powers: tuple[tuple[Factor, Fraction], ...] = ()

    def __mul__(self, other: "Monomial") -> "Monomial":
        powers = dict(self.powers)
        for each, power in other.powers:
            powers[each] = powers.get(each, 0) + power
        return Monomial(self.number * other.number, tuple(sorted(item for item in powers.items() if item[1])))

    def __pow__(self, exponent: Fraction | int) -> "Monomial":
        powers = tuple((each, power * exponent) for each, power in self.powers if exponent)
        if exponent.denominator == 1 or self.number == 1:
            return Monomial(self.number**exponent.numerator, powers)
        return Monomial(powers=powers) * fixed(constant(self.number)) ** exponent

    def __truediv__(self, other: "Monomial") -> "Monomial":
        return self * other**-1

    @property
    def varying(self) -> dict[Factor, Fraction]:
        return {each: power for each, power in self.powers if each.varies}

    @property
    def is_positive(self) -> bool:
        """Whether it is sure to be defined and not zero."""
        return not any(each.may_vanish for each, _ in self.powers)

    @property
    def tree(self) -> Expression:
        def side(number: int, sign: int) -> Expression:
            powers = (_power(each.tree, sign * power) for each, power in self.powers if sign * power > 0)
            return reduce(product, powers, constant(number))

        above, below = side(self.number.numerator, 1), side(self.number.denominator, -1)
        return above if below == ONE else Expression("/", (above, below))


def _power(base: Expression, exponent: Fraction) -> Expression:
    if exponent.denominator == 2:
        return _power(Expression("sqrt", (base,)), 2 * exponent)
    return base if exponent == 1 else Expression("^", (base, constant(exponent)))


def fixed(tree: Expression, may_vanish: bool = False) -> Monomial:
    return Monomial(powers=((Factor(False, text(tree), may_vanish, tree), Fraction(1)),))


def varying(tree: Expression, may_vanish: bool = False) -> Monomial:
    return Monomial(powers=((Factor(True, text(tree), may_vanish, tree), Fraction(1)),))


def collected(monomials: Iterable[Monomial]) -> list[Monomial]:
    """The same sum, with like terms added up."""
    numbers: dict[tuple[tuple[Factor, Fraction], ...], Fraction] = {}
    for each in monomials:
        numbers[each.powers] = numbers.get(each.powers, 0) + each.number
    return [Monomial(number, powers) for powers, number in numbers.items()]


# The condition of a where(), and which way it went.
Guard = tuple[Expression, bool]


@dataclass(frozen=True)
class Term:
    """The least of its choices where all its guards hold, and zero elsewhere."""

    choices: tuple[Monomial, ...]
    guards: tuple[Guard, ...] = ()


@dataclass(frozen=True)
class Bound:
    """A sum of terms. With none it is zero."""

    terms: tuple[Term, ...] = ()

    @staticmethod
    def of(*choices: Monomial) -> "Bound":
        """With no choices it is infinite."""
        return Bound((Term(choices),))

    def __post_init__(self) -> None:
        if len(self.terms) > _MOST_TERMS:
            raise TooLarge

    def __bool__(self) -> bool:
        return bool(self.terms)

    def __add__(self, other: "Bound") -> "Bound":
        return Bound(self.terms + other.terms)

    def __or__(self, other: "Bound") -> "Bound":
        """At least the larger of the two."""
        return Bound(tuple((Counter(self.terms) | Counter(other.terms)).elements()))

    def __and__(self, other: "Bound") -> "Bound":
        """At least the smaller of the two."""
        return _pairs((a, b, a.choices + b.choices) for a in self.terms for b in other.terms)

    def __mul__(self, other: "Bound") -> "Bound":
        return _pairs(
            (a, b, [x * y for x in a.choices for y in b.choices]) for a in self.terms for b in other.terms
        )

    def __pow__(self, exponent: Fraction) -> "Bound":
        """For a positive exponent. The root of a sum is at most the sum of the roots."""
        share = Fraction(1, exponent.denominator)
        root = Bound(tuple(Term(tuple(x**share for x in term.choices), term.guards) for term in self.terms))
        return reduce(Bound.__mul__, [root] * exponent.numerator)

    def where(self, guard: Guard) -> "Bound":
        return Bound((Term((Monomial(),), (guard,)),)) * self


def _pairs(pairs: Iterable[tuple[Term, Term, Iterable[Monomial]]]) -> Bound:
    terms = []
    for a, b, choices in pairs:
        guards = tuple(dict.fromkeys(a.guards + b.guards))
        if not any((condition, not way) in guards for condition, way in guards):
            # Dropping a choice only weakens the bound.
            terms.append(Term(tuple(dict.fromkeys(choices))[:_MOST_CHOICES], guards))
    return Bound(tuple(terms))
