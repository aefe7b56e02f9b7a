"""What Python holds of a preconditioner that lives outside the solver's library (csrc/solver/supplied.h)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from symcg.csrc import declarations
from symcg.errors import InputError
from symcg.native import runtime
from symcg.native.library import declare, ffi

Vector = NDArray[np.float64]


class Unsuitable(InputError):
    """The problem does not have the structure that a preconditioner needs."""


@dataclass(frozen=True)
class Supplied:
    """A preconditioner that is ready for `update`. It serves one solve at a time."""

    pointer: Any  # a symcg_preconditioner *
    keeps: Any = None  # the memory that it points into
    # Raises what a Python function behind the pointer could not raise through C.
    reraise: Callable[[], None] = lambda: None


@dataclass(frozen=True)
class Offer:
    """A preconditioner that suits a problem. Nothing is compiled or allocated until `make` is called.

    Costs are estimates, in iterations of plain CG on the problem. They depend on no clock or thread count.
    """

    name: str  # as `stages` shows it, before the word "preconditioner"
    kernels: tuple[str, ...]  # the objective's routines that it calls
    jobs: tuple[tuple[str, int], ...]  # its own C, as (source, optimisation level)
    update_cost: float
    apply_cost: float
    make: Callable[[], Supplied]


@cache
def declare_supplied() -> None:
    runtime.declare_objective()
    declare(declarations("solver/supplied.h"))


def supplied_by_python(
    size: int,
    update: Callable[[Any, Vector, Vector, NDArray[np.uint8] | None], bool],
    apply: Callable[[Vector, Vector], None],
    update_cost: float,
    apply_cost: float,
) -> Supplied:
    """From `update(objective, x, g, fixed)` and `apply(g, z)`, which does not keep its arguments."""
    declare_supplied()
    raised: list[BaseException] = []

    def view(pointer: Any) -> Vector:
        return np.frombuffer(ffi.buffer(pointer, 8 * size))

    def keep(_kind: Any, error: BaseException, _traceback: Any) -> None:
        raised.append(error)

    def reraise() -> None:
        if raised:
            raise raised.pop()

    def on_update(_self: Any, at: Any) -> bool:
        fixed = np.frombuffer(ffi.buffer(at.fixed, size), np.uint8) if at.fixed else None
        with np.errstate(all="ignore"):
            return not raised and update(at.objective, view(at.x), view(at.g), fixed)

    def on_apply(_self: Any, _objective: Any, g_pointer: Any, z_pointer: Any) -> float:
        g, z = view(g_pointer), view(z_pointer)
        with np.errstate(all="ignore"):
            apply(g, z)
            return np.einsum("k,k->", g, z)

    pointer = ffi.new("symcg_preconditioner *")
    pointer.sweeps, pointer.update_cost, pointer.apply_cost = 1, update_cost, apply_cost
    functions = (
        ffi.callback(ffi.typeof(pointer.update), on_update, 0, keep),
        ffi.callback(ffi.typeof(pointer.apply), on_apply, np.nan, keep),
    )
    pointer.update, pointer.apply = functions
    return Supplied(pointer, functions, reraise)
