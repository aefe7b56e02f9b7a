"""Newton's method on symcg's sparse Hessians, with CG preconditioned by PyAMG for each step."""

from collections.abc import Callable

import numpy as np
import pyamg
from scipy.sparse.linalg import cg

import symcg
from benchmarks.peers.solvers import GTOL, Outcome

HIERARCHIES = {"classical": pyamg.ruge_stuben_solver, "aggregation": pyamg.smoothed_aggregation_solver}
# Each step is solved to this share of its gradient, or as far as the tolerance needs.
FORCINGS = (1e-1, 1e-3)
_MOST_ITERATIONS = 500
_REBUILD_AFTER = 15  # iterations of CG. Until then an old hierarchy is cheaper than a new one


def newton(ev: symcg.Evaluator, kernel: Callable, x0: np.ndarray, hierarchy: str, forcing: float) -> Outcome:
    x, g, cycle = x0.copy(), np.empty(x0.size), None
    f = kernel(g, x)
    for iteration in range(_MOST_ITERATIONS):
        if (norm := abs(g).max()) <= GTOL:
            return x, iteration
        hessian, inner = ev.sparse_hessian(x), []
        hessian.eliminate_zeros()
        cycle = cycle or HIERARCHIES[hierarchy](hessian).aspreconditioner()
        step = cg(
            hessian, -g, rtol=max(forcing, GTOL / norm / 4), maxiter=100, M=cycle, callback=inner.append
        )[0]
        cycle = cycle if len(inner) <= _REBUILD_AFTER else None
        slope, alpha = g @ step, 1.0
        while not (new := kernel(g, x + alpha * step)) <= f + 1e-4 * alpha * slope and alpha > 1e-10:
            alpha /= 2
        x, f = x + alpha * step, new
    return x, _MOST_ITERATIONS
