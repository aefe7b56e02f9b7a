"""A start for a fit that was given none: many seeded ones are tried, and the best end is taken.

Unknowns in which the model is linear are solved for, so only the others are drawn at random.
"""

import math
import random
from time import monotonic
from typing import NamedTuple

import numpy as np

from symcg.fitting.guesses import Guesser
from symcg.fitting.regression import Regression
from symcg.model.bounds import Box
from symcg.solve.least_squares.solver import Solver, loop_with

_MOST_ROWS = 500  # more would hardly change which start is best
# It stops once the best end has been reached so often, but not before the least number of starts.
_LEAST_STARTS, _MOST_STARTS, _ENOUGH_AGREEING = 24, 200, 5
_DRAWS_PER_UNKNOWN = (0, 4, 12, 30)  # to improve a start before its solve. Starts take these in turn
_ITERATIONS = 300
# Relative to f. No test could tell such fits apart, and rounding favours absurd ones, such as a huge phase.
_SAME_MINIMUM = 1e-4
_ABSURD = 7  # the logarithm of the factor between such an unknown and its usual size


class Search(NamedTuple):
    start: list[float]
    tried: int
    agreed: int  # how many reached the lowest f


class _End(NamedTuple):
    f: float
    x: list[float]


def search(regression: Regression, given: np.ndarray, box: Box | None, seed: int, deadline: float) -> Search:
    """`given` is NaN for each unknown that has no start."""
    if regression.residuals.is_linear:
        return Search(np.nan_to_num(given).tolist(), 1, 1)
    if regression.rows > _MOST_ROWS:
        rows = np.sort(np.random.default_rng(seed).choice(regression.rows, _MOST_ROWS, replace=False))
        regression = Regression(regression.model, regression.table[:, rows].copy(), regression.given, 1)
    searcher = _Searcher(regression, given, box, random.Random(seed))
    # Below this, f is the rounding of an exact fit.
    floor = 1e-24 * max(float(np.square(regression.table[: len(regression.model.columns)]).sum(1).min()), 0)
    ends: list[_End] = []
    while len(ends) < _MOST_STARTS and not (ends and monotonic() > deadline):
        ends.append(searcher.descend(_DRAWS_PER_UNKNOWN[len(ends) % len(_DRAWS_PER_UNKNOWN)]))
        lowest = min(end.f for end in ends)
        best = [end for end in ends if end.f <= lowest * (1 + _SAME_MINIMUM) + floor]
        if len(ends) >= _LEAST_STARTS and len(best) >= _ENOUGH_AGREEING and lowest < math.inf:
            break
    return Search(_plainest(best), len(ends), len(best))


def _plainest(ends: list[_End]) -> list[float]:
    """Of equally good ends, as sign changes and aliases make: one with few minus signs, and typical sizes."""
    with np.errstate(divide="ignore", invalid="ignore"):
        sizes = np.log(abs(np.array([end.x for end in ends])))
        oddness = np.nan_to_num(abs(sizes - np.median(sizes, axis=0))).sum(axis=1).round(3)
    minus_signs = [sum(value < 0 for value in end.x) for end in ends]
    return ends[np.lexsort((oddness, minus_signs, oddness > _ABSURD))[0]].x


class _Searcher:
    def __init__(
        self, regression: Regression, given: np.ndarray, box: Box | None, draws: random.Random
    ) -> None:
        self._solver, self._box, self._random = regression.solver, box, draws
        self._size, self._given = regression.size, np.nan_to_num(given).tolist()
        self._names = [name for name, shape in regression.shapes.items() for _ in range(math.prod(shape))]
        is_linear = [name in regression.model.linear_unknowns for name in self._names]
        is_solved = np.isnan(given) & is_linear
        self._drawn = np.flatnonzero(np.isnan(given) & ~is_solved).tolist()
        self._limits = box or Box(np.full(self._size, -math.inf), np.full(self._size, math.inf))
        self._guesser = Guesser(regression.model, regression.data, draws)
        # Equal bounds hold all but the linear unknowns, which one Gauss-Newton step then finds.
        self._held = np.flatnonzero(~is_solved)
        self._linear_box = Box(self._limits.lower.copy(), self._limits.upper.copy())
        self._linear_solver = Solver(regression.residuals, is_linear=True)
        self._one_step = loop_with(0.0, math.inf, 1, None, unit_free=False, gives_up_if_slow=False)
        self._whole = loop_with(None, math.inf, _ITERATIONS, None, unit_free=True, gives_up_if_slow=True)

    def descend(self, draws_per_unknown: int) -> _End:
        point = list(self._given)
        for place in self._drawn:
            point[place] = self._draw(place)
        best = self._with_linear_solved(point)
        for turn in range(max(draws_per_unknown, 1) * len(self._drawn)):
            if not draws_per_unknown and best.f < math.inf:
                break
            other, place = list(point), self._drawn[turn % len(self._drawn)]
            other[place] = self._draw(place)
            if (end := self._with_linear_solved(other)).f < best.f or best.f == math.inf:
                point, best = other, end
        return self._end_of(self._solver, self._solver.run(self._whole, best.x, self._box))

    def _draw(self, place: int) -> float:
        lower, upper = self._limits.lower[place], self._limits.upper[place]
        value = self._guesser.draw(self._names[place])
        if lower <= value <= upper:
            return value
        if upper - lower < math.inf:
            return self._random.uniform(lower, upper)
        return lower + abs(value) if lower > -math.inf else upper - abs(value)

    def _with_linear_solved(self, point: list[float]) -> _End:
        lower, upper = self._linear_box
        lower[self._held] = upper[self._held] = self._limits.nearest(np.array(point))[self._held]
        return self._end_of(
            self._linear_solver, self._linear_solver.run(self._one_step, point, self._linear_box)
        )

    def _end_of(self, solver: Solver, reason: str) -> _End:
        return _End(
            math.inf if reason == "not-finite" else solver.report.f, list(solver.report.x[0 : self._size])
        )
