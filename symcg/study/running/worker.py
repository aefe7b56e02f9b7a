"""The child process that carries out and times the runs of a Runner."""

import math
import pickle
import platform
import time
from collections.abc import Callable
from functools import lru_cache
from importlib.metadata import version
from typing import Any

import numpy as np

import symcg
from symcg.child_process import Parent
from symcg.errors import SymcgError
from symcg.native import host
from symcg.native.compiler import toolchain
from symcg.solve.minimize import prepare, solve
from symcg.study.definition.plan import Case, Solver

_COUNTS = ("nit", "nfev", "njev", "nhev", "trials", "restarts", "replaced")
_MOST_REPEATS = 7
_LONGEST_STORED_POINT = 10


def describe_machine() -> dict[str, Any]:
    tools = toolchain()
    return {
        "cpu": host.cpu_name(),
        "cores": host.usable_cores(),
        "system": f"{platform.system()} {platform.machine()}",
        "compiler": tools.version,
        "flags": " ".join(tools.flags),
        "symcg": symcg.__version__,
        "python": platform.python_version(),
        **{package: version(package) for package in ("numpy", "sympy")},
    }


@lru_cache(maxsize=4)
def _problem(source: str | bytes) -> Any:
    return symcg.problems.get(source) if isinstance(source, str) else pickle.loads(source)


class _RunTimer:
    """Holds the evaluator of the latest case, since the solvers of a case come one after another."""

    def __init__(self) -> None:
        self._bound_to: object = None
        self._evaluator: Any = None

    def run(self, case: Case, solver: Solver, announce_start: Callable[[], None]) -> dict[str, Any]:
        settings = case.settings
        evaluator = self._bind(case)
        start = evaluator.start if case.start is None else np.resize(case.start, evaluator.size)
        prepare(evaluator, solver.method, solver.line_search, **solver.options)

        def timed(time_limit: float | None = settings.time_limit) -> tuple[dict[str, Any], float]:
            began = time.perf_counter()
            result = solve(
                evaluator,
                start,
                method=solver.method,
                line_search=solver.line_search,
                bounds=case.bounds or None,
                gtol=settings.gtol,
                norm=settings.norm,
                maxiter=settings.maxiter,
                maxfev=settings.maxfev,
                time_limit=time_limit,
                **solver.options,
            )
            return result, time.perf_counter() - began

        announce_start()
        timed(0)  # a warm-up, since the first use of any options takes milliseconds
        announce_start()
        result, seconds = timed()
        times = [seconds]
        while result["success"] and sum(times) < settings.timing and len(times) < _MOST_REPEATS:
            announce_start()
            again, seconds = timed()
            if not again["success"]:
                break
            times.append(seconds)
        return _outcome(result, settings.norm) | {"seconds": min(times), "repeats": len(times)}

    def _bind(self, case: Case) -> Any:
        key = (case.instance.name, case.digest, dict(case.sizes), case.settings.threads)
        if key != self._bound_to:
            self._bound_to = self._evaluator = None
            values = {**case.instance.values, **case.sizes}
            self._evaluator = _problem(case.instance.source).compile(values, threads=case.settings.threads)
            self._bound_to = key
        return self._evaluator


def _outcome(result: dict[str, Any], norm: float) -> dict[str, Any]:
    def finite(value: Any) -> float | None:
        return float(value) if math.isfinite(value) else None

    def nested(value: Any) -> Any:
        return [nested(part) for part in value] if np.ndim(value) else finite(value)

    x, named = result["x"], result["variables"]
    is_stored = len(x) <= _LONGEST_STORED_POINT
    with np.errstate(all="ignore"):
        is_projected = "active_mask" in result
        gradient_norm = result["gradient_norm"] if is_projected else np.linalg.norm(result["jac"], norm)
    return {
        "reason": result["reason"],
        "n": len(x),
        **{count: int(result[count]) for count in _COUNTS},
        "fun": finite(result["fun"]),
        "gradient_norm": finite(gradient_norm),
        "x": nested(x) if is_stored else None,
        "variables": {name: nested(value) for name, value in named.items()} if is_stored else None,
        "message": "" if result["success"] else result["message"],
    }


def serve(parent: Parent) -> None:
    timer = _RunTimer()
    machine: dict[str, Any] = {}
    while True:
        request = parent.receive()
        try:
            machine = machine or describe_machine()
            case, solver = pickle.loads(request)
            outcome = timer.run(case, solver, announce_start=lambda: parent.send(None))
        except Exception as error:
            kind = "" if isinstance(error, SymcgError) else f"{type(error).__name__}: "
            outcome = {"reason": "error", "message": f"{kind}{error}"}
        parent.send((outcome, machine))
