"""A convergence theorem with everything that its written proof shows."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from symcg.algebra.expression import Expression
from symcg.prove.proofs.written import WrittenArgument


@dataclass(frozen=True)
class Lemma:
    """A relation that holds at every step."""

    statement: Expression
    is_assumed: bool
    invariants: tuple[Expression, ...] = ()
    derivation: tuple[WrittenArgument, ...] = ()


@dataclass(frozen=True)
class Inequality:
    relation: Expression
    condition: Expression | None = None  # it is claimed only where this holds
    reason: str = ""  # for a fact
    facts: tuple[tuple[int, Fraction], ...] = ()  # for a product of facts, the number and power of each


@dataclass(frozen=True)
class PartBound:
    """One term of the direction is at most a sum of monomials, and each of those has a bound of its own."""

    relation: Expression
    monomials: tuple[Inequality, ...]


@dataclass(frozen=True)
class Theorem:
    template: str
    letters: Mapping[str, str]  # the name of each constant, which differs if the method has taken its letter
    direction: Expression  # d, written over the basis vectors
    beta: Expression  # the coefficient of d_prev in it
    key_bound: Expression  # what the template needs of each step
    growth: str = ""  # why the directions grow without bound: "sufficient-descent" or "two-terms"
    constants: tuple[tuple[str, Expression], ...] = ()
    lemmas: tuple[Lemma, ...] = ()
    facts: tuple[Inequality, ...] = ()
    parts: tuple[PartBound, ...] = ()

    @property
    def bounds(self) -> Iterator[Expression]:
        """Every inequality of the proof, in order. One with a condition reads `not condition or ...`."""
        yield from (lemma.statement for lemma in self.lemmas)
        steps = [each for part in self.parts for each in (Inequality(part.relation), *part.monomials)]
        for each in (*self.facts, *steps):
            unless = each.condition and Expression("not", (each.condition,))
            yield Expression("or", (unless, each.relation)) if unless else each.relation
        yield self.key_bound

    def spell(self, formula: str) -> str:
        """A formula of a template, with this theorem's names for the constants."""
        return re.sub(r"(?<![\w])[A-Za-z]+", lambda word: self.letters.get(word[0], word[0]), formula)
