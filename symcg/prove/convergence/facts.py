"""Inequalities between monomials that every step obeys, and how to multiply them into a wanted one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import combinations

import z3

from symcg.algebra.expression import BASIS, Expression, named, substitute
from symcg.algebra.notation import parse
from symcg.prove.convergence.estimates import STEP, Estimator, dot_of, norm_of
from symcg.prove.convergence.monomials import Factor, Guard, Monomial, fixed
from symcg.prove.task import Task

G, G_PREV, Y, D_PREV = map(norm_of, ("g", "g_prev", "y", "d_prev"))
STEP_LENGTH = STEP * D_PREV
OLD_SLOPE, NEW_SLOPE, CURVATURE = (dot_of(name, "d_prev") for name in ("g_prev", "g", "y"))
_TWO = Monomial(Fraction(2))
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<"}

# The name that each constant of a theorem has there. It differs only if the method has taken the letter.
Letters = Mapping[str, str]


@dataclass(frozen=True)
class Fact:
    small: Monomial
    large: Monomial
    reason: str
    guards: tuple[Guard, ...] = ()


def _constant(formula: str, letters: Letters) -> Monomial:
    return fixed(substitute(parse(formula), {letter: named(name) for letter, name in letters.items()}))


def of_every_run(task: Task, letters: Letters) -> Iterator[Fact]:
    read = task.reads()
    vectors = [name for name in BASIS if name in read or name in ("g", "g_prev", "y", "d_prev")]
    for a, b in combinations(vectors, 2):
        yield Fact(dot_of(a, b), norm_of(a) * norm_of(b), "the Cauchy-Schwarz inequality")
    yield Fact(Y, _constant("L", letters) * STEP_LENGTH, "the Lipschitz condition")
    if task.search.startswith("exact"):
        yield Fact(OLD_SLOPE, CURVATURE, "the exact search")
        yield Fact(CURVATURE, OLD_SLOPE, "the exact search")
        return
    sigma, less, more = (fixed(task.option(each)) for each in ("sigma", "1 - sigma", "1 + sigma"))
    yield Fact(less * OLD_SLOPE, CURVATURE, "the curvature condition")
    if task.search == "strong-wolfe":
        yield Fact(NEW_SLOPE, sigma * OLD_SLOPE, "the curvature condition")
        yield Fact(CURVATURE, more * OLD_SLOPE, "the curvature condition")
    else:
        yield Fact(less * NEW_SLOPE, CURVATURE, "the curvature condition")


def of_late_steps(task: Task, letters: Letters) -> Iterator[Fact]:
    """For a run whose gradients stay above epsilon, once its directions are long."""
    least, most, diameter = (_constant(each, letters) for each in ("epsilon", "G", "D"))
    for gradient in (G, G_PREV):
        yield Fact(gradient, most, "the bound on the gradient")
        yield Fact(least, gradient, "the supposition")
    for change in ("y", *sorted(task.reads() & {"y_prev", "y_restart"})):
        yield Fact(norm_of(change), _TWO * most, "the bound on the gradient")
    yield Fact(STEP_LENGTH, diameter, "the level set's diameter")
    yield Fact(least, D_PREV, "the growth of the directions")


def of_strong_convexity(letters: Letters) -> Iterator[Fact]:
    rise = _constant("m", letters) * STEP_LENGTH * D_PREV
    yield Fact(rise, CURVATURE, "strong convexity")
    yield Fact(rise, _TWO * OLD_SLOPE, "strong convexity, as the step lowers f")
    yield Fact(
        G,
        _constant("1 + 2*L/m", letters) * G_PREV,
        "the Lipschitz condition, as a step that lowers f is at most 2/m times as long as its gradient",
    )


def of_condition(
    estimator: Estimator, condition: Expression, way: bool
) -> Iterator[tuple[Monomial, Monomial]]:
    """Pairs small <= large that follow when the condition goes this way."""
    if condition.op == "not":
        yield from of_condition(estimator, condition.args[0], not way)
    elif condition.op in (("and", "chain") if way else ("or",)):
        for part in condition.args:
            yield from of_condition(estimator, part, way)
    elif condition.op in _OPPOSITES:
        relation = condition.op if way else _OPPOSITES[condition.op]
        low, high = map(estimator, condition.args if "<" in relation else reversed(condition.args))
        # With a factor that may vanish on each side, 0 <= 0 would say nothing of the other factors.
        if low.exact and high.exact and (low.exact.is_positive or high.exact.is_positive):
            if not low.below:
                yield low.exact, high.exact
            elif not high.above:
                yield high.exact, low.exact


def bound_by_constant(
    monomial: Monomial, facts: Sequence[Fact]
) -> tuple[Monomial, dict[Fact, Fraction]] | None:
    """A constant that bounds the monomial, and the power of each fact in the product that shows it."""
    ratios = tuple(fact.small / fact.large for fact in facts)
    powers = _powers(monomial, ratios) if monomial.varying else ()
    if powers is None:
        return None
    bound = monomial
    for ratio, power in zip(ratios, powers, strict=False):
        bound /= ratio**power
    # This check is exact, so nothing rests on the linear program.
    if bound.varying or any(power < 0 for power in powers):
        return None
    return bound, {fact: power for fact, power in zip(facts, powers, strict=False) if power}


@lru_cache(maxsize=1024)
def _powers(monomial: Monomial, ratios: tuple[Monomial, ...]) -> tuple[Fraction, ...] | None:
    """In logarithms this is a linear program. The least total power gives the shortest proof."""
    rows: dict[Factor, list[str]] = {factor: [] for factor in monomial.varying}
    for k, ratio in enumerate(ratios):
        for factor, power in ratio.varying.items():
            rows.setdefault(factor, []).append(f"(* {_rational(power)} x{k})")
    unknowns = [f"x{k}" for k in range(len(ratios))]
    lines = [f"(declare-const {each} Real) (assert (>= {each} 0))" for each in unknowns]
    for factor, terms in rows.items():
        lines.append(f"(assert (= (+ 0 {' '.join(terms)}) {_rational(monomial.varying.get(factor, 0))}))")
    # Unequal weights settle ties, so that the proof does not depend on the solver's path.
    weighted = " ".join(f"(* {1000 + k} {each})" for k, each in enumerate(unknowns))
    program = z3.Optimize()
    program.from_string("\n".join([*lines, f"(minimize (+ 0 {weighted}))"]))
    if program.check() != z3.sat:
        return None
    model = program.model()
    return tuple(model.eval(z3.Real(each), model_completion=True).as_fraction() for each in unknowns)


def _rational(value: Fraction | int) -> str:
    size = f"(/ {abs(value.numerator)} {value.denominator})"
    return f"(- {size})" if value < 0 else size
