"""The Evaluator: a problem at given sizes and data, as native functions."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from symcg.errors import InputError
from symcg.model import packing
from symcg.model.arrays import real_array
from symcg.model.values import bind, start_point
from symcg.native import runtime, shortcut
from symcg.native.binding import Binding
from symcg.native.compiler import default_threads
from symcg.native.hessian import Hessians
from symcg.native.library import ffi
from symcg.native.memory import require_memory

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

    from symcg.model.problem import Problem

Vector = NDArray[np.float64]
Point = ArrayLike | Mapping[Any, ArrayLike]

_doubles = partial(ffi.from_buffer, ffi.typeof("double[]"))
_FEWEST_VECTORS = 3  # a point, a gradient and a direction


class Evaluator:
    """A problem at given sizes and data, as native functions. `Problem.compile` makes one.

    A point is a flat vector, an array in the shape of a lone unknown, or a mapping by name as for `pack`.
    Several threads may call an evaluator at once: it releases the GIL.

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
        if threads is not None and (not isinstance(threads, Integral) or threads < 1):
            raise InputError(f"threads must be a whole number from 1, not {threads!r}.")
        self.problem = problem
        self._values = values = bind(problem._program, given, problem._defaults, length)
        self.size = math.prod(values.shape)
        if length is not None and length != self.size:
            at = f" at {values.sizes_text}" if values.sizes_text else ""
            raise InputError(
                f"The start has length {length}, but the problem has size {self.size}{at}. Make them agree."
            )
        require_memory(
            8.0 * _FEWEST_VECTORS * self.size, f"A problem of {self.size} variables", "Use smaller sizes."
        )
        self._asked_threads = threads
        self.threads = default_threads() if threads is None else int(threads)
        self._binding = Binding(problem._program, values, min(self.threads, 1024))
        self._hessians = Hessians(self._binding, self.size)
        self._shortcut: shortcut.Shortcut = shortcut.decline
        self._wants_shortcut = self.size <= shortcut.LARGEST_SIZE

    @property
    def start(self) -> Vector | None:
        """The standard start.

        Returns:
            A new flat vector, or None if the problem has no start.

        Example:
            >>> import symcg
            >>> symcg.problems.get("ext-rosenbrock").compile(n=4).start
            array([-1.2,  1. , -1.2,  1. ])
        """
        problem = self.problem
        return None if problem._start is None else start_point(problem._program, problem._start, self._values)

    def pack(self, named: Mapping[Any, ArrayLike]) -> Vector:
        """The flat vector that holds the unknowns in order, each row by row.

        Args:
            named: A value for every unknown, by its name or its symbol. A number fills an array.

        Returns:
            A new vector of length `size`.

        Example:
            >>> import symcg
            >>> ev = symcg.Problem.parse("(u - 1)^2 + u*v^2").compile()
            >>> ev.pack({"v": 3, "u": 2})
            array([2., 3.])
        """
        return packing.pack(named, self._values.shapes, "The mapping")

    def unpack(self, flat: ArrayLike) -> dict[str, Any]:
        """The unknowns by name, from a point or from a gradient.

        Args:
            flat: A vector of length `size`.

        Returns:
            Each array in its shape, sharing memory with `flat` where it can, and each Symbol as a float.

        Example:
            >>> import symcg
            >>> ev = symcg.Problem.parse("(u - 1)^2 + u*v^2").compile()
            >>> ev.unpack([2, 3])
            {'u': 2.0, 'v': 3.0}
        """
        return packing.unpack(self._vector(flat, "The vector"), self._values.shapes)

    def _vector(self, given: Any, subject: str) -> Vector:
        values = self._values
        if type(given) is not np.ndarray and packing.is_by_name(given, values.shapes):
            return packing.pack(given, values.shapes, subject)
        array = real_array(given, subject)
        if not packing.fits(array, values.shape):
            shaped = f", flat or in the shape {values.shape}" if len(values.shape) > 1 else ""
            raise InputError(
                f"{subject} has shape {array.shape}, but there are {self.size} variables. "
                f"Give {self.size}{shaped}."
            )
        return array.reshape(-1)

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
        x = _doubles(self._vector(point, "The point"))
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
        if type(point) is np.ndarray and (value := self._shortcut(point, out)) is not False:
            return value, out
        return self._gradient_into(self._vector(point, "The point"), out), out

    def _gradient_into(self, point: Vector, out: Any) -> float:
        if not isinstance(out, np.ndarray) or out.dtype.kind != "f" or out.dtype.itemsize < 8:
            kind = getattr(out, "dtype", type(out).__name__)
            raise InputError(f"out must be a NumPy array of float64, not {kind}. Pass np.empty({self.size}).")
        if out.shape not in ((self.size,), self._values.shape) or not out.flags.writeable:
            fault = f"has shape {out.shape}" if out.flags.writeable else "is read-only"
            raise InputError(f"out {fault}. Pass np.empty({self.size}).")
        if self._wants_shortcut:
            self._wants_shortcut, self._shortcut = False, shortcut.make_shortcut(self._binding)
        is_direct = out.dtype == np.float64 and out.flags.carray and not np.may_share_memory(out, point)
        target = out if is_direct else np.empty(self.size)
        instance = self._binding.acquire()
        try:
            value = instance.gradient(instance, _doubles(point), _doubles(target), ffi.NULL)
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
        rows = real_array(points, "The points")
        if rows.ndim != 2 or rows.shape[1] != self.size:
            raise InputError(
                f"The points have shape {rows.shape}. Give one row of {self.size} for each point."
            )
        values, gradients = np.empty(len(rows)), np.empty(rows.shape)
        instance = self._binding.acquire()
        try:
            runtime.engine().symcg_batch(instance, len(rows), *map(_doubles, (rows, values, gradients)))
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
            instance.hessp(instance, *map(_doubles, arrays), ffi.NULL)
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

    def __reduce__(self) -> tuple[Any, ...]:
        values = self._values
        return Evaluator, (
            self.problem,
            {**values.visible_sizes, **values.numbers, **values.data},
            self._asked_threads,
        )

    def __repr__(self) -> str:
        at = f" at {self._values.sizes_text}" if self._values.sizes_text else ""
        return f"<Evaluator of {self.problem.name or 'a problem'}{at}: {self.size} variables>"
