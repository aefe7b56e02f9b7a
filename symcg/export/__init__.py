"""A problem or a vector function as C99 files that need only libm, with a solver on request."""

from __future__ import annotations

import re
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symcg.errors import InputError
from symcg.export.files import files_of
from symcg.model.bounds import read_limits
from symcg.model.definition import by_name
from symcg.model.function import Function
from symcg.model.problem import Problem

if TYPE_CHECKING:
    from symcg.methods.method import Method

# With these, an exported name such as compute_value would meet one of the file's own.
_TAKEN_PREFIXES = ("compute", "hooked", "symcg", "solve")


def generate(
    problem: Problem | Function,
    out: str | PathLike[str],
    *,
    prefix: str | None = None,
    method: str | Method | None = None,
    line_search: str | None = None,
    values: Mapping[str, Any] | None = None,
    bounds: Any = None,
) -> list[Path]:
    """Write a problem as C99 that needs only libm: its value, gradient and Hessian, and a solver on request.

    Args:
        problem: What to export. A Function gives its outputs and Jacobian, and has no solver. The C
            serves every size and parameter value.
        out: The folder for the files, which is made if need be.
        prefix: What the files and functions are named after. Left out, it comes from the problem's name.
        method: A CG method, as for `minimize`. With it or a `line_search`, a solver and an example
            program are written too.
        line_search: The solver's line search.
        values: Sizes, parameters and data for the example program. Data that is a SciPy sparse matrix
            here is taken in compressed form by the exported functions.
        bounds: Bounds to export with a Problem, as for `minimize`. Its own are exported anyway.

    Returns:
        The paths written: PREFIX.h and PREFIX.c, then PREFIX_solver.c and PREFIX_example.c if asked for.

    Example:
        >>> import tempfile, symcg
        >>> problem = symcg.Problem.parse("(u - 1)^2")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     [path.name for path in symcg.generate(problem, folder, prefix="bowl")]
        ['bowl.h', 'bowl.c']
    """
    if not isinstance(problem, (Problem, Function)):
        raise InputError(
            f"generate takes a Problem or a Function, not {type(problem).__name__}. "
            "For an evaluator, pass ev.problem or ev.function."
        )
    given = by_name(values or {})
    if isinstance(problem, Problem):
        problem = problem._for_values(given)
    elif method is not None or line_search is not None:
        raise InputError(
            "A vector function has nothing to minimise. Leave out the method and the line search, "
            "or export the sum of its squares: F.sum_of_squares()."
        )
    limits = (*problem._bounds, *read_limits(bounds))
    files = files_of(problem, _prefix(problem, prefix), method, line_search, given, limits)
    folder = Path(out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in files:
            if (folder / name).exists() and b"by symcg" not in (folder / name).read_bytes()[:200]:
                raise InputError(
                    f"{folder / name} was not written by symcg. Move it, or choose another prefix."
                )
        for name, text in files.items():
            (folder / name).write_text(text, encoding="ascii", newline="\n")
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
    return [folder / name for name in files]


def _prefix(problem: Problem | Function, prefix: str | None) -> str:
    if prefix is None:
        words = "_".join(re.findall("[a-z0-9]+", (problem.name or "").lower()))
        if words[:1].isalpha() and words not in _TAKEN_PREFIXES:
            return words
        return "function" if isinstance(problem, Function) else "objective"
    stem = str(prefix).removesuffix("_")
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", stem) or stem in _TAKEN_PREFIXES:
        raise InputError(
            f"The prefix {prefix!r} cannot begin the exported names. Use a letter, then letters, digits or "
            f"underscores, other than {', '.join(_TAKEN_PREFIXES)}."
        )
    return stem
