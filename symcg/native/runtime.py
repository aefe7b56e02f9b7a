"""The runtime: one library, shared by all problems, whose engine runs their sweeps on threads."""

from functools import cache
from typing import Any, NamedTuple

from symcg.csrc import declarations
from symcg.native.compiler import toolchain
from symcg.native.library import declare, load
from symcg.rendering import render

OPTIMISE = 2  # its loops are short; the time goes into kernels and hooks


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
    declare(declarations("runtime/engine.h"))
    declare(render("runtime/tape.h.j2"))
    declare(declarations("runtime/library.h") + declarations("runtime/problem.h"))


def engine_source(grain: Grain | None = None) -> str:
    settings = {"has_threads": int(toolchain().has_threads), **(grain._asdict() if grain else {})}
    macros = "".join(f"#define SYMCG_{name.upper()} {value}\n" for name, value in settings.items())
    return macros + '#include "runtime/library.c"\n'


@cache
def engine() -> Any:
    declare_engine()
    return load(engine_source(), optimise=OPTIMISE)
