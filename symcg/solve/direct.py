"""precondition="direct": a factorisation of the Hessian, chosen by its structure."""

import math
from typing import Any

from symcg.solve.band_solver import JOB, BandSolver
from symcg.solve.band_structure import Band, band_of_formula
from symcg.solve.supplied import Offer, Supplied, Unsuitable

_MOST_DENSE = 2000  # unknowns, for which a factorisation takes about a second


def offer(binding: Any) -> Offer:
    size = math.prod(binding.values.shape)
    band = band_of_formula(binding, size)
    if band is None and size > _MOST_DENSE:
        raise Unsuitable(
            f"The Hessian of these {size} unknowns is no band, and too large to factor as a dense matrix. "
            'Use precondition="diagonal".'
        )
    return _band_offer(band or Band.dense(size))


def _band_offer(band: Band) -> Offer:
    update_cost, apply_cost = band.colours + band.border + 4, 3

    def make() -> Supplied:
        solver = BandSolver(band)
        solver.pointer.update_cost, solver.pointer.apply_cost = update_cost, apply_cost
        return Supplied(solver.pointer, solver)

    return Offer("direct", ("hessp",), (JOB,), update_cost, apply_cost, make)
