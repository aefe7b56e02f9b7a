"""Products, norms, diagonals, determinants and inverses, as formulas for their entries."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.expressions import add, multiply, power, unevaluated
from symcg.formulas.translation.arrays import LARGEST_LISTED, Array, Arrays, Value, axis

_Rows = Sequence[Sequence[sp.Expr]]


def product(arrays: Arrays, left: Array, right: Array) -> Value:
    """The sum over the last axis of `left` and the first of `right`, as NumPy's @ takes it."""
    if left.is_flattened and right.is_flattened:
        return inner(arrays, left, right)
    if left.is_flattened or right.is_flattened or max(left.rank, right.rank) > 2:
        raise InputError("a matrix product takes vectors and matrices as they are. Write this one as a Sum.")
    length = arrays.extents.match(left.shape[-1], right.shape[0])
    if length is None:
        cure = "A matrix product needs as many columns on the left as rows on the right"
        entrywise = "*" if arrays.dialect.uses_at else ".*"
        raise arrays.mismatch(left, right, f"{cure}; to multiply entry by entry, write {entrywise}.")
    shape = (*left.shape[:-1], *right.shape[1:])
    row = [axis(0)] if left.rank == 2 else []
    column = [axis(len(row))] if right.rank == 2 else []
    if left.diagonal is not None:
        return Array((length, *shape[1:]), multiply(left.diagonal.entry, right.at(*row, *column)))
    if right.diagonal is not None:
        return Array((*shape[:-1], length), multiply(left.at(*row, *column), right.diagonal.at(*column)))
    shared = axis(len(shape))
    terms = Array((*shape, length), multiply(left.at(*row, shared), right.at(shared, *column)))
    return arrays.as_number(arrays.reduce(sp.Sum, terms, [len(shape)]))


def inner(arrays: Arrays, left: Array, right: Array) -> Value:
    """The sum of the products of all entries."""
    left, right = (Array(each.shape, each.entry, name=each.name) for each in (left, right))
    if left.rank != right.rank:
        raise arrays.mismatch(left, right, "An inner product needs two arrays of one shape.")
    return arrays.reduce(sp.Sum, arrays.require(arrays.entrywise(multiply, [left, right]), "dot"))


def outer(left: Array, right: Array) -> Array:
    if (left.rank, right.rank) != (1, 1):
        raise InputError("an outer product takes two vectors. Write this one with indices.")
    return Array((*left.shape, *right.shape), multiply(left.entry, right.at(axis(1))))


def cross(arrays: Arrays, left: Array, right: Array) -> Array:
    three = sp.Integer(3)
    if any(each.rank != 1 or arrays.extents.match(each.shape[0], three) is None for each in (left, right)):
        raise arrays.mismatch(left, right, "A cross product takes two vectors of length 3.")
    u, v = ([each.at(arrays.base + k) for k in range(3)] for each in (left, right))
    entries = [add(multiply(u[j], v[k]), -multiply(u[k], v[j])) for j, k in ((1, 2), (2, 0), (0, 1))]
    return replace(left, entry=arrays.listed(entries), name="")


def norm(arrays: Arrays, array: Array, order: sp.Rational, axes: Sequence[int] | None = None) -> Value:
    """The p-norm of the entries along some axes, or of all."""
    needs_abs = not order.is_even or array.entry.has(sp.I)
    size = unevaluated(sp.Abs, array.entry) if needs_abs else array.entry
    total = arrays.reduce(sp.Sum, Array(array.shape, power(size, order)), axes)
    return arrays.entrywise(lambda entry: power(entry, 1 / order), [total])


def side_of_square(arrays: Arrays, matrix: Array, operation: str) -> sp.Expr:
    side = arrays.extents.match(*matrix.shape) if matrix.rank == 2 and not matrix.is_flattened else None
    if side is None:
        raise InputError(f"{operation} needs a square matrix, but {arrays.describe(matrix, 'this')}.")
    return side


def diagonal_of(arrays: Arrays, matrix: Array, operation: str) -> Array:
    return Array((side_of_square(arrays, matrix, operation),), matrix.at(axis(0), axis(0)))


def diagonal_matrix(vector: Array) -> Array:
    entry = multiply(vector.entry, sp.KroneckerDelta(axis(0), axis(1)))
    return Array(vector.shape * 2, entry, diagonal=vector)


def determinant(arrays: Arrays, matrix: Array) -> sp.Expr:
    return _expansion(_rows(arrays, matrix, "det"))


def inverse(arrays: Arrays, matrix: Array) -> Array:
    """The adjugate over the determinant."""
    if matrix.diagonal is not None:
        return diagonal_matrix(Array(matrix.diagonal.shape, power(matrix.diagonal.entry, sp.S.NegativeOne)))
    rows = _rows(arrays, matrix, "inv")
    places = range(len(rows))
    adjugate = arrays.listed([arrays.listed([_cofactor(rows, j, i) for j in places], 1) for i in places])
    side = sp.Integer(len(rows))
    return Array((side, side), multiply(adjugate, power(_expansion(rows), sp.S.NegativeOne)))


def _rows(arrays: Arrays, matrix: Array, operation: str) -> _Rows:
    side = arrays.extents.fixed(side_of_square(arrays, matrix, operation), operation, LARGEST_LISTED)
    arrays.has_used_base = True
    places = [arrays.base + k for k in range(side)]
    return [[matrix.at(i, j) for j in places] for i in places]


def _expansion(rows: _Rows) -> sp.Expr:
    """Laplace's, along the first row."""
    if not rows:
        return sp.S.One
    return add(*(multiply(entry, _cofactor(rows, 0, j)) for j, entry in enumerate(rows[0])))


def _cofactor(rows: _Rows, i: int, j: int) -> sp.Expr:
    minor = [[*row[:j], *row[j + 1 :]] for k, row in enumerate(rows) if k != i]
    return (-1) ** (i + j) * _expansion(minor)
