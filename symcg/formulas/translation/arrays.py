"""Whole arrays as formulas for their entries: operations entry by entry, broadcasting, and sums over axes."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count, islice
from typing import TypeAlias

import sympy as sp

from symcg.errors import InputError
from symcg.formulas import expressions
from symcg.formulas.names.extents import ANY, Extents
from symcg.formulas.translation.dialect import Dialect

# Determinants and inverses are written out entry by entry, at a cost that grows as the size's factorial.
LARGEST_LISTED = 4


def axis(number: int) -> sp.Symbol:
    """What stands in an array's entry for its index along one axis. No formula can spell this name."""
    return sp.Symbol(f"axis {number}", integer=True)


@dataclass(frozen=True)
class Array:
    """`entry` is a formula in axis(0), axis(1), ..., which count from the base."""

    shape: tuple[sp.Expr, ...]
    entry: sp.Basic
    is_row: bool = False
    # A vector that is a row or a column for certain, as A(:, 1) is. One that is only declared may be either.
    is_oriented: bool = False
    # A(:) stays a matrix, so that its sums need no division of indices. Few operations take it.
    is_flattened: bool = False
    diagonal: "Array | None" = None  # of a diagonal matrix, whose products then need no sum
    name: str = field(default="", compare=False)

    @property
    def rank(self) -> int:
        return len(self.shape)

    def at(self, *indices: sp.Expr) -> sp.Basic:
        moved = {axis(number): index for number, index in enumerate(indices) if index != axis(number)}
        return expressions.substitute(self.entry, moved) if moved else self.entry

    def transposed(self) -> "Array":
        if self.rank == 1 or self.is_flattened:
            return replace(self, is_row=not self.is_row, name=self.name and f"{self.name}'")
        if self.rank > 2:
            raise InputError(f"an array with {self.rank} axes has no transpose. Give it an index first.")
        return Array(self.shape[::-1], self.at(axis(1), axis(0)), name=self.name and f"{self.name}'")

    def as_matrix(self, is_row: bool) -> "Array":
        """A vector as a matrix of one row or of one column."""
        if is_row:
            return Array((sp.S.One, *self.shape), self.at(axis(1)), name=self.name)
        return Array((*self.shape, sp.S.One), self.entry, name=self.name)


Value: TypeAlias = sp.Basic | Array
Scope: TypeAlias = Mapping[str, Value]


def entry_of(value: Value) -> sp.Basic:
    return value.entry if isinstance(value, Array) else value


def rank_of(value: Value) -> int:
    return value.rank if isinstance(value, Array) else 0


class UndecidedRank(Exception):
    """An unknown with no declared shape stands where an array may be meant: "left" or "right" of a matrix,
    or "alone" where only an array can be."""

    def __init__(self, name: str, place: str) -> None:
        self.name, self.place = name, place


class Arrays:
    """The operations that depend on the formula at hand. `taken` holds the names that it uses itself."""

    def __init__(
        self,
        base: int,
        dialect: Dialect,
        extents: Extents,
        taken: Collection[str],
        undecided: Collection[str],
    ) -> None:
        self.base = sp.Integer(base)
        self.dialect = dialect
        self.extents = extents
        self.has_used_base = False
        self.broadcasts = 0
        self._taken = taken
        self._undecided = undecided

    def question(self, value: Value, place: str) -> None:
        """Raise UndecidedRank if the value is a number only because some unknown is taken for one."""
        pending = [value] if self._undecided and not isinstance(value, Array) else []
        while pending:
            node = pending.pop()
            if node.is_Symbol and node.name in self._undecided:
                raise UndecidedRank(node.name, place)
            if not isinstance(node, (sp.Sum, sp.Product, sp.Indexed)):
                pending += node.args

    def require(self, value: Value, operation: str) -> Array:
        self.question(value, "alone")
        if not isinstance(value, Array):
            what = value if isinstance(value, sp.Symbol) else "this"
            raise InputError(
                f"{operation} needs a vector or a matrix, and {what} is one number. "
                "Declare the shape of an array, as in A[m,n] or b[m]."
            )
        return value

    def describe(self, array: Array, otherwise: str) -> str:
        shape = (sp.S.One, *array.shape) if array.rank == 1 and array.is_row else array.shape
        return f"{array.name or otherwise} has shape {self.extents.show(shape)}"

    def mismatch(self, left: Array, right: Array, cure: str) -> InputError:
        return InputError(
            f"{self.describe(left, 'one operand')} and {self.describe(right, 'the other')}, "
            f"which do not fit. {cure}"
        )

    def entrywise(self, operation: Callable[..., sp.Basic], values: Sequence[Value]) -> Value:
        """The operation on numbers, applied to each entry of those values that are arrays."""
        arrays = [value for value in values if isinstance(value, Array)]
        if not arrays:
            return operation(*values)
        if len({array.is_flattened for array in arrays}) > 1:
            raise InputError("a flattened matrix, such as A(:), combines only with another. Keep its shape.")
        if all(array.rank == 1 for array in arrays) and not self._spans_a_matrix(arrays):
            return self._of_vectors(arrays, operation(*map(entry_of, values)))
        widest = max(arrays, key=rank_of)
        aligned = [self._aligned(value, widest) if isinstance(value, Array) else value for value in values]
        shape = self._common_shape(arrays, [value for value in aligned if isinstance(value, Array)])
        entry = operation(*(self._stretched(value) for value in aligned))
        return Array(
            shape, entry, is_row=widest.is_flattened and widest.is_row, is_flattened=widest.is_flattened
        )

    def _of_vectors(self, vectors: Sequence[Array], entry: sp.Basic) -> Array:
        first, *others = vectors
        length = first.shape[0]
        for other in others:
            common = self.extents.match(length, other.shape[0])
            if common is None:
                raise self.mismatch(first, other, "Give the vectors equal lengths.")
            length = common
        oriented = [each for each in vectors if each.is_oriented and self.dialect.tells_rows_from_columns]
        return Array((length,), entry, is_row=(oriented or vectors)[-1].is_row, is_oriented=bool(oriented))

    def _spans_a_matrix(self, vectors: Sequence[Array]) -> bool:
        """Whether a row meets a column, as in MATLAB's table of differences u - v'."""
        rows = [vector for vector in vectors if vector.is_row]
        columns = [vector for vector in vectors if not vector.is_row]
        if not (rows and columns and self.dialect.tells_rows_from_columns):
            return False
        if any(row.is_oriented for row in rows):
            return any(column.is_oriented for column in columns)
        if self.dialect.is_numpy:
            return False
        if self.extents.may_match(rows[0].shape[0], columns[0].shape[0]):
            raise InputError(
                "a row and a column may combine entry by entry, or into a matrix. "
                "Transpose one of them, or for the matrix write u(:) and v(:)'."
            )
        return True

    def _aligned(self, array: Array, widest: Array) -> Array:
        """The array with axes of length 1 added, up to the rank of the result."""
        rank = max(widest.rank, 2)
        if array.rank == rank:
            return array
        self.broadcasts += 1
        if rank == 2:
            return array.as_matrix(is_row=self._is_row_beside(array, widest))
        added = rank - array.rank
        entry = array.at(*(axis(number + added) for number in range(array.rank)))
        return Array((sp.S.One,) * added + array.shape, entry, name=array.name)

    def _is_row_beside(self, vector: Array, other: Array) -> bool:
        if vector.is_oriented or other.rank == 1:
            return vector.is_row
        if vector.is_row or self.dialect.is_numpy:
            return True
        if sp.S.One in other.shape:  # made by x[:, None], which is NumPy's
            return True
        fits_column, fits_row = (self.extents.may_match(vector.shape[0], extent) for extent in other.shape)
        if fits_column and fits_row:
            name = vector.name or "v"
            raise InputError(
                f"{self.describe(vector, 'the vector')} and {self.describe(other, 'the matrix')}, so the "
                f"vector may go with each row or with each column. Write {name}' for a row, "
                f"or {name}[:, None] for a column."
            )
        return fits_row

    def _common_shape(self, written: Sequence[Array], aligned: Sequence[Array]) -> tuple[sp.Expr, ...]:
        shape = list(aligned[0].shape)
        for original, array in zip(written[1:], aligned[1:], strict=True):
            for number, extent in enumerate(array.shape):
                if sp.S.One in (extent, shape[number]):
                    shape[number] *= extent
                elif (common := self.extents.match(shape[number], extent)) is not None:
                    shape[number] = common
                elif original.rank == written[0].rank:
                    raise self.mismatch(written[0], original, "Give them the same shape.")
                else:
                    cure = "A row must be as long as the rows; for a column, write v[:, None] or v(:)."
                    raise self.mismatch(written[0], original, cure)
        return tuple(shape)

    def _stretched(self, value: Value) -> sp.Basic:
        """The entry, made the same all along each axis of length 1."""
        if not isinstance(value, Array):
            return value
        return value.at(*(self.base if extent == 1 else axis(k) for k, extent in enumerate(value.shape)))

    def as_number(self, value: Value) -> Value:
        """A matrix of one entry is that entry."""
        is_single = isinstance(value, Array) and value.rank > 1 and set(value.shape) == {1}
        return self._stretched(value) if is_single else value

    def fresh_indices(self, term: sp.Basic) -> Iterator[sp.Symbol]:
        """Indices that neither the formula nor a sum inside the term uses."""
        self.has_used_base = True
        inside = {node.name for node in expressions.subexpressions(term) if node.is_Symbol}
        for name in chain("ijkl", (f"k{number}" for number in count(1))):
            if name not in inside and name not in self._taken:
                yield sp.Symbol(name, integer=True)

    def reduce(self, kind: type[sp.Expr], array: Array, axes: Sequence[int] | None = None) -> Value:
        """The Sum or Product over some axes, or over all."""
        axes = range(array.rank) if axes is None else axes
        indices = dict(zip(axes, islice(self.fresh_indices(array.entry), len(axes)), strict=True))
        kept = [number for number in range(array.rank) if number not in indices]
        renumbered = {old: axis(new) for new, old in enumerate(kept)} | indices
        entry = array.at(*(renumbered[number] for number in range(array.rank)))
        for number in reversed(axes):
            entry = self._over(kind, entry, indices[number], self.extents.resolve(array.shape[number]))
        return Array(tuple(array.shape[number] for number in kept), entry) if kept else entry

    def _over(self, kind: type[sp.Expr], term: sp.Expr, index: sp.Symbol, extent: sp.Expr) -> sp.Expr:
        if extent == ANY:
            raise InputError(
                "the size of the ones or the identity is not known here. Write ones(n) or eye(n)."
            )

        def term_at(value: sp.Expr) -> sp.Expr:
            return expressions.substitute(term, {index: value})

        if extent == 1 or (extent.is_Integer and extent <= LARGEST_LISTED and _is_listed(term, index)):
            combine = expressions.add if kind is sp.Sum else expressions.multiply
            return combine(*(term_at(self.base + step) for step in range(extent)))
        return expressions.repeated(kind, term, index, self.base, self.base + extent - 1, term_at)

    def listed(self, entries: Sequence[sp.Expr], number: int = 0) -> sp.Expr:
        """The entry of a short array whose values along one axis are given one by one."""
        self.has_used_base = True
        tests = [sp.Eq(axis(number), self.base + step, evaluate=False) for step in range(len(entries) - 1)]
        return expressions.piecewise(list(zip(entries, [*tests, sp.true], strict=True)))


def _is_listed(term: sp.Expr, index: sp.Symbol) -> bool:
    return any(
        isinstance(node, sp.Eq) and node.lhs == index and node.rhs.is_Integer
        for node in expressions.subexpressions(term)
    )
