"""The direct preconditioner from the list of the Hessian's entries: a sparse matrix plus one of low rank.

`loops/hessian.py` lists H as J'WJ, with a number for each inner sum. A sum of a few terms, such as the
length of an edge, is multiplied out. A *long* sum would fill the matrix, so it stays an unknown of its own,
and comes back as a term of low rank.
"""

import math
import weakref
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from symcg.errors import InputError
from symcg.graph.nodes import RECURRENCES, walk
from symcg.native.hessian import Hessians
from symcg.solve.band_solver import JOB
from symcg.solve.factors import Factors, LowRankUpdate, plan_factors
from symcg.solve.supplied import Offer, Supplied, Vector, supplied_by_python
from symcg.solve.work import iteration_work

_LONG_SUM = 64  # terms
_MOST_LONG_SUMS = 32
_MOST_ENTRIES = 1000  # for each unknown, in the list or once it is multiplied out
# In additions: for each entry of an update, for its calls to SciPy, and for a call from C to Python.
_ENTRY_WORK, _UPDATE_WORK, _CALL_WORK = 300, 1e7, 2e5


def _multiplied_out(second: Any, first: Any, kept: NDArray[np.intp]) -> tuple[Any, Any]:
    """W, and the first derivatives, over only the `kept` numbers."""
    if len(kept) == second.shape[0]:
        return second, first
    is_passed = np.ones(second.shape[0], second.dtype)
    is_passed[kept] = 0
    passed = sparse.diags(is_passed, dtype=second.dtype, format="csr") @ first
    jacobian = step = sparse.identity(second.shape[0], second.dtype, "csr")[:, kept]
    while (step := passed @ step).nnz:
        jacobian = jacobian + step
    return jacobian.T.tocsr() @ (second @ jacobian), first[kept] @ jacobian


@dataclass
class _Preconditioner:
    hessians: Hessians
    kept: NDArray[np.intp]  # the numbers of the unknowns, and then of the long sums
    factors: Factors
    is_quadratic: bool
    low_rank: LowRankUpdate | None = None
    free: Vector | None = None  # 1 or 0 for each unknown, if any is fixed

    def update(self, objective: Any, x: Vector, g: Vector, fixed: NDArray[np.uint8] | None) -> bool:
        size = x.size
        self.free = None if fixed is None else (fixed == 0).astype(float)
        extended, first = _multiplied_out(*self.hessians.lists(x, objective), self.kept)
        if not (np.isfinite(extended.data).all() and np.isfinite(first.data).all()):
            return False
        matrix, rows, weights = extended, np.empty((0, size)), np.empty((0, 0))
        if len(self.kept) > size:
            matrix = extended[:size, :size]
            rows, weights = _low_rank_part(extended[size:].toarray(), first[size:].toarray(), size)
        if self.free is not None:
            mask = sparse.diags(self.free, format="csr")
            matrix, rows = mask @ matrix @ mask, rows * self.free

        diagonal = matrix.diagonal()
        if not self.is_quadratic:  # the floor of curvature.h, less what the long sums add
            added = np.einsum("ak,ak->k", rows, np.einsum("ab,bk->ak", weights, rows))
            least = np.abs(g) / (1 + np.abs(x) / 8) - np.abs(added)
            diagonal = np.where(np.abs(diagonal) < least, least, diagonal)
        if self.free is not None:
            diagonal[self.free == 0] = 1
        if not self.factors.factor(matrix, diagonal):
            return False
        self.low_rank = LowRankUpdate.of(self.factors, rows, weights) if len(rows) else None
        return not len(rows) or self.low_rank is not None

    def apply(self, g: Vector, z: Vector) -> None:
        if self.free is not None:
            g = g * self.free
        self.factors.solve(g, z)
        if self.low_rank is not None:
            self.low_rank.correct(g, z)


def _low_rank_part(second: Any, first: Any, size: int) -> tuple[Any, Any]:
    """U and C such that the long sums add U'CU, from their rows of W and of the first derivatives."""
    count = len(first)
    gradients = step = first[:, :size]
    for _ in range(count - 1):  # one long sum may read another
        if not (step := np.einsum("ab,bk->ak", first[:, size:], step)).any():
            break
        gradients = gradients + step
    rows = np.concatenate([gradients, second[:, :size]])
    weights = np.block([[second[:, size:], np.eye(count)], [np.eye(count), np.zeros((count, count))]])
    used = rows.any(axis=1)
    return rows[used], weights[used][:, used]


def listed_offer(binding: Any, most_doubles: float) -> Offer | None:
    """None if the Hessian is no sparse matrix plus one of low rank, or its factors would be too large."""
    size, analysis = math.prod(binding.values.shape), binding.analysis
    if any(node.op in RECURRENCES and node.active for node in walk([analysis.root])):
        return None
    hessians = Hessians(cast(Any, weakref.proxy(binding)), size)  # the binding keeps this offer
    listed = hessians.count()
    if listed > min(_MOST_ENTRIES * size, 2 * most_doubles):
        return None
    try:
        second, first = hessians.structures()
    except InputError:  # out of memory
        return None
    terms = np.diff(first.indptr).astype(float)
    long_sums = np.flatnonzero(terms > _LONG_SUM)
    if len(long_sums) > _MOST_LONG_SUMS:
        long_sums = long_sums[:0]
    terms[long_sums] = 0
    products = float(np.sum(np.maximum(terms, 1) * (second @ np.maximum(terms, 1))))
    if products > min(_MOST_ENTRIES * size, 4 * most_doubles):
        return None
    kept = np.concatenate([np.arange(size), long_sums])
    plan = plan_factors(_multiplied_out(second, first, kept)[0][:size, :size])
    if plan.doubles + 4 * len(long_sums) * size > most_doubles:
        return None

    rank = 2 * len(long_sums)
    solving = plan.solving + 10 * rank * size + _CALL_WORK
    updating = plan.factoring + rank * solving + _ENTRY_WORK * (listed + products) + _UPDATE_WORK
    costs = updating / iteration_work(binding), solving / iteration_work(binding)
    is_quadratic = analysis.ray.kind == "polynomial" and analysis.ray.degree == 2

    def make() -> Supplied:
        made = _Preconditioner(hessians, kept, plan.make(), is_quadratic)
        return supplied_by_python(size, made.update, made.apply, *costs)

    return Offer("direct", ("hessian",), (JOB,), *costs, make)
