"""What Python holds of a preconditioner that lives outside the solver's library (csrc/solver/supplied.h)."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

from symcg.csrc import declarations
from symcg.errors import InputError
from symcg.native import runtime
from symcg.native.library import declare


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
