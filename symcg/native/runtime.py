"""The engine: one library, shared by all problems, that runs their sweeps on threads."""

from functools import cache
from typing import Any

from symcg.codegen.cost import GRAIN, Grain
from symcg.csrc import declarations
from symcg.native.compiler import toolchain
from symcg.native.library import declare, load
from symcg.rendering import render

OPTIMISE = 2  # its loops are short; the time goes into kernels and hooks


@cache
def declare_objective() -> None:
    declare(declarations("runtime/objective.h"))


@cache
def declare_engine() -> None:
    declare_objective()
    declare(declarations("runtime/engine.h"))
    declare("".join(render(f"runtime/{name}.h.j2") for name in ("tape", "calls")))


def engine_source(grain: Grain = GRAIN) -> str:
    return render("runtime/library.c.j2", has_threads=toolchain().has_threads, grain=grain)


@cache
def engine() -> Any:
    declare_engine()
    return load(engine_source(), optimise=OPTIMISE)
