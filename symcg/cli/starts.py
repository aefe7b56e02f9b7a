"""The start of a solve as the command line gives it, and the sizes that it tells."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from symcg.cli.numbers import typed_or_file
from symcg.cli.output import note
from symcg.cli.problem_argument import read_settings
from symcg.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from symcg.model.problem import Problem
    from symcg.native.evaluator import Evaluator


def read_start(x0: str | None, starts: Sequence[str]) -> Any:
    """None, a typed list (which may repeat), an array from a file, or a dict by name."""
    if x0 is not None and starts:
        raise InputError("Both --x0 and --start give the start. Keep one of the two.")
    option, texts = ("--start", starts) if x0 is None else ("--x0", [x0])
    if not texts:
        return None
    if len(texts) > 1 or texts[0].partition("=")[0].strip().isidentifier() and "=" in texts[0]:
        named = read_settings(texts, option)
        return {
            name: value.toarray() if hasattr(value, "toarray") else value for name, value in named.items()
        }
    given = typed_or_file(texts[0], option, start=True)
    if isinstance(given, list):
        return given
    from symcg.tables.points import read_point

    return read_point(given)


def compile_for_start(
    problem: "Problem", values: dict[str, Any], n: int | None, start: Any, threads: int | None
) -> "Evaluator":
    """Sizes come from --n and --set, then from the data, then from the start."""
    if n is not None and "n" in problem.sizes:
        if values.setdefault("n", n) != n:
            raise InputError(f"--n says {n}, but --set says {values['n']}. Keep one of the two.")
        n = None
    elif n is not None or not isinstance(start, dict | None):
        length = n if n is not None else len(start) if isinstance(start, list) else start.size
        if len(set(problem.sizes) - values.keys()) == 1 and "threads" not in values:
            return _compile_for_length(
                problem, values, length, threads, may_repeat=n is None and isinstance(start, list)
            )
    ev = _compile(problem, values, start, threads)
    if n not in (None, ev.size):
        raise InputError(f"--n says {n}, but this problem has {ev.size} variables. Leave --n out.")
    return ev


def _compile(problem: "Problem", values: dict[str, Any], start: Any, threads: int | None) -> "Evaluator":
    from symcg.model.values import sizes_told_by

    try:
        return problem.compile(values, threads=threads)
    except InputError:
        if isinstance(start, dict):
            told = sizes_told_by(problem._program, start)
        elif getattr(start, "ndim", 0) > 1:
            told = sizes_told_by(problem._program, {problem._program.layout.unknowns[0].name: start})
        else:
            raise
        if not told.keys() - values.keys():
            raise
    return problem.compile(told | values, threads=threads)


def _compile_for_length(
    problem: "Problem", values: dict[str, Any], length: int, threads: int | None, *, may_repeat: bool
) -> "Evaluator":
    try:
        return problem.compile_for(length, threads=threads, **values)
    except InputError as misfit:
        if not may_repeat:
            raise
        try:  # the data may fix the size, and the list then repeats
            return problem.compile(values, threads=threads)
        except InputError:
            raise misfit from None


def first_point(ev: "Evaluator", given: Any) -> "np.ndarray":
    import numpy as np

    from symcg.model.packing import pack

    if given is None:
        if (standard := ev.start) is not None:
            return standard
        note("Starting from zero. Give another start with --x0 or --start NAME=VALUE.")
        return np.zeros(ev.size)
    if isinstance(given, dict):
        return pack(given, ev._values.shapes, "The start")
    start = np.array(given, float)
    if start.ndim == len(ev._values.shape) > 1 and min(start.shape) > 1:
        return ev._vector(start, "The start")  # a transposed matrix would be scrambled
    start = start.reshape(-1)
    # A typed list is a pattern. Where the size is fixed, one that does not fit evenly is a slip.
    if isinstance(given, list) and start.size < ev.size and (ev.problem.sizes or ev.size % start.size == 0):
        return np.tile(start, -(-ev.size // start.size))[: ev.size]
    return start
