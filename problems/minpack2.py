"""The five MINPACK-2 applications: linear finite elements on a rectangle with nx by ny interior nodes.

Node (i, j) is x[j, i], so that i runs fastest in the flat order, as in MINPACK-2.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from numpy.typing import NDArray
from sympy import Expr, Max, Min, Piecewise, Rational, Sum, cos, exp, pi, sin, sqrt

from symcg.problems.notation import Definition, i, j

nx, ny = sp.symbols("nx ny", integer=True)
x = sp.IndexedBase("x", shape=(ny, nx))


class _Grid:
    def __init__(self, width: Expr = 1, height: Expr = 1) -> None:
        self.hx, self.hy = width / (nx + 1), height / (ny + 1)
        self.distance = Min(Min(i, nx + 1 - i) * self.hx, Min(j, ny + 1 - j) * self.hy)  # to the boundary

    def over_triangles(self, integrand: Callable[[Expr, int], Expr]) -> Expr:
        """The integral of `integrand(q, side)`, where q is the squared slope on a triangle.

        Its vertices are (i, j), (i + side, j) and (i, j + side): side is 1 if it is a lower one, else -1.
        """

        def term(side: int) -> Expr:
            q = (x[j, i + side] - x[j, i]) ** 2 / self.hx**2 + (x[j + side, i] - x[j, i]) ** 2 / self.hy**2
            return integrand(q, side)

        lower = Sum(term(1), (i, 0, nx), (j, 0, ny))
        upper = Sum(term(-1), (i, 1, nx + 1), (j, 1, ny + 1))
        return self.hx * self.hy / 2 * (lower + upper)

    def over_nodes(self, integrand: Expr) -> Expr:
        return self.hx * self.hy * Sum(integrand, (i, 1, nx), (j, 1, ny))


def _on_grid(objective: Expr, start: Expr, boundary: Expr = 0, **options: Any) -> Definition:
    return Definition(objective, sp.Lambda((j, i), start), x, {"boundary": boundary, **options})


def minpack2_torsion() -> Definition:
    grid, c = _Grid(), 5
    energy = grid.over_triangles(lambda q, side: q) / 2
    return _on_grid(energy - c * grid.over_nodes(x[j, i]), start=grid.distance)


def minpack2_journal_bearing() -> Definition:
    b, eps = 10, Rational(1, 10)
    grid = _Grid(2 * pi, 2 * b)

    def w(i: Expr) -> Expr:
        return (1 + eps * cos(i * grid.hx)) ** 3

    energy = grid.over_triangles(lambda q, side: (2 * w(i) + w(i + side)) * q / 3) / 2
    load = eps * grid.over_nodes(sin(i * grid.hx) * x[j, i])
    return _on_grid(energy - load, start=Max(sin(i * grid.hx), 0))


def minpack2_torsion_bounded() -> Definition:
    distance = _Grid().distance
    return _within(minpack2_torsion(), sp.Lambda((j, i), -distance), sp.Lambda((j, i), distance))


def minpack2_journal_bearing_bounded() -> Definition:
    return _within(minpack2_journal_bearing(), 0, None)


def _within(definition: Definition, lower: Any, upper: Any) -> Definition:
    return replace(definition, options=definition.options | {"bounds": {x: (lower, upper)}})


def minpack2_optimal_design() -> Definition:
    grid, lam, mu1, mu2 = _Grid(), Rational(8, 1000), 1, 2
    t1, t2 = sqrt(2 * lam * mu1 / mu2), sqrt(2 * lam * mu2 / mu1)

    def psi(q: Expr, side: int) -> Expr:
        return Piecewise(
            (mu2 * q / 2, q <= t1**2),
            (mu2 * t1 * sqrt(q) - lam * mu1, q < t2**2),
            (mu1 * q / 2 + lam * (mu2 - mu1), True),
        )

    return _on_grid(grid.over_triangles(psi) + grid.over_nodes(x[j, i]), start=-(grid.distance**2))


def minpack2_combustion() -> Definition:
    grid, lam = _Grid(), Rational(5)
    energy = grid.over_triangles(lambda q, side: q) / 2
    # The mean of exp over each triangle's vertices, gathered by node. The boundary nodes give the constant.
    heat = grid.over_nodes(exp(x[j, i])) + grid.hx * grid.hy * (nx + ny + 1)
    return _on_grid(energy - lam * heat, start=lam / (lam + 1) * sqrt(grid.distance))


def minpack2_minimal_surface() -> Definition:
    grid = _Grid()
    # A side runs from corner to corner, so node k of it is entry k + 1.
    bottom, top = (sp.IndexedBase(name, shape=(nx + 2,)) for name in ("bottom", "top"))
    left, right = (sp.IndexedBase(name, shape=(ny + 2,)) for name in ("left", "right"))
    edge = Piecewise((bottom[i + 1], j < 1), (top[i + 1], j > ny), (left[j + 1], i < 1), (right[j + 1], True))
    upwards = (1 - j * grid.hy) * bottom[i + 1] + j * grid.hy * top[i + 1]
    across = (1 - i * grid.hx) * left[j + 1] + i * grid.hx * right[j + 1]
    sides = (bottom, top, left, right)
    return _on_grid(
        grid.over_triangles(lambda q, side: sqrt(1 + q)),
        start=(upwards + across) / 2,
        boundary=sp.Lambda((j, i), edge),
        parameters=sides,
        defaults={side.name: partial(_enneper_side, side.name) for side in sides},
    )


def _enneper_side(side: str, nx: int, ny: int) -> NDArray[np.float64]:
    """The height of Enneper's surface along one side of the square from -1/2 to 1/2."""
    along = np.linspace(-0.5, 0.5, (nx if side in ("bottom", "top") else ny) + 2)
    fixed = np.full_like(along, -0.5 if side in ("bottom", "left") else 0.5)
    east, north = (along, fixed) if side in ("bottom", "top") else (fixed, along)
    p, q = east, -north
    # Newton's method, stopped where MINPACK-2 stops it, so that values agree with that code to rounding.
    for _ in range(5):
        r1, r2 = p + p * q**2 - p**3 / 3 - east, -q - p**2 * q + q**3 / 3 - north
        a, b, d = 1 + q**2 - p**2, 2 * p * q, -1 - p**2 + q**2
        scale = (np.hypot(r1, r2) > 1e-10) / (a * d + b**2)
        p, q = p - scale * (d * r1 - b * r2), q - scale * (b * r1 + a * r2)
    return p**2 - q**2
