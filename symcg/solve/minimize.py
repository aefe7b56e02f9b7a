"""`minimize`: from a user's arguments to a run of the C loop."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from time import monotonic
from typing import TYPE_CHECKING, Any, Never, TypeVar

import numpy as np

from symcg.errors import InputError
from symcg.model.bounds import Box
from symcg.solve import preconditioners
from symcg.solve.bounded import box_for, has_own_bounds, is_finite_anywhere, moved_inside, report_bounds
from symcg.solve.continuation import Continuation
from symcg.solve.functions import Function
from symcg.solve.least_squares import method as least_squares
from symcg.solve.loop import Loop, bind, build_jobs, finishing_kernels
from symcg.solve.options import read_algorithm, read_limits, read_time_limit, stops_unit_free
from symcg.solve.policy import kind_in_a_box, traits_of
from symcg.solve.run import Progress, run
from symcg.solve.start import target_and_start
from symcg.solve.watchers import History, Watcher, watch_with
from symcg.text.inequalities import GENERAL_CONSTRAINTS

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

    from symcg.methods.method import Method

_Function = TypeVar("_Function", bound=Callable[..., Any])
_loops: dict[tuple[Any, ...], Loop] = {}


def hide_unknown(function: _Function) -> _Function:
    """Leave `**unknown` out of what `help` shows. It only serves to answer a wrong option with advice."""
    signature = inspect.signature(function)
    shown = [parameter for parameter in signature.parameters.values() if parameter.name != "unknown"]
    function.__dict__["__signature__"] = signature.replace(parameters=shown)
    return function


@hide_unknown
def minimize(
    objective: Any,
    x0: Any = None,
    method: "str | Method" = "auto",
    line_search: str = "auto",
    *,
    bounds: Any = None,
    gtol: float | None = None,
    norm: float | str = math.inf,
    maxiter: int | None = 10_000,
    maxfev: int | None = None,
    time_limit: float | None = None,
    restart: str | None = None,
    accelerate: bool | None = None,
    precondition: bool | str | None = None,
    first_step: str | float = "auto",
    callback: Callable[..., object] | None = None,
    history: bool = False,
    classify: bool = False,
    audit: str | None = None,
    jac: Callable[..., Any] | bool | None = None,
    args: Any = (),
    **unknown: Never,
) -> "OptimizeResult":
    """Find a local minimum of an objective.

    Args:
        objective: An evaluator, a Problem, or a plain function given with `jac`.
        x0: The start, which is never changed. By default, the problem's standard one.
        method: "auto", a name such as "bza(mu=3)", a typed formula, a Method, "lbfgs", "newton-cg"
            or, for a sum of squares, "levenberg-marquardt".
        line_search: "auto", "exact", "exact-first", "wolfe", "strong-wolfe", "approximate-wolfe" or
            "armijo", with optional values, as in "wolfe(rho=1e-4, sigma=0.8)".
        bounds: SciPy's Bounds, a (lower, upper) pair for each entry with None for no limit, a mapping such
            as {"w": (0, None)}, or text such as "0 <= w <= 1". They replace the problem's own bounds on the
            unknowns that they name. The gradient that is tested is then the projected one.
        gtol: The solve has converged once the gradient's norm is at most this. Without it, method="auto"
            finds a minimum of a formula to working accuracy, in any units, and all else uses 1e-6.
        norm: Which norm: inf, 2, or any other number from 1 up.
        maxiter: The limit on iterations, or None for none.
        maxfev: The limit on sweeps of the objective, `nfev + nhev`.
        time_limit: The limit in seconds.
        restart: "none", "powell", "periodic" or "powell+periodic". By default, the method's habit.
        accelerate: Whether to use Andrei's acceleration. By default, the method's habit.
        precondition: "diagonal" (or True), "direct", "multigrid" or False. By default only
            method="auto" uses one, where that seems to pay.
        first_step: The first trial of each search: "auto", "unit", "shanno-phua", "same-decrease" or a
            number.
        callback: Called after each iteration with x or, if that is its parameter's name, with
            `intermediate_result`. It may raise StopIteration.
        history: Whether to record every iteration in `result.history`.
        classify: Whether to say in `result.stationary_point` if the last point is a minimum or a saddle.
        audit: A claim, such as "descent", to check at every iteration. See `result.audit`.
        jac: The gradient of a plain function, or True if that returns (value, gradient).
        args: Further arguments for a plain function and its `jac`.

    Returns:
        A scipy.optimize.OptimizeResult. `x`, `fun` and `jac` describe the last point, and `success` says
        whether it is a minimum, or meets `gtol`. `reason` and `message` say why the solve ended. With
        bounds, `active_mask` is -1 where x is on a lower one, 1 on an upper one, and otherwise 0.

    Raises:
        InputError: For a wrong or unknown option, and for general constraints.

    Example:
        >>> import symcg
        >>> banana = symcg.Problem.parse("100*(v - u^2)^2 + (1 - u)^2")
        >>> result = symcg.minimize(banana, [-1.2, 1], gtol=1e-9)
        >>> result.reason, result.x.round(6).tolist()
        ('converged', [1.0, 1.0])
    """
    if unknown:
        refuse_unknown(unknown)
    fields = solve(
        objective,
        x0,
        method,
        line_search,
        bounds=bounds,
        gtol=gtol,
        norm=norm,
        maxiter=maxiter,
        maxfev=maxfev,
        time_limit=time_limit,
        restart=restart,
        accelerate=accelerate,
        precondition=precondition,
        first_step=first_step,
        callback=callback,
        history=history,
        classify=classify,
        audit=audit,
        jac=jac,
        args=args,
        progress=unknown.get("progress"),
    )
    return _result_type()(fields)


def solve(
    objective: Any,
    x0: Any = None,
    method: "str | Method" = "auto",
    line_search: str = "auto",
    *,
    bounds: Any = None,
    gtol: float | None = None,
    norm: float | str = math.inf,
    maxiter: int | None = 10_000,
    maxfev: int | None = None,
    time_limit: float | None = None,
    restart: str | None = None,
    accelerate: bool | None = None,
    precondition: bool | str | None = None,
    first_step: str | float = "auto",
    callback: Callable[..., object] | None = None,
    history: bool = False,
    classify: bool = False,
    audit: str | None = None,
    jac: Any = None,
    args: Any = (),
    progress: Progress | None = None,
    **unknown: Any,
) -> dict[str, Any]:
    """`minimize` without SciPy: the result is a plain dict. `progress` is called ten times a second."""
    if unknown:
        refuse_unknown(unknown)
    target, start = target_and_start(objective, x0, jac, args)
    box = stated = (
        box_for(target, start.size, bounds) if bounds is not None or has_own_bounds(target) else None
    )
    if stated is not None:
        given, start = start, moved_inside(stated, start)
        box = stated if is_finite_anywhere(stated) else None
    pauses = bool(callback is not None or history or audit is not None)
    traits = traits_of(target)
    kind = traits.kind if box is None else kind_in_a_box(traits.kind)
    choices = (method, line_search, restart, accelerate, precondition, first_step, kind)
    limits = (gtol, norm, maxiter, maxfev)
    residuals = least_squares.residuals_to_use(target, choices, audit)
    loop = None if residuals else _loop_for(target, choices, limits, pauses).within(box)
    seconds = math.inf if time_limit is None else read_time_limit(time_limit)
    if loop and not pauses and not classify and stated is None:
        began = monotonic()
        result = run(loop, target, traits, start, seconds, (), progress)
        if "next_start" in result:
            return Continuation(loop, target, began + seconds, (), progress).go_on(result)
        return result

    if classify and type(target) is Function:
        raise InputError("classify=True needs the Hessian. Give the objective as a symcg.Problem.")
    watchers: list[Watcher] = []
    if history:
        watchers.append(record := History(start.size))
    if loop and audit is not None:
        from symcg.solve.audit import Audit

        watchers.append(auditor := Audit(audit, loop.algorithm, start.size))
    if callback is not None:
        watchers.append(watch_with(callback, start.size))
    shared = (monotonic() + seconds, watchers, progress)
    if residuals and (
        reached := least_squares.descend(residuals, target, start, method, limits, box, *shared)
    ):
        is_open = least_squares.wants_finish(reached, method, gtol)
        result = finish_from(reached, target, start, limits, box, *shared) if is_open else reached
    else:
        loop = loop or _loop_for(target, choices, limits, pauses).within(box)
        result = run(loop, target, traits, start, seconds, watchers, progress)
        result = Continuation(loop, target, *shared).go_on(result)
    if stated is not None:
        report_bounds(result, stated, start_was_moved=start is not given)
    if history:
        result["history"] = record.columns()
    if audit is not None:
        result["audit"] = auditor.findings()
    if classify:
        from symcg.solve.classify import classify_point

        result["stationary_point"] = classify_point(
            target, box, result["x"], result["jac"], result["success"]
        )
    return result


def prepare(
    evaluator: Any, method: "str | Method" = "auto", line_search: str = "auto", **options: Any
) -> None:
    """Build all the C that a solve with these options may need, so that none is built during the solve."""
    names = ("restart", "accelerate", "precondition", "first_step")
    chosen = {name: options[name] for name in names if name in options}
    algorithm = read_algorithm(method, line_search, kind=traits_of(evaluator).kind, **chosen)
    choices = (method, line_search, *map(chosen.get, names[:3]), chosen.get("first_step", "auto"))
    if residuals := least_squares.residuals_to_use(evaluator, choices):
        least_squares.prebuild(residuals)
        method = "auto"  # which finishes what Levenberg-Marquardt leaves open
    unit_free = stops_unit_free(method, options.get("gtol"), traits_of(evaluator).kind)
    finishing = finishing_kernels(evaluator.size) if unit_free else ()
    evaluator._binding.prebuild(
        *algorithm.kernels, *algorithm.later_kernels, *finishing, also=build_jobs(algorithm)
    )
    preconditioners.prebuild(evaluator._binding, algorithm)


def finish_from(
    result: dict[str, Any],
    target: Any,
    start: np.ndarray,
    limits: tuple[Any, ...],
    box: Box | None,
    deadline: float,
    watchers: Sequence[Watcher],
    progress: Progress | None,
) -> dict[str, Any]:
    """Put the end of another loop, which began at `start`, through the checks of a solve without a gtol."""
    choices = ("auto", "auto", None, None, None, "auto", traits_of(target).kind)
    loop = _loop_for(target, choices, limits, bool(watchers)).within(box)
    return Continuation(loop, target, deadline, watchers, progress).finish(result, start)


def _loop_for(target: Any, choices: tuple[Any, ...], limits: tuple[Any, ...], pauses: bool) -> Loop:
    try:
        return _loops[choices, limits, pauses]
    except (KeyError, TypeError):  # an unhashable option is one that the reader will name
        pass
    return _new_loop(target, choices, limits, pauses)


def _new_loop(target: Any, choices: tuple[Any, ...], limits: tuple[Any, ...], pauses: bool) -> Loop:
    checked = read_limits(*limits)
    algorithm = read_algorithm(*choices)
    checked["unit_free"] = stops_unit_free(choices[0], limits[0], choices[-1])
    if type(target) is not Function:
        finishing = finishing_kernels(target.size) if checked["unit_free"] else ()
        target._binding.prebuild(*algorithm.kernels, *finishing, also=build_jobs(algorithm))
    if len(_loops) > 1000:
        _loops.clear()
    loop = bind(algorithm, checked, pauses)
    with suppress(TypeError):
        _loops[choices, limits, pauses] = loop
    return loop


def refuse_unknown(options: Mapping[str, Any]) -> None:
    """Raise for any of these that `solve` does not take. SciPy's empty constraints may pass."""
    from symcg.text.names import resolve

    parameters = inspect.signature(solve).parameters.values()
    known = [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]
    for name, value in options.items():
        if name in known:
            continue
        if name != "constraints":
            raise InputError(f"Write the option {name} as {resolve(name, known, 'option of minimize')}.")
        if value is not None and not (isinstance(value, list | tuple) and not value):
            raise InputError(f"For limits on single unknowns, use bounds. {GENERAL_CONSTRAINTS}")


@cache
def _result_type() -> type:
    from symcg.solve.result import Result

    return Result
