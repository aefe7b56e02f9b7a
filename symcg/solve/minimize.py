"""`minimize`: from a user's arguments to a run of the C loop."""

import math
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from symcg.errors import InputError
from symcg.solve.engine import Engine, bind, build_jobs
from symcg.solve.functions import Function, real_vector, refuse_start
from symcg.solve.options import read_limits, read_plan, read_time_limit
from symcg.solve.run import Progress, run
from symcg.solve.structure import traits_of
from symcg.solve.watchers import History, Watcher, watch_with

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

    from symcg.methods.method import Method

_DOUBLE = np.dtype(np.float64)
_engines: dict[tuple[Any, ...], Engine] = {}


def minimize(
    objective: Any, x0: Any = None, method: "str | Method" = "auto", line_search: str = "auto", **options: Any
) -> "OptimizeResult":
    """Minimise an evaluator, a Problem, or a plain function given with `jac=`.

    x0            the start, which is never changed; by default the problem's standard one
    method        "auto", a name such as "bza(mu=3)", a typed formula, a Method, "lbfgs" or "newton-cg"
    line_search   "auto", "exact", "exact-first", "wolfe", "strong-wolfe", "approximate-wolfe" or "armijo",
                  with optional values: "wolfe(rho=1e-4, sigma=0.8)"
    gtol, norm    stop once this norm of the gradient (default inf) is at most gtol (default 1e-6)
    maxiter, maxfev, time_limit
                  limits on iterations (default 10,000), evaluations and seconds
    restart       "none", "powell", "periodic" or "powell+periodic"; by default the method's habit
    accelerate    Andrei's acceleration; by default the method's habit
    precondition  scale the variables by the Hessian's diagonal
    first_step    the first trial: "auto", "unit", "shanno-phua", "same-decrease" or a number
    callback      a function of x, or of `intermediate_result`; it may raise StopIteration
    history       record every iteration in `result.history`
    classify      say in `result.stationary_point` whether the last point is a minimum or a saddle
    audit         a claim, such as "descent", to check at every iteration; see `result.audit`
    jac, args     the gradient and the further arguments of a plain function, as in SciPy

    Returns a scipy.optimize.OptimizeResult, whose `reason` says why the solve ended.
    """
    return _result_type()(solve(objective, x0, method, line_search, **options))


def solve(
    objective: Any,
    x0: Any = None,
    method: "str | Method" = "auto",
    line_search: str = "auto",
    *,
    gtol: float = 1e-6,
    norm: float | str = math.inf,
    maxiter: int | None = 10_000,
    maxfev: int | None = None,
    time_limit: float | None = None,
    restart: str | None = None,
    accelerate: bool | None = None,
    precondition: bool | None = None,
    first_step: str | float = "auto",
    callback: Any = None,
    history: bool = False,
    classify: bool = False,
    audit: str | None = None,
    jac: Any = None,
    args: Any = (),
    progress: Progress | None = None,
    **others: Any,
) -> dict[str, Any]:
    """`minimize` without SciPy: the result is a plain dict. `progress` is called ten times a second."""
    if others:
        _refuse_others(others)
    target, start = _target_and_start(objective, x0, jac, args)
    pauses = bool(callback is not None or history or audit is not None)
    algorithm = (method, line_search, restart, accelerate, precondition, first_step, traits_of(target).kind)
    limits = (gtol, norm, maxiter, maxfev)
    try:
        engine = _engines.get((algorithm, limits, pauses))
    except TypeError:  # an unhashable option, which the reader will name
        engine = None
    if engine is None:
        engine = _new_engine(target, algorithm, limits, pauses)
    seconds = math.inf if time_limit is None else read_time_limit(time_limit)
    if not pauses and not classify:
        return run(engine, target, start, seconds, (), progress)

    if classify and type(target) is Function:
        raise InputError("classify=True needs the Hessian. Give the objective as a symcg.Problem.")
    watchers: list[Watcher] = []
    if history:
        watchers.append(record := History(start.size))
    if audit is not None:
        from symcg.solve.audit import Audit

        watchers.append(auditor := Audit(audit, engine.plan, start.size))
    if callback is not None:
        watchers.append(watch_with(callback, start.size))
    result = run(engine, target, start, seconds, watchers, progress)
    if history:
        result["history"] = record.columns()
    if audit is not None:
        result["audit"] = auditor.findings()
    if classify:
        from symcg.solve.classify import classify_point

        result["stationary_point"] = classify_point(target, result["x"], result["jac"], result["success"])
    return result


def prepare(
    evaluator: Any, method: "str | Method" = "auto", line_search: str = "auto", **options: Any
) -> None:
    """Build all the C that a solve with these options may need, so that none is built during the solve."""
    names = ("restart", "accelerate", "precondition", "first_step")
    chosen = {name: options[name] for name in names if name in options}
    plan = read_plan(method, line_search, kind=traits_of(evaluator).kind, **chosen)
    may_change = plan.settings["adapts"] or plan.settings["method"] == "SYMCG_AUTOMATIC"
    later = ("diagonal", "hessp") if may_change else ()
    evaluator._binding.prebuild(*plan.kernels, *later, also=build_jobs(plan))


def _new_engine(target: Any, algorithm: tuple[Any, ...], limits: tuple[Any, ...], pauses: bool) -> Engine:
    checked = read_limits(*limits)
    plan = read_plan(*algorithm)
    if type(target) is not Function:
        target._binding.prebuild(*plan.kernels, also=build_jobs(plan))
    if len(_engines) > 1000:
        _engines.clear()
    engine = bind(plan, checked, pauses)
    with suppress(TypeError):
        _engines[algorithm, limits, pauses] = engine
    return engine


def _target_and_start(objective: Any, x0: Any, jac: Any, args: Any) -> tuple[Any, np.ndarray]:
    start = x0
    ready = type(x0) is np.ndarray and x0.dtype is _DOUBLE and x0.ndim == 1 and x0.flags.carray
    if x0 is not None and not ready:
        start = real_vector(x0, "x0")
    if not hasattr(objective, "_binding"):
        if not hasattr(objective, "compile_for"):
            function = Function(objective, jac, args)
            if start is None or not start.size:
                raise InputError("A plain function has no standard start. Pass x0, with at least one entry.")
            if not np.isfinite(start).all():
                raise refuse_start(start)
            return function, start
        objective = objective.compile() if start is None else objective.compile_for(start.size)
    if jac is not None or type(args) is not tuple or args:
        raise InputError(
            "jac and args are for plain functions. Leave them out: a Problem derives its gradient."
        )
    if start is None:
        start = objective.start
        if start is None:
            raise InputError("This problem has no standard start. Pass x0.")
        start = real_vector(start, "The standard start")
    if start.size != objective.size:
        raise InputError(
            f"x0 has {start.size} entries, but the problem has {objective.size} variables. Give one for each."
        )
    return objective, start


def _refuse_others(others: dict[str, Any]) -> None:
    import inspect

    from symcg.text.names import resolve

    parameters = inspect.signature(solve).parameters.values()
    known = [parameter.name for parameter in parameters if parameter.kind is parameter.KEYWORD_ONLY]
    for name, value in others.items():
        if name not in ("bounds", "constraints"):
            raise InputError(f"Write the option {name} as {resolve(name, known, 'option of minimize')}.")
        if value is not None and not (isinstance(value, list | tuple) and not value):
            raise InputError(
                f"symcg minimises without {name}, and will not ignore them. Change variables, add a penalty, "
                "or use one of SciPy's methods for constrained problems."
            )


@cache
def _result_type() -> type:
    from symcg.solve.result import Result

    return Result
