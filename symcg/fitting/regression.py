"""A model bound to rows of data, with a Levenberg-Marquardt solver of its own.

Binding takes longer than a small fit, so a later fit to as many rows overwrites the data in place.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from symcg.fitting.model import ROWS, WEIGHTS, Model
from symcg.model.bounds import Box
from symcg.model.values import bind
from symcg.native.compiler import default_threads
from symcg.solve.least_squares.method import fields_of
from symcg.solve.least_squares.residuals import Residuals
from symcg.solve.least_squares.solver import Solver, loop_with
from symcg.solve.minimize import finish_from
from symcg.solve.workspace import view

Limits = tuple[float | None, float, int | None, None]  # gtol, norm, maxiter, maxfev

_MOST_KEPT_ROWS, _MOST_KEPT = 10**5, 8


class Regression:
    """`table` has a row for each column of the model, and then one of weights if there are any."""

    def __init__(
        self, model: Model, table: np.ndarray, given: Mapping[str, Any], threads: int | None
    ) -> None:
        """`given` has the fixed values, and the sizes of any arrays of unknowns."""
        self.model, self.table, self.given, self.threads = model, table, dict(given), threads
        self.rows, self.weighted = table.shape[1], len(table) > len(model.columns)
        self.flat_table = table.reshape(-1)
        self.data = dict(zip((*model.columns, WEIGHTS), table, strict=False))
        program = model.residuals(weighted=self.weighted)._program
        values = bind(program, {**self.data, **given, ROWS: self.rows}, {})
        reals = {array.name: self.data[array.name] for array in program.data if array.role != "integer"}
        values = replace(values, data=values.data | reals)
        self.shapes, self.base = values.shapes, program.base
        self.residuals = Residuals(program, values, threads or default_threads(), by_qr=True)
        self.size = self.residuals.size
        self.solver = Solver(self.residuals)
        # Subscripts from data were checked when they were bound.
        self.is_reusable = self.rows <= _MOST_KEPT_ROWS and len(reals) == len(program.data)

    def note_new_data(self) -> None:
        """Call this after writing to `table`."""
        self.solver.tabulate()

    def keep(self, key: Any) -> None:
        """Hands it to the next fit that asks `model.spare` for this key."""
        if len(self.model.spare) >= _MOST_KEPT:
            self.model.spare.clear()
        self.model.spare[key] = self

    def solve(self, start: Any, box: Box | None, limits: Limits, deadline: float) -> dict[str, Any]:
        """The fields of `minimize`, but for `x` and `jac`. The solver is left at the last point."""
        loop = loop_with(*limits, unit_free=limits[0] is None, gives_up_if_slow=limits[0] is None)
        reason = self.solver.run(loop, start, box, deadline)
        result = fields_of(self.solver, loop, reason, None, None)
        if reason == "line-search-failed" and limits[0] is None:
            result["x"] = self.point()
            result = finish_from(result, self.evaluator(), np.array(start), limits, box, deadline, (), None)
            self.move_to(result["x"].tolist(), box)
        return result

    def move_to(self, point: list[float], box: Box | None) -> None:
        self.solver.run(
            loop_with(0.0, math.inf, 0, None, unit_free=False, gives_up_if_slow=False), point, box
        )

    def point(self) -> np.ndarray:
        return view(self.solver.report.x, self.size).copy()

    def evaluator(self) -> Any:
        """Of the sum of squares, for what the Jacobian alone cannot settle."""
        problem = self.model.sum_of_squares(weighted=self.weighted)
        return problem.compile({**self.data, **self.given, ROWS: self.rows}, threads=self.threads)
