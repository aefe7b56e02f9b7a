"""Standard errors and correlations, from the triangle R of the Jacobian's QR factorisation."""

import math
from typing import Any, NamedTuple

import numpy as np

# Relative to columns of length 1, a smaller singular value is rounding: the data cannot see that direction.
UNSEEN = 1e-11
# An unknown with a smaller share of such a direction owes it to rounding.
_SLIGHT_SHARE = 1e-5


class Uncertainty(NamedTuple):
    """`covariance` has NaN for unknowns that have no error. Its factor `root` has none."""

    covariance: np.ndarray
    root: np.ndarray
    undetermined: np.ndarray
    dof: int


def by_singular_values(
    triangle: np.ndarray, is_free: np.ndarray | None, rows: int, squares: float | None
) -> Uncertainty:
    """For a Jacobian that may be singular. `squares` is f, or None if the weights are absolute."""
    size = len(triangle)
    is_free = np.ones(size, bool) if is_free is None else is_free
    columns = triangle[:, is_free]
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1
    _, values, directions = np.linalg.svd(columns / lengths, full_matrices=False)
    is_seen = values > UNSEEN
    dof = rows - int(is_seen.sum())
    root = np.zeros((rows - dof, size))
    root[:, is_free] = (
        math.sqrt(variance_of(squares, dof)) * directions[is_seen] / values[is_seen, None] / lengths
    )
    undetermined = np.zeros(size, bool)
    undetermined[is_free] = np.linalg.norm(directions[~is_seen], axis=0) > _SLIGHT_SHARE
    has_error = is_free & ~undetermined
    return Uncertainty(
        np.where(np.outer(has_error, has_error), root.T @ root, np.nan), root, undetermined, dof
    )


def variance_of(squares: float | None, dof: int) -> float:
    return 1.0 if squares is None else squares / dof if dof > 0 else math.nan


def correlation_of(covariance: Any) -> np.ndarray:
    errors = np.sqrt(covariance.diagonal())
    with np.errstate(all="ignore"):
        return np.clip(covariance / errors[:, None] / errors, -1, 1)
