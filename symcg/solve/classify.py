"""Whether a point is a minimum, a saddle or degenerate, from the ends of the Hessian's spectrum."""

from typing import Any

import numpy as np

from symcg.model.bounds import Box
from symcg.solve.bounded import Face

_DENSE_LIMIT = 1500
_LANCZOS_STEPS = 2000
_STEPS_ACROSS = 50
_ROUNDING = 1e-12
# Relative to a unit diagonal: the rounding for each unknown, and the least curvature that is no valley's.
_SCALED_ROUNDING, _FIRM = 1e-14, 1e-4


def classify_point(
    whole: Any, box: Box | None, x: np.ndarray, g: np.ndarray, stationary: bool
) -> dict[str, Any]:
    """`kind` is minimum, maximum, saddle, degenerate, undecided or, short of convergence, not-stationary.

    In a box it is that of the face: entries that a bound holds are left out.
    """
    ev = Face(whole, box, x, g)
    x, g = x[ev.free], g[ev.free]
    if not x.size:
        smallest, largest, kind = np.nan, np.nan, "minimum"
    elif x.size > _DENSE_LIMIT:
        smallest, largest, kind = _classify_by_lanczos(ev, x, g)
    elif np.isfinite(hessian := ev.hessian(x)).all():
        smallest, largest = np.linalg.eigvalsh(hessian)[[0, -1]]
        curvatures, errors, _ = scaled_spectrum(ev, x, g)
        if (is_negative := curvatures < -errors).any():
            kind = "maximum" if is_negative.all() else "saddle"
        else:
            kind = "minimum" if (curvatures > errors).all() else "degenerate"
    else:
        smallest, largest, kind = np.nan, np.nan, "undecided"
    return {
        "kind": kind if stationary else "not-stationary",
        "smallest_eigenvalue": float(smallest),
        "largest_eigenvalue": float(largest),
    }


def scaled_spectrum(ev: Any, x: np.ndarray, g: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The eigenvalues of the Hessian scaled to a unit diagonal, their errors, and their directions as rows.

    x only approximates the stationary point. An eigenvalue that changes by a good part of itself over a
    Newton step may be zero there: over its own step, as for x^4, or over the others', as beside a valley.
    """
    hessian = np.nan_to_num(ev.hessian(x), nan=0, posinf=0, neginf=0)
    weights = abs(hessian.diagonal())
    units = 1 / np.sqrt(np.where(weights > 1e-280, weights, 1))
    curvatures, vectors = np.linalg.eigh(units[:, None] * hessian * units)
    directions = vectors.T * units
    rounding = _SCALED_ROUNDING * x.size * max(abs(curvatures).max(), 1)
    steps = -(directions @ g) / np.where(abs(curvatures) > rounding, curvatures, np.inf)
    across = (steps * (abs(curvatures) > _FIRM)) @ directions
    errors = [
        _change_over(ev, x + across, direction, curvature)
        + _change_over(ev, x + step * direction, direction, curvature)
        for curvature, direction, step in zip(curvatures, directions, steps, strict=True)
    ]
    return curvatures, rounding + np.array(errors), directions


def _change_over(ev: Any, moved: np.ndarray, direction: np.ndarray, curvature: float) -> float:
    if not np.isfinite(moved).all():
        return np.inf
    return 3 * abs(direction @ ev.hessp(moved, direction) - curvature)


def _classify_by_lanczos(ev: Any, x: np.ndarray, g: np.ndarray) -> tuple[float, float, str]:
    from scipy.sparse.linalg import LinearOperator, minres

    smallest, largest, error, softest = _lanczos(ev, x)
    zero = _ROUNDING * max(abs(smallest), abs(largest))
    if softest is not None and smallest != 0:
        hessian = LinearOperator((x.size, x.size), lambda v: ev.hessp(x, v), dtype=float)
        across = minres(hessian, softest * (softest @ g) - g, maxiter=_STEPS_ACROSS)[0]
        zero += _change_over(ev, x + across, softest, smallest)
        zero += _change_over(ev, x - softest * (softest @ g) / smallest, softest, smallest)
    if smallest < -zero:
        return smallest, largest, "maximum" if largest + error < -zero else "saddle"
    if smallest - error > zero:
        return smallest, largest, "minimum"
    return smallest, largest, "degenerate" if smallest <= zero else "undecided"


def _lanczos(ev: Any, x: np.ndarray) -> tuple[float, float, float, np.ndarray | None]:
    """The plain three-term recurrence, in O(n) memory and a bounded number of steps."""
    from scipy.linalg import eigh_tridiagonal

    def recurrence() -> Any:
        v = np.random.default_rng(0).standard_normal(x.size)
        v, before, beta = v / np.linalg.norm(v), 0.0, 0.0
        while True:
            w = ev.hessp(x, v) - beta * before
            alpha = v @ w
            w -= alpha * v
            beta = float(np.linalg.norm(w))
            yield v, alpha, beta
            v, before = w / beta, v

    diagonal, beside = [], []
    for step, (_, alpha, beta) in enumerate(recurrence(), 1):
        if not np.isfinite(alpha + beta):
            return np.nan, np.nan, np.nan, None
        diagonal.append(alpha)
        beside.append(beta)
        last = step == _LANCZOS_STEPS or beta <= _ROUNDING * max(map(abs, diagonal))
        if last or step % 25 == 0:
            values, vectors = eigh_tridiagonal(diagonal, beside[:-1], select="i", select_range=(0, 0))
            error = beta * abs(vectors[-1, 0])
            if last or error <= 1e-3 * abs(values[0]):
                break
    # A second pass builds the eigenvector, so that the first need not store its basis.
    softest = sum(weight * v for weight, (v, _, _) in zip(vectors[:, 0], recurrence(), strict=False))
    largest = eigh_tridiagonal(diagonal, beside[:-1], eigvals_only=True)[-1]
    return values[0], largest, error, softest / np.linalg.norm(softest)
