"""The multigrid preconditioner: from a problem's grid to the native cycle in csrc/solver/multigrid."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from symcg.csrc import declarations
from symcg.errors import InputError
from symcg.native import runtime
from symcg.native.library import declare, ffi, load
from symcg.plan.grid import Grid, NoGrid, colouring, find_grid
from symcg.solve.supplied import Offer, Supplied, Unsuitable, declare_supplied

_LIBRARY = ('#include "solver/multigrid/library.c"\n', 2)
_AXES = 3
_SHORT_LINE = 24  # cells. Vector loops along so few are mostly overhead


def offer(binding: Any) -> Offer:
    """Raises Unsuitable if the unknowns lie on no grid."""
    return offer_on(_grid_of(binding), binding.threads)


def automatic_offer(binding: Any) -> Offer | None:
    """For `auto`. Where cells are coupled along fewer than two axes, a band does better or nothing helps."""
    grid = _grid_of(binding)
    return offer_on(grid, binding.threads) if grid.offsets.any(axis=0).sum() >= 2 else None


def _grid_of(binding: Any) -> Grid:
    try:
        return find_grid(binding.analysis.root, binding.program.layout, binding.values.sizes)
    except NoGrid as reason:
        raise Unsuitable(
            f'precondition="multigrid" needs a grid on which only near neighbours are coupled, but {reason}. '
            'Use precondition="direct" or "diagonal", or leave the choice to method="auto".'
        ) from None


def offer_on(grid: Grid, threads: int) -> Offer:
    grid = _in_native_order(grid)
    colours, codes = colouring(grid)
    entries = len(grid.couplings) / len(grid.starts)
    costs = {"update_cost": colours * len(grid.starts) / 2 + entries, "apply_cost": 1 + entries / 5}
    make = partial(_make, grid, colours, codes, threads, costs)
    return Offer(name="multigrid", kernels=("hessp",), jobs=(_LIBRARY,), make=make, **costs)


def _in_native_order(grid: Grid) -> Grid:
    """With three axes, of which the last is a long one."""
    order = list(range(len(grid.extents)))
    if grid.extents[-1] < _SHORT_LINE:
        order.sort(key=lambda axis: grid.extents[axis] == max(grid.extents))
    absent = _AXES - len(order)
    offsets = np.pad(grid.couplings[:, 2:][:, order], [(0, 0), (absent, 0)])
    return replace(
        grid,
        extents=(1,) * absent + tuple(grid.extents[axis] for axis in order),
        strides=(0,) * absent + tuple(grid.strides[axis] for axis in order),
        periodic=(False,) * absent + tuple(grid.periodic[axis] for axis in order),
        couplings=np.concatenate([grid.couplings[:, :2], offsets], axis=1),
    )


@cache
def _declare() -> None:
    declare_supplied()
    declare(declarations("solver/multigrid/interface.h"))
    declare("void pool_run(int threads, int chunks, void (*task)(void *, int, int), void *job);")


def _make(grid: Grid, colours: int, codes: list[Any], threads: int, costs: dict[str, float]) -> Supplied:
    _declare()
    library = load(_LIBRARY[0], optimise=_LIBRARY[1])
    couplings = ffi.new("symcg_coupling[]", [(a, b, offset) for a, b, *offset in grid.couplings.tolist()])
    code_arrays = [ffi.from_buffer("int[]", along.astype(np.intc)) for along in codes]
    description = {
        "extent": grid.extents,
        "periodic": grid.periodic,
        "components": len(grid.starts),
        "start": grid.starts,
        "stride": grid.strides,
        "coupling_count": len(couplings),
        "couplings": couplings,
        "colours": colours,
        "codes": code_arrays,
    }
    pointer = library.symcg_multigrid_create(
        ffi.new("symcg_grid *", description), runtime.engine().pool_run, min(threads, 64)
    )
    if not pointer:
        raise InputError('There is not enough memory for multigrid. Use precondition="diagonal".')
    pointer.update_cost, pointer.apply_cost = costs["update_cost"], costs["apply_cost"]
    return Supplied(ffi.gc(pointer, library.symcg_multigrid_destroy), keeps=(couplings, code_arrays))
