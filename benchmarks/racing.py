"""Solves, judged from outside: the gradient test at the returned point, and a cap on a peer's time."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from benchmarks.measuring import Figure, Settings, in_turns, wait_until_idle
from benchmarks.peers.solvers import GTOL, SOLVERS, Outcome

Solve = Callable[[], Outcome]


@dataclass(frozen=True)
class Attempt:
    seconds: float
    outcome: str  # solved, failed or capped
    iterations: int = 0
    x: np.ndarray | None = None


@dataclass(frozen=True)
class Race:
    cells: dict[str, Figure | str]
    points: tuple[np.ndarray, np.ndarray] | None = None  # where symcg and the fastest peer ended


class _OutOfTime(Exception):
    pass


def passes(kernel: Callable, x: np.ndarray) -> bool:
    g = np.empty(len(x))
    # The judge sums in another order than a solver's own evaluator may, hence the margin of 1%.
    return bool(np.isfinite(kernel(g, np.ascontiguousarray(x))) and np.max(np.abs(g)) <= 1.01 * GTOL)


def attempt(solve: Solve, judge: Callable) -> Attempt:
    wait_until_idle()
    start = time.perf_counter()
    try:
        x, iterations = solve()
    except _OutOfTime:
        return Attempt(time.perf_counter() - start, "capped")
    return Attempt(time.perf_counter() - start, "solved" if passes(judge, x) else "failed", iterations, x)


def within(cap: float, kernel: Callable) -> Callable:
    """The kernel, which ends an attempt once `cap` seconds have passed since its first call."""
    deadline = math.inf

    def watched(g: np.ndarray | None, x: np.ndarray) -> float:
        nonlocal deadline
        deadline = min(deadline, (now := time.perf_counter()) + cap)
        if now > deadline:
            raise _OutOfTime
        return kernel(g, x)

    return watched


def attempt_peer(name: str, kernel: Callable, x0: np.ndarray, cap: float) -> Attempt:
    return attempt(SOLVERS[name](within(cap, kernel), x0), kernel)


def race(
    ours: Solve,
    kernel: Callable,
    x0: np.ndarray,
    settings: Settings,
    cap: float,
    specialists: Mapping[str, Solve] | None = None,
) -> Race:
    """symcg against the general solvers, which call `kernel`, and against solvers made for this problem."""
    specialists = specialists or {}
    first = attempt(ours, kernel)  # which also builds whatever the solve needs
    attempts = {name: attempt(solve, kernel) for name, solve in specialists.items()}
    for name in SOLVERS:
        # A peer that is well behind another cannot be the fastest, and need not finish.
        attempts[name] = attempt_peer(name, kernel, x0, min(cap, max(2.5 * _best(attempts), 0.3)))
    cells: dict[str, Figure | str] = {"iterations": str(first.iterations)}
    if first.outcome != "solved":
        return Race(
            cells | {"symcg seconds": "failed"} | {name: run.outcome for name, run in attempts.items()}
        )

    solved = {name: run for name, run in attempts.items() if run.outcome == "solved"}
    again = {
        name: specialists.get(name) or SOLVERS[name](kernel, x0)
        for name, run in solved.items()
        if run.seconds < max(1.5 * _best(attempts), 0.1)
    }
    is_short = _best(attempts) < 0.05
    times = in_turns({"symcg": ours, **again}, min(settings.rounds, 5 if is_short else 3), warm=is_short)
    ratios = {
        name: Figure.of(times.get(name, run.seconds) / times["symcg"], at_least=run.outcome == "capped")
        for name, run in attempts.items()
        if run.outcome != "failed"
    }
    by_ratio = partial(min, key=lambda name: ratios[name].median)
    cells["symcg seconds"] = Figure.of(times["symcg"])
    cells["fastest peer"] = ratios[by_ratio(ratios)] if ratios else "all failed"
    cells |= {name: ratios.get(name, "failed") for name in attempts}
    return Race(cells, (first.x, solved[by_ratio(solved)].x) if solved else None)


def _best(attempts: Mapping[str, Attempt]) -> float:
    return min((run.seconds for run in attempts.values() if run.outcome == "solved"), default=math.inf)
