"""Whole-vector spelling, such as sum(x(2:end).^2) or sum(x[1:]**2), as sums over an index."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import sympy as sp

from symcg.errors import InputError
from symcg.formulas import expressions
from symcg.formulas.vocabulary import FUNCTIONS

_LONGEST_BLOCK = 24
_EUCLIDEAN = sp.Integer(2)


@dataclass(frozen=True)
class Vector:
    """`entry` is a formula in the position, which counts from the base."""

    entry: sp.Basic
    length: sp.Expr
    transposed: bool = False


Value: TypeAlias = sp.Basic | Vector
Scope: TypeAlias = Mapping[str, Value]


def entry_of(value: Value) -> sp.Basic:
    return value.entry if isinstance(value, Vector) else value


class Vectors:
    def __init__(self, position: sp.Symbol, base: int) -> None:
        self.position = position
        self.base = base

    def _span(self, first: sp.Expr, last: sp.Expr, step: sp.Expr) -> Vector:
        if not step.is_Integer or step == 0:
            raise InputError("the step of a range must be a whole number other than 0.")
        return Vector(first + step * (self.position - self.base), sp.floor((last - first) / step) + 1)

    def colon_range(self, ends: Sequence[sp.Expr | None], end: Value | None) -> Vector:
        """MATLAB's first:last or first:step:last. A bare colon runs to `end`."""
        if list(ends) == [None, None] and end is not None:
            ends = [sp.S.One, end]
        if None in ends:
            raise InputError("a range needs both its ends, as in 1:n or 2:end.")
        return self._span(ends[0], ends[-1], ends[1] if ends[2:] else sp.S.One)

    def python_slice(self, ends: Sequence[sp.Expr | None], extent: Callable[[], sp.Expr]) -> Vector:
        """start:stop:step. The array's extent is asked for only where it is needed."""
        start, stop, step = [*ends, None][:3]
        if self.base or (step is not None and not step.is_positive):
            raise InputError("a slice in square brackets is Python's: it counts from 0 and steps forwards.")
        first, end = (
            bound + extent() if bound is not None and bound.is_negative else bound for bound in (start, stop)
        )
        last = (extent() if end is None else end) - 1
        return self._span(sp.S.Zero if first is None else first, last, sp.S.One if step is None else step)

    def each(self, operation: Callable[..., sp.Basic], values: Sequence[Value]) -> Value:
        """The operation, entry by entry if any of the values is a vector."""
        vectors = [value for value in values if isinstance(value, Vector)]
        result = operation(*(entry_of(value) for value in values))
        if not vectors:
            return result
        return Vector(result, _common_length([vector.length for vector in vectors]), vectors[-1].transposed)

    def reduce(self, kind: type[sp.Expr], vector: Value) -> sp.Expr:
        if not isinstance(vector, Vector):
            raise InputError(
                "this needs a vector, or a range as in Sum(term, (i, 1, n)) or add(term, i = 1..n)."
            )

        def entry_at(position: sp.Integer) -> sp.Expr:
            if not vector.entry.is_polynomial(self.position):
                raise InputError("write this constant as Sum(term, (i, first, last)), or give its value.")
            return vector.entry.xreplace({self.position: position})

        first = sp.Integer(self.base)
        return expressions.repeated(
            kind, vector.entry, self.position, first, first + vector.length - 1, entry_at
        )

    def dot(self, left: Value, right: Value) -> sp.Expr:
        if not (isinstance(left, Vector) and isinstance(right, Vector)):
            raise InputError("an inner product needs two vectors. Give data its range, as in c(1:n).")
        return self.reduce(sp.Sum, self.each(expressions.multiply, [left, right]))

    def norm(self, vector: Value, order: Value = _EUCLIDEAN) -> sp.Expr:
        if not (isinstance(order, sp.Rational) and order >= 1):
            raise InputError("the order of a norm must be a finite number, at least 1.")
        size = (lambda entry: entry) if order.is_even else FUNCTIONS["abs"].build
        powers = self.each(lambda entry: expressions.power(size(entry), order), [vector])
        return expressions.power(self.reduce(sp.Sum, powers), 1 / order)

    def call(self, name: str, values: Sequence[Value]) -> Value:
        if name in ("dot", "norm") and len(values) == 2:
            return getattr(self, name)(*values)
        vector = values[0]
        if name == "dot" or len(values) > 1 or not isinstance(vector, Vector):
            raise InputError(f"{name} takes {'two vectors' if name == 'dot' else 'one vector'}, such as x.")
        if name == "norm":
            return self.norm(vector)
        if name == "sumsqr":
            return self.dot(vector, vector)
        if name == "mean":
            return self.reduce(sp.Sum, vector) / vector.length
        if name != "diff":
            return vector.length
        if not isinstance(vector.entry, sp.Indexed):
            raise InputError("diff takes a plain vector. Write the difference of two ranges instead.")
        following = vector.entry.xreplace({self.position: self.position + 1})
        return replace(vector, entry=following - vector.entry, length=vector.length - 1)


def _common_length(lengths: Sequence[sp.Expr]) -> sp.Expr:
    first = lengths[0]
    if all(length == first for length in lengths):
        return first
    # x(1:2:end) and x(2:2:end) match only for even n. The length n/2 says so, and an odd n is refused later.
    sizes = sp.Tuple(*lengths).free_symbols
    blocks = sp.Dummy(integer=True)
    for size in sizes if len(sizes) == 1 else ():
        for block in range(2, _LONGEST_BLOCK + 1):
            counts = {length.xreplace({size: block * blocks}) for length in lengths}
            if len(counts) == 1 and (extra := counts.pop() - blocks).is_Integer:
                return size / block + extra
    other = next(length for length in lengths if length != first)
    raise InputError(f"vectors of lengths {first} and {other} are combined here. Give them the same length.")
