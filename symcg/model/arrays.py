"""A user's numbers as the arrays that C reads, dense or sparse."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from symcg.errors import InputError
from symcg.graph import integers
from symcg.graph.nodes import Array
from symcg.model.scope import LARGEST_SIZE


def real_array(given: Any, subject: str) -> NDArray[np.float64]:
    """Anything array-like as contiguous doubles, copied only if it must be."""
    return np.require(_numbers(given, subject), np.float64, ["C", "A", "E"])


def _numbers(given: Any, subject: str) -> NDArray[Any]:
    try:
        array = np.asarray(given)
        if type(given) is not np.ndarray and np.any(getattr(given, "_mask", False)):
            raise TypeError("some entries are masked")
        if array.dtype.kind == "O":
            array = np.array([entry.__float__() for entry in array.flat]).reshape(array.shape)
        if array.dtype.kind not in "biuf":
            raise TypeError(f"it holds {'text' if array.dtype.kind in 'US' else array.dtype}")
        return array
    except (AttributeError, TypeError, ValueError, OverflowError) as error:
        cause = f"it holds {type(error.obj).__name__}" if isinstance(error, AttributeError) else error
        raise InputError(
            f"{subject} must hold real numbers, but {cause}. Pass a dense array or a list."
        ) from None


def is_sparse(given: Any) -> bool:
    """Found without importing SciPy, which takes longer than a small solve."""
    return hasattr(given, "tocsr")


def private_copy(array: Array, given: Any) -> Any:
    """The data for `array`, checked: contiguous if it came dense, and in CSR form if it came sparse."""
    if is_sparse(given):
        if len(array.shape) == len(given.shape) == 2 and min(given.shape) > 1:
            return _sparse_copy(array, given)
        given = given.toarray()  # a vector, which is no longer than the loops that read it
    values = _in_rank(array, _numbers(given, f"The array {array.name}"))
    if (bad := _first_unfit(array, values)) is not None:
        raise _unfit(array, values.flat[bad], np.unravel_index(bad, values.shape))
    return np.array(values, _dtype(array), order="C")


def _dtype(array: Array) -> type:
    return np.int32 if array.role == "integer" else np.float64


def _in_rank(array: Array, values: NDArray[Any]) -> NDArray[Any]:
    rank = len(array.shape)
    if rank == 1 and values.size == max(values.shape, default=1):
        values = values.reshape(-1)  # a table of one row or one column
    if rank == 2 and values.ndim < 2 and integers.whole(1) in array.shape:
        values = values.reshape((-1, 1) if array.shape[1] is integers.whole(1) else (1, -1))
    if values.ndim != rank or values.size == 0:
        raise InputError(
            f"{array.name} has shape {values.shape}. Give it {rank} dimensions, none of them empty."
        )
    return values


def _sparse_copy(array: Array, given: Any) -> Any:
    from scipy.sparse import csr_array

    if given.dtype.kind not in "biuf":
        raise InputError(f"The array {array.name} must hold real numbers, but it holds {given.dtype}.")
    if max(given.nnz, *given.shape) > LARGEST_SIZE:
        raise InputError(f"{array.name} is too large: its sides and entries are limited to {LARGEST_SIZE}.")
    matrix = csr_array(given, dtype=np.float64, copy=True)
    try:
        matrix.check_format(full_check=True)  # C trusts the indices from here on
    except ValueError as error:
        raise InputError(f"The sparse matrix {array.name} is damaged: {error}. Build it again.") from None
    matrix.sum_duplicates()
    if (bad := _first_unfit(array, matrix.data)) is not None:
        row = np.searchsorted(matrix.indptr, bad, side="right") - 1
        raise _unfit(array, matrix.data[bad], (row, matrix.indices[bad]))
    matrix.data = matrix.data.astype(_dtype(array), copy=False)
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def _first_unfit(array: Array, values: NDArray[Any]) -> int | None:
    """The flat position of the first entry that `array` cannot hold."""
    if array.role == "integer":
        fits = (values == np.rint(values)) & (values >= -LARGEST_SIZE) & (values <= LARGEST_SIZE)
    else:
        fits = np.isfinite(values)
    return None if fits.all() else int(np.argmin(fits))


def _unfit(array: Array, value: float, position: tuple[Any, ...]) -> InputError:
    wanted = f"whole numbers up to {LARGEST_SIZE}" if array.role == "integer" else "finite numbers"
    where = ", ".join(map(str, position))
    return InputError(f"{array.name} holds {float(value)} at [{where}]. It must hold {wanted}.")
