"""A polynomial with the values and gradients of a witness."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import sympy as sp

_MOST_INCREASES = 40


def interpolate(
    points: Sequence[Sequence[Any]], values: Sequence[Any], gradients: Sequence[Sequence[Any]]
) -> tuple[sp.Expr, list[sp.Symbol]]:
    """Hermite interpolation, plus a penalty that keeps the sum bounded below.

    The penalty is zero and flat at each point. Its weight is raised until each step that ends on a zero
    slope ends on the lowest point of its ray.
    """
    x = sp.Matrix(sp.symbols(f"x1:{len(points[0]) + 1}", real=True))
    nodes = [sp.Matrix(list(map(_rational, point))) for point in points]
    slopes = [sp.Matrix(list(map(_rational, gradient))) for gradient in gradients]
    heights = list(map(_rational, values))
    fit = _hermite(x, nodes, heights, slopes)
    penalty = sp.Mul(*(_square(x - node) for node in nodes))

    # Along the ray of each exact step, both terms have a double root at t = 1, which is divided out.
    t = sp.Dummy("t")
    double_root = sp.Poly((t - 1) ** 2, t)
    rays = []
    for k in range(1, len(nodes)):
        step = nodes[k] - nodes[k - 1]
        if slopes[k].dot(step) == 0 and values[k] < values[k - 1]:
            ray = dict(zip(x, nodes[k - 1] + t * step, strict=True))
            excess = sp.Poly(fit.xreplace(ray) - heights[k], t)
            rise = sp.Poly(penalty.xreplace(ray), t)
            rays.append((excess.quo(double_root), rise.quo(double_root)))
    weight = _initial_weight(nodes, slopes)
    for _ in range(_MOST_INCREASES):
        if all((excess + weight * rise).count_roots(0) == 0 for excess, rise in rays):
            break
        weight *= 4
    return fit + weight * penalty, list(x)


def _hermite(
    x: sp.Matrix, points: list[sp.Matrix], values: list[sp.Rational], gradients: list[sp.Matrix]
) -> sp.Expr:
    """Each point adds a linear function times a polynomial that is 1 there, and zero and flat at the rest."""
    fit = sp.S.Zero
    for point, value, gradient in zip(points, values, gradients, strict=True):
        others = [other for other in points if other != point]
        basis = sp.Mul(*(_square(x - other) / _square(point - other) for other in others))
        basis_gradient = sum((2 * (point - other) / _square(point - other) for other in others), 0 * point)
        slope = gradient - value * basis_gradient
        fit += basis * (value + sum(rate * (xi - at) for rate, xi, at in zip(slope, x, point, strict=True)))
    return fit


def _initial_weight(points: list[sp.Matrix], gradients: list[sp.Matrix]) -> sp.Rational:
    """A power of two that makes the penalty about as steep as the gradients."""
    span = max(_square(point - points[0]) for point in points) or sp.S.One
    steepness = sp.sqrt(max(map(_square, gradients)) * span) / span ** len(points)
    return sp.Integer(2) ** int(sp.log(steepness.evalf(), 2).evalf())


def _square(vector: sp.Matrix) -> sp.Expr:
    return sp.Add(*(entry**2 for entry in vector))


def _rational(number: Any) -> sp.Rational:
    """A point with a root in it is rounded to a double, as it would be in any real run."""
    return sp.Rational(number if isinstance(number, Fraction) else float(number))
