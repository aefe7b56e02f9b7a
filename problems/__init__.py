"""The library of test problems. Listing reads index.toml alone; a problem is built when it is asked for."""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from symcg.problems.index import ProblemInfo, entries, spellings
from symcg.text.names import resolve

if TYPE_CHECKING:
    from symcg.model.problem import Problem

__all__ = ["get", "info", "names"]


def names() -> list[str]:
    """The name of every problem, family by family."""
    return list(entries())


def info(name: str) -> ProblemInfo:
    """Title, family, size rule, minimum, source and tags. `name` may also be written as papers print it."""
    return entries()[resolve(name, spellings(), "problem")]


def get(name: str) -> "Problem":
    """The problem, to compile with n=, with nx= and ny=, or with nothing, as `info(name).sizes` says."""
    return _build(info(name))


@cache
def _build(entry: ProblemInfo) -> "Problem":
    define = getattr(import_module(f"{__name__}.{entry._module}"), entry.name.replace("-", "_"))
    return define().problem(entry)
