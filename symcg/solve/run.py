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
from symcg.solve.watchers import Stop, Watcher

Progress = Callable[[int, float, float], object]

_SLICE = 0.1  # seconds, after which Python gets to see Ctrl-C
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
    """Solve from `start`, which has the target's size. The target is an evaluator or a Function."""
    library, size, kernels = loop.library, start.size, loop.kernels
    binding = None if type(target) is Function else target._binding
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
            _SLICE if time_limit > _SLICE else time_limit,
        )
        while event != library.SYMCG_DONE:
            now = monotonic()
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
            if event not in (library.SYMCG_RUNNING, library.SYMCG_STEPPED) and binding is not None:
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
    if binding is not None:
        result["variables"] = unpack(x, binding.values.shapes)
    workspace.give_back(binding, space)
    return result
