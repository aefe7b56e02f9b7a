"""After a solve of a formula: the true cause of a failure, and a second look at a doubtful success."""

import math
from typing import Any, NamedTuple

import numpy as np

from symcg.model.bounds import Box
from symcg.model.packing import entry_name
from symcg.solve import terms
from symcg.solve.bounded import Face
from symcg.solve.outcome import fail
from symcg.solve.surroundings import Surroundings

_MOST_NAMES = 4
_KINK_WIDTHS = (1e-12, 1e-9, 1e-6)  # relative to the unknowns
_FAR = 1e-3  # from a minimum, likewise


class Ending(NamedTuple):
    """What the C loop knows beyond the result."""

    unit_free: bool
    is_flat: bool
    is_settled: bool
    direction: np.ndarray  # the last


def review(
    ev: Any, result: dict[str, Any], start: np.ndarray, ending: Ending, box: Box | None
) -> np.ndarray | None:
    """Correct the result's `reason` and `message`. Returns a point to go on from, if one turns up."""
    with np.errstate(all="ignore"):
        if result["reason"] == "not-finite":
            _explain_not_finite(ev, result, box)
            return None
        face = Face(ev, box, result["x"], result["jac"])
        if not face.size:
            return None
        around = Surroundings(face, result["x"], result["fun"], result["jac"], start)
        ending = ending._replace(direction=ending.direction[face.free])
        if not result["success"]:
            _explain_failure(around, result, ending)
            return around.behind_the_start() if result["reason"] == "run-away" else None
        if ending.unit_free:
            return _review_success(around, result, ending)
        if _falls_on(around):
            result["message"] += (
                " But f keeps falling beyond this point, which is no minimum: gtol is too large for these "
                'units. With method="auto" and no gtol, the test does not depend on them.'
            )
    return None


def _names(around: Surroundings, chosen: np.ndarray) -> str:
    binding = around.binding
    places = np.arange(around.ev.ev.size)[around.ev.free][chosen][:_MOST_NAMES]
    names = [entry_name(place, binding.values.shapes, binding.program.base) for place in places]
    others = np.count_nonzero(chosen) - _MOST_NAMES
    return ", ".join(names) + (f" and {others} more" if others > 0 else "")


def _falls_on(around: Surroundings) -> bool:
    """Whether the slope of some unknown hardly changes over a good share of its size."""
    if not around.g.any():
        return False
    step = -_FAR * np.sign(around.g) * around.sizes
    leading = np.argmin(step * around.g)
    point = around.x.copy()
    point[leading] += step[leading]
    return bool(around.ev.gradient(point)[leading] / around.g[leading] > 0.5)


def _review_success(around: Surroundings, result: dict[str, Any], ending: Ending) -> np.ndarray | None:
    binding = around.binding
    flat = around.flat_directions() if ending.is_flat else []
    if _name_run_away(around, result, [*flat, ending.direction]):
        return around.behind_the_start()
    # At a kink the derivatives are a convention, so a start that never moved may be on a ridge.
    on_kink = not result["nit"] and terms.has_kinks(binding)
    others = [around.sizes, around.sizes * around.pattern] if on_kink or len(flat) > 1 else []
    level, valley = np.zeros(around.x.size, bool), np.zeros(around.x.size, bool)
    uncurved = around.uncurved()
    for direction in [*flat, *others]:
        sides = [around.first_change(direction), around.first_change(-direction)]
        change, point = min(sides, key=lambda side: side[0])
        if change < 0 and _is_real_fall(around, change, point):
            fail(result, "plateau", "This point is no minimum, though f is level here. Start elsewhere.")
            return around.ev.whole(point)
        if any(direction is each for each in flat):
            involved = around.involved(direction)
            reach = max(np.max(abs(point - around.x) / around.sizes) for _, point in sides)
            if not uncurved[involved].all():
                valley |= involved & (np.count_nonzero(involved) > 1)
            elif change == 0 or reach > _FAR:
                level |= involved
    if level.any() and (term := terms.level_term(binding, around.ev.whole(around.x))):
        fail(
            result,
            "plateau",
            f"This is a plateau, not a minimum: f no longer responds to {_names(around, level)}, since "
            f"{term.text} has levelled off. Start nearer to the answer.",
        )
    elif (level | valley).any():
        result["message"] += (
            f" It is not unique: f is flat along a valley in {_names(around, level | valley)}. "
            "Fix an unknown, or add data or a penalty."
        )
    elif ending.is_settled:
        result["message"] = (
            "f has stopped falling and its gradient is within 1e-06, but the minimum is so flat that x is "
            "poorly determined."
        )
    return None


def _is_real_fall(around: Surroundings, change: float, point: np.ndarray) -> bool:
    """Along a valley, f changes by the rounding of its terms, whose size a move across it shows."""
    across = around.value(
        around.x + abs(point - around.x) * around.pattern + _FAR * around.x * around.pattern
    )
    return not -change < 1e-8 * (across - around.f) or not math.isfinite(across)


def _name_run_away(around: Surroundings, result: dict[str, Any], directions: list[np.ndarray]) -> bool:
    moved, binding = around.x - around.start, around.binding
    for direction in [*directions, moved * around.uncurved(), moved, around.x]:
        involved = around.runs_away(direction)
        if involved is None:
            continue
        is_hinge = terms.has_kinks(binding) and not around.g[involved].any()
        if is_hinge and not terms.level_term(binding, around.ev.whole(around.x)):
            continue
        fail(
            result,
            "run-away",
            f"There is no minimum this way: f only levels off, or keeps falling, as "
            f"{_names(around, involved)} run{'s' if involved.sum() == 1 else ''} away to infinity. "
            "Add a penalty, simplify the model, or start elsewhere.",
        )
        return True
    return False


def _explain_failure(around: Surroundings, result: dict[str, Any], ending: Ending) -> None:
    binding = around.binding
    downhill = -np.sign(around.g) * around.sizes
    at_limit = result["reason"] != "line-search-failed"
    opening = result["message"] if at_limit else "The line search failed."
    for direction in () if at_limit else (ending.direction, downhill):
        beyond = around.nearest_not_finite(direction)
        if beyond is not None and (term := terms.not_finite_term(binding, beyond)):
            result["message"] = f"{opening} {_not_finite_cause(term, 'just beyond this point')}"
            return
    for width in _KINK_WIDTHS:
        for offset in (width * downhill, width * around.sizes * around.pattern):
            points = [around.ev.whole(around.x + side * offset) for side in (-1, 0, 1)]
            if _slope_jumps(around, offset) and (term := terms.kinked_term(binding, points)):
                result["message"] = (
                    f"{opening} x is on a kink of {term.text}, where f has no gradient, and may not be the "
                    "minimum. Smooth the kink, as sqrt(u^2 + c^2) does abs(u), and shrink c in a few solves."
                )
                return
    if ending.unit_free:
        _name_run_away(around, result, [ending.direction])


def _slope_jumps(around: Surroundings, offset: np.ndarray) -> bool:
    """A smooth slope changes in proportion to the distance, as at the seam of Huber's loss."""

    def change_over(step: np.ndarray) -> float:
        return abs((around.ev.gradient(around.x + step) - around.ev.gradient(around.x - step)) @ offset)

    is_in_range = np.isfinite(abs(around.x) + 100 * abs(offset)).all()
    return bool(is_in_range) and not 10 * change_over(offset) <= change_over(100 * offset)


def _not_finite_cause(term: terms.Term, where: str) -> str:
    if term.overflows:
        return (
            f"The term {term.text} overflows {where}. Rescale the unknowns or the data, or start elsewhere."
        )
    return (
        f"The term {term.text} is past the edge of its domain {where}. Keep it inside with bounds, "
        "change variables, as in s = exp(u) for a positive s, or check that row of the data."
    )


def _explain_not_finite(ev: Any, result: dict[str, Any], box: Box | None) -> None:
    x = result["x"]
    if not np.isfinite(x).all():
        return
    nudge = 1e-9 * np.where(x == 0, 1, x)  # where only the gradient is not finite, x is on the very edge
    for point, where in ((x, "there"), (x - nudge, "just beside it"), (x + nudge, "just beside it")):
        if term := terms.not_finite_term(ev._binding, point if box is None else box.nearest(point)):
            result["message"] += " " + _not_finite_cause(term, where)
            return
