"""Dense and sparse Hessians from the entries that generated code lists (see `loops.hessian`)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from symcg.derive.sparsity import second_order_pattern
from symcg.graph.interpreter import evaluate
from symcg.native.binding import Binding
from symcg.native.library import ffi
from symcg.native.memory import require_memory

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Vector = NDArray[np.float64]

_BYTES_FOR_AN_ENTRY = 64  # while the pattern is being sorted
_USE_HESSP = "Use hessp, which forms no matrix."


@dataclass(frozen=True)
class _Pattern:
    """Where each listed entry goes in a CSR matrix."""

    slots: NDArray[np.int32]
    columns: NDArray[np.int32]
    starts: NDArray[np.int32]
    size: int

    @classmethod
    def of(cls, rows: NDArray[np.int64], columns: NDArray[np.int64], size: int) -> _Pattern:
        keys, slots = np.unique(rows * size + columns, return_inverse=True)
        starts = np.searchsorted(keys, np.arange(size + 1) * size)
        return cls(slots.astype(np.int32), (keys % size).astype(np.int32), starts.astype(np.int32), size)

    def matrix(self, values: NDArray[Any]) -> csr_matrix:
        from scipy.sparse import csr_matrix

        # The caller may change the matrix in place, so it gets index arrays of its own.
        return csr_matrix((values, self.columns.copy(), self.starts.copy()), shape=(self.size, self.size))


class Hessians:
    def __init__(self, binding: Binding, size: int) -> None:
        self._binding, self._size = binding, size
        self._analysis = binding.analysis

    def _run(self, point: Vector, lists: Any, held: Any = None) -> None:
        lists.numbers = self._size
        instance = self._binding.acquire("hessian") if held is None else held
        try:
            engine = ffi.cast("symcg_engine *", instance)
            engine.hessian(ffi.cast("symcg_problem *", instance), ffi.from_buffer("double[]", point), lists)
        finally:
            if held is None:
                self._binding.release(instance)

    def dense(self, point: Vector) -> NDArray[np.float64]:
        size = self._size
        require_memory(
            8.0 * size * size, f"A dense Hessian of {size} variables", "Use sparse_hessian or hessp."
        )
        matrix = np.zeros((size, size))
        if self._analysis.lists_hessian:
            lists = ffi.new("symcg_hessian_lists *")
            lists.second.stride, lists.second.values = size, ffi.from_buffer("double[]", matrix)
            self._run(point, lists)
            return matrix
        unit, instance = np.zeros(size), self._binding.acquire("hessp")
        try:
            x, d = ffi.from_buffer("double[]", point), ffi.from_buffer("double[]", unit)
            for k in range(size):
                unit[k] = 1
                instance.hessp(instance, x, d, ffi.from_buffer("double[]", matrix[k]), ffi.NULL)
                matrix[:k, k] = matrix[k, :k]  # exactly symmetric
                unit[k] = 0
        finally:
            self._binding.release(instance)
        return matrix

    @cached_property
    def _counts(self) -> Any:
        counts = ffi.new("symcg_hessian_lists *")
        self._run(np.zeros(self._size), counts)
        return counts

    def count(self) -> int:
        """How many entries are listed. That, like which they are, does not depend on the point."""
        return self._counts.second.count + self._counts.first.count

    @cached_property
    def _patterns(self) -> tuple[_Pattern, _Pattern]:
        """Of the second and first derivatives."""
        anywhere, counts, lists = np.zeros(self._size), self._counts, ffi.new("symcg_hessian_lists *")
        self._require_room(self.count())
        arrays = []
        for entries, count in ((lists.second, counts.second.count), (lists.first, counts.first.count)):
            arrays.append((np.empty(count, np.int64), np.empty(count, np.int64), np.empty(count)))
            entries.rows, entries.columns = (ffi.from_buffer("long[]", array) for array in arrays[-1][:2])
            entries.values = ffi.from_buffer("double[]", arrays[-1][2])
        self._run(anywhere, lists)
        second, first = (_Pattern.of(rows, columns, lists.numbers) for rows, columns, _ in arrays)
        return second, first

    def _require_room(self, entries: float) -> None:
        subject = f"This Hessian has about {entries:.3g} entries, and"
        require_memory(entries * _BYTES_FOR_AN_ENTRY if entries < 2**31 else np.inf, subject, _USE_HESSP)

    def lists(self, point: Vector, held: Any = None) -> tuple[csr_matrix, csr_matrix]:
        """The second and first derivatives. `held` is an instance that the caller has acquired."""
        lists, matrices = ffi.new("symcg_hessian_lists *"), []
        for entries, pattern in zip((lists.second, lists.first), self._patterns, strict=True):
            matrices.append(np.zeros(len(pattern.columns)))
            entries.slots = ffi.from_buffer("int[]", pattern.slots)
            entries.values = ffi.from_buffer("double[]", matrices[-1])
        self._run(point, lists, held)
        return self._patterns[0].matrix(matrices[0]), self._patterns[1].matrix(matrices[1])

    def structures(self) -> tuple[csr_matrix, csr_matrix]:
        """The same, with True for each entry."""
        second, first = (pattern.matrix(np.ones(len(pattern.columns), bool)) for pattern in self._patterns)
        return second, first

    def sparse(self, point: Vector) -> csr_matrix:
        if self._analysis.is_wide:
            return _values_at(self._wide_pattern, self.dense(point))
        second, first = self.lists(point)
        if second.shape[0] == self._size:
            return second
        return _values_at(self._chained_pattern, self._chain(second, first))

    @cached_property
    def _wide_pattern(self) -> csr_matrix:
        pairs = second_order_pattern(self._analysis.root)
        layout = self._analysis.program.layout
        flat = [
            [evaluate(layout.position(read), self._binding.values.sizes) for read in pair] for pair in pairs
        ]
        rows, columns = np.array(flat, dtype=np.int64).reshape(-1, 2).T
        pattern = _Pattern.of(rows, columns, self._size)
        return pattern.matrix(np.ones(len(pattern.columns)))

    @cached_property
    def _chained_pattern(self) -> csr_matrix:
        pattern = self._chain(*self.structures())
        pattern.sort_indices()
        return pattern

    def _chain(self, second: csr_matrix, first: csr_matrix) -> csr_matrix:
        """J'WJ. A stored zero is dropped first, so that a branch not taken cannot meet a NaN."""
        from scipy.sparse import identity

        second.eliminate_zeros()
        first.eliminate_zeros()
        jacobian = identity(first.shape[0], first.dtype, "csr")[:, : self._size]
        # With L the first derivatives, which form no cycle, J = (1 + L + L^2 + ...)E.
        # That series is (1 + L)(1 + L^2)(1 + L^4)...
        while first.nnz:
            jacobian = jacobian + self._product(first, jacobian)
            first = self._product(first[:, self._size :], first[self._size :])
            first.resize(second.shape)
        return self._product(jacobian.T.tocsr(), self._product(second, jacobian))

    def _product(self, left: csr_matrix, right: csr_matrix) -> csr_matrix:
        products = np.diff(right.indptr)[left.indices].sum(dtype=float)
        self._require_room(min(products, float(left.shape[0]) * right.shape[1]))
        return left @ right


def _values_at(pattern: csr_matrix, source: Any) -> csr_matrix:
    matrix = pattern.astype(np.float64)
    if matrix.nnz:
        if not isinstance(source, np.ndarray):
            source.sum_duplicates()  # sorted rows make each look-up a bisection
        rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
        matrix.data[:] = np.asarray(source[rows, matrix.indices]).reshape(-1)
    return matrix
