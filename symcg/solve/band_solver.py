"""The native factorisation of a bordered band (csrc/solver/direct), and the memory that it works in."""

from functools import cache
from typing import Any

import numpy as np

from symcg.csrc import declarations
from symcg.native.library import declare, ffi, load
from symcg.native.memory import require_memory
from symcg.solve.band_structure import Band
from symcg.solve.supplied import Vector, declare_supplied

JOB = ('#include "solver/direct/library.c"\n', 3)


@cache
def _library() -> Any:
    declare_supplied()
    declare(declarations("solver/direct/library.h"))
    return load(JOB[0], optimise=JOB[1])


def doubles_for(band: Band) -> int:
    return band.size * (2 * band.width + band.border + 5)


def band_work(band: Band) -> tuple[float, float]:
    """Of factoring and of solving, in additions. A narrow band's time goes to waiting for the last row."""
    width, border = band.width, band.border
    filled = 1 - width / (1.5 * band.size)  # the first rows are shorter
    solving = 40 + 8 * (width * filled + border) + (20 if band.order is not None else 0)
    factoring = 40 + 30 * (band.colours + border) + (60 + 1.5 * width) * width * filled + border * solving
    return factoring * band.size, solving * band.size


class BandSolver:
    """A `symcg_direct`. Either C calls its update, or Python calls `factor`."""

    def __init__(self, band: Band) -> None:
        require_memory(8.0 * doubles_for(band), "The direct preconditioner", 'Use precondition="diagonal".')
        library, inside = _library(), band.size - band.border
        self.band = band
        self._keeps: list[Any] = []
        self.state = state = ffi.new("symcg_direct *")
        for part, size, width in (
            (state.body, inside, band.width),
            (state.corner, band.border, band.border - 1),
        ):
            part.size, part.width = size, max(width, 0)
            part.entries, part.factor = (self._kept(np.zeros(size * (width + 1))) for _ in range(2))
            part.scale = self._kept(np.empty(size))
        state.border = self._kept(np.empty(band.border * inside))
        state.work = self._kept(np.empty(band.size))
        colours = np.arange(band.size, dtype=np.int32)
        colours[:inside] %= band.colours
        colours[inside:] += band.colours - inside
        if band.order is not None:
            places = band.places()
            state.place, colours = self._kept(places), colours[places]
        state.colour, state.colours = self._kept(colours), band.colours
        library.symcg_open_direct(state)
        self.pointer = ffi.cast("symcg_preconditioner *", state)

    def read_from(self, sample: Any) -> None:
        """Take the entries from the binding of a sample of the data."""
        self._keeps.append(sample)
        self.state.sample = sample.acquire("hessp")
        self.pointer.sweeps = 1

    def factor(self, matrix: Any, diagonal: Vector) -> bool:
        """Factor a CSR matrix that fits the band, with `diagonal` in place of its own."""
        starts, columns = (
            ffi.from_buffer("int[]", np.asarray(a, np.intc)) for a in (matrix.indptr, matrix.indices)
        )
        values, diagonal = (ffi.from_buffer("double[]", array) for array in (matrix.data, diagonal))
        return bool(_library().symcg_factor_listed(self.state, starts, columns, values, diagonal))

    def solve(self, g: Vector, z: Vector) -> None:
        self.pointer.apply(
            self.pointer, ffi.NULL, *(ffi.from_buffer("double[]", vector) for vector in (g, z))
        )

    def _kept(self, array: np.ndarray) -> Any:
        self._keeps.append(array)
        return ffi.from_buffer("double[]" if array.dtype == np.float64 else "int[]", array)
