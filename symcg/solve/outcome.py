"""What a finished solve reports: the counts, the reason, and advice."""

import math
from typing import Any

import numpy as np

from symcg.solve.constants import names
from symcg.solve.loop import Loop

# By symcg_outcome.
REASONS = {
    "SYMCG_CONVERGED": "converged",
    "SYMCG_MAX_ITERATIONS": "max-iterations",
    "SYMCG_MAX_EVALUATIONS": "max-evaluations",
    "SYMCG_SEARCH_FAILED": "line-search-failed",
    "SYMCG_UNBOUNDED": "unbounded",
    "SYMCG_NOT_FINITE": "not-finite",
    "SYMCG_BAD_START": "not-finite",
}

# Where SciPy's CG has the same reason, it has the same number.
STATUS = {
    "converged": 0,
    "max-iterations": 1,
    "line-search-failed": 2,
    "not-finite": 3,
    "max-evaluations": 4,
    "time-limit": 5,
    "unbounded": 6,
    "plateau": 7,
    "run-away": 8,
    "stopped": 99,
}

_AT_A_MINIMUM = "x is a local minimum to working accuracy."

# By symcg_trouble.
_TROUBLES = {
    "SYMCG_NO_TROUBLE": "No step could be found. Try another start.",
    "SYMCG_ROUNDING": "Rounding hides any further progress. Raise gtol, or rescale the objective.",
    "SYMCG_KINK": (
        "The slope jumps from down to up without passing zero, as at a kink, or rounding hides where it "
        "does. This may well be the minimiser; smooth the objective or raise gtol."
    ),
    "SYMCG_EDGE": (
        "f or its gradient is not finite just beyond this point, which may be the edge of its domain. "
        "Change variables so that the minimum lies inside the domain."
    ),
    "SYMCG_MISMATCH": (
        "f rises although its slope says that it falls: rounding hides the decrease, f jumps, or the "
        "gradient is wrong. Check the gradient, raise gtol, or try line_search='approximate-wolfe'."
    ),
    "SYMCG_OUT_OF_TRIALS": "The line search ran out of trials. Raise its max_trials.",
    "SYMCG_CAPPED": (
        "The last step was cut short by the line search's max_step, the largest step allowed. Raise it."
    ),
}
_LOST_IN_ROUNDING = (
    "Rounding hides any further progress. Centre the data, rewrite terms that cancel, or start elsewhere."
)


def describe(loop: Loop, report: Any, reason: str, x: np.ndarray, g: np.ndarray) -> dict[str, Any]:
    algorithm, iterations = loop.algorithm, report.iterations
    stages = [(0, algorithm.method)]
    if report.scaled_at >= 0:
        stages.append((report.scaled_at, "diagonal preconditioner"))
    if report.newton_at >= 0:
        stages = sorted([*stages, (report.newton_at, "newton-cg")], key=lambda stage: stage[0])
    if report.finish_at >= 0:
        stages.append((report.finish_at, "newton finish"))
    return {
        "message": _success(loop, report) if reason == "converged" else _explain(loop, report, reason),
        "success": reason == "converged",
        "status": STATUS[reason],
        "reason": reason,
        "fun": report.f,
        "x": x,
        "jac": g,
        "gradient_norm": report.gradient_norm,
        "nit": iterations,
        "nfev": report.evaluations,
        "njev": report.gradients,
        "nhev": report.hessians,
        "trials": report.trials,
        "method": algorithm.method if report.newton_at < 0 else "newton-cg",
        "stages": stages,
        "line_search": algorithm.line_search,
        "step_kind": _step_kind(iterations, report.analytic_steps),
        "restarts": report.restarts,
        "replaced": report.replaced,
        "short_steps": report.short_steps,
    }


def fail(result: dict[str, Any], reason: str, message: str) -> None:
    result |= {"success": False, "reason": reason, "status": STATUS[reason], "message": message}


def _step_kind(steps: int, analytic_steps: int) -> str:
    if not steps:
        return "none"
    if analytic_steps == steps:
        return "analytic"
    return "mixed" if analytic_steps else "numeric"


def _success(loop: Loop, report: Any) -> str:
    if not loop.unit_free:
        return "The gradient's norm is within gtol."
    if report.gradient_norm <= loop.settings.stopping.gtol:
        return _AT_A_MINIMUM
    return f"{_AT_A_MINIMUM} Rounding keeps the gradient's norm at {report.gradient_norm:.3g}."


def _explain(loop: Loop, report: Any, reason: str) -> str:
    settings, trouble = loop.settings.stopping, names("symcg_trouble")[report.trouble]
    if reason == "not-finite":
        culprit = "The gradient" if math.isfinite(report.f) else f"The objective's value, f = {report.f},"
        if report.iterations:
            return f"{culprit} is not finite after the last step. Rescale the variables or the objective."
        return f"{culprit} is not finite at the start. Choose an x0 inside the objective's domain."
    if reason == "unbounded":
        return (
            "The objective seems unbounded below along the search direction. Check its signs or, for a local "
            "minimum, start nearer to one"
            + (" or use line_search='exact-first'." if _is_lowest(loop) else ".")
        )
    reached = f"The gradient's norm is {report.gradient_norm:.3g}, and gtol is {settings.gtol:.3g}."
    if loop.unit_free:
        reached = f"The gradient's norm is {report.gradient_norm:.3g}, and x is not shown to be a minimum."
    if reason == "line-search-failed":
        if loop.unit_free and trouble not in ("SYMCG_EDGE", "SYMCG_OUT_OF_TRIALS", "SYMCG_CAPPED"):
            return f"The line search failed. {reached} {_LOST_IN_ROUNDING}"
        return f"The line search failed. {reached} {_TROUBLES[trouble]}"
    cause, cure = {
        "max-iterations": (f"Stopped at the limit of {settings.max_iterations} iterations.", "maxiter"),
        "max-evaluations": (f"Stopped at the limit of {settings.max_evaluations} evaluations.", "maxfev"),
        "time-limit": ("Stopped at the time limit.", "time_limit"),
        "stopped": ("The callback raised StopIteration.", None),
    }[reason]
    if cure is None:
        return f"{cause} {reached}"
    if trouble == "SYMCG_CAPPED":
        return f"{cause} {reached} {_TROUBLES[trouble]}"
    return f"{cause} {reached} Raise {cure}, or carry on from this x."


def _is_lowest(loop: Loop) -> bool:
    return loop.algorithm.settings["search"]["kind"] == "SYMCG_SEARCH_EXACT"
