"""precondition="direct": a factorisation of the Hessian, chosen by its structure and by what it would cost.

A band that the subscripts show, and a small dense matrix, are read from products by the Hessian, all in C.
Any other structure is found from the list of the Hessian's entries.
"""

import math
import weakref
from typing import Any

from symcg.derive.sparsity import coupled_reads
from symcg.solve import row_sample
from symcg.solve.band_solver import JOB, BandSolver, band_work, doubles_for
from symcg.solve.band_structure import Band, band_of_formula
from symcg.solve.supplied import Offer, Supplied, Unsuitable
from symcg.solve.work import iteration_work, sweep_work

_MOST_DENSE = 3000  # unknowns, for which a factorisation takes a second or two
_NARROW = 24  # a wider band may be mostly zeros, and have a better order
# The doubles that `auto` may spend: for each unknown, and in any case. A user's request may take more.
_AUTOMATIC_MEMORY, _MEMORY_IN_ANY_CASE = 64, 2**25
# With so many rows of data for each unknown, the eigenvalues of a sample are within about a third.
_ROWS_PER_UNKNOWN, _LEAST_SAMPLE = 40, 2000
# Of listing the entries and finding their pattern: in sweeps, and additions in any case.
_SWEEPS_TO_LIST, _WORK_TO_LIST = 200, 2e7


def offer(binding: Any) -> Offer:
    """The cheapest factorisation. Raises Unsuitable if there is none."""
    offers = _probed_offers(binding, math.inf)
    if math.isfinite(cost_of_listing(binding)):
        offers += filter(None, [_listed_offer(binding, math.inf)])
    if not offers:
        raise Unsuitable(
            f"The Hessian of these {math.prod(binding.values.shape)} unknowns is not sparse, and is too "
            'large to factor as a dense matrix. Use precondition="diagonal".'
        )
    return min(offers, key=lambda each: each.update_cost)


def automatic_offer(binding: Any) -> Offer | None:
    """The best that the formula alone shows, for `auto`, which has a cheaper way to use a diagonal."""
    offers = _probed_offers(binding, _automatic_memory(binding), with_diagonal=False)
    return min(offers, key=lambda each: each.update_cost, default=None)


def automatic_listed_offer(binding: Any) -> Offer | None:
    return _listed_offer(binding, _automatic_memory(binding))


def cost_of_listing(binding: Any) -> float:
    """Infinite where the list could show nothing better than the formula has."""
    size, analysis = math.prod(binding.values.shape), binding.analysis
    band = band_of_formula(binding, size) or Band.dense(size)
    if band.width <= _NARROW or analysis.is_wide or not analysis.root.height:
        return math.inf
    if sweep_work(binding) > size**2 and coupled_reads(analysis.root) is None:
        return math.inf  # the list would be longer than the dense matrix
    return (_SWEEPS_TO_LIST * sweep_work(binding) + _WORK_TO_LIST) / iteration_work(binding)


def _automatic_memory(binding: Any) -> float:
    return max(_AUTOMATIC_MEMORY * math.prod(binding.values.shape), _MEMORY_IN_ANY_CASE)


def _listed_offer(binding: Any, most_doubles: float) -> Offer | None:
    from symcg.solve.listed_hessian import listed_offer  # it imports scipy.sparse

    return listed_offer(binding, most_doubles)


def _probed_offers(binding: Any, most_doubles: float, *, with_diagonal: bool = True) -> list[Offer]:
    size = math.prod(binding.values.shape)
    band = band_of_formula(binding, size) or (Band.dense(size) if size <= _MOST_DENSE else None)
    if band is None or doubles_for(band) > most_doubles:
        return []
    if band.width == band.border == 0 and not with_diagonal:
        return []
    count = max(_ROWS_PER_UNKNOWN * size, _LEAST_SAMPLE)
    is_worth_sampling = sweep_work(binding) > 2 * count * size
    rows = row_sample.interchangeable_rows(binding) if is_worth_sampling else 0
    share = count / rows if rows >= 2 * count else 1.0
    factoring, solving = (work / iteration_work(binding) for work in band_work(band))
    update_cost = factoring + share * (band.colours + band.border) / 2
    problem = weakref.proxy(binding)  # which keeps this offer

    def make() -> Supplied:
        solver = BandSolver(band)
        if share < 1 and (sample := row_sample.sample_of(problem, rows, count)) is not None:
            solver.read_from(sample)
        solver.pointer.update_cost, solver.pointer.apply_cost = update_cost, solving
        return Supplied(solver.pointer, solver)

    return [Offer("direct", ("hessp",), (JOB,), update_cost, solving, make)]
