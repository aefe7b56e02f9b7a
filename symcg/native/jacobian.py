"""Dense and sparse Jacobians: row by row where that is cheap, and else from products, by the shorter side."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from symcg.native.binding import Binding
from symcg.native.bound import Vector, doubles
from symcg.native.library import ffi
from symcg.native.memory import require_memory
from symcg.native.residuals import residuals_of, steps_by_rows, works_by_rows

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

_BYTES_FOR_AN_ENTRY = 64  # while the pattern is being sorted
# A list this long is sorted in about a second. A longer one is not made if a dense matrix would be smaller.
_ALWAYS_LISTED = 10**7
_USE_PRODUCTS = "Use jvp and vjp, which form no matrix."


def call(binding: Binding, routine: str, *arrays: Vector) -> None:
    """One of the functions of csrc/runtime/residuals.h that take only arrays of doubles."""
    instance = binding.acquire(routine)
    try:
        native = residuals_of(instance)
        getattr(native, routine)(native.problem, *map(doubles, arrays))
    finally:
        binding.release(instance)


@dataclass(frozen=True)
class _Pattern:
    columns: NDArray[np.int32]
    starts: NDArray[np.int32]
    slots: NDArray[np.int32] | None  # where each listed entry is added; None if they come in CSR order


class Jacobians:
    def __init__(self, binding: Binding, shape: tuple[int, int]) -> None:
        self._binding, self._shape = binding, shape

    @cached_property
    def is_by_rows(self) -> bool:
        return works_by_rows(self._binding, passes=max(1, min(self._shape)))

    def new_matrix(self) -> NDArray[np.float64]:
        count, size = self._shape
        subject = f"A dense Jacobian of {count} by {size}"
        require_memory(8.0 * count * size, subject, "Use sparse_jacobian, jvp or vjp.")
        return np.empty(self._shape)

    def fill(self, point: Vector, matrix: NDArray[np.float64]) -> None:
        count, size = self._shape
        if self.is_by_rows:
            call(self._binding, "jacobian", point, matrix)
        elif size <= count:
            self._products("jvp", point, matrix.T)
        else:
            self._products("vjp", point, matrix)

    def _products(self, routine: str, point: Vector, products: NDArray[np.float64]) -> None:
        """Writes the product with each unit vector to a row."""
        unit, product = map(np.zeros, products.shape)
        for k in range(len(unit)):
            unit[k] = 1
            call(self._binding, routine, point, unit, product)
            products[k], unit[k] = product, 0

    @cached_property
    def _is_full(self) -> bool:
        """Whether outputs reach unknowns by so many routes that a full pattern beats listing them."""
        count, size = self._shape
        return not self.is_by_rows and steps_by_rows(self._binding) > max(count * size, _ALWAYS_LISTED)

    def sparse(self, point: Vector) -> csr_matrix:
        from scipy.sparse import csr_matrix

        count, size = self._shape
        if self._is_full:
            self.fill(point, matrix := self.new_matrix())
            values = matrix.reshape(-1)
            return csr_matrix(
                (values, np.tile(np.arange(size), count), np.arange(count + 1) * size), self._shape
            )
        pattern = self._pattern
        values = (np.empty if pattern.slots is None else np.zeros)(len(pattern.columns))
        slots = ffi.NULL if pattern.slots is None else ffi.from_buffer("int[]", pattern.slots)
        instance = self._binding.acquire("entries")
        try:
            native = residuals_of(instance)
            native.entries(native.problem, doubles(point), slots, doubles(values))
        finally:
            self._binding.release(instance)
        # The caller may change the matrix in place, so it gets index arrays of its own.
        return csr_matrix((values, pattern.columns.copy(), pattern.starts.copy()), shape=self._shape)

    @cached_property
    def _pattern(self) -> _Pattern:
        count, size = self._shape
        keys = self._listed_places()
        slots = None
        if np.any(keys[1:] <= keys[:-1]):
            keys, inverse = np.unique(keys, return_inverse=True)
            slots = inverse.astype(np.int32)
        starts = np.searchsorted(keys, np.arange(count + 1) * size)
        return _Pattern((keys % size).astype(np.int32), starts.astype(np.int32), slots)

    def _listed_places(self) -> NDArray[np.int64]:
        """Where each entry would lie in a dense matrix. Which are listed does not depend on the point."""
        size = self._shape[1]
        instance = self._binding.acquire("entries")
        try:
            native, anywhere = residuals_of(instance), doubles(np.zeros(size))
            length = native.pattern(native.problem, anywhere, ffi.NULL, ffi.NULL)
            needed = length * _BYTES_FOR_AN_ENTRY if length < 2**31 else np.inf
            require_memory(needed, f"This Jacobian has about {length:.3g} entries, and", _USE_PRODUCTS)
            rows, columns = np.empty(length, np.int64), np.empty(length, np.int64)
            native.pattern(native.problem, anywhere, *(ffi.from_buffer("long[]", a) for a in (rows, columns)))
        finally:
            self._binding.release(instance)
        return rows * size + columns
