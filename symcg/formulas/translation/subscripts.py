"""Entries, slices, rows and ranges of arrays, and arrays as indices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.translation.arrays import Array, Arrays, Value, axis

Ends = Sequence[sp.Expr | None]  # what stands around the colons


@dataclass(frozen=True)
class Slice:
    """The positions that colons pick. Unlike an array of indices, it always has an axis of its own."""

    positions: Array


Index = Value | Slice | None  # None adds an axis of length 1


def progression(arrays: Arrays, first: sp.Expr, last: sp.Expr, step: sp.Expr = sp.S.One) -> Array:
    if not step.is_Integer or step == 0:
        raise InputError("the step of a range must be a whole number other than 0.")
    return Array((sp.floor((last - first) / step) + 1,), first + step * (axis(0) - arrays.base))


def whole_axis(extent: sp.Expr) -> Slice:
    return Slice(Array((extent,), axis(0)))


def colon_range(arrays: Arrays, ends: Ends) -> Array:
    """MATLAB's first:last or first:step:last, which is a row."""
    if None in ends:
        raise InputError("a range needs both its ends, as in 1:n or 2:end.")
    positions = progression(arrays, ends[0], ends[-1], *ends[1:-1])
    is_row = arrays.dialect.tells_rows_from_columns
    return replace(positions, is_row=is_row, is_oriented=is_row)


def python_slice(arrays: Arrays, ends: Ends, extent: Callable[[], sp.Expr]) -> Slice:
    """start:stop:step. The array's extent is asked for only where it is needed."""
    start, stop, step = [*ends, None][:3]
    if arrays.base or (step is not None and not step.is_positive):
        raise InputError("a slice in square brackets is Python's: it counts from 0 and steps forwards.")

    def from_front(bound: sp.Expr) -> sp.Expr:
        is_negative = all(term.as_coeff_Mul()[0].is_negative for term in sp.Add.make_args(bound))
        return bound + extent() if is_negative else bound

    first = sp.S.Zero if start is None else from_front(start)
    end = extent() if stop is None else from_front(stop)
    return Slice(progression(arrays, first, end - 1, sp.S.One if step is None else step))


def select(arrays: Arrays, read: Callable[..., sp.Basic], indices: Sequence[Index], pairs: bool) -> Value:
    """`read` gives one entry. Several arrays of indices go in `pairs`, as in NumPy, or span a block."""
    shape: list[sp.Expr] = []
    positions: list[sp.Basic] = []
    leader: tuple[Array, int] | None = None  # the first array of indices, and its first axis in the result
    if pairs:
        _refuse_separated(indices)
    for index in indices:
        if index is None:
            shape.append(sp.S.One)
        elif isinstance(index, Slice):
            positions.append(index.positions.at(axis(len(shape))))
            shape += index.positions.shape
        elif not isinstance(index, Array):
            positions.append(index)
        else:
            if pairs and leader is not None:
                _match(arrays, leader[0], index)
            else:
                leader = (index, len(shape))
                shape += index.shape
            positions.append(index.at(*(axis(leader[1] + number) for number in range(index.rank))))
    entry = read(*positions)
    return Array(tuple(shape), entry) if shape else entry


def _match(arrays: Arrays, first: Array, second: Array) -> None:
    if first.rank != second.rank or None in map(arrays.extents.match, first.shape, second.shape):
        raise arrays.mismatch(first, second, "In square brackets, arrays of indices go in pairs.")


def _refuse_separated(indices: Sequence[Index]) -> None:
    """In T[0, :, J], NumPy puts the axis of J first, which few would expect."""
    places = [place for place, index in enumerate(indices) if not (index is None or isinstance(index, Slice))]
    if any(isinstance(index, Array) for index in indices) and places[-1] - places[0] >= len(places):
        raise InputError("a slice between other indices leaves the order of the axes unclear. Index twice.")
