"""The Evaluator: a problem at given sizes and data, as native functions."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symcg.native import runtime, shortcut
from symcg.native.bound import Bound, Point, Vector, doubles, is_writable_in_place, require_out
from symcg.native.hessian import Hessians
from symcg.native.library import ffi

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

    from symcg.model.problem import Problem


class Evaluator(Bound):
    """A problem at given sizes and data, as native functions. `Problem.compile` makes one.

    A point is a flat vector, an array in the shape of a lone unknown, or a mapping by name as for `pack`.
    Several threads may call an evaluator at once: it releases the GIL for any loop.

    Attributes:
        problem: The problem that it evaluates.
        size: The number of entries in all the unknowns together.
        threads: How many threads one call may use.

    Example:
        >>> import symcg
        >>> ev = symcg.Problem.parse("Sum((x[i] - i)^2, (i, 0, n - 1))").compile(n=3)
        >>> ev.size, ev.value([0, 0, 0])
        (3, 5.0)
    """

    def __init__(
        self, problem: Problem, given: Mapping[str, Any], threads: int | None, length: int | None = None
    ) -> None:
        self.problem = problem._for_values(given)
        super().__init__(self.problem, given, threads, length)
        self._hessians = Hessians(self._binding, self.size)
        self._shortcut: shortcut.Shortcut = shortcut.decline
        self._wants_shortcut = self.size <= shortcut.LARGEST_SIZE

    def value(self, point: Point) -> float:
        """The objective.

        Args:
            point: Where to evaluate.

        Returns:
            Its value.

        Example:
            >>> import symcg
            >>> ev = symcg.Problem.parse("(u - 1)^2 + u*v^2").compile()
            >>> ev.value([2, 3])
            19.0
        """
        x = doubles(self._vector(point, "The point"))
        instance = self._binding.acquire("value")
        try:
            return ffi.cast("symcg_engine *", instance).value(ffi.cast("symcg_problem *", instance), x)
        finally:
            self._binding.release(instance)

    def gradient(self, point: Point) -> Vector:
        """The gradient.

        Args:
            point: Where to evaluate.

        Returns:
            A flat vector.

        Example:
            >>> import symcg
            >>> ev = symcg.Problem.parse("(u - 1)^2 + u*v^2").compile()
            >>> ev.gradient([2, 3])
            array([11., 12.])
        """
        return self.value_and_gradient(point)[1]

    def value_and_gradient(self, point: Point, out: Vector | None = None) -> tuple[float, Vector]:
        """The value and the gradient, for the cost of the gradient alone.

        Args:
            point: Where to evaluate.
            out: An array of doubles to write the gradient to, which saves making a new one.

        Returns:
            The value, and the gradient: `out`, or else a new flat vector.

        Example:
            >>> import symcg
            >>> ev = symcg.Problem.parse("(u - 1)^2 + u*v^2").compile()
            >>> ev.value_and_gradient([2, 3])
            (19.0, array([11., 12.]))
        """
        if out is None:
            out = np.empty(self.size)
        if (value := self._shortcut(point, out)) is not False:
            return value, out
        return self._gradient_into(self._vector(point, "The point"), out), out

    def _gradient_into(self, point: Vector, out: Any) -> float:
        require_out(out, (self.size,), self._values.shape)
        if self._wants_shortcut:
            self._wants_shortcut, self._shortcut = False, shortcut.make_shortcut(self._binding)
        is_direct = is_writable_in_place(out, point)
        target = out if is_direct else np.empty(self.size)
        instance = self._binding.acquire()
        try:
            value = instance.gradient(instance, doubles(point), doubles(target), ffi.NULL)
        finally:
            self._binding.release(instance)
        if not is_direct:
            out[...] = target.reshape(out.shape)
        return value

    def batch(self, points: ArrayLike) -> tuple[Vector, NDArray[np.float64]]:
        """The value and the gradient at many points, in one native call.

        Args:
            points: One flat point in each row.

        Returns:
            A vector of values, and a matrix with a gradient in each row.

        Example:
            >>> import symcg
            >>> ev = symcg.Problem.parse("(u - 1)^2 + u*v^2").compile()
            >>> ev.batch([[2, 3], [1, 0]])[0]
            array([19.,  0.])
        """
        rows = self._rows(points)
        values, gradients = np.empty(len(rows)), np.empty(rows.shape)
        instance = self._binding.acquire()
        try:
            runtime.engine().symcg_batch(instance, len(rows), *map(doubles, (rows, values, gradients)))
        finally:
            self._binding.release(instance)
        return values, gradients

    def hessp(self, point: Point, vector: Point) -> Vector:
        """The Hessian times a vector, without forming the Hessian.

        Args:
            point: Where to evaluate.
            vector: What to multiply by, in any form that a point can have.

        Returns:
            A flat vector.

        Example:
            >>> import symcg
            >>> ev = symcg.Problem.parse("(u - 1)^2 + u*v^2").compile()
            >>> ev.hessp([2, 3], [1, 0])
            array([2., 6.])
        """
        arrays = (self._vector(point, "The point"), self._vector(vector, "The vector"), np.empty(self.size))
        instance = self._binding.acquire("hessp")
        try:
            instance.hessp(instance, *map(doubles, arrays), ffi.NULL)
        finally:
            self._binding.release(instance)
        return arrays[2]

    def hessian(self, point: Point) -> NDArray[np.float64]:
        """The dense Hessian. It is refused if it would not fit in memory.

        Args:
            point: Where to evaluate.

        Returns:
            A symmetric array of `size` rows.

        Example:
            >>> import symcg
            >>> ev = symcg.Problem.parse("(u - 1)^2 + u*v^2").compile()
            >>> ev.hessian([2, 3]).tolist()
            [[2.0, 6.0], [6.0, 4.0]]
        """
        return self._hessians.dense(self._vector(point, "The point"))

    def sparse_hessian(self, point: Point) -> csr_matrix:
        """The sparse Hessian.

        Args:
            point: Where to evaluate.

        Returns:
            A CSR matrix. Its pattern follows from the formula, so it is the same at every point and
            may hold zeros.

        Example:
            >>> import symcg
            >>> ev = symcg.Problem.parse("(u - 1)^2 + u*v^2").compile()
            >>> ev.sparse_hessian([2, 3]).nnz
            4
        """
        return self._hessians.sparse(self._vector(point, "The point"))

    def __repr__(self) -> str:
        return f"<Evaluator of {self.problem.name or 'a problem'}{self._at_sizes}: {self.size} variables>"
