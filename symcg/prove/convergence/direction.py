"""Bound the length of the direction term by term, with explicit constants."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce

from symcg.algebra.coefficients import ZERO, Coefficients, absolute, length, opposite, product, total
from symcg.algebra.expression import Expression
from symcg.algebra.printing import text
from symcg.prove.convergence.estimates import Estimator, norm_of, with_whole
from symcg.prove.convergence.facts import Fact, bound_by_constant, of_condition
from symcg.prove.convergence.monomials import Bound, Guard, Monomial, Term, collected
from symcg.prove.convergence.theorem import Inequality, PartBound


class Unbounded(Exception):
    """No product of the facts bounds this monomial by any of the targets."""

    def __init__(self, term: Term) -> None:
        super().__init__(
            text(term.choices[0].tree) if term.choices else "a quotient whose denominator may be tiny"
        )


@dataclass(frozen=True)
class _Product:
    """The facts, raised to these powers and multiplied, give monomial <= constant*target."""

    monomial: Monomial
    target: Monomial
    constant: Monomial
    powers: dict[Fact, Fraction]


class DirectionBound:
    """Gathers, for each target such as 1 or norm(g), the constants whose sum multiplies it."""

    def __init__(self, parts: Coefficients, estimator: Estimator, facts: Sequence[Fact]) -> None:
        self._coefficients, self._estimator, self._facts = parts, estimator, facts
        self._constants: dict[Monomial, list[Monomial]] = {}
        self.used: list[Fact] = []
        self.parts: list[PartBound] = []

    def add(self, vector: str, targets: Sequence[Monomial], sign: int = 0) -> None:
        """The term along this vector. With a sign, only the part of its coefficient that has that sign."""
        coefficient = self._coefficients[vector]
        estimate = self._estimator(coefficient)
        if sign:
            estimate = self._estimator.refined(coefficient, estimate)
        if sign < 0:
            coefficient, estimate = opposite(coefficient), -estimate
        estimate = with_whole(estimate)
        size = Expression("max", (coefficient, ZERO)) if sign else absolute(coefficient)
        bound = (estimate.above if sign else estimate.size) * Bound.of(norm_of(vector))

        # Like terms are added up first, to shorten the proof.
        chosen: dict[tuple[Guard, ...], list[Monomial]] = {}
        for term in bound.terms:
            chosen.setdefault(term.guards, []).append(self._choose(term, targets).monomial)
        terms, steps = [], []
        for guards, monomials in chosen.items():
            condition = _condition(guards)
            for monomial in collected(monomials):
                terms.append(
                    Expression("where", (condition, monomial.tree, ZERO)) if condition else monomial.tree
                )
                steps.append(self._record(self._choose(Term((monomial,), guards), targets), condition))
        relation = Expression("<=", (product(size, length(vector)), total(terms)))
        self.parts.append(PartBound(relation, tuple(step for step in steps if step.facts)))

    def constant(self, target: Monomial) -> Expression:
        return total([each.tree for each in collected(self._constants.get(target, []))])

    @property
    def facts(self) -> tuple[Inequality, ...]:
        return tuple(
            Inequality(
                Expression("<=", (fact.small.tree, fact.large.tree)), _condition(fact.guards), fact.reason
            )
            for fact in self.used
        )

    def _choose(self, term: Term, targets: Sequence[Monomial]) -> _Product:
        pairs = (pair for guard in term.guards for pair in of_condition(self._estimator, *guard))
        facts = [*self._facts, *(Fact(*pair, "that condition", term.guards) for pair in pairs)]
        for target in targets:
            for monomial in term.choices:
                if found := bound_by_constant(monomial / target, facts):
                    return _Product(monomial, target, *found)
        raise Unbounded(term)

    def _record(self, found: _Product, condition: Expression | None) -> Inequality:
        self._constants.setdefault(found.target, []).append(found.constant)
        self.used += [fact for fact in found.powers if fact not in self.used]
        return Inequality(
            Expression("<=", (found.monomial.tree, product(found.constant.tree, found.target.tree))),
            condition,
            facts=tuple(sorted((self.used.index(fact) + 1, power) for fact, power in found.powers.items())),
        )


def _condition(guards: tuple[Guard, ...]) -> Expression | None:
    conditions = [condition if way else Expression("not", (condition,)) for condition, way in guards]
    return reduce(lambda a, b: Expression("and", (a, b)), conditions) if conditions else None
