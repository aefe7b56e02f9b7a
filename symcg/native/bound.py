"""What the evaluators of a Problem and of a Function share: bound values, and the forms of a point."""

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
from symcg.native.binding import Binding
from symcg.native.compiler import default_threads
from symcg.native.library import ffi
from symcg.native.memory import require_memory

if TYPE_CHECKING:
    from symcg.model.definition import Definition

Vector = NDArray[np.float64]
Point = ArrayLike | Mapping[Any, ArrayLike]

doubles = partial(ffi.from_buffer, ffi.typeof("double[]"))
_FEWEST_VECTORS = 3  # a point, a gradient and a direction


def require_out(out: Any, *shapes: tuple[int, ...]) -> None:
    """Refuses an array that cannot take a result in one of `shapes`."""
    cure = f"Pass np.empty({shapes[0] if len(shapes[0]) > 1 else shapes[0][0]})."
    if not isinstance(out, np.ndarray) or out.dtype.kind != "f" or out.dtype.itemsize < 8:
        kind = getattr(out, "dtype", type(out).__name__)
        raise InputError(f"out must be a NumPy array of float64, not {kind}. {cure}")
    if out.shape not in shapes or not out.flags.writeable:
        raise InputError(f"out {f'has shape {out.shape}' if out.flags.writeable else 'is read-only'}. {cure}")


def is_writable_in_place(out: NDArray[Any], point: Vector) -> bool:
    return out.dtype == np.float64 and out.flags.carray and not np.may_share_memory(out, point)


class Bound:
    """A definition at given sizes and data. `length` is the number of variables, where a start tells it."""

    def __init__(
        self, definition: Definition, given: Mapping[str, Any], threads: int | None, length: int | None
    ) -> None:
        if threads is not None and (not isinstance(threads, Integral) or threads < 1):
            raise InputError(f"threads must be a whole number from 1, not {threads!r}.")
        self._definition = definition
        self._values = values = bind(definition._program, given, definition._defaults, length)
        self.size = math.prod(values.shape)
        if length is not None and length != self.size:
            at = f" at {values.sizes_text}" if values.sizes_text else ""
            raise InputError(
                f"The start has length {length}, but the problem has size {self.size}{at}. "
                + definition._advice_on_length(length, self.size)
            )
        require_memory(
            8.0 * _FEWEST_VECTORS * self.size, f"A problem of {self.size} variables", "Use smaller sizes."
        )
        self._asked_threads = threads
        self.threads = default_threads() if threads is None else int(threads)
        self._binding = Binding(definition._program, values, min(self.threads, 1024))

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
        program, start = self._definition._program, self._definition._start
        return None if start is None else start_point(program, start, self._values)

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

    def _rows(self, points: ArrayLike) -> NDArray[np.float64]:
        rows = real_array(points, "The points")
        if rows.ndim != 2 or rows.shape[1] != self.size:
            raise InputError(
                f"The points have shape {rows.shape}. Give one row of {self.size} for each point."
            )
        return rows

    @property
    def _at_sizes(self) -> str:
        return f" at {self._values.sizes_text}" if self._values.sizes_text else ""

    def __reduce__(self) -> tuple[Any, ...]:
        values = self._values
        return type(self), (
            self._definition,
            {**values.visible_sizes, **values.numbers, **values.data},
            self._asked_threads,
        )
