"""The residuals of a sum of squares as compiled functions, and the linear algebra that suits them."""

import math
from functools import cached_property
from typing import Any

from symcg.derive.ray import degrees
from symcg.errors import InputError
from symcg.graph.interpreter import evaluate
from symcg.model.outputs import Family, count_of
from symcg.model.program import Program, with_outputs
from symcg.model.values import Values
from symcg.native.binding import Binding
from symcg.native.residuals import works_by_rows
from symcg.solve.least_squares.squares import find_squares

# A sweep of QR costs about as much as one product with J for each unknown, and CG seldom needs more.
_MOST_FACTORED = 100

# Rows are the cheapest form of J, and are good enough for scaling unless they cost this many products.
_PRODUCTS_FOR_SCALES = 50


class Residuals:
    """A vector function at given sizes and data. With `has_offset`, f is r.r plus a constant."""

    def __init__(
        self,
        program: Program,
        values: Values,
        threads: int,
        *,
        has_offset: bool = False,
        by_qr: bool = False,
    ) -> None:
        self.size, self.count = math.prod(values.shape), count_at(program, values)
        self.has_offset = has_offset
        self.uses_qr = by_qr or self.size <= _MOST_FACTORED
        self.binding = Binding(program, values, threads, first="rows" if self.uses_qr else "outputs")
        self.idle: list[Any] = []  # solvers that nobody is using

    @cached_property
    def algebra(self) -> tuple[str, tuple[str, ...]]:
        """The member of symcg_lm_algebra, and the routines that it calls."""
        if not self.uses_qr:
            scales = ["column_squares"] * works_by_rows(self.binding, _PRODUCTS_FOR_SCALES)
            return "SYMCG_LM_BY_PRODUCTS", ("jvp", "vjp", *scales)
        if works_by_rows(self.binding):
            return "SYMCG_LM_BY_ROWS", ()
        return "SYMCG_LM_BY_COLUMNS", ("outputs", "jvp")

    @property
    def is_linear(self) -> bool:
        program = self.binding.program
        if "is linear" not in program.derived:
            bodies = [body for family in program.outputs for body in family.bodies]
            program.derived["is linear"] = all(degrees(body).get(body, 2) <= 1 for body in bodies)
        return program.derived["is linear"]


def count_at(program: Program, values: Values) -> int:
    return int(evaluate(count_of(program.outputs), values.sizes))


def residual_program(program: Program) -> tuple[Program, bool] | None:
    """The vector function whose squares an objective adds, and whether a constant is added too."""
    if "residuals" not in program.derived:
        found = None
        if squares := find_squares(program.root):
            try:
                families = [Family(ranges, tuple(bodies)) for ranges, bodies in squares.residuals.items()]
                found = with_outputs(program, families), squares.has_offset
            except InputError:  # ranges that read data
                pass
        program.derived.setdefault("residuals", found)
    return program.derived["residuals"]
