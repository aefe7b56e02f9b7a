"""A solve that takes more than one run of the C loop. The runs share its limits, and their counts add up."""

from collections.abc import Sequence
from time import monotonic
from typing import Any, NamedTuple

import numpy as np

from symcg.solve.loop import Loop
from symcg.solve.outcome import fail
from symcg.solve.policy import traits_of
from symcg.solve.run import Progress, run
from symcg.solve.watchers import Watcher

_MOST_JUMPS = 5
_COUNTS = ("nit", "nfev", "njev", "nhev", "trials", "restarts", "replaced", "short_steps")


class Continuation(NamedTuple):
    loop: Loop  # with the limits of the whole solve
    target: Any
    deadline: float
    watchers: Sequence[Watcher]
    progress: Progress | None

    def finish(self, result: dict[str, Any], start: np.ndarray) -> dict[str, Any]:
        """Put the end of another method, which began at `start`, through the checks of a unit-free solve."""
        checked = self.go_on(self._run_after(result, result["x"], earlier_start=start))
        return checked | {name: result[name] for name in ("method", "line_search")}

    def go_on(self, result: dict[str, Any]) -> dict[str, Any]:
        """Solve again from each point that a closer look at the end has found. The jump is an iteration."""
        for _ in range(_MOST_JUMPS):
            if "next_start" not in result:
                break
            earlier, result = result, self._run_after(result, result.pop("next_start"), earlier_start=None)
            # A minimum elsewhere is no answer if running away is better.
            if earlier["reason"] == "run-away" and not (
                result["success"] and result["fun"] <= earlier["fun"]
            ):
                return earlier | {count: result[count] for count in _COUNTS}
        result.pop("next_start", None)
        return result

    def _run_after(
        self, result: dict[str, Any], start: np.ndarray, earlier_start: np.ndarray | None
    ) -> dict[str, Any]:
        limits, is_jump = self.loop.settings.stopping, earlier_start is None
        done = result["nit"] + is_jump
        iterations = limits.max_iterations - done
        sweeps = limits.max_evaluations - result["nfev"] - result["nhev"]
        if iterations < 0 or sweeps < 1:
            reason, limit = ("max-iterations", "maxiter") if iterations < 0 else ("max-evaluations", "maxfev")
            fail(
                stopped := dict(result), reason, f"Stopped before x was shown to be a minimum. Raise {limit}."
            )
            return stopped
        loop = self.loop.continuing(iterations, sweeps, earlier_start)
        watchers = [_counting_from(done, watch, is_jump) for watch in self.watchers]
        seconds = max(self.deadline - monotonic(), 0)
        later = run(loop, self.target, traits_of(self.target), start, seconds, watchers, self.progress)
        added = later["stages"] if is_jump else later["stages"][1:]
        later["stages"] = result["stages"] + [(done + at, stage) for at, stage in added]
        if not later["nit"]:
            later["step_kind"] = result["step_kind"]
        for left, whole in ((iterations, limits.max_iterations), (sweeps, limits.max_evaluations)):
            later["message"] = later["message"].replace(f"limit of {left} ", f"limit of {whole} ", 1)
        later |= {count: result[count] + later[count] for count in _COUNTS}
        later["nit"] += is_jump
        return later


def _counting_from(done: int, watch: Watcher, shows_start: bool) -> Watcher:
    def shifted(report: Any) -> None:
        if report.iterations or shows_start:
            report.iterations += done
            try:
                watch(report)
            finally:
                report.iterations -= done

    return shifted
