"""The one-step relations that a convergence proof asks of the ordinary prover."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import numpy as np

from symcg.algebra.coefficients import ZERO, absolute, inner_product, opposite
from symcg.algebra.expression import GIVEN_SCALARS, Expression
from symcg.errors import InputError
from symcg.prove.convergence.estimates import Estimate, Estimator, summands
from symcg.prove.convergence.facts import G_PREV, G, Y
from symcg.prove.convergence.monomials import Bound, Monomial
from symcg.prove.counterexamples.floats import FloatArithmetic
from symcg.prove.counterexamples.search import is_plausible
from symcg.prove.proofs.induction import Proof
from symcg.prove.questions.decider import Decider
from symcg.prove.task import Task

_PRODUCTS_WITH_Y = [inner_product(name, "y") for name in ("g", "d_prev", "g_prev", "y")]


class Lemmas:
    def __init__(self, decider: Decider) -> None:
        self.decider = decider
        self.proofs: dict[Expression, Proof | None] = {}

    def holds(self, statement: Expression) -> bool:
        if statement not in self.proofs:
            self.proofs[statement] = None
            # A guess may be undefined on every first step, which is no error of the user's.
            with suppress(InputError):
                if is_plausible(self.decider.task, statement):
                    answer = self.decider.decide(statement, persist=False)
                    self.proofs[statement] = answer if isinstance(answer, Proof) else None
        return self.proofs[statement] is not None


class Cancellations:
    """Improves the estimate of a scalar whose terms differ in sign, and notes the lemmas that this took."""

    def __init__(self, lemmas: Lemmas, allowed: Iterable[Expression] | None = None) -> None:
        self._lemmas = lemmas
        self._allowed = None if allowed is None else set(allowed)
        self.used: dict[Expression, None] = {}

    def _holds(self, relation: str, left: Expression, right: Expression) -> bool:
        statement = Expression(relation, (left, right))
        if (self._allowed is None or statement in self._allowed) and self._lemmas.holds(statement):
            self.used[statement] = None
            return True
        return False

    def __call__(self, estimator: Estimator, node: Expression, estimate: Estimate) -> Estimate:
        terms = summands(node)
        if len(terms) > 1:
            for each in (*_PRODUCTS_WITH_Y, *map(opposite, _PRODUCTS_WITH_Y)):
                if self._holds("==", node, each):
                    return estimator(each)
            sizes = [size for term in terms if (size := estimator(term).exact) and size.is_positive]
            for ceiling in _ceilings(sizes) if _vanishes_with_y(self._lemmas.decider.task, node) else ():
                if self._holds("<=", absolute(node), ceiling.tree):
                    estimate = replace(estimate, above=Bound.of(ceiling), below=Bound.of(ceiling))
                    break
            for floor in (size / Monomial(Fraction(k)) for k in (2, 10, 100) for size in sizes):
                if self._holds(">=", absolute(node), floor.tree):
                    estimate = replace(estimate, reciprocal=Bound.of(floor**-1) & estimate.reciprocal)
                    break
        if self._holds(">=", node, ZERO):
            return replace(estimate, below=Bound())
        return replace(estimate, above=Bound()) if self._holds("<=", node, ZERO) else estimate


def _ceilings(sizes: list[Monomial]) -> Iterator[Monomial]:
    """Terms that cancel at y = 0 should leave their own size times the relative change in the gradient."""
    for number in (2, 8):
        for size in sizes:
            yield from (Monomial(Fraction(number)) * size * Y / gradient for gradient in (G, G_PREV))


def _vanishes_with_y(task: Task, node: Expression) -> bool:
    """Tried at one arbitrary point, since it only decides whether a lemma is worth seeking."""
    random = np.random.default_rng(0)
    given: dict[str, object] = {
        name: dict(enumerate(random.random(3))) for name in ("g", "d_prev", *task.memory)
    }
    given |= {name: random.random() for name in (*GIVEN_SCALARS, *task.symbolic)}
    given |= {"g_prev": given["g"], "y": dict.fromkeys(range(3), np.float64(0))}
    with np.errstate(all="ignore"):
        return bool(abs(task.scope(FloatArithmetic(), given).value(node)) < 1e-9)
