"""Things that look at each iteration: callbacks and the history."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.solve.constants import members
from symcg.solve.workspace import view

# A watcher gets the solver's report at the start and after every iteration.
Watcher = Callable[[Any], None]


class Stop(Exception):
    """A callback raised StopIteration."""


def watch_with(callback: Any, size: int) -> Watcher:
    """Call back as SciPy does: with x, or with a result if the one parameter is `intermediate_result`."""
    if not callable(callback):
        raise InputError(f"callback must be a function of x or of intermediate_result, not {callback!r:.80}.")
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except (TypeError, ValueError):
        wants_result = False

    def watch(report: Any) -> None:
        if not report.iterations:
            return
        x = view(report.x, size).copy()
        try:
            if wants_result:
                from scipy.optimize import OptimizeResult

                jac = view(report.g, size).copy()
                state = OptimizeResult(x=x, fun=report.f, jac=jac, nit=report.iterations, step=report.alpha)
                callback(intermediate_result=state)
            else:
                callback(x)
        except StopIteration:
            raise Stop from None

    return watch


class History:
    """Row k describes iterate k and the step that led to it."""

    _COLUMNS = ("f", "gradient_norm", "step", "beta", "descent_ratio", "restarted")

    def __init__(self, size: int) -> None:
        self._size = size
        self._place_of_beta = members("symcg_vector")["SYMCG_D_PREV"]
        self._as_given = members("symcg_origin")["SYMCG_AS_GIVEN"]
        self._rows: list[tuple[float, ...]] = []
        self._path: list[list[float]] = []

    def __call__(self, report: Any) -> None:
        step = (np.nan, np.nan, np.nan, False)
        if report.iterations:
            restarted = report.origin != self._as_given
            beta = 0.0 if restarted else report.weights[self._place_of_beta]
            step = (report.alpha, beta, report.descent, restarted)
        self._rows.append((report.f, report.gradient_norm, *step))
        if self._size <= 2:
            self._path.append(view(report.x, self._size).tolist())

    def columns(self) -> dict[str, np.ndarray]:
        columns = dict(zip(self._COLUMNS, map(np.array, zip(*self._rows, strict=True)), strict=True))
        return columns | ({"x": np.array(self._path)} if self._path else {})
