"""Driving the compiled Levenberg-Marquardt loop in slices of time."""

import math
from collections.abc import Sequence
from functools import cache, lru_cache
from time import monotonic
from typing import Any

import numpy as np

from symcg.csrc import declarations
from symcg.model.bounds import Box
from symcg.native import runtime
from symcg.native.library import declare, ffi, load
from symcg.native.memory import require_memory
from symcg.native.residuals import residuals_of
from symcg.solve.constants import declare_solver, names
from symcg.solve.least_squares.residuals import Residuals
from symcg.solve.loop import Loop
from symcg.solve.options import LEVENBERG_MARQUARDT, read_algorithm, read_limits
from symcg.solve.outcome import REASONS
from symcg.solve.run import Progress
from symcg.solve.watchers import Stop, Watcher
from symcg.solve.workspace import view

_LIBRARY = ('#include "solver/least_squares/library.c"\n', 2)

_SLICE = 0.1  # seconds, after which Python gets to see Ctrl-C
_DOUBLES = ffi.typeof("double[]")


@cache
def library() -> Any:
    declare_solver()
    runtime.declare_engine()
    declare(declarations("solver/least_squares/library.h"))
    return load(_LIBRARY[0], optimise=_LIBRARY[1])


@cache
def _reasons() -> dict[int, str]:
    return {value: REASONS[name] for value, name in names("symcg_outcome").items() if name in REASONS}


@lru_cache(maxsize=100, typed=True)
def loop_with(
    gtol: float | None,
    norm: float | str,
    maxiter: int | None,
    maxfev: int | None,
    *,
    unit_free: bool,
    gives_up_if_slow: bool,
    pauses: bool = False,
) -> Loop:
    native = library()
    stopping = read_limits(gtol, norm, maxiter, maxfev) | {"unit_free": unit_free}
    settings = ffi.new("symcg_lm_settings *", [stopping, gives_up_if_slow, pauses])
    return Loop(read_algorithm(LEVENBERG_MARQUARDT), unit_free, (), native, settings, None, 0)


class Solver:
    """Memory for one solve at a time. It keeps an instance of the residuals for good."""

    def __init__(self, residuals: Residuals, *, is_linear: bool = False) -> None:
        """`is_linear` vouches that the residuals are linear in the unknowns that no box holds."""
        self._library, self._binding = library(), residuals.binding
        algebra, routines = residuals.algebra
        instance = residuals.binding.acquire(*routines)
        self.engine = ffi.cast("symcg_engine *", instance)
        self.problem = ffi.new(
            "symcg_lm_problem *",
            [residuals_of(instance), getattr(self._library, algebra), is_linear or residuals.is_linear],
        )
        doubles = self._library.symcg_lm_doubles(self.problem)
        require_memory(8 * doubles, "Levenberg-Marquardt", "Use method='lbfgs'.")
        self._memory = ffi.from_buffer(_DOUBLES, np.empty(doubles))
        self.state = ffi.cast("symcg_lm_report *", self._memory)
        self.report = self.state.common
        self._box: Box | None = None
        self._size, self._count = residuals.size, residuals.count

    def run(
        self,
        loop: Loop,
        start: Any,
        box: Box | None = None,
        deadline: float = math.inf,
        watchers: Sequence[Watcher] = (),
        progress: Progress | None = None,
    ) -> str:
        """Solve from a list or a `double[]`, and return the reason. `report` then describes the end."""
        native, report = self._library, self.report
        if box is not self._box:
            self._set_box(box)
        shown = monotonic()
        seconds = _SLICE if deadline - shown > _SLICE else deadline - shown
        event = native.symcg_lm_start(self.state, self.problem, loop.settings, start, seconds)
        while event != native.SYMCG_DONE:
            try:
                for watch in watchers if event == native.SYMCG_STEPPED else ():
                    watch(report)
                now = monotonic()
                if progress is not None and now - shown >= _SLICE:
                    progress(report.iterations, report.f, report.gradient_norm)
                    shown = now
            except Stop:
                return "stopped"
            if now >= deadline and report.outcome == native.SYMCG_UNFINISHED:
                return "time-limit"
            event = native.symcg_lm_resume(self.state, min(_SLICE, deadline - now))
        return _reasons()[report.outcome]

    def triangle(self) -> np.ndarray:
        """R of J = QR at the end of a solve by QR, valid until the next."""
        size = self._size
        rows = view(self._library.symcg_lm_triangle(self.state), size * (size + 1)).reshape(size, -1)
        return rows[:, :size]

    def conclude(self, variance: float) -> tuple[Any, ...]:
        """What symcg_lm_conclude returns, and then each array that it writes."""
        n = self._size
        out = np.empty((3 + 2 * n) * n + self._count)
        inflation = self._library.symcg_lm_conclude(self.state, variance, ffi.from_buffer(_DOUBLES, out))
        rows = out[: (3 + 2 * n) * n].reshape(-1, n)
        return inflation, rows[0], rows[1], rows[2], rows[3 : 3 + n], rows[3 + n :], out[rows.size :]

    def gradient(self) -> np.ndarray:
        return view(self.report.g, self._size).copy()

    def residuals(self) -> np.ndarray:
        return self.conclude(1.0)[-1]

    def tabulate(self) -> None:
        """Computes again what depends on the data alone."""
        self._binding.tabulate(self.engine)

    def _set_box(self, box: Box | None) -> None:
        ends = (ffi.NULL, ffi.NULL) if box is None else (ffi.from_buffer(_DOUBLES, end) for end in box)
        self.problem.lower, self.problem.upper = ends
        self._box = box


def take_solver(residuals: Residuals) -> Solver:
    """One that nobody else is using. Append it to `residuals.idle` afterwards."""
    try:
        return residuals.idle.pop()
    except IndexError:
        return Solver(residuals)
