"""Driving the C loop in slices, and serving what it asks for between them."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

import numpy as np

from symcg.errors import SymcgError
from symcg.model.packing import unpack
from symcg.native.library import ffi
from symcg.solve import workspace
from symcg.solve.constants import names
from symcg.solve.functions import Function, refuse_start
from symcg.solve.loop import Loop
from symcg.solve.outcome import REASONS, describe
from symcg.solve.policy import Traits
from symcg.solve.preconditioners import Loan
from symcg.solve.watchers import Stop, Watcher

Progress = Callable[[int, float, float], object]

_SLICE = 0.1  # seconds, after which Python gets to see Ctrl-C
_TELLING_FACTOR = 1e3
_DOUBLES = ffi.typeof("double[]")


def run(
    loop: Loop,
    target: Any,
    traits: Traits,
    start: np.ndarray,
    time_limit: float = math.inf,
    watchers: Sequence[Watcher] = (),
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Solve from `start`, which has the target's size. The target is an evaluator or a Function.

    A result that has `next_start` ended on a level or ran away, and the caller may go on from there.
    """
    library, size, kernels = loop.library, start.size, loop.kernels_at(start.size)
    binding = None if type(target) is Function else target._binding
    loan = None if loop.algorithm.preconditioner is None else Loan(binding, loop.algorithm.preconditioner)
    space = workspace.take(binding, loop, size)
    report, reason = space.solver, None
    x, g = workspace.new_vector(space, size), workspace.new_vector(space, size)
    objective = ffi.NULL if binding is None else binding.acquire(*kernels)
    try:
        shown = monotonic()
        deadline = shown + time_limit
        event = library.symcg_start(
            report,
            loop.settings,
            objective,
            size,
            ffi.from_buffer(_DOUBLES, start),
            ffi.from_buffer(_DOUBLES, x),
            ffi.from_buffer(_DOUBLES, g),
            space.vectors,
            traits.is_sum_of_squares,
            traits.least_outlook,
            _SLICE if time_limit > _SLICE else time_limit,
        )
        while event != library.SYMCG_DONE:
            now = monotonic()
            if loan is not None:
                loan.reraise()
            if event == library.SYMCG_STEPPED:
                for watch in watchers:
                    watch(report)
            if progress is not None and now - shown >= _SLICE and report.gradients:
                progress(report.iterations, report.f, report.gradient_norm)
                shown = now
            if now >= deadline and report.gradients:
                reason = "time-limit"
                break
            if event == library.SYMCG_NEEDS_GRADIENT:
                value, gradient = target(workspace.view(library.symcg_trial_point(report), size))
                event = library.symcg_supply(report, value, ffi.from_buffer(_DOUBLES, gradient))
                continue
            if event == library.SYMCG_NEEDS_PRECONDITIONER and binding is not None:
                loan = loan or Loan(binding, None)
                offered, ask_again_at, needed = loan.answer(report.outlook)
                kernels += needed
                old, objective = objective, ffi.NULL
                binding.release(old)
                objective = binding.acquire(*kernels)
                library.symcg_offer(report, objective, offered, ask_again_at)
            elif event not in (library.SYMCG_RUNNING, library.SYMCG_STEPPED) and binding is not None:
                wanted = (*kernels, "diagonal" if event == library.SYMCG_NEEDS_DIAGONAL else "hessp")
                with suppress(SymcgError):  # the automatic method can do without
                    binding.prebuild(*wanted)
                    kernels = wanted
                old, objective = objective, ffi.NULL
                binding.release(old)
                objective = binding.acquire(*kernels)
                library.symcg_equip(report, objective, event, kernels is wanted)
            event = library.symcg_resume(report, min(_SLICE, deadline - now))
    except Stop:
        reason = "stopped"
    finally:
        if reason is not None and library.symcg_interrupt(report) and reason == "time-limit":
            reason = None
        if binding is not None and objective:
            binding.release(objective)
    if reason is None:
        if report.outcome == library.SYMCG_BAD_START:
            raise refuse_start(start)
        reason = REASONS[names("symcg_outcome")[report.outcome]]
    result = describe(loop, report, reason, x, g)
    if loan is not None:
        loan.give_back(report, result)
    if binding is not None:
        result["variables"] = unpack(x, binding.values.shapes)
        if _is_in_doubt(loop, report, reason):
            _review(loop, report, target, start if loop.earlier_start is None else loop.earlier_start, result)
    workspace.give_back(binding, space)
    return result


def _is_in_doubt(loop: Loop, report: Any, reason: str) -> bool:
    if reason != "converged":
        return reason in ("line-search-failed", "not-finite") or (
            reason == "max-iterations" and loop.unit_free and report.finish_at >= 0
        )
    if loop.unit_free:
        return bool(
            report.is_flat or report.is_settled or not (report.iterations or loop.earlier_start is not None)
        )
    # gtol may not suit the units if the gradient has hardly fallen, or the curvature is slight.
    return report.gradient_norm * _TELLING_FACTOR > report.start_norm or report.alpha > _TELLING_FACTOR


def _review(loop: Loop, report: Any, target: Any, start: np.ndarray, result: dict[str, Any]) -> None:
    from symcg.solve.diagnosis import Ending, review

    has_direction = report.iterations or report.trials or (loop.unit_free and report.hessians)
    direction = np.nan_to_num(workspace.view(report.d, start.size)) if has_direction else np.zeros(start.size)
    ending = Ending(loop.unit_free, bool(report.is_flat), bool(report.is_settled), direction)
    if (point := review(target, result, start, ending, loop.box)) is not None:
        result["next_start"] = point
