"""The compiled loop, and an algorithm bound to it."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from symcg.errors import SymcgError
from symcg.model.bounds import Box
from symcg.native import runtime
from symcg.native.library import ffi, load_all
from symcg.solve.constants import declare_solver, few_unknowns
from symcg.solve.options import Algorithm

# The vector work is written in explicit lanes, so more optimisation would only lengthen the first build.
_LIBRARY = ('#include "solver/library.c"\n', 1)


@contextmanager
def building_ahead() -> Iterator[None]:
    """Build the libraries that every solve needs while the caller reads its problem."""

    def build() -> None:
        with suppress(SymcgError):  # the solve will meet the same fault, and report it
            load_all([_LIBRARY, (runtime.engine_source(), runtime.OPTIMISE)])

    builder = threading.Thread(target=build)
    builder.start()
    try:
        yield
    finally:
        builder.join()


def build_jobs(algorithm: Algorithm) -> list[tuple[str, int]]:
    """The C that an algorithm needs, as (source, optimisation level)."""
    if algorithm.formula is None:
        return [_LIBRARY]
    from symcg.codegen.method import method_source

    return [_LIBRARY, (method_source(algorithm.formula), 1)]


@dataclass(frozen=True, slots=True)
class Loop:
    """The solver's library, with the settings of one algorithm and its limits."""

    algorithm: Algorithm
    unit_free: bool  # whether it stops at a minimum to working accuracy, and not by gtol alone
    kernels: tuple[str, ...]
    library: Any
    settings: Any
    parameters: Any  # owns the array that `settings` points to
    solver_doubles: int
    earlier_start: np.ndarray | None = None  # see symcg_stopping_settings
    box: Box | None = None

    def within(self, box: Box | None) -> "Loop":
        if box is None:
            return self
        settings = ffi.new("symcg_settings *", self.settings[0])
        settings.lower, settings.upper = (ffi.from_buffer("double[]", end) for end in box)
        return replace(self, settings=settings, box=box)

    def continuing(self, iterations: int, sweeps: int, earlier_start: np.ndarray | None) -> "Loop":
        """The same loop with other limits, for the rest of a solve."""
        settings = ffi.new("symcg_settings *", self.settings[0])
        settings.stopping.max_iterations, settings.stopping.max_evaluations = iterations, sweeps
        if earlier_start is not None:
            settings.stopping.earlier_start = ffi.from_buffer("double[]", earlier_start)
        return replace(self, settings=settings, earlier_start=earlier_start)

    def kernels_at(self, size: int) -> tuple[str, ...]:
        """What a compiled objective of this size must offer from the start."""
        return (*self.kernels, *finishing_kernels(size)) if self.unit_free else self.kernels


def finishing_kernels(size: int) -> tuple[str, ...]:
    return ("hessp",) if size <= few_unknowns() else ("hessp", "diagonal")


def bind(algorithm: Algorithm, limits: dict[str, Any], pauses: bool) -> Loop:
    declare_solver()
    library, *formulas = load_all(build_jobs(algorithm))

    def in_c(value: Any) -> Any:
        return getattr(library, value) if isinstance(value, str) else value

    parts = {
        part: {name: in_c(value) for name, value in fields.items()}
        for part, fields in algorithm.settings.items()
    }
    parameters = None
    if algorithm.formula is not None:
        from symcg.codegen.method import parameter_values

        parameters = ffi.new("double[]", parameter_values(algorithm.formula) or [0.0])
        parts["direction"] |= {"formula": formulas[0].symcg_weigh, "parameters": parameters}
    settings = ffi.new("symcg_settings *", {**parts, "stopping": limits, "pauses": pauses})
    solver_doubles = library.symcg_solver_bytes() // 8 + 1
    return Loop(
        algorithm, limits["unit_free"], algorithm.kernels, library, settings, parameters, solver_doubles
    )
