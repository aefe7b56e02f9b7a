"""The six templates. Each checks its conditions, and docs/convergence.md proves that they suffice."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from symcg.algebra.coefficients import ONE, ZERO, Coefficients, coefficients, combination, opposite
from symcg.algebra.expression import Expression, constant, named, substitute
from symcg.algebra.notation import parse
from symcg.prove.convergence import facts
from symcg.prove.convergence.direction import DirectionBound, Unbounded
from symcg.prove.convergence.estimates import Estimator
from symcg.prove.convergence.facts import D_PREV, G_PREV, OLD_SLOPE, STEP_LENGTH, Fact, G
from symcg.prove.convergence.lemmas import Cancellations, Lemmas
from symcg.prove.convergence.monomials import Monomial, fixed
from symcg.prove.convergence.theorem import Lemma, Theorem
from symcg.prove.task import Task, unused_name

_LETTERS = ("L", "m", "G", "D", "epsilon", "c", "A", "B", "C", "N", "kappa", "b", "w", "z")
_CONSTANT = Monomial()
_SHRINKING = STEP_LENGTH * D_PREV
_DECREASES = [constant(Fraction(1, 10**k)) for k in (0, 1, 2, 3, 4, 6, 9, 12, 20)]


class Unmet(Exception):
    """A condition of a template, and what usually cures its failure."""

    def __init__(self, reason: str, cure: str = "") -> None:
        self.reason, self.cure = reason, cure


@dataclass(frozen=True)
class Premises:
    """What is known of a run before any template is tried. The formula is defined and descends."""

    lemmas: Lemmas
    is_convex: bool
    descent: Expression  # the proved statement that shows it
    floor: Expression | None = None  # a positive constant that -dot(g, d)/norm(g)^2 never falls below
    ceiling: tuple[Fraction, Expression] | None = None  # one that it never exceeds, and the statement of that

    @property
    def task(self) -> Task:
        return self.lemmas.decider.task

    @cached_property
    def parts(self) -> Coefficients:
        return coefficients(named("d"), self.task.definitions)

    @cached_property
    def letters(self) -> dict[str, str]:
        task = self.task
        taken = {*task.definitions, *task.symbolic, *dict(task.fixed)}
        return {letter: unused_name(letter, taken, "0") for letter in _LETTERS}

    def read(self, formula: str) -> Expression:
        """In the formula, b stands for the coefficient of d_prev in d."""
        names = {letter: named(name) for letter, name in self.letters.items()}
        return substitute(parse(formula), names | {"b": self.parts.get("d_prev", ZERO)})


class Attempt:
    """One try at one template. It notes each lemma that is used."""

    def __init__(self, premises: Premises, cancellations: Cancellations | None) -> None:
        self.premises, self._cancellations = premises, cancellations
        self._statements = [premises.descent]
        self._growth = ""

    def holds(self, statement: Expression) -> bool:
        if found := self.premises.lemmas.holds(statement):
            self._statements.append(statement)
        return found

    def combines(self, with_g: Expression) -> bool:
        """Whether d is this multiple of g plus one of d_prev. Other terms may vanish under the search."""
        parts = self.premises.parts
        two = {"g": with_g} | ({"d_prev": parts["d_prev"]} if "d_prev" in parts else {})
        return parts == two or self.holds(Expression("==", (named("d"), combination(two))))

    def require_growth(self) -> None:
        """That the sum of 1/norm(d)^2 is finite, unless the gradients come near zero."""
        if self.premises.floor:
            self._growth = "sufficient-descent"
        elif self.premises.task.search != "wolfe" and self.combines(opposite(ONE)):
            self._growth = "two-terms"
        else:
            raise Unmet(
                "it needs sufficient descent, or else two terms and a strong Wolfe or exact search",
                "Descent holds, but no constant for it was proved. Try strong-wolfe, or assume "
                "dot(g, d) <= -norm(g)^2/100, as a restart would ensure.",
            )

    def direction(self, late: bool = True) -> DirectionBound:
        premises = self.premises
        task, letters = premises.task, premises.letters
        estimator = Estimator(task, premises.lemmas.holds, self._cancellations)
        known = [*facts.of_every_run(task, letters), *(facts.of_late_steps(task, letters) if late else ())]
        if premises.is_convex:
            known += facts.of_strong_convexity(letters)
        if premises.floor:
            known.append(Fact(fixed(named(letters["c"])) * G_PREV**2, OLD_SLOPE, "sufficient descent"))
        if premises.ceiling:
            known.append(self._ceiling(premises.ceiling[0]))
        for assumption in task.assumptions:
            known += (Fact(*pair, "assumption") for pair in facts.of_condition(estimator, assumption, True))
        return DirectionBound(premises.parts, estimator, known)

    @staticmethod
    def _ceiling(ratio: Fraction) -> Fact:
        return Fact(OLD_SLOPE, Monomial(ratio) * G_PREV**2, "the lemma on the slope")

    def theorem(
        self, template: str, key_bound: str, bound: DirectionBound | None = None, **targets: Monomial
    ) -> Theorem:
        """Each of `targets` is the letter of a constant, and what that multiplies in the key bound."""
        premises = self.premises
        constants = {"c": premises.floor} if premises.floor else {}
        statements = list(self._statements)
        if bound:
            constants |= {letter: bound.constant(target) for letter, target in targets.items()}
            statements += self._cancellations.used if self._cancellations else ()
            if premises.ceiling and self._ceiling(premises.ceiling[0]) in bound.used:
                statements.append(premises.ceiling[1])
        return Theorem(
            template=template,
            letters=premises.letters,
            direction=combination(premises.parts),
            beta=premises.read("b"),
            key_bound=premises.read(key_bound),
            growth=self._growth,
            constants=tuple((premises.letters[letter], value) for letter, value in constants.items()),
            lemmas=tuple(
                Lemma(each, each in premises.task.assumptions) for each in dict.fromkeys(statements)
            ),
            facts=bound.facts if bound else (),
            parts=tuple(bound.parts) if bound else (),
        )


@contextmanager
def _needing(limit: str, cure: str = "") -> Iterator[None]:
    try:
        yield
    except Unbounded as term:
        raise Unmet(f"in norm(d), the term {term} was not bounded by {limit}", cure) from None


def _whole(attempt: Attempt, targets: Sequence[Monomial], limit: str, late: bool = True) -> DirectionBound:
    bound = attempt.direction(late)
    with _needing(limit):
        for vector in attempt.premises.parts:
            bound.add(vector, targets)
    return bound


def bounded_direction(attempt: Attempt) -> Theorem:
    attempt.require_growth()
    bound = _whole(attempt, [_CONSTANT], "a constant")
    return attempt.theorem("bounded-direction", "norm(d) <= A", bound, A=_CONSTANT)


def property_star(attempt: Attempt) -> Theorem:
    attempt.require_growth()
    parts, bound = attempt.premises.parts, attempt.direction()
    with _needing("a constant"):
        for vector in (each for each in parts if each != "d_prev"):
            bound.add(vector, [_CONSTANT])
    if "d_prev" in parts:
        with _needing("a constant times norm(s)*norm(d_prev)"):
            bound.add("d_prev", [_CONSTANT, _SHRINKING], sign=1)
        try:
            bound.add("d_prev", [_CONSTANT], sign=-1)
        except Unbounded:
            raise Unmet(
                "the coefficient of d_prev may be too far below zero",
                "The usual cure is to truncate beta at 0, as in beta = max(0, ...). Then check descent.",
            ) from None
    key_bound = "norm(d - min(max(b, 0), B*norm(s))*d_prev) <= A"
    return attempt.theorem("property-star", key_bound, bound, A=_CONSTANT, B=_SHRINKING)


def vanishing_steps(attempt: Attempt) -> Theorem:
    attempt.require_growth()
    bound = _whole(attempt, [_CONSTANT, _SHRINKING], "a constant times 1 + norm(s)*norm(d_prev)")
    if not attempt.premises.is_convex and not _falls_with_the_step(attempt):
        raise Unmet(
            "the steps are not shown to tend to zero",
            'The steps tend to zero on strongly convex functions (functions="strongly-convex"), and under '
            "a line search that ensures f <= f_prev - norm(s)^2/1000, which you may assume.",
        )
    key_bound = "norm(d) <= A + B*norm(s)*norm(d_prev)"
    return attempt.theorem("vanishing-steps", key_bound, bound, A=_CONSTANT, B=_SHRINKING)


def _falls_with_the_step(attempt: Attempt) -> bool:
    task, lemmas = attempt.premises.task, attempt.premises.lemmas
    if not task.uses_values():
        return False
    positive = [named(name) for name in task.symbolic if lemmas.holds(Expression(">", (named(name), ZERO)))]
    decrease = parse("f <= f_prev - rate*norm(s)^2")
    return any(attempt.holds(substitute(decrease, {"rate": rate})) for rate in (*positive, *_DECREASES))


def fletcher_reeves(attempt: Attempt) -> Theorem:
    if not attempt.combines(opposite(ONE)):
        raise Unmet("d is not shown to be -g + beta*d_prev")
    if not attempt.holds(attempt.premises.read("abs(b) <= norm(g)^2/norm(g_prev)^2")):
        raise Unmet("abs(beta) <= norm(g)^2/norm(g_prev)^2 was not proved")
    attempt.require_growth()
    key_bound = "norm(d)^2/norm(g)^4 <= norm(d_prev)^2/norm(g_prev)^4 + 2*abs(dot(g, d))/norm(g)^4"
    return attempt.theorem("fletcher-reeves", key_bound)


def dai_yuan(attempt: Attempt) -> Theorem:
    premises = attempt.premises
    if not attempt.combines(premises.parts.get("g", ZERO)):
        raise Unmet("d is not shown to be a combination of g and d_prev")
    if not attempt.holds(premises.read("abs(b*dot(g_prev, d_prev)) <= -dot(g, d)")):
        raise Unmet("abs(beta*dot(g_prev, d_prev)) <= -dot(g, d) was not proved")
    key_bound = "norm(d)^2/dot(g, d)^2 <= norm(d_prev)^2/dot(g_prev, d_prev)^2 + 1/norm(g)^2"
    return attempt.theorem("dai-yuan", key_bound)


def linear_rate(attempt: Attempt) -> Theorem:
    if not attempt.premises.floor:
        raise Unmet("it needs sufficient descent, and no constant for that was proved")
    bound = _whole(attempt, [G], "a constant times norm(g)", late=False)
    return attempt.theorem("linear-rate", "norm(d) <= C*norm(g)", bound, C=G)


Template = Callable[[Attempt], Theorem]

# In the order in which they are tried.
ON_ANY_FUNCTION: dict[str, Template] = {
    "bounded-direction": bounded_direction,
    "property-star": property_star,
    "vanishing-steps": vanishing_steps,
    "fletcher-reeves": fletcher_reeves,
    "dai-yuan": dai_yuan,
}
ON_CONVEX_FUNCTIONS: dict[str, Template] = {"linear-rate": linear_rate}
