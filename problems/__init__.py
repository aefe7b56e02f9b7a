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
    """List the library.

    Returns:
        The name of every problem, family by family.

    Example:
        >>> import symcg
        >>> "ext-rosenbrock" in symcg.problems.names()
        True
    """
    return list(entries())


def info(name: str) -> ProblemInfo:
    """Describe a problem without building it.

    Args:
        name: One of `names()`, or the name as papers print it. Case, spaces and hyphens do not matter.

    Returns:
        Its title, family, rule for sizes, minimum, source and tags.

    Example:
        >>> import symcg
        >>> entry = symcg.problems.info("Extended Rosenbrock")
        >>> entry.name, entry.size_rule
        ('ext-rosenbrock', 'n even')
    """
    return entries()[resolve(name, spellings(), "problem")]


def get(name: str) -> "Problem":
    """Build a problem of the library.

    Args:
        name: As for `info`.

    Returns:
        The Problem, with its standard start. `info(name).sizes` says what `compile` needs: n, nx and ny,
        or nothing.

    Example:
        >>> import symcg
        >>> symcg.problems.get("ext-rosenbrock").compile(n=2).value([0, 0])
        1.0
    """
    return _build(info(name))


@cache
def _build(entry: ProblemInfo) -> "Problem":
    define = getattr(import_module(f"{__name__}.{entry._module}"), entry.name.replace("-", "_"))
    return define().problem(entry)
