"""Guess invariants from random runs and from the claim, and keep those that a proof needs."""

from collections.abc import Iterator
from fractions import Fraction

from symcg.algebra.expression import Expression, apply, constant, substitute
from symcg.algebra.kinds import exact_value
from symcg.algebra.notation import parse
from symcg.prove.counterexamples.search import (
    Extremes,
    bounds_above,
    estimate_extremes,
    is_plausible,
    simplest,
)
from symcg.prove.proofs.induction import Induction, Proof
from symcg.prove.task import Task

DESCENT = parse("dot(g, d) < 0")
_SQUARE = parse("norm(g)^2")
# Bounds on -dot(g, d)/norm(g)^2 that arise when a step's slope is within sigma times the last one.
_CEILINGS = ("1/(1 - sigma)", "1 + sigma", "1/(1 - 2*sigma)")
_FLOORS = ("(1 - 2*sigma)/(1 - sigma)", "1/(1 + sigma)", "1 - sigma", "(1 - 4*sigma)/(1 - 2*sigma)")
_SLACK = 1e-7
# What random runs show of the descent ratio -dot(g, d)/norm(g)^2, and of norm(d)^2/norm(g)^2.
_CONSTANT_WITHIN = 1e-6
_NEAR_ZERO = 0.01
_UNBOUNDED_RATIO = 100
_UNBOUNDED_LENGTH = 1000


def slope_bound(relation: str, ratio: Fraction | Expression) -> Expression:
    """dot(g, d) compared with -ratio*norm(g)^2."""
    if isinstance(ratio, Expression):
        bound = apply("*", _negative(ratio), _SQUARE)
    else:
        bound = apply("neg", _SQUARE) if ratio == 1 else apply("*", constant(-ratio), _SQUARE)
    return apply(relation, parse("dot(g, d)"), constant(0) if ratio == 0 else bound)


def _negative(node: Expression) -> Expression:
    return (
        apply(node.op, _negative(node.args[0]), node.args[1]) if node.op in ("*", "/") else apply("neg", node)
    )


def find_proof(induction: Induction, claim: Expression) -> Proof | None:
    """With no invariant, then with the claim as its own, then with guessed ones."""
    itself = [claim] if induction.task.is_about_state(claim) else []
    if proof := induction.prove(claim) or (itself and induction.prove(claim, itself)):
        return proof
    for candidates in _candidates(induction.task):
        candidates = list(dict.fromkeys([*induction.task.suggested, *candidates, *itself]))
        # If the claim does not follow from all of them, it follows from no part of them.
        if induction.follows(claim, candidates):
            invariants = induction.inductive_part(candidates)
            if proof := induction.prove(claim, invariants):
                return proof
    return None


def proved_suggestions(induction: Induction) -> tuple[Expression, ...]:
    """The invariants that the user suggested and that hold, with any others that they need."""
    suggested = induction.task.suggested
    kept: tuple[Expression, ...] = ()
    for candidates in _candidates(induction.task) if suggested else ():
        kept = induction.inductive_part([*suggested, *candidates])
        if set(suggested) <= set(kept):
            break
    return kept


def shortened(induction: Induction, proof: Proof) -> Proof:
    """The same claim, without the invariants that it can do without."""
    claim = proof.arguments[-1].goal
    spares = [each for each in reversed(proof.invariants) if each != claim]
    for spare in [*spares, claim] if len(proof.invariants) > 1 else ():
        proof = induction.prove(claim, [each for each in proof.invariants if each != spare]) or proof
    return proof


def _candidates(task: Task) -> Iterator[list[Expression]]:
    """Sets of possible invariants, each larger than the last."""
    if task.suggested:
        yield []
    extremes = estimate_extremes(task)
    varies = extremes.most_ratio - extremes.least_ratio >= _CONSTANT_WITHIN
    bounds = _observed_bounds(task, extremes) if varies else [slope_bound("==", Fraction(1))]
    yield bounds
    if varies and extremes.least_ratio > _NEAR_ZERO:
        bounds = bounds + _wider_bounds(extremes)
        yield bounds
    if varies and extremes.least_ratio > -_SLACK and extremes.most_ratio < _UNBOUNDED_RATIO:
        yield [DESCENT, *_ladder_of_ceilings(extremes.most_ratio)]
    if extremes.most_length_ratio < _UNBOUNDED_LENGTH:
        yield bounds + _length_bounds(extremes.most_length_ratio)


def _observed_bounds(task: Task, extremes: Extremes) -> list[Expression]:
    """Bounds on the descent ratio, as close as may be to those that random runs reached."""
    least, most = extremes.least_ratio, extremes.most_ratio
    ceilings = bounds_above(most) if most < _UNBOUNDED_RATIO else []
    floors = [-each for each in bounds_above(-least)] if least > -_UNBOUNDED_RATIO else []
    bounds = []
    if ceilings and least < _NEAR_ZERO:
        # At the very edge, as for Fletcher-Reeves at sigma = 1/2, only strict bounds carry over.
        bounds.append(slope_bound(">", ceilings[-1]))
    if least > -_SLACK:
        bounds.append(DESCENT)
    sigma = dict(task.options).get("sigma")
    if sigma in task.symbolic:
        formulas = [slope_bound(">", Fraction(2)), slope_bound("<=", Fraction(1, 2))]
        formulas += [slope_bound(">=", task.option(each)) for each in _CEILINGS]
        formulas += [slope_bound("<=", task.option(each)) for each in _FLOORS]
        bounds += [each for each in formulas if is_plausible(task, each)]
    elif sigma is not None:
        ceilings += [each for each in _values(task, _CEILINGS) if 0 <= each + _SLACK - most < 1]
        floors += [each for each in _values(task, _FLOORS) if 0 < each <= least + _SLACK]
    bounds += [slope_bound(">=", each) for each in sorted(set(ceilings))]
    bounds += [slope_bound("<=", each) for each in sorted(set(floors), reverse=True)]
    return bounds


def _wider_bounds(extremes: Extremes) -> list[Expression]:
    """The step starts from states that no run reaches, so the true bounds may be too narrow to carry over."""
    least = Fraction(extremes.least_ratio)
    bounds = [slope_bound("<=", simplest(least * k / 10, least * (k + 1) / 10)) for k in (8, 5)]
    if extremes.most_ratio < _UNBOUNDED_RATIO:
        most = Fraction(extremes.most_ratio)
        bounds += [slope_bound(">=", simplest(most * k / 10, most * (k + 2) / 10)) for k in (11, 14, 20)]
    return bounds


def _ladder_of_ceilings(observed: float) -> list[Expression]:
    """Only a narrow band of ceilings may both carry over and give descent, and runs may stop short of it.

    Where the slope can err as far one way as the other, that band ends at 2.
    """
    most = Fraction(observed)
    rungs = {simplest(most * k / 100, most * (k + 2) / 100) for k in (101, 104, 108, 115, 130, 160)}
    return [slope_bound(">", rung) for rung in sorted(rungs | {Fraction(2)}) if rung > most]


def _length_bounds(observed: float) -> list[Expression]:
    limits = [*bounds_above(observed)[-2:], Fraction(int(2 * observed) + 1)]
    bound = parse("norm(d)^2 <= limit*norm(g)^2")
    return [substitute(bound, {"limit": constant(limit)}) for limit in limits]


def _values(task: Task, formulas: tuple[str, ...]) -> list[Fraction]:
    values = (exact_value(task.option(formula), dict(task.fixed)) for formula in formulas)
    return [value for value in values if value is not None]
