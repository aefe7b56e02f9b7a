"""What f does around the end of a solve, along directions in which its derivatives there say nothing."""

import math

import numpy as np

from symcg.solve.bounded import Face
from symcg.solve.classify import scaled_spectrum
from symcg.solve.constants import few_unknowns

_NOISE = 1e-13  # in f, relative to f
_UNDERFLOWING = 1e-280
_FAR_OUT = 1e150
# Relative to the sizes of the unknowns. One that is 0 has no size, so the range is wide.
_WALK = 2.0 ** np.arange(-40, 41)
# A direction's entries count if they are at least this share of its largest, relative to their unknowns.
_SHARE_THAT_COUNTS = 1e-4


class Surroundings:
    def __init__(self, face: Face, x: np.ndarray, f: float, g: np.ndarray, start: np.ndarray) -> None:
        """The arrays have every entry. From here on, a point has only those of the face."""
        x, g, start = x[face.free], g[face.free], start[face.free]
        self.ev, self.x, self.f, self.g, self.start = face, x, f, g, start
        self.binding = face.ev._binding
        sizes = np.maximum(abs(x), abs(start))
        self.sizes = np.where(sizes > 0, sizes, 1.0)
        self.pattern = np.sin(np.arange(1, x.size + 1) ** 2.0)  # like random, and the same every time

    def value(self, point: np.ndarray) -> float:
        return self.ev.value(point) if np.isfinite(point).all() else math.nan

    def uncurved(self) -> np.ndarray:
        """Which unknowns have no first or second derivative that a double can hold."""
        product = self.ev.hessp(self.x, self.pattern)
        return ~(abs(product) > _UNDERFLOWING) & (abs(self.g) < _UNDERFLOWING)

    def flat_directions(self) -> list[np.ndarray]:
        """Those whose curvature is not clearly positive. With many unknowns, only uncurved ones are found."""
        if self.x.size <= few_unknowns():
            curvatures, errors, directions = scaled_spectrum(self.ev, self.x, self.g)
            return list(directions[~(curvatures > errors)])
        uncurved = self.uncurved()
        return [uncurved * self.sizes, uncurved * self.sizes * self.pattern] if uncurved.any() else []

    def involved(self, direction: np.ndarray) -> np.ndarray:
        shares = abs(direction) / self.sizes
        return shares > _SHARE_THAT_COUNTS * shares.max()

    def first_change(self, direction: np.ndarray) -> tuple[float, np.ndarray]:
        """The nearest change of f along a direction that is no rounding, and where. It is 0 if none shows."""
        step = direction / np.max(abs(direction) / self.sizes)
        # Where the slope is exactly 0, any slope counts, and shows even what is lost in a large f.
        slope_tells = not self.g[step != 0].any() and np.count_nonzero(step) == 1
        for length in _WALK:
            point = self.x + length * step
            change = self.value(point) - self.f
            if math.isnan(change):
                return math.inf, point
            if abs(change) > _NOISE * abs(self.f):
                return change, point
            if slope_tells and abs(slope := length * (self.ev.gradient(point) @ step)) > 0:
                return slope, point
        return 0.0, self.x

    def runs_away(self, direction: np.ndarray) -> np.ndarray | None:
        """The unknowns that move, if f has fallen along this line and never rises again further out."""
        moved = self.x - self.start
        if (is_far := abs(self.x) > _FAR_OUT).any() and abs(moved[is_far]).max() > _FAR_OUT:
            return is_far
        involved = self.involved(direction)
        leading = np.argmax(abs(direction) / self.sizes)
        if not involved.any() or not moved[leading]:
            return None
        stride = involved * direction * (moved[leading] / direction[leading])
        fallen = self.value(self.x - stride) - self.f
        if fallen <= _NOISE * abs(self.f):
            return None
        ceiling = self.f + _NOISE * abs(self.f) + (_NOISE**2 * fallen if math.isfinite(fallen) else 0)
        lengths = (1e-3, 0.1, 1, 10, 1e3, 1e6)
        return involved if all(self.value(self.x + t * stride) <= ceiling for t in lengths) else None

    def behind_the_start(self) -> np.ndarray | None:
        """A whole point below the start, the other way from x. The start may have been just past a ridge."""
        back = np.sign(self.start - self.x) * abs(self.start)
        points = [self.start + share * back for share in (0, 0.5, 1, 2)]
        lowest = int(np.argmin(np.nan_to_num([self.value(point) for point in points], nan=np.inf)))
        return self.ev.whole(points[lowest]) if lowest else None

    def nearest_not_finite(self, direction: np.ndarray) -> np.ndarray | None:
        """A whole point just beyond x where f is not finite."""
        if not direction.any():
            return None
        step = direction / np.max(abs(direction) / self.sizes)
        points = (self.x + length * step for length in (1e-15, 1e-12, 1e-9, 1e-6))
        whole = map(self.ev.whole, points)
        return next((point for point in whole if not math.isfinite(self.ev.ev.value(point))), None)
