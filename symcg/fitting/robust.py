"""Losses that discount outliers, by iteratively reweighted least squares. They are SciPy's, by name."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from symcg.errors import InputError
from symcg.fitting.regression import Limits, Regression
from symcg.model.bounds import Box
from symcg.solve.outcome import fail
from symcg.text.names import resolve

Curve = Callable[[np.ndarray], np.ndarray]


class Loss(NamedTuple):
    """Functions of z, the squared residual over the squared scale."""

    value: Curve
    weight: Curve  # the derivative of the value
    curvature: Curve  # half the second derivative by the residual
    tuning: float  # the scale, in standard deviations, that keeps 95% efficiency on normal errors


_LOSSES = {
    "huber": Loss(
        lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
        lambda z: 1 / np.sqrt(np.maximum(z, 1)),
        lambda z: 1.0 * (z <= 1),
        1.345,
    ),
    "soft_l1": Loss(
        lambda z: 2 * z / (1 + np.sqrt(1 + z)), lambda z: (1 + z) ** -0.5, lambda z: (1 + z) ** -1.5, 1.287
    ),
    "cauchy": Loss(np.log1p, lambda z: 1 / (1 + z), lambda z: (1 - z) / (1 + z) ** 2, 2.385),
}
_DEVIATION_PER_MEDIAN = 1.4826  # of the magnitude of a normal error
_MOST_ROUNDS, _SETTLED = 500, 1e-9
# Where most rows fit exactly, the scale would shrink until rounding decided the weights.
_LEAST_SCALE = 1e-6  # of the first one


def read_loss(name: Any, f_scale: Any) -> Loss | None:
    name = resolve(str(name), ["linear", *_LOSSES], "loss")
    if f_scale is not None and not (isinstance(f_scale, int | float) and 0 < f_scale < math.inf):
        raise InputError(f"f_scale must be a positive number, not {f_scale!r}. Leave it out to estimate it.")
    return _LOSSES.get(name)


def reweighted(
    regression: Regression,
    result: dict[str, Any],
    loss: Loss,
    f_scale: float | None,
    box: Box | None,
    limits: Limits,
    deadline: float,
) -> tuple[dict[str, Any], float]:
    """Go on from a least-squares fit. Also returns the sum of squares that gives Huber's standard errors.

    The solver is left at the last point, with the weights that it had at first.
    """
    weights, solver = regression.table[-1], regression.solver
    given, factors = weights.copy(), np.ones(regression.rows)
    counts = {name: result[name] for name in ("nit", "nfev", "njev", "nhev", "trials")}
    least_scale = 0.0
    for _ in range(_MOST_ROUNDS):
        residuals = solver.residuals() / factors
        scale = f_scale or max(loss.tuning * _DEVIATION_PER_MEDIAN * np.median(abs(residuals)), least_scale)
        scale = scale or abs(residuals).max() or 1.0
        least_scale = least_scale or _LEAST_SCALE * scale
        z = (residuals / scale) ** 2
        before, factors = factors, np.sqrt(loss.weight(z))
        if abs(factors - before).max() <= _SETTLED or not result["success"]:
            break
        np.multiply(given, factors, out=weights)
        regression.note_new_data()
        result = regression.solve(regression.point().tolist(), box, limits, deadline)
        counts = {name: count + result[name] for name, count in counts.items()}
    else:
        fail(result, "max-iterations", "The weights of the robust loss did not settle. Give f_scale.")
    result |= counts | {"fun": scale**2 * float(loss.value(z).sum()), "f_scale": float(scale)}
    result["jac"] = solver.gradient()
    weights[:] = given
    regression.note_new_data()
    regression.move_to(regression.point().tolist(), box)
    return result, float(((loss.weight(z) * residuals) ** 2).sum() / loss.curvature(z).mean() ** 2)
