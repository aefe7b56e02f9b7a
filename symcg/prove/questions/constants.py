"""Guess, then prove, the best constant in sufficient descent and the largest sigma for descent."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from typing import Any

import sympy as sp

from symcg.algebra.expression import Expression, apply, constant, named, names_in, substitute
from symcg.algebra.interpret import Undefined
from symcg.algebra.notation import parse
from symcg.algebra.printing import text
from symcg.algebra.symbolic import sympy_scope, to_tree
from symcg.algebra.vectors import scalar
from symcg.prove.clock import Clock
from symcg.prove.counterexamples.search import (
    QUICK,
    bounds_above,
    estimate_extremes,
    is_plausible,
    search,
    simplest,
)
from symcg.prove.counterexamples.surds import ExactArithmetic, Inexact
from symcg.prove.counterexamples.unrolling import MARGIN, fails_for_every_margin, find_witness
from symcg.prove.counterexamples.witness import Witness
from symcg.prove.polynomials.cases import TooLarge
from symcg.prove.polynomials.smt import EFFORTS
from symcg.prove.proofs.induction import Proof
from symcg.prove.proofs.invariants import DESCENT, slope_bound
from symcg.prove.questions.decider import Answer, Decider
from symcg.prove.questions.relations import conclude
from symcg.prove.task import Task
from symcg.prove.verdict import Verdict

_DESCENT_IS_PROVED = "Plain descent is proved."
_SMALLEST_CONSTANT = Fraction(1, 10**5)
_SMALLEST_SIGMA = Fraction(1, 1000)
_VANISHING_AT_AN_END = ("1 - (a/b)^2", "1 - a/b", "(1 - a/b)/10", "(b - a)/(10 + 10*(b - a))")
_SAMPLE_VALUES = tuple(
    map(Fraction, ("1/3", "1/4", "1/5", "2", "3", "4", "1/2", "3/4", "1/10", "1/20", "5", "10", "20"))
)


def best_constant(verdict: Verdict, clock: Clock, brief: bool) -> Iterator[Verdict]:
    task = verdict.task
    decider = Decider(task, clock)
    # No constant can exceed that of the first direction, and many formulas reach it.
    most = slope_bound("<=", Fraction(1))
    if isinstance(proof := decider.decide(most, persist=False), Proof):
        notes = ("The first direction, -g, attains the constant 1.",)
        found = replace(verdict, relation=most, constant=Fraction(1), tight=True, notes=notes)
        yield from conclude(found, proof, decider, brief, ", and no larger constant does")
        return
    descent = decider.decide(DESCENT)
    if not isinstance(descent, Proof):
        yield from conclude(verdict, descent, decider, brief)
        return
    yield replace(
        verdict,
        summary="Descent holds, but time ran out before a constant was proved.",
        notes=(_DESCENT_IS_PROVED,),
    )
    # A cheap constant comes first, so that running out of time in the search for the best loses little.
    modest = modest_constant(decider)
    cheap = modest or constant_from_ranges(decider)
    if cheap:
        yield from conclude(_with_constant(verdict, cheap[0]), cheap[1], decider, brief)
    if fitted := constant_as_formula(decider):
        yield from conclude(_with_constant(verdict, fitted[0]), fitted[1], decider, brief)
    elif modest or not cheap:
        yield from _numeric_constant(verdict, decider, brief, modest)


def _with_constant(verdict: Verdict, value: Fraction | Expression) -> Verdict:
    shown = value if isinstance(value, Fraction) else text(value)
    return replace(verdict, relation=slope_bound("<=", value), constant=shown, tight=False)


def modest_constant(decider: Decider) -> tuple[Fraction, Proof] | None:
    """One well short of what random runs reached, which is far easier to prove than the best."""
    least = Fraction(max(estimate_extremes(decider.task).least_ratio, 0))
    shares = (Fraction(3, 4), Fraction(1, 5), Fraction(1, 50))
    # Over a range, a first failure most often means that the constant tends to 0 at one end.
    for share in shares[:1] if decider.task.symbolic else shares:
        guess = simplest(least * share / 2, least * share)
        if guess < _SMALLEST_CONSTANT:
            break
        if isinstance(proof := decider.decide(slope_bound("<=", guess), persist=False), Proof):
            return guess, proof
    return None


def constant_from_ranges(decider: Decider) -> tuple[Expression, Proof] | None:
    """Where no one number serves, the constant vanishes at an open end of a range a < b, as 1 - a/b does."""
    task = decider.task
    links = [link for each in task.ranges for link in (each.args if each.op == "chain" else [each])]
    ends = [link.args if link.op == "<" else link.args[::-1] for link in links if link.op in ("<", ">")]
    for shape in _VANISHING_AT_AN_END:
        for a, b in ends:
            formula = _simplified(substitute(parse(shape), {"a": a, "b": b}), task)
            is_worth_trying = names_in(formula) and is_plausible(task, slope_bound("<=", formula))
            if is_worth_trying and (proof := _proved_with_formula(decider, formula)):
                return formula, proof
    return None


def _simplified(node: Expression, task: Task) -> Expression:
    value = sympy_scope(task.definitions, (*dict(task.fixed), *task.symbolic)).value(node)
    return to_tree(sp.expand(value)) if value.is_finite is not False and value is not sp.nan else constant(0)


def _proved_with_formula(decider: Decider, formula: Expression) -> Proof | None:
    """The formula must be defined and positive throughout the range, or the claim would say nothing there."""
    induction, positive = decider.inductions[0], apply(">", formula, constant(0))
    if not (induction.prove(positive) and induction.is_defined(positive)):
        return None
    proof = decider.decide(slope_bound("<=", formula), persist=False)
    return proof if isinstance(proof, Proof) else None


def _numeric_constant(
    verdict: Verdict, decider: Decider, brief: bool, modest: tuple[Fraction, Proof] | None
) -> Iterator[Verdict]:
    """Given that descent is proved, raise the constant until it is tight or no more can be proved."""
    found, proof = (_with_constant(verdict, modest[0]), modest[1]) if modest else (verdict, None)
    for value, proof in islice(_constants(decider, modest and modest[0]), 1 if brief else None):
        found = _with_constant(verdict, value)
        yield from conclude(found, proof, decider, brief=True)
        if (tight := _shown_tight(found, value, decider.clock)) is not None:
            yield from conclude(tight, proof, decider, brief, ", and no larger constant does")
            return
    least = estimate_extremes(verdict.task).least_ratio
    reached = f"In floating point, random runs took -dot(g, d)/norm(g)^2 down to {least:.6g}."
    if proof is None:
        summary = "Descent holds, but no positive constant was found."
        yield replace(verdict, summary=summary, notes=(_DESCENT_IS_PROVED, reached))
    else:
        notes = (f"The constant is not shown to be the best. {reached}",)
        yield from conclude(replace(found, notes=notes), proof, decider, brief)


def _constants(decider: Decider, known: Fraction | None = None) -> Iterator[tuple[Fraction, Proof]]:
    """Proved constants, each larger than the last, and than one that is `known`."""
    least = Fraction(max(estimate_extremes(decider.task).least_ratio, 0))
    guesses = [-each for each in bounds_above(-float(least))]
    guesses += [simplest(least * 8 / 10, least * 9 / 10)]
    guesses += [simplest(least / (2 * k), least / k) for k in (2, 20)]
    low, high = known, least
    for guess in (each for each in guesses if each >= (known or _SMALLEST_CONSTANT)):
        if isinstance(proof := decider.decide(slope_bound("<=", guess), persist=False), Proof):
            low = guess
            yield low, proof
            break
        high = min(high, guess)
    while low is not None and high - low > high / 200:
        guess = _between(low, high)
        if isinstance(proof := decider.decide(slope_bound("<=", guess), persist=False), Proof):
            low = guess
            yield low, proof
        else:
            high = guess


def _between(low: Fraction, high: Fraction) -> Fraction:
    """A bisection that lands on simple fractions, as thresholds tend to be."""
    return simplest(low + (high - low) / 5, high - (high - low) / 5)


def _shown_tight(verdict: Verdict, value: Fraction, clock: Clock) -> Verdict | None:
    task = verdict.task
    strict = slope_bound("<", value)
    with suppress(TooLarge):
        run = search(task, strict, QUICK, clock).witness or find_witness(task, strict, 1, EFFORTS[0], clock)
        if run:
            gradients = ", ".join(f"({', '.join(map(str, each))})" for each in run.gradients)
            steps = ", ".join(map(str, run.steps))
            note = f"The run with gradients {gradients} and steps {steps} attains the constant."
            return replace(verdict, tight=True, notes=(note,))
        larger = slope_bound("<=", apply("+", constant(value), named(MARGIN)))
        if limit := fails_for_every_margin(task, larger, clock):
            note = "z3 showed that first steps come arbitrarily close to the constant (the last obligation)."
            return replace(verdict, tight=True, notes=(note,), obligations=(limit.script,))
    return None


def constant_as_formula(decider: Decider) -> tuple[Expression, Proof] | None:
    """Fit (a + b*p)/(c + d*p) to the constants at three values of one symbolic p, and prove it."""
    task = decider.task
    read = task.reads().union(*map(names_in, task.slopes))
    names = [name for name in task.symbolic if name in read]
    if len(names) != 1:
        return None
    points: list[tuple[sp.Rational, sp.Rational]] = []
    for value in _SAMPLE_VALUES:
        if len(points) < 3 and (fixed := _with_value(task, names[0], value)):
            found = [each for each, _ in _constants(Decider(fixed, decider.clock))]
            if not found:
                return None
            points.append((sp.Rational(value), sp.Rational(found[-1])))
    if len(points) < 3 or len({value for _, value in points}) == 1:
        return None
    p = scalar(names[0])
    a, b, c, d = sp.Matrix([[1, at, -value, -value * at] for at, value in points]).nullspace()[0]
    fitted = sp.factor((a + b * p) / (c + d * p))
    formula = to_tree(min(fitted, sp.apart(fitted, p), key=sp.count_ops))
    proof = _proved_with_formula(decider, formula)
    return None if proof is None else (formula, proof)


def _with_value(task: Task, name: str, value: Fraction) -> Task | None:
    """The task with a symbolic parameter fixed, if the ranges that speak of it alone allow that value."""
    fixed = replace(
        task, fixed=(*task.fixed, (name, value)), symbolic=tuple(sorted(set(task.symbolic) - {name}))
    )
    links = (link for each in task.ranges for link in (each.args if each.op == "chain" else [each]))
    own = [link for link in links if not names_in(link) & set(fixed.symbolic)]
    with suppress(Undefined, Inexact):
        return fixed if all(map(fixed.scope(ExactArithmetic(), {}).value, own)) else None
    return None


@dataclass(frozen=True)
class _SigmaTrial:
    """What was found about descent with sigma fixed or bounded. The verdict's task says how."""

    verdict: Verdict
    answer: Answer
    decider: Decider

    @property
    def is_proved(self) -> bool:
        return isinstance(self.answer, Proof)

    def conclude(self, brief: bool, remark: str, **fields: Any) -> Iterator[Verdict]:
        return conclude(replace(self.verdict, **fields), self.answer, self.decider, brief, remark)


def largest_sigma(verdict: Verdict, clock: Clock, brief: bool) -> Iterator[Verdict]:
    """The task leaves sigma symbolic. A larger sigma allows more steps, so bisection applies."""
    task = verdict.task
    names = dict(task.options)

    def try_sigma(relation: str, value: Fraction) -> _SigmaTrial:
        limit = Expression(relation, (named(names["sigma"]), constant(value)))
        narrowed = replace(task, ranges=(limit, *task.ranges))
        if relation == "==":
            narrowed = _with_value(task, names["sigma"], value) or narrowed
        decider = Decider(narrowed, clock)
        return _SigmaTrial(replace(verdict, task=narrowed), decider.decide(DESCENT, persist=False), decider)

    whole_range = try_sigma("<", Fraction(1))
    if whole_range.is_proved:
        yield from whole_range.conclude(brief, ", for every sigma", sigma=Fraction(1), tight=True)
        return
    low = max(_SMALLEST_SIGMA, dict(task.fixed).get(names["rho"], Fraction(0)))
    best = try_sigma("==", low)
    if not best.is_proved:
        yield from best.conclude(brief, f", even at sigma = {low}")
        return

    high, failing = Fraction(1), None
    while high - low > Fraction(1, 100):
        yield from best.conclude(True, f", for sigma <= {low}", sigma=low, tight=False)
        guess = _between(low, high)
        trial = try_sigma("==", guess)
        if trial.is_proved:
            low, best = guess, trial
        else:
            high = guess
        if isinstance(trial.answer, Witness):
            failing = guess

    # The threshold is likely a simple fraction, and descent may hold below it but not at it.
    bound, relation = low, "<="
    threshold = simplest(low, high)
    if low < threshold < 1 and (below := try_sigma("<", threshold)).is_proved:
        bound, relation, best = threshold, "<", below
        if failing != threshold and (at_threshold := try_sigma("==", threshold)).is_proved:
            relation, best = "<=", at_threshold
    notes = (f"A replayed run fails at sigma = {failing}.",) if failing else ()
    remark = f", for sigma {relation} {bound}"
    yield from best.conclude(brief, remark, sigma=bound, tight=failing == bound, notes=notes)
