"""What is to be minimised, and from where, out of the forms in which `minimize` takes the two."""

from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.solve.functions import Function, real_vector, refuse_start

_DOUBLE = np.dtype(np.float64)


def target_and_start(objective: Any, x0: Any, jac: Any, args: Any) -> tuple[Any, np.ndarray]:
    """An evaluator or a Function, and a flat start of its size."""
    if hasattr(getattr(objective, "function", objective), "sum_of_squares"):
        raise InputError("A vector function has no minimum. Minimise F.sum_of_squares() instead.")
    if not hasattr(objective, "_binding"):
        if not hasattr(objective, "compile_for"):
            return _plain_function(Function(objective, jac, args), x0)
        objective = _compiled(objective, x0)
    if jac is not None or type(args) is not tuple or args:
        raise InputError(
            "jac and args are for plain functions. Leave them out: a Problem derives its gradient."
        )
    is_ready = type(x0) is np.ndarray and x0.dtype is _DOUBLE and x0.ndim == 1 and x0.flags.carray
    start = x0 if is_ready else _flat_start(objective, x0)
    if start.size != objective.size:
        raise InputError(
            f"x0 has {start.size} entries, but the problem has {objective.size} variables. "
            + objective.problem._advice_on_length(start.size, objective.size)
        )
    return objective, start


def _plain_function(function: Function, x0: Any) -> tuple[Function, np.ndarray]:
    start = None if x0 is None else real_vector(x0, "x0")
    if start is None or not start.size:
        raise InputError("A plain function has no standard start. Pass x0, with at least one entry.")
    if not np.isfinite(start).all():
        raise refuse_start(start)
    return function, start


def _compiled(problem: Any, x0: Any) -> Any:
    """The problem at the sizes that the start tells."""
    if x0 is None:
        return problem.compile()
    if _is_by_name(problem, x0):
        from symcg.model.values import sizes_told_by

        return problem.compile(sizes_told_by(problem._program, x0))
    return problem.compile_for(real_vector(x0, "x0").size)


def _is_by_name(problem: Any, x0: Any) -> bool:
    from symcg.model.packing import is_by_name

    unknowns = problem._program.layout.unknowns
    return hasattr(x0, "keys") and is_by_name(x0, {unknown.name: unknown.shape for unknown in unknowns})


def _flat_start(evaluator: Any, x0: Any) -> np.ndarray:
    if x0 is None:
        if (standard := evaluator.start) is None:
            raise InputError("This problem has no standard start. Pass x0.")
        return real_vector(standard, "The standard start")
    if hasattr(x0, "keys") and _is_by_name(evaluator.problem, x0):
        return evaluator._vector(x0, "x0")
    start = real_vector(x0, "x0")
    # A table of the right size but the wrong shape would be scrambled, so the evaluator checks it.
    return (
        evaluator._vector(x0, "x0")
        if start.size == evaluator.size and np.ndim(x0) > 1 and _is_table(evaluator)
        else start
    )


def _is_table(evaluator: Any) -> bool:
    """A vector of unknowns has only one order, so its start may come in any shape."""
    return len(evaluator._binding.values.shape) > 1
