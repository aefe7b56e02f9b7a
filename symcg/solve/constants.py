"""The solver's C declarations. Python takes its enums from the headers, and names their members."""

from functools import cache

from symcg.csrc import declarations
from symcg.native.library import declare, ffi
from symcg.solve.supplied import declare_supplied


@cache
def declare_solver() -> None:
    declare_supplied()
    declare("".join(declarations(f"solver/{name}.h") for name in ("formula", "interface", "library")))


@cache
def members(enum: str) -> dict[str, int]:
    """The value of each member of a C enum, such as "symcg_vector", by name."""
    declare_solver()
    return ffi.typeof(enum).relements


@cache
def names(enum: str) -> dict[int, str]:
    """The name of each member of a C enum, by value."""
    return {value: name for name, value in members(enum).items()}


@cache
def few_unknowns() -> int:
    """Up to this many, the whole Hessian is cheap."""
    return members("symcg_limit")["SYMCG_FEW_UNKNOWNS"]
