"""Ill-conditioned problems on grids, bands and meshes that are not in the library.

The thresholds of `auto` are not tuned on these, so they show how its choices carry over. Keep it that way.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.spatial

import symcg
from symcg import Problem

_CELLS = "(i, -1, m-1), (j, -1, n-1)"
_INSIDE = "(i, 0, m-1), (j, 0, n-1)"
_LINKS = "(i, 0, m-2), (j, 0, n-2)"


def _slopes(u: str = "u") -> str:
    return f"({u}[i+1,j] - {u}[i,j])^2 + ({u}[i,j+1] - {u}[i,j])^2"


def _grid(
    text: str, size: int, unknowns: str = "u", boundary: float | None = None, **data: Callable
) -> symcg.Evaluator:
    """Each of `data` is a function of the coordinates, which run from 0 to 1."""
    side = math.isqrt(size // len(unknowns))
    down, across = np.indices((side + 7, side - 7)) / side
    problem = Problem.parse(
        text, [f"{u}[m,n]" for u in unknowns], [f"{a}[m,n]" for a in data], boundary=boundary
    )
    return problem.compile({name: make(down, across) for name, make in data.items()}, m=side + 7, n=side - 7)


def _noise(like: np.ndarray, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).normal(size=like.shape)


def _picture(y: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.sin(9 * x * y) + ((x - 0.6) ** 2 + (y - 0.4) ** 2 < 0.04)


def layered_rock(size: int) -> symcg.Evaluator:
    text = f"Sum(k[i,j]*({_slopes()}), {_LINKS}) + Sum(u[i,j]^2/(m*n) - q[i,j]*u[i,j], {_INSIDE})"
    return _grid(
        text,
        size,
        k=lambda y, x: 10 ** (1.5 * np.sign(np.sin(25 * y + 4 * x))),
        q=lambda y, x: np.cos(7 * x) / 100,
    )


def fibres(size: int) -> symcg.Evaluator:
    return _grid(
        f"Sum((u[i+1,j] - u[i,j])^2/300 + (u[i,j+1] - u[i,j])^2 - u[i,j]*cos(i/40)/n, {_CELLS})",
        size,
        boundary=0,
    )


def power_law_fluid(size: int) -> symcg.Evaluator:
    return _grid(f"Sum((1/100 + n*({_slopes()}))^(3/2) - u[i,j]/n, {_CELLS})", size, boundary=0)


def inpainting(size: int) -> symcg.Evaluator:
    text = f"Sum({_slopes()}, {_LINKS}) + Sum(100*seen[i,j]*(u[i,j] - a[i,j])^2, {_INSIDE})"
    return _grid(text, size, seen=lambda y, x: _noise(x) > 3.1, a=_picture)


def optical_flow(size: int) -> symcg.Evaluator:
    text = f"Sum({_slopes()} + {_slopes('v')}, {_LINKS})"
    text += f" + Sum((a[i,j]*u[i,j] + b[i,j]*v[i,j] + c[i,j])^2/1000, {_INSIDE})"
    return _grid(
        text, size, "uv", a=_picture, b=lambda y, x: _picture(x, y), c=lambda y, x: 30 * np.sin(5 * x + y)
    )


def elastic_plate(size: int) -> symcg.Evaluator:
    strains = "2*(u[i+1,j] - u[i,j])^2 + 2*(v[i,j+1] - v[i,j])^2 + (u[i,j+1] - u[i,j] + v[i+1,j] - v[i,j])^2"
    return _grid(
        f"Sum({strains} + (u[i+1,j] - u[i,j] + v[i,j+1] - v[i,j])^2 - v[i,j]/n, {_CELLS})", size, "uv", 0
    )


def periodic_plasma(size: int) -> symcg.Evaluator:
    links = "(u[Mod(i+1,m),j] - u[i,j])^2 + (u[i,Mod(j+1,n)] - u[i,j])^2"
    return _grid(
        f"Sum({links} + (cosh(u[i,j]) - q[i,j]*u[i,j])/n, {_INSIDE})", size, q=lambda y, x: 9 * _picture(y, x)
    )


def heated_block(size: int) -> symcg.Evaluator:
    links = " + ".join(f"(u[{cell}] - u[i,j,k])^2" for cell in ("i+1,j,k", "i,j+1,k", "i,j,k+1"))
    text = f"Sum({links} + u[i,j,k]^4/n^2 - u[i,j,k]/n, (i, -1, n-1), (j, -1, n-1), (k, -1, n-1))"
    return Problem.parse(text, ["u[n,n,n]"], boundary=0).compile(n=round(size ** (1 / 3)))


def _series(loss: str, stiffness: float, size: int, data: Callable) -> symcg.Evaluator:
    text = f"Sum({loss}, (i, 0, n-1)) + {stiffness}*Sum((u[i+1] - 2*u[i] + u[i-1])^2, (i, 1, n-2))"
    return Problem.parse(text, ["u[n]"], ["y[n]"]).compile(y=data(np.linspace(0, 40, size)))


def smoothing_spline(size: int) -> symcg.Evaluator:
    return _series("(u[i] - y[i])^2", 1e4, size, lambda t: np.sin(t) + _noise(t))


def smoothed_counts(size: int) -> symcg.Evaluator:
    return _series(
        "exp(u[i]) - y[i]*u[i]", 1e4, size, lambda t: np.random.default_rng(0).poisson(3 + 2 * np.sin(t))
    )


def pendulum_chain(size: int) -> symcg.Evaluator:
    text = "Sum(3000*(u[i+1] - u[i])^2 + 1 - cos(u[i]) - u[i]*sin(i/500)/2, (i, -1, n-1))"
    return Problem.parse(text, ["u[n]"], boundary=0).compile(n=size)


def membrane_on_a_mesh(size: int) -> symcg.Evaluator:
    points = np.random.default_rng(0).random((size // 4, 2))
    corners = scipy.spatial.Delaunay(points).simplices
    edges = np.unique(
        np.sort(np.concatenate([corners[:, [0, 1]], corners[:, [1, 2]], corners[:, [0, 2]]])), axis=0
    )
    text = "Sum((u[edge[k,0]] - u[edge[k,1]])^2, (k, 0, m-1)) + Sum(u[i]^2/n - q[i]*u[i], (i, 0, n-1))"
    return Problem.parse(text, ["u[n]"], ["edge[m,2]", "q[n]"]).compile(
        edge=edges, q=np.cos(6 * points[:, 0]) / 100
    )


UNSEEN = (
    layered_rock,
    fibres,
    power_law_fluid,
    inpainting,
    optical_flow,
    elastic_plate,
    periodic_plasma,
    heated_block,
    smoothing_spline,
    smoothed_counts,
    pendulum_chain,
    membrane_on_a_mesh,
)
