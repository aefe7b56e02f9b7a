"""Guess invariants from random runs and from the claim, and keep those that a proof needs."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from symcg.algebra.expression import Expression, apply, constant, substitute
from symcg.algebra.kinds import exact_value
from symcg.algebra.notation import parse
from symcg.prove.counterexamples.sampling import Sampler, SamplingScheme
from symcg.prove.counterexamples.search import bounds_above, estimate_extremes, simplest
from symcg.prove.proofs.induction import Induction, Proof
from symcg.prove.task import Task

DESCENT = parse("dot(g, d) < 0")
_SQUARE = parse("norm(g)^2")
_SCREEN = SamplingScheme(steps=4, runs=600, spread=2, digits=None)
# Bounds on -dot(g, d)/norm(g)^2 that arise when a step's slope is within sigma times the last one.
_CEILINGS = ("1/(1 - sigma)", "1 + sigma", "1/(1 - 2*sigma)")
_FLOORS = ("(1 - 2*sigma)/(1 - sigma)", "1/(1 + sigma)", "1 - sigma", "(1 - 4*sigma)/(1 - 2*sigma)")
_SLACK = 1e-7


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
        candidates = list(dict.fromkeys([*candidates, *itself]))
        # If the claim does not follow from all of them, it follows from no part of them.
        if induction.follows(claim, candidates):
            invariants = induction.inductive_part(candidates)
            if proof := induction.prove(claim, invariants):
                return proof
    return None


def shortened(induction: Induction, proof: Proof) -> Proof:
    """The same claim, without the invariants that it can do without."""
    claim = proof.arguments[-1].goal
    spares = [each for each in reversed(proof.invariants) if each != claim]
    for spare in [*spares, claim] if len(proof.invariants) > 1 else ():
        proof = induction.prove(claim, [each for each in proof.invariants if each != spare]) or proof
    return proof


def _candidates(task: Task) -> Iterator[list[Expression]]:
    extremes = estimate_extremes(task)
    if extremes.most_ratio - extremes.least_ratio < 1e-6:
        bounds = [slope_bound("==", Fraction(1))]
    else:
        ceilings = bounds_above(extremes.most_ratio) if extremes.most_ratio < 100 else []
        floors = (
            [-each for each in bounds_above(-extremes.least_ratio)] if extremes.least_ratio > -100 else []
        )
        # At the very edge, as for Fletcher-Reeves at sigma = 1/2, only strict bounds carry over.
        bounds = [slope_bound(">", each) for each in ceilings[-1:] if extremes.least_ratio < 0.01]
        bounds += [DESCENT] if extremes.least_ratio > -_SLACK else []
        sigma = dict(task.options).get("sigma")
        if sigma in task.symbolic:
            formulas = [slope_bound(">", Fraction(2)), slope_bound("<=", Fraction(1, 2))]
            formulas += [slope_bound(">=", task.option(each)) for each in _CEILINGS]
            bounds += _screened(task, formulas + [slope_bound("<=", task.option(each)) for each in _FLOORS])
        elif sigma is not None:
            ceilings += [
                each for each in _values(task, _CEILINGS) if 0 <= each + _SLACK - extremes.most_ratio < 1
            ]
            floors += [each for each in _values(task, _FLOORS) if 0 < each <= extremes.least_ratio + _SLACK]
        bounds += [slope_bound(">=", each) for each in sorted(set(ceilings))]
        bounds += [slope_bound("<=", each) for each in sorted(set(floors), reverse=True)]
    yield bounds
    if 0.01 < extremes.least_ratio < extremes.most_ratio - 1e-6:
        # The step starts from states that no run reaches, so the true bounds may be too narrow to carry over.
        least = Fraction(extremes.least_ratio)
        floors = [simplest(least * k / 10, least * (k + 1) / 10) for k in (8, 5)]
        bounds = bounds + [slope_bound("<=", each) for each in floors]
        if extremes.most_ratio < 100:
            most = Fraction(extremes.most_ratio)
            bounds += [slope_bound(">=", simplest(most * k / 10, most * (k + 2) / 10)) for k in (11, 14, 20)]
        yield bounds
    if extremes.most_length_ratio < 1000:
        limits = [
            *bounds_above(extremes.most_length_ratio)[-2:],
            Fraction(int(2 * extremes.most_length_ratio) + 1),
        ]
        length = parse("norm(d)^2 <= limit*norm(g)^2")
        yield bounds + [substitute(length, {"limit": constant(each)}) for each in limits]


def _values(task: Task, formulas: tuple[str, ...]) -> list[Fraction]:
    values = (exact_value(task.option(formula), dict(task.fixed)) for formula in formulas)
    return [value for value in values if value is not None]


def _screened(task: Task, candidates: list[Expression]) -> list[Expression]:
    """Random runs dismiss most false guesses far sooner than z3."""
    with np.errstate(all="ignore"):
        for generation in Sampler(task, _SCREEN).generations(lambda _: []):
            margins = (generation.scope.value(each).margin for each in candidates)
            broken = [bool((generation.valid & (margin < -1e-6)).any()) for margin in margins]
            candidates = [each for each, is_broken in zip(candidates, broken, strict=True) if not is_broken]
    return candidates
