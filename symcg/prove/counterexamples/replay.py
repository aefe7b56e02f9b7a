"""Check a proposed counterexample in exact arithmetic. Nothing is called refuted unless it passes here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations
from typing import Any

from symcg.algebra.expression import RELATIONS, Expression
from symcg.algebra.interpret import Parts, Scope, Undefined
from symcg.prove.counterexamples.runs import first_state, next_state, step_scope
from symcg.prove.counterexamples.surds import ExactArithmetic, Inexact, Surd, plain, sign
from symcg.prove.counterexamples.witness import Witness
from symcg.prove.task import Task


@dataclass(frozen=True)
class Proposal:
    gradients: Sequence[Sequence[Fraction]]
    steps: Sequence[Fraction]
    values: Sequence[Fraction] | None  # None where nothing reads f: values are then chosen to fit
    parameters: Mapping[str, Fraction]


def replay(task: Task, claim: Expression, proposal: Proposal) -> Witness | None:
    """The witness, if the run obeys every hypothesis, is defined throughout, and breaks the claim."""
    try:
        return _replay(task, claim, proposal)
    except (Undefined, Inexact, OverflowError):
        return None


def _replay(task: Task, claim: Expression, proposal: Proposal) -> Witness | None:
    arithmetic = ExactArithmetic()
    used = [k for k, column in enumerate(zip(*proposal.gradients, strict=True)) if any(column)]
    gradients: list[Parts] = [dict(enumerate(gradient[k] for k in used)) for gradient in proposal.gradients]
    states = [
        first_state(
            task, gradients[0], proposal.values[0] if proposal.values else Fraction(0), proposal.parameters
        )
    ]
    points = [dict.fromkeys(gradients[0], Fraction(0))]
    scope = task.scope(arithmetic, states[0])
    if not all(map(scope.value, (*task.ranges, *filter(task.is_about_state, task.assumptions)))):
        return None
    for k, alpha in enumerate(proposal.steps, 1):
        last, gradient = states[-1], gradients[k]
        if task.search.startswith("exact"):
            gradient = _orthogonal(gradient, last["d"])
        value = proposal.values[k] if proposal.values else last["f"] - _decrease(task, scope, alpha)
        scope = step_scope(task, arithmetic, last, gradient, alpha, value)
        if not all(map(scope.value, (*task.slopes, *task.values, *task.assumptions))):
            return None
        states.append(next_state(task, scope))
        points.append({key: part + alpha * last["d"][key] for key, part in points[-1].items()})
    if not all(any(state["g"].values()) for state in states) or scope.value(claim):
        return None
    if not _has_a_function(task, points, [state["d"] for state in states]):
        return None
    sides = [scope.value(side) for side in claim.args] if claim.op in RELATIONS else []

    def rows(vectors: list[Parts]) -> tuple[tuple[Any, ...], ...]:
        return tuple(tuple(plain(vector[k]) for k in range(len(used))) for vector in vectors)

    return Witness(
        gradients=rows([state["g"] for state in states]),
        steps=tuple(proposal.steps),
        directions=rows([state["d"] for state in states]),
        points=rows(points),
        values=tuple(state["f"] for state in states),
        parameters=dict(proposal.parameters),
        sides=tuple(plain(side) for side in sides if not isinstance(side, dict)),
    )


def _orthogonal(gradient: Parts, direction: Parts) -> Parts:
    """A proposal comes from floats. One entry is set afresh, so that an exact step is exact."""
    pivot = max(direction, key=lambda key: abs(float(direction[key])))
    if sign(direction[pivot]) == 0:
        return gradient
    rest = sum((gradient[key] * direction[key] for key in gradient if key != pivot), Fraction(0))
    entry = ExactArithmetic().divide(-rest, direction[pivot])
    if isinstance(entry, Surd):
        raise Inexact
    return gradient | {pivot: entry}


def _decrease(task: Task, scope: Scope, alpha: Fraction) -> Fraction:
    """A rational fall in f that is large enough for sufficient decrease."""
    rho = scope.value(task.option("rho")) if "rho" in dict(task.options) else 0
    # At least twice rho, which leaves room for rounding the slope.
    share = next(each for each in (Fraction(1, 2), Fraction(1), Fraction(2)) if each >= 2 * rho or each == 2)
    slope = scope.arithmetic.dot(scope["g"], scope["d"])
    return -share * alpha * (Fraction(f"{float(slope):.3g}") if isinstance(slope, Surd) else slope)


def _has_a_function(task: Task, points: list[Parts], directions: list[Parts]) -> bool:
    """One point cannot have two gradients, nor can a ray pass a lower point than its exact step found."""
    dot = ExactArithmetic().dot
    for (i, earlier), (j, later) in combinations(enumerate(points), 2):
        gap = {key: later[key] - earlier[key] for key in later}
        along, ray = dot(gap, directions[i]), directions[i]
        on_ray = sign(along) > 0 and sign(along * along - dot(gap, gap) * dot(ray, ray)) == 0
        if sign(dot(gap, gap)) == 0 or (task.search.startswith("exact") and j > i + 1 and on_ray):
            return False
    return True
