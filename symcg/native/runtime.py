"""The runtime: one library, shared by all problems, whose engine runs their sweeps on threads."""

from functools import cache
from typing import Any, NamedTuple

from symcg.csrc import declarations
from symcg.native.compiler import toolchain
from symcg.native.library import declare, load

OPTIMISE = 2  # its loops are short; the time goes into kernels and hooks
PRODUCT_KERNEL = ('#include "runtime/product.c"\n', 3)  # its source, and how far to optimise it


class Grain(NamedTuple):
    """How finely the engine cuts a sweep. csrc/runtime/settings.h explains each, and holds the defaults."""

    tile: int
    halo_tile: int
    chunk_cost: int


@cache
def declare_objective() -> None:
    declare(declarations("runtime/objective.h"))


@cache
def declare_engine() -> None:
    declare_objective()
    for header in ("hessian", "product", "residuals", "engine", "library", "problem"):
        declare(declarations(f"runtime/{header}.h"))


def engine_source(grain: Grain | None = None) -> str:
    settings = {"has_threads": int(toolchain().has_threads), **(grain._asdict() if grain else {})}
    macros = "".join(f"#define SYMCG_{name.upper()} {value}\n" for name, value in settings.items())
    return macros + '#include "runtime/library.c"\n'


@cache
def engine() -> Any:
    declare_engine()
    return load(engine_source(), optimise=OPTIMISE)


@cache
def product_kernel() -> Any:
    declare_engine()
    return load(PRODUCT_KERNEL[0], optimise=PRODUCT_KERNEL[1]).symcg_multiply
