"""A vector function at given sizes and data, as native functions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symcg.errors import InputError
from symcg.graph.interpreter import evaluate
from symcg.model import packing
from symcg.model.arrays import real_array
from symcg.native import runtime, shortcut
from symcg.native.bound import Bound, Point, Vector, doubles, is_writable_in_place, require_out
from symcg.native.jacobian import Jacobians, call
from symcg.native.memory import require_memory
from symcg.native.residuals import residuals_of

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

    from symcg.model.function import Function


class FunctionEvaluator(Bound):
    """A vector function at given sizes and data. `Function.compile` makes one.

    A point is as for an `Evaluator`, and several threads may call at once.

    Attributes:
        function: The function that it evaluates.
        size: The number of entries in all the unknowns together.
        shape: That of the Jacobian: the number of outputs, and `size`.
        threads: How many threads one call may use.
    """

    def __init__(self, function: Function, given: Mapping[str, Any], threads: int | None) -> None:
        super().__init__(function, given, threads, None)
        self.function = function
        self._count = int(evaluate(self._binding.analysis.outputs.count, self._values.sizes))
        require_memory(8.0 * self._count, f"A function with {self._count} outputs", "Use smaller sizes.")
        self.shape = (self._count, self.size)
        self._jacobians = Jacobians(self._binding, self.shape)
        # Small results come through shortcuts, each made by the first call that needs it.
        self._is_small = (self._count + 1) * self.size <= shortcut.LARGEST_SIZE
        self._value_shortcut: shortcut.Shortcut = shortcut.decline
        self._jacobian_shortcut: shortcut.Shortcut = shortcut.decline

    def value(self, point: Point, out: Vector | None = None) -> Vector:
        """The outputs. Calling the evaluator itself does the same.

        Args:
            point: Where to evaluate.
            out: An array of doubles to write to, which saves making a new one.

        Returns:
            `out`, or else a new flat vector.

        Example:
            >>> import sympy as sp, symcg
            >>> u, v = sp.symbols("u v")
            >>> symcg.Function([u + v, u * v], [u, v]).compile().value([2, 3])
            array([5., 6.])
        """
        if out is None:
            out = np.empty(self._count)
        if self._value_shortcut(point, out):
            return out
        if self._value_shortcut is shortcut.decline and self._count + self.size <= shortcut.LARGEST_SIZE:
            self._value_shortcut = shortcut.make_shortcut(self._binding, "outputs", (self._count,))
        return self._written(partial(call, self._binding, "outputs"), point, out, (self._count,))

    __call__ = value

    def jacobian(self, point: Point, out: NDArray[np.float64] | None = None) -> NDArray[np.float64]:
        """The dense Jacobian. It is refused if it would not fit in memory.

        Args:
            point: Where to evaluate.
            out: An array of doubles to write to, which saves making a new one.

        Returns:
            `out` or a new array, with a row for each output and a column for each entry of the flat point.

        Example:
            >>> import sympy as sp, symcg
            >>> u, v = sp.symbols("u v")
            >>> symcg.Function([u + v, u * v], [u, v]).compile().jacobian([2, 3]).tolist()
            [[1.0, 1.0], [3.0, 2.0]]
        """
        if out is None:
            out = np.empty(self.shape) if self._is_small else self._jacobians.new_matrix()
        if self._jacobian_shortcut(point, out):
            return out
        if self._jacobian_shortcut is shortcut.decline and self._is_small and self._jacobians.is_by_rows:
            self._jacobian_shortcut = shortcut.make_shortcut(self._binding, "jacobian", self.shape)
        return self._written(self._jacobians.fill, point, out, self.shape)

    def _written(self, fill: Callable[..., None], point: Point, out: Any, shape: tuple[int, ...]) -> Vector:
        x = self._vector(point, "The point")
        require_out(out, shape)
        target = out if is_writable_in_place(out, x) else np.empty(shape)
        fill(x, target)
        if target is not out:
            out[...] = target
        return out

    def sparse_jacobian(self, point: Point) -> csr_matrix:
        """The sparse Jacobian.

        Args:
            point: Where to evaluate.

        Returns:
            A CSR matrix. Its pattern follows from the formula and the data, so it is the same at every
            point and may hold zeros.

        Example:
            >>> import sympy as sp, symcg
            >>> u, v = sp.symbols("u v")
            >>> symcg.Function([u**2, u * v], [u, v]).compile().sparse_jacobian([2, 3]).nnz
            3
        """
        return self._jacobians.sparse(self._vector(point, "The point"))

    def jvp(self, point: Point, vector: Point) -> Vector:
        """The Jacobian times a vector, in one forward pass.

        Args:
            point: Where to evaluate.
            vector: A direction, in any form that a point can have.

        Returns:
            A new vector with an entry for each output.

        Example:
            >>> import sympy as sp, symcg
            >>> u, v = sp.symbols("u v")
            >>> symcg.Function([u + v, u * v], [u, v]).compile().jvp([2, 3], [1, 0])
            array([1., 3.])
        """
        out = np.empty(self._count)
        call(self._binding, "jvp", self._vector(point, "The point"), self._vector(vector, "The vector"), out)
        return out

    def vjp(self, point: Point, vector: ArrayLike) -> Vector:
        """A vector times the Jacobian, in one backward pass.

        Args:
            point: Where to evaluate.
            vector: A weight for each output.

        Returns:
            A new flat vector of length `size`: the gradient of the weighted sum of the outputs.

        Example:
            >>> import sympy as sp, symcg
            >>> u, v = sp.symbols("u v")
            >>> symcg.Function([u + v, u * v], [u, v]).compile().vjp([2, 3], [0, 1])
            array([3., 2.])
        """
        weights, out = real_array(vector, "The vector"), np.empty(self.size)
        if not packing.fits(weights, (self._count,)):
            raise InputError(
                f"The vector has shape {weights.shape}, but there are {self._count} outputs. "
                "Give a flat vector with one weight for each."
            )
        call(self._binding, "vjp", self._vector(point, "The point"), weights.reshape(-1), out)
        return out

    def batch(self, points: ArrayLike, jacobians: bool = True) -> Any:
        """The outputs and the dense Jacobian at many points, with the loop over them in C.

        Args:
            points: One flat point in each row.
            jacobians: False for the outputs alone.

        Returns:
            A matrix with the outputs of one point in each row. With `jacobians`, a pair of that and an
            array whose entry k is the Jacobian at point k.

        Example:
            >>> import sympy as sp, symcg
            >>> u, v = sp.symbols("u v")
            >>> values, jacobians = symcg.Function([u * v], [u, v]).compile().batch([[2, 3], [1, 0]])
            >>> values.tolist(), jacobians.shape
            ([[6.0], [0.0]], (2, 1, 2))
        """
        rows = self._rows(points)
        needed = 8.0 * len(rows) * self._count * (self.size + 1 if jacobians else 1)
        require_memory(needed, f"A batch of {len(rows)} points", "Use fewer, or pass jacobians=False.")
        values = self._map("outputs", rows, (self._count,))
        if not jacobians:
            return values
        if self._jacobians.is_by_rows:
            return values, self._map("jacobian", rows, self.shape)
        matrices = np.empty((len(rows), *self.shape))
        for row, matrix in zip(rows, matrices, strict=True):
            self._jacobians.fill(row, matrix)
        return values, matrices

    def _map(self, routine: str, rows: NDArray[np.float64], shape: tuple[int, ...]) -> NDArray[np.float64]:
        results = np.empty((len(rows), *shape))
        instance = self._binding.acquire(routine)
        try:
            native, length = residuals_of(instance), results[:1].size
            function = getattr(native, routine)
            runtime.engine().symcg_map(native, function, len(rows), doubles(rows), doubles(results), length)
        finally:
            self._binding.release(instance)
        return results

    def __repr__(self) -> str:
        subject = f"{self.function.name or 'a function'}{self._at_sizes}"
        return f"<Evaluator of {subject}: {self._count} outputs of {self.size} variables>"
