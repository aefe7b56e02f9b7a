"""Levenberg-Marquardt as a method of `minimize`."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.model.bounds import Box
from symcg.model.packing import unpack
from symcg.native.library import ffi
from symcg.solve.functions import refuse_start
from symcg.solve.least_squares import preference
from symcg.solve.least_squares.residuals import Residuals, count_at, residual_program
from symcg.solve.least_squares.solver import Solver, loop_with, take_solver
from symcg.solve.loop import Loop
from symcg.solve.options import LEVENBERG_MARQUARDT, native_name, read_algorithm, read_limits
from symcg.solve.outcome import describe
from symcg.solve.run import Progress
from symcg.solve.watchers import Watcher
from symcg.solve.workspace import view

_NO_OPTIONS = ("auto", None, None, None, "auto")  # from line_search to first_step
_UNDECIDED = object()


def residuals_to_use(target: Any, choices: tuple[Any, ...], audit: str | None = None) -> Residuals | None:
    """The residuals of an evaluator, if these arguments of `read_algorithm` call for Levenberg-Marquardt."""
    binding = getattr(target, "_binding", None)
    name = _own_name(choices[0])
    if name == "auto":
        if binding is None or audit is not None or choices[1:6] != _NO_OPTIONS:
            return None
        if (chosen := binding.memo.get("automatic residuals", _UNDECIDED)) is _UNDECIDED:
            chosen = binding.memo["automatic residuals"] = _residuals(binding) if _wins(target) else None
        return chosen
    if name != LEVENBERG_MARQUARDT:
        return None
    if choices[1:6] != _NO_OPTIONS:
        read_algorithm(*choices)  # for its refusal
    if audit is not None:
        raise InputError(f"audit is for CG formulas, and {LEVENBERG_MARQUARDT} is none. Leave it out.")
    if binding is None or residual_program(binding.program) is None:
        raise InputError(
            f"{LEVENBERG_MARQUARDT} needs a Problem that is a sum of squares, such as sum(w*(y - a*t)^2), "
            "and this objective is not written as one. Use method='auto'."
        )
    return _residuals(binding)


def _own_name(method: Any) -> str | None:
    return _name_in(method) if type(method) is str else None


@lru_cache(maxsize=100)
def _name_in(text: str) -> str | None:
    name = native_name(text)
    if name in ("auto", LEVENBERG_MARQUARDT):
        read_algorithm(text)  # refuses options
    return name


def _wins(ev: Any) -> bool:
    binding = ev._binding
    if ev.size > preference.MOST_UNKNOWNS_FOR_QR or (found := residual_program(binding.program)) is None:
        return False
    count = count_at(found[0], binding.values)
    return preference.prefers_levenberg_marquardt(ev.size, count, has_data=bool(binding.values.data))


def _residuals(binding: Any) -> Residuals:
    if "residuals" not in binding.memo:
        program, has_offset = binding.program.derived["residuals"]
        residuals = Residuals(program, binding.values, binding.threads, has_offset=has_offset)
        binding.memo.setdefault("residuals", residuals)
    return binding.memo["residuals"]


def prebuild(residuals: Residuals) -> None:
    residuals.idle.append(take_solver(residuals))


def descend(
    residuals: Residuals,
    ev: Any,
    start: np.ndarray,
    method: Any,
    limits: tuple[Any, ...],
    box: Box | None,
    deadline: float,
    watchers: Sequence[Watcher],
    progress: Progress | None,
) -> dict[str, Any] | None:
    """The fields of a result, or None if `auto` had better use another method."""
    unit_free, is_automatic = limits[0] is None, _own_name(method) == "auto"
    habits = {"unit_free": unit_free, "gives_up_if_slow": unit_free or is_automatic, "pauses": bool(watchers)}
    try:
        loop = loop_with(*limits, **habits)
    except TypeError:  # an unhashable option, which the reader will name
        read_limits(*limits)
        raise
    if residuals.has_offset and watchers:
        watchers = [_with_offset(ev, watchers)]
    solver = take_solver(residuals)
    try:
        reason = solver.run(loop, ffi.from_buffer("double[]", start), box, deadline, watchers, progress)
        if reason == "not-finite" and not np.isfinite(start).all():
            raise refuse_start(start)
        x, g = (view(vector, start.size).copy() for vector in (solver.report.x, solver.report.g))
        result = fields_of(solver, loop, reason, x, g)
    finally:
        residuals.idle.append(solver)
    result["variables"] = unpack(x, ev._binding.values.shapes)
    if reason == "not-finite":
        return None if is_automatic else _refuse_or_explain(ev, result, box)
    if residuals.has_offset:
        result["fun"] = ev.value(x)
    return result


def wants_finish(result: dict[str, Any], method: Any, gtol: float | None) -> bool:
    """Whether the Jacobian alone could not show x to be a minimum, and another method may take over."""
    return result["reason"] == "line-search-failed" and (gtol is None or _own_name(method) == "auto")


def fields_of(solver: Solver, loop: Loop, reason: str, x: Any, g: Any) -> dict[str, Any]:
    """What every result says, of the solver's latest run."""
    result = describe(loop, solver.report, reason, x, g)
    if reason == "line-search-failed":
        result["message"] = (
            f"No step lowers f, and the gradient's norm is {result['gradient_norm']:.3g}. "
            "Rounding or a kink may hide further progress. Raise gtol, or leave it out."
        )
    elif reason == "converged" and not loop.unit_free and solver.state.is_far:
        result["message"] += (
            " But the next step would still change x: gtol is too large for these units. "
            "Without a gtol, the test does not depend on them."
        )
    return result


def _with_offset(ev: Any, watchers: Sequence[Watcher]) -> Watcher:
    def watch_all(report: Any) -> None:
        report.f = ev.value(view(report.x, ev.size))
        for watch in watchers:
            watch(report)

    return watch_all


def _refuse_or_explain(ev: Any, result: dict[str, Any], box: Box | None) -> dict[str, Any]:
    if np.isfinite(ev.value(result["x"])) and np.isfinite(ev.gradient(result["x"])).all():
        raise InputError(
            f"{LEVENBERG_MARQUARDT} cannot start: f is finite, but a residual or its derivative is not. "
            "Probably a square has a negative weight. Correct it, or use method='auto'."
        )
    explain_not_finite(ev, result, box)
    return result


def explain_not_finite(ev: Any, result: dict[str, Any], box: Box | None) -> None:
    """Add the term that is to blame to the message."""
    from symcg.solve.diagnosis import Ending, review

    review(ev, result, result["x"], Ending(False, False, False, np.zeros(ev.size)), box)
