"""What bounds add to a solve outside the C loop: the box, the start within it, and the report."""

from typing import Any

import numpy as np

from symcg.model.bounds import Box, box_of, read_limits
from symcg.model.values import box_within
from symcg.solve.functions import Function, refuse_start


def has_own_bounds(target: Any) -> bool:
    return type(target) is not Function and bool(target.problem._bounds)


def box_for(target: Any, size: int, given: Any) -> Box | None:
    """The given bounds, over the problem's own. `target` is an evaluator or a plain function."""
    limits = read_limits(given)
    binding = getattr(target, "_binding", None)
    if binding is None:
        return box_of(limits, {"x": (size,)}) if limits else None
    own = target.problem._bounds
    if limits:
        return box_within(binding.program, (*own, *limits), binding.values)
    if own and "box" not in binding.memo:
        binding.memo["box"] = box_within(binding.program, own, binding.values)
    return binding.memo.get("box")


def is_finite_anywhere(box: Box) -> bool:
    return bool(box.lower.max() > -np.inf or box.upper.min() < np.inf)


def moved_inside(box: Box, start: np.ndarray) -> np.ndarray:
    """`start` itself, if it is inside."""
    if not np.isfinite(start).all():
        raise refuse_start(start)
    return start if box.contains(start) else box.nearest(start)


def report_bounds(result: dict[str, Any], box: Box, *, start_was_moved: bool) -> None:
    result["active_mask"] = box.active_mask(result["x"])
    if count := np.count_nonzero(result["active_mask"]):
        result["message"] += f" {count:,} bound{'s are' if count > 1 else ' is'} active."
    if start_was_moved:
        result["message"] += " The start was outside the bounds, and was moved to the nearest point within."


class Face:
    """An evaluator as a function of the entries that no bound holds at a point, for a closer look there.

    It never evaluates outside the box, where its value is infinite.
    """

    def __init__(self, ev: Any, box: Box | None, x: np.ndarray, g: np.ndarray) -> None:
        self.ev, self._box, self._x = ev, box, x
        self.free: Any = slice(None) if box is None else np.flatnonzero(~box.holds(x, g))
        self.size = x[self.free].size

    def whole(self, point: np.ndarray) -> np.ndarray:
        """The nearest point of the box, with every entry."""
        return point if self._box is None else self._box.nearest(self.among(self._x, point))

    def among(self, others: np.ndarray, entries: np.ndarray) -> np.ndarray:
        merged = others.copy()
        merged[self.free] = entries
        return merged

    def contains(self, point: np.ndarray) -> bool:
        return self._box is None or self._box.contains(self.among(self._x, point))

    def value(self, point: np.ndarray) -> float:
        return self.ev.value(self.whole(point)) if self.contains(point) else np.inf

    def gradient(self, point: np.ndarray) -> np.ndarray:
        return self.ev.gradient(self.whole(point))[self.free]

    def hessp(self, point: np.ndarray, vector: np.ndarray) -> np.ndarray:
        return self.ev.hessp(self.whole(point), self.among(np.zeros(self.ev.size), vector))[self.free]

    def hessian(self, point: np.ndarray) -> np.ndarray:
        if 2 * self.size < self.ev.size:
            return np.array([self.hessp(point, unit) for unit in np.eye(self.size)])
        return self.ev.hessian(self.whole(point))[self.free][:, self.free]
