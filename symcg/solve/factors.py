"""Factors of a sparse symmetric matrix, shifted to be positive definite, and updates of low rank to them.

Long vectors go through `einsum` and not BLAS, whose sums depend on its number of threads.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from symcg.solve.band_solver import BandSolver, band_work, doubles_for
from symcg.solve.band_structure import band_of_pattern
from symcg.solve.supplied import Vector

# Multiples of the diagonal to add in turn. Each failure costs a factorisation, so they are far apart.
_SHIFTS = (0, 1e-10, 1e-6, 1e-4, 1e-2, 0.3, 10, 1e4, 1e16)
_LEAST_PIVOT = 1e-14  # of its diagonal entry. A smaller one is rounding
# An update may change an eigenvalue by at most this factor, since more would leave only rounding of z.
_MOST_CHANGE = 1e12
_FILL_OF_A_MESH = 90  # entries of both factors for each unknown, as measured on large triangulations


class Factors(Protocol):
    def factor(self, matrix: Any, diagonal: Vector) -> bool:
        """Factor `matrix`, with `diagonal` in place of its own. Returns whether that was possible."""

    def solve(self, g: Vector, z: Vector) -> None:
        """Set z to the inverse times g."""


@dataclass(frozen=True)
class FactorPlan:
    make: Callable[[], Factors]
    doubles: float
    factoring: float  # work, in additions
    solving: float


def plan_factors(pattern: Any) -> FactorPlan:
    """A band or SuperLU, whichever looks cheaper."""
    band = band_of_pattern(pattern)
    banded = FactorPlan(partial(BandSolver, band), doubles_for(band), *band_work(band))
    # The band is as wide as a cut through the graph, which SuperLU ends by factoring as a dense matrix.
    # A graph with few cycles has a smaller cut than its band shows.
    size = band.size
    cut = min(band.width, max((pattern.nnz - size) // 2 - size, 0) + 1)
    fill = pattern.nnz + size * min(cut, _FILL_OF_A_MESH) + 2.0 * cut**2
    general = FactorPlan(_SuperLU, 3 * fill, 1e4 * size + 1e3 * fill + 20.0 * cut**3, 200 * size + 25 * fill)
    return min(banded, general, key=lambda plan: plan.factoring + 4 * plan.solving)


class _SuperLU:
    """With diagonal pivots alone, LU is Cholesky's factorisation, and their signs show definiteness."""

    def factor(self, matrix: Any, diagonal: Vector) -> bool:
        scale = np.where(np.abs(diagonal) > 1e-300, np.abs(diagonal), 1)
        off_diagonal = matrix - sparse.diags(matrix.diagonal())
        for shift in _SHIFTS:
            shifted = diagonal + shift * scale
            if shifted.min() > 0 and self._factor_definite(off_diagonal + sparse.diags(shifted), scale):
                return True
        return False

    def _factor_definite(self, matrix: Any, scale: Vector) -> bool:
        self._lu = None
        try:
            lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        except RuntimeError:  # a pivot is zero
            return False
        self._lu = lu
        pivots = lu.U.diagonal()[lu.perm_c]
        return np.array_equal(lu.perm_r, lu.perm_c) and bool(np.all(pivots > _LEAST_PIVOT * scale))

    def solve(self, g: Vector, z: Vector) -> None:
        assert self._lu is not None
        z[:] = self._lu.solve(g)


@dataclass(frozen=True)
class LowRankUpdate:
    """Turns the inverse of B into that of B + U'CU, by Woodbury's identity.

    It works in the sum's eigenvectors relative to B, so a negative eigenvalue can be replaced by its size.
    """

    vectors: Any  # by rows, and orthonormal in B's inner product
    weights: Vector

    @classmethod
    def of(cls, factors: Factors, rows: Any, weights: Any) -> "LowRankUpdate | None":
        """`rows` is U and `weights` is C. None if the result is not finite."""
        solved = np.empty_like(rows)
        for row, solution in zip(rows, solved, strict=True):
            factors.solve(row, solution)
        gram = np.einsum("ak,bk->ab", rows, solved)
        lengths = np.sqrt(np.maximum(gram.diagonal(), 1e-300))
        scales = np.outer(lengths, lengths)
        if not np.isfinite(gram * (1 + weights * scales)).all():
            return None
        squares, axes = np.linalg.eigh(gram / scales)
        independent = squares > 1 / _MOST_CHANGE
        axes, roots = axes[:, independent], np.sqrt(squares[independent])
        changes, rotation = np.linalg.eigh((axes * roots).T @ (weights * scales) @ (axes * roots))
        eigenvalues = np.clip(np.abs(1 + changes), 1 / _MOST_CHANGE, _MOST_CHANGE)
        mixing = (axes / roots / lengths[:, None]) @ rotation
        return cls(np.einsum("ab,ak->bk", mixing, solved), 1 / eigenvalues - 1)

    def correct(self, g: Vector, z: Vector) -> None:
        """z is B's inverse times g."""
        z += np.einsum("a,ak->k", self.weights * np.einsum("ak,k->a", self.vectors, g), self.vectors)
