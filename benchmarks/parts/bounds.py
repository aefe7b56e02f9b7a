"""Solves in a box: the time of SciPy's L-BFGS-B, which calls symcg's evaluator, over symcg's.

Both go to a projected gradient of max-norm 1e-6, which is checked from outside. L-BFGS-B has its other
stopping rules off, and gets its bounds as arrays. "gap in f" is symcg's minimum less its, over the fall from
the start.
"""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy.optimize

import symcg
from benchmarks.measuring import Figure, Row, Settings, in_turns
from benchmarks.peers.solvers import GTOL, MAXITER
from symcg.solve.bounded import box_for

Boxed = tuple[symcg.Evaluator, np.ndarray, scipy.optimize.Bounds]
_APPLICATIONS = ("minpack2-torsion-bounded", "minpack2-journal-bearing-bounded")
_FROM_LIBRARY = ("ext-rosenbrock", "ext-powell", "engval1", "liarwhd", "cosine", "tridia")


def run(settings: Settings) -> Iterator[Row]:
    size = settings.large // 10
    makers: dict[str, Callable[[], Boxed]] = {
        name: partial(_application, name, size) for name in _APPLICATIONS
    }
    makers |= {"obstacle": partial(_obstacle, size), "nnls": partial(_nnls, size), "nmf": partial(_nmf, size)}
    makers |= {name: partial(in_random_box, name, size) for name in _FROM_LIBRARY}
    for name in filter(settings.wants, makers):
        yield _measure(name, *makers[name](), settings)


def _side(size: int) -> int:
    return math.isqrt(size * 9 // 10)


def _application(name: str, size: int) -> Boxed:
    ev = symcg.problems.get(name).compile(nx=_side(size), ny=_side(size))
    return ev, ev.start, scipy.optimize.Bounds(*box_for(ev, ev.size, None))


def _obstacle(size: int) -> Boxed:
    """A soap film over two domes."""
    text = "Sum(sqrt(1/n^2 + (u[i+1,j] - u[i,j])^2 + (u[i,j+1] - u[i,j])^2), (i, -1, n-1), (j, -1, n-1))/n"
    ev = symcg.Problem.parse(text, ["u[n,n]"], boundary=0).compile(n=_side(size))
    y, x = np.indices((_side(size),) * 2) / _side(size)
    floor = np.maximum(
        0.15 - 4 * ((x - 0.3) ** 2 + (y - 0.4) ** 2), 0.1 - 3 * ((x - 0.7) ** 2 + (y - 0.6) ** 2)
    )
    return ev, np.maximum(floor, 0).ravel(), scipy.optimize.Bounds(floor.ravel(), np.inf)


def _nnls(size: int) -> Boxed:
    rng, count = np.random.default_rng(0), size // 100
    matrix = rng.random((2 * count, count)) / math.sqrt(count)
    b = matrix @ np.maximum(rng.normal(size=count), 0) + rng.normal(0, 0.1, 2 * count)
    ev = symcg.Problem.parse("norm(A*x - b)^2", ["x[n]"], ["A[m,n]", "b[m]"]).compile(A=matrix, b=b)
    return ev, np.zeros(count), scipy.optimize.Bounds(0, np.inf)


def _nmf(size: int) -> Boxed:
    rng, side, rank = np.random.default_rng(0), 50 + size // 200, 10
    left, right = np.maximum(rng.normal(size=(2, side, rank)), 0)
    data = abs(left @ right.T + rng.normal(0, 0.1, (side, side)))
    problem = symcg.Problem.parse("norm(W*H - A, 'fro')^2/m", ["W[m,k]", "H[k,n]"], ["A[m,n]"])
    return problem.compile(A=data, k=rank), rng.random(2 * side * rank), scipy.optimize.Bounds(0, np.inf)


def in_random_box(name: str, size: int) -> Boxed:
    """Each side of the box is a random distance from the start, or, for one entry in four, absent."""
    info, rng = symcg.problems.info(name), np.random.default_rng(0)
    side = info.nearest(math.isqrt(size) if len(info.sizes) == 2 else size)
    ev = symcg.problems.get(name).compile(dict.fromkeys(info.sizes, side))
    room = rng.exponential(size=(2, ev.size)) * np.maximum(abs(ev.start), 1)
    room[rng.random(room.shape) < 0.25] = np.inf
    return ev, ev.start, scipy.optimize.Bounds(ev.start - room[0], ev.start + room[1])


def lbfgsb(ev: symcg.Evaluator, start: np.ndarray, box: scipy.optimize.Bounds, cap: float) -> np.ndarray:
    deadline = time.perf_counter() + cap

    def watch(intermediate_result: object) -> None:
        if time.perf_counter() > deadline:
            raise StopIteration

    options = {"gtol": GTOL, "ftol": 0, "maxiter": MAXITER, "maxfun": 10**9, "maxls": 50}
    return scipy.optimize.minimize(
        ev.value_and_gradient, start, jac=True, bounds=box, callback=watch, options=options
    ).x


def passes(ev: symcg.Evaluator, x: np.ndarray, box: scipy.optimize.Bounds) -> bool:
    """By L-BFGS-B's own measure, which is the more lenient."""
    return bool(abs(np.clip(x - ev.gradient(x), box.lb, box.ub) - x).max() <= 1.01 * GTOL)


def _measure(
    name: str, ev: symcg.Evaluator, start: np.ndarray, box: scipy.optimize.Bounds, settings: Settings
) -> Row:
    solve = partial(symcg.minimize, ev, start, bounds=box, gtol=GTOL)
    ours = solve()
    if not passes(ev, ours.x, box):
        return Row(name, ev.size, {"symcg seconds": "failed"})
    seconds = in_turns({"symcg": solve}, 3, warm=False)["symcg"]
    began = time.perf_counter()
    x = lbfgsb(ev, start, box, settings.cap / 2)
    elapsed = time.perf_counter() - began
    cells = {
        "symcg seconds": Figure.of(seconds),
        "iterations": str(ours.nit),
        "active": f"{np.count_nonzero(ours.active_mask) / ev.size:.0%}",
        "L-BFGS-B": Figure.of(elapsed / seconds, at_least=not passes(ev, x, box)),
        "gap in f": Figure.of((ours.fun - ev.value(x)) / (ev.value(start) - ev.value(x))),
    }
    return Row(name, ev.size, cells)
