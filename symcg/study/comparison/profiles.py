"""Performance profiles, data profiles and pairwise counts, all from one table of costs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from symcg.errors import InputError
from symcg.text.names import resolve

# Andrei (2013), inequality (5.1): two runs are compared only if their minima are closer than this.
SAME_MINIMUM = 1e-3


@dataclass(frozen=True)
class Costs:
    """What each solver (a column) spent on each case (a row). A failure costs infinity."""

    metric: str
    cases: tuple[str, ...]
    solvers: tuple[str, ...]
    values: NDArray[np.float64]
    minima: NDArray[np.float64] | None = None
    notes: tuple[str, ...] = ()

    def column(self, solver: str) -> int:
        return self.solvers.index(find_solver(solver, self.solvers))

    def only(self, solvers: Sequence[str]) -> "Costs":
        columns = list(dict.fromkeys(self.column(solver) for solver in solvers))
        return replace(
            self,
            solvers=tuple(self.solvers[column] for column in columns),
            values=self.values[:, columns],
            minima=None if self.minima is None else self.minima[:, columns],
        )

    def noting(self, *notes: str) -> "Costs":
        return replace(self, notes=(*self.notes, *notes))

    @property
    def solved(self) -> dict[str, int]:
        return dict(zip(self.solvers, np.isfinite(self.values).sum(axis=0).tolist(), strict=True))


def find_solver(name: str, solvers: Sequence[str]) -> str:
    return name if name in solvers else resolve(name, solvers, "method")


@dataclass(frozen=True)
class Profile:
    """For each solver, the share of cases whose measure (a ratio, or a cost) is at most a given value."""

    kind: str
    metric: str
    cases: int
    measures: dict[str, NDArray[np.float64]]
    notes: tuple[str, ...] = ()

    def share(self, solver: str, at: float) -> float:
        """The height of a solver's curve.

        Args:
            solver: The method's name in the study.
            at: The ratio to the best cost, or in a data profile the budget.

        Returns:
            The share of the cases solved within that, from 0 to 1. Failures never count, even at infinity.

        Example:
            >>> costs = Costs("time", ("p", "q"), ("A", "B"), np.array([[1.0, 2.0], [3.0, np.inf]]))
            >>> performance_profile(costs).share("B", 2)
            0.5
        """
        measures = self.measures[find_solver(solver, list(self.measures))]
        return int(np.searchsorted(measures, at, side="right")) / self.cases

    @property
    def span(self) -> tuple[float, float]:
        """From the first step of any curve to the last."""
        everything = np.concatenate(list(self.measures.values()))
        if not everything.size:
            return 1.0, 1.0
        return float(everything.min()), float(everything.max())

    def steps(self, solver: str) -> list[tuple[float, float]]:
        """The corners of a curve, across the whole span: each height holds until the next corner."""
        places = np.unique([*self.span, *self.measures[solver]]).tolist()
        return [(place, self.share(solver, place)) for place in places]


def performance_profile(costs: Costs) -> Profile:
    """Dolan and Moré (2002): each cost is divided by the lowest cost of any solver on that case."""
    values, notes = _without_zeros(costs)
    best = values.min(axis=1, keepdims=True)
    ratios = values / np.where(np.isfinite(best), best, 1.0)
    # Decimal costs such as 0.07/0.01 miss their whole ratio by a rounding, and so would miss the step.
    ratios = np.where(ratios < 1e6, np.round(np.minimum(ratios, 1e6), 12), ratios)
    return _profile("performance", costs, ratios, notes)


def data_profile(costs: Costs) -> Profile:
    """After Moré and Wild (2009): the share of cases solved within a budget, whatever the rivals did."""
    return _profile("data", costs, *_without_zeros(costs))


def _profile(kind: str, costs: Costs, measures: NDArray[np.float64], notes: tuple[str, ...]) -> Profile:
    columns = {
        solver: np.sort(column[np.isfinite(column)])
        for solver, column in zip(costs.solvers, measures.T, strict=True)
    }
    return Profile(kind, costs.metric, len(costs.cases), columns, notes)


def _without_zeros(costs: Costs) -> tuple[NDArray[np.float64], tuple[str, ...]]:
    """Lift zeros to the table's resolution, which leaves every ratio of two other costs as it was."""
    values = costs.values
    if not values.size:
        raise InputError(
            "No case was run by all of these methods. Finish the study, or choose fewer methods."
        )
    if not (values == 0).any():
        return values, costs.notes
    positive = values[np.isfinite(values) & (values > 0)]
    floor = 1.0 if (positive == np.round(positive)).all() else min(1.0, float(positive.min()))
    return np.maximum(values, floor), (*costs.notes, f"A cost of 0 counts as {floor:g}.")


@dataclass(frozen=True)
class Comparison:
    """How often `first` cost less than `second`, more, or the same. The rest could not be compared."""

    first: str
    second: str
    metric: str
    wins: int
    losses: int
    ties: int
    left_out: int


def compare(costs: Costs, first: str, second: str, tolerance: float | None = SAME_MINIMUM) -> Comparison:
    """Andrei's pairwise count, over the cases where the two final values differ by less than `tolerance`.

    A run that converged beats one that did not, however soon that one gave up. Two failures are left out.
    """
    one, other = costs.column(first), costs.column(second)
    ours, theirs = costs.values[:, one], costs.values[:, other]
    counted = np.isfinite(ours) | np.isfinite(theirs)
    if costs.minima is not None and tolerance is not None:
        with np.errstate(invalid="ignore", over="ignore"):
            counted &= np.abs(costs.minima[:, one] - costs.minima[:, other]) < tolerance
    return Comparison(
        costs.solvers[one],
        costs.solvers[other],
        costs.metric,
        wins=int((counted & (ours < theirs)).sum()),
        losses=int((counted & (ours > theirs)).sum()),
        ties=int((counted & (ours == theirs)).sum()),
        left_out=int((~counted).sum()),
    )
