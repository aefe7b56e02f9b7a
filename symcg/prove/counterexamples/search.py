"""What random runs can tell: counterexamples, and guesses at the bounds that a proof should aim for."""

from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from symcg.algebra.expression import Expression, apply
from symcg.prove.clock import Clock
from symcg.prove.counterexamples.replay import replay
from symcg.prove.counterexamples.sampling import Generation, Sampler, SamplingScheme
from symcg.prove.counterexamples.witness import Witness
from symcg.prove.task import Task

# Small whole numbers come first, since a person will read the witness.
QUICK = (SamplingScheme(steps=2, runs=2500, spread=1, digits=0, refinements=1),)
THOROUGH = (
    SamplingScheme(steps=2, runs=2000, spread=2, digits=2, refinements=2),
    SamplingScheme(steps=6, runs=1000, spread=3.5, digits=4, refinements=2),
)
EXHAUSTIVE = (
    SamplingScheme(steps=4, runs=10_000, spread=7, digits=8, refinements=5),
    SamplingScheme(steps=14, runs=3000, spread=2, digits=6, refinements=2),
)
_FOR_EXTREMES = SamplingScheme(steps=40, runs=600, spread=2.5, digits=None, refinements=3)
_SCREEN = SamplingScheme(steps=4, runs=600, spread=2, digits=None)
_REPLAYS = 3  # for each generation
_CLEAR, _CLEAR_IN_FLOATS = 1e-9, 1e-6


@dataclass(frozen=True)
class Findings:
    witness: Witness | None = None
    is_defined: bool = False  # some run obeyed the hypotheses and gave the claim a value, in exact arithmetic


def search(task: Task, claim: Expression, schemes: tuple[SamplingScheme, ...], clock: Clock) -> Findings:
    """A clear failure is preferred to one by equality, and a failure of the formula to one of d_0 = -g_0."""
    fallback, is_defined = None, False
    with np.errstate(all="ignore"):
        for scheme in schemes:
            for generation in Sampler(task, scheme, claim).generations(
                lambda each: [-each.scope.value(claim).margin]
            ):
                clock.left()
                if generation.last is None and not task.is_about_state(claim):
                    continue
                truth = generation.scope.value(claim)
                failing = generation.valid & truth.fails
                if generation.last is not None:
                    if witness := _simplest_witness(
                        task, claim, generation, failing & (truth.margin < -_CLEAR)
                    ):
                        return Findings(witness, True)
                    # Rounding can hide a contradiction, from which anything could then be proved.
                    is_defined = is_defined or bool(
                        _simplest_witness(
                            task, apply("not", claim), generation, generation.valid & truth.holds
                        )
                    )
                if fallback is None or (not fallback.steps and generation.last is not None):
                    fallback = _simplest_witness(task, claim, generation, failing) or fallback
    return Findings(fallback, is_defined)


def is_plausible(task: Task, claim: Expression) -> bool:
    """Whether random runs in floating point fail to break a guess clearly. That is cheaper than a proof."""
    with np.errstate(all="ignore"):
        generations = Sampler(task, _SCREEN, claim).generations(
            lambda each: [-each.scope.value(claim).margin]
        )
        for generation in generations:
            if generation.last is not None or task.is_about_state(claim):
                truth = generation.scope.value(claim)
                if (generation.valid & truth.fails & (truth.margin < -_CLEAR_IN_FLOATS)).any():
                    return False
    return True


def _simplest_witness(task: Task, claim: Expression, generation: Generation, failing: Any) -> Witness | None:
    runs = np.flatnonzero(failing)
    if not runs.size:
        return None
    complexity = np.zeros(runs.size)
    for each, places in generation.ancestry(runs):
        numbers = [*each.state["g"].values(), *([] if each.alpha is None else [each.alpha])]
        for entries in (np.abs(number[places]) for number in numbers):
            complexity += np.where(
                entries == 0, 0, 1 + np.abs(np.log(entries)) + 3 * (entries != np.round(entries))
            )
        if each.alpha is not None:
            complexity += 200 * (each.alpha[places] != 1)  # unit steps are the easiest to make a solver take
            # Rounding makes a solver refuse a step on the very edge of what its line search allows.
            for condition in (*task.slopes, *(task.values if task.uses_values(claim) else ())):
                complexity += 40 * (each.scope.value(condition).margin[places] < _CLEAR)
    # Copies of one run have the same complexity, and would waste the replays.
    for run in runs[np.unique(complexity, return_index=True)[1][:_REPLAYS]]:
        if witness := replay(task, claim, generation.proposal(run, task, task.uses_values(claim))):
            return witness
    return None


@dataclass(frozen=True)
class Extremes:
    """As far as random runs went: of -dot(g, d)/norm(g)^2, and of norm(d)^2/norm(g)^2."""

    least_ratio: float
    most_ratio: float
    most_length_ratio: float


@lru_cache(maxsize=64)
def estimate_extremes(task: Task) -> Extremes:
    highest = np.array([-1.0, 1.0, 1.0])
    idle = 0
    with np.errstate(all="ignore"):
        for generation in Sampler(task, _FOR_EXTREMES).generations(lambda each: [-each.ratio, each.ratio]):
            # Beyond this, rounding decides the ratio.
            trusted = generation.valid & (generation.length_ratio < 1e10)
            scores = (-generation.ratio, generation.ratio, generation.length_ratio)
            found = np.maximum(highest, [score[trusted].max(initial=-np.inf) for score in scores])
            moving = (found[:2] > highest[:2] + 1e-10) & (found[:2] < [0, 100])
            highest, idle = found, 0 if moving.any() else idle + 1
            if idle > 3 * (1 + _FOR_EXTREMES.refinements):
                break
    return Extremes(-float(highest[0]), float(highest[1]), float(highest[2]))


def simplest(low: Fraction, high: Fraction) -> Fraction:
    """The fraction with the smallest denominator in [low, high]."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest(-high, -low)
    whole = -(-low // 1)
    if whole <= high:
        return Fraction(whole)
    return whole - 1 + 1 / simplest(1 / (high - whole + 1), 1 / (low - whole + 1))


def bounds_above(estimate: float) -> list[Fraction]:
    """Simple fractions that the true supremum may be, given that runs reached `estimate`. Lowest first."""
    near = Fraction(estimate)
    guesses = set()
    for slack in (Fraction(1, 10**7), Fraction(1, 10**4), Fraction(1, 300), Fraction(1, 20)):
        guess = simplest(near - Fraction(1, 10**8), near + slack)
        # Some fraction lies in every interval. It means something only if it is simpler than chance.
        if guess.denominator**2 * slack < Fraction(1, 4) or slack > Fraction(1, 1000):
            guesses.add(guess)
    return sorted(guesses)
