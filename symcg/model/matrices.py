"""SymPy's matrix expressions in index form, so that a product and the same Sum are compiled alike."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import sympy as sp
from sympy.matrices.expressions import (
    Adjoint,
    DiagMatrix,
    DiagonalMatrix,
    DiagonalOf,
    DotProduct,
    FunctionMatrix,
    HadamardPower,
    HadamardProduct,
    MatrixSlice,
)
from sympy.matrices.expressions.applyfunc import ElementwiseApplyFunction
from sympy.matrices.expressions.matexpr import MatrixElement

from symcg.errors import InputError

Matrix: TypeAlias = sp.MatrixExpr | sp.MatrixBase
Entry = Callable[[sp.Expr], sp.Expr]

SCALARS = (MatrixElement, sp.Trace, sp.Determinant, DotProduct)

_LARGEST_INVERTED = 5  # cofactors grow as the factorial
_LARGEST_POWER = 16


def is_matrix(expression: sp.Basic) -> bool:
    return isinstance(expression, Matrix)


def shape_text(matrix: Matrix) -> str:
    return "{} has shape ({}, {})".format(matrix, *matrix.shape)


def index_form(expression: sp.Basic, base: int) -> sp.Expr:
    """A 1 x 1 matrix or one of SCALARS, written with Sum and Indexed, whose indices count from `base`."""
    writer = _Writer(base)
    if isinstance(expression, MatrixElement):
        return writer.entry(expression.parent, expression.i, expression.j)
    if isinstance(expression, sp.Trace):
        matrix = _square(expression.arg, "A trace")
        return _sum(lambda k: writer.entry(matrix, k, k), matrix.rows, is_explicit=_is_explicit(matrix))
    if isinstance(expression, sp.Determinant):
        return _determinant(writer.entries(expression.arg, "A determinant"))
    if isinstance(expression, DotProduct):
        first, second = (vector if vector.cols == 1 else sp.Transpose(vector) for vector in expression.args)
        return writer.product([sp.Transpose(first), second], sp.S.Zero, sp.S.Zero)
    if expression.shape != (1, 1):
        raise InputError(
            f"{shape_text(expression)}, but a number is needed here. "
            "Take an entry or a Trace, or use a product of shape (1, 1)."
        )
    return writer.entry(expression, sp.S.Zero, sp.S.Zero)


class _Writer:
    def __init__(self, base: int) -> None:
        self._base = base

    def entry(self, matrix: Matrix, i: sp.Expr, j: sp.Expr) -> sp.Expr:
        match matrix:
            case sp.MatrixSymbol():
                return sp.IndexedBase(matrix.name)[i + self._base, j + self._base]
            case sp.MatrixBase():
                return _choose(i, matrix.rows, lambda row: _choose(j, matrix.cols, lambda k: matrix[row, k]))
            case sp.Transpose() | Adjoint():
                return self.entry(matrix.arg, j, i)
            case sp.MatAdd():
                return sp.Add(*(self.entry(term, i, j) for term in _of_one_shape(matrix.args, "added")))
            case HadamardProduct():
                factors = _of_one_shape(matrix.args, "multiplied entry by entry")
                return sp.Mul(*(self.entry(factor, i, j) for factor in factors))
            case HadamardPower():
                _of_one_shape(list(filter(is_matrix, matrix.args)), "raised entry by entry")
                return sp.Pow(*(self.entry(arg, i, j) if is_matrix(arg) else arg for arg in matrix.args))
            case ElementwiseApplyFunction():
                return matrix.function(self.entry(matrix.expr, i, j))
            case sp.MatMul():
                numbers = [factor for factor in matrix.args if not is_matrix(factor)]
                return sp.Mul(*numbers, self.product(list(filter(is_matrix, matrix.args)), i, j))
            case sp.MatPow():
                return self._power(matrix.base, matrix.exp, i, j)
            case MatrixSlice():
                (top, _, down), (left, _, across) = matrix.rowslice, matrix.colslice
                return self.entry(matrix.parent, top + down * i, left + across * j)
            case sp.Identity():
                return _on_diagonal(sp.S.One, i, j)
            case sp.ZeroMatrix():
                return sp.S.Zero
            case sp.OneMatrix():
                return sp.S.One
            case DiagMatrix():
                vector = matrix.args[0]
                position = (i, sp.S.Zero) if vector.cols == 1 else (sp.S.Zero, i)
                return _on_diagonal(self.entry(vector, *position), i, j)
            case DiagonalMatrix():
                return _on_diagonal(self.entry(matrix.arg, i, i), i, j)
            case DiagonalOf():
                return self.entry(matrix.arg, i, i)
            case FunctionMatrix():
                return matrix.lamda(i, j)
        raise InputError(
            f"{type(matrix).__name__} is not supported: {matrix}. Write it with sums, products, transposes, "
            "traces, entrywise products and functions, entries and slices, or with Sum over entries."
        )

    def product(self, factors: Sequence[Matrix], i: sp.Expr, j: sp.Expr) -> sp.Expr:
        if len(factors) == 1:
            return self.entry(factors[0], i, j)
        cut = _cheapest_cut(factors)
        before, after = factors[cut - 1], factors[cut]
        if not _same(before.cols, after.rows):
            raise InputError(
                f"{shape_text(before)} and {shape_text(after)}, so they cannot be multiplied. "
                "Transpose one, or declare both with the same size."
            )

        def term(k: sp.Expr) -> sp.Expr:
            return self.product(factors[:cut], i, k) * self.product(factors[cut:], k, j)

        return _sum(term, before.cols, is_explicit=_is_explicit(before) or _is_explicit(after))

    def _power(self, matrix: Matrix, exponent: sp.Expr, i: sp.Expr, j: sp.Expr) -> sp.Expr:
        if not exponent.is_Integer or abs(exponent) > _LARGEST_POWER:
            raise InputError(
                f"A matrix power with the exponent {exponent} is not supported. Use a whole number up to "
                f"{_LARGEST_POWER}, or HadamardPower for a power of each entry."
            )
        if exponent < 0:
            matrix = _inverse(self.entries(matrix, "An inverse"))
        factors = [_square(matrix, "A power")] * abs(int(exponent))
        return self.product(factors or [sp.Identity(matrix.rows)], i, j)

    def entries(self, matrix: Matrix, subject: str) -> list[list[sp.Expr]]:
        size = sp.sympify(_square(matrix, subject).rows)
        if not size.is_Integer or size > _LARGEST_INVERTED:
            raise InputError(
                f"{subject} needs a fixed size of at most {_LARGEST_INVERTED}, but {shape_text(matrix)}. "
                "Declare its size as a number, or pass the result as data if it holds no unknowns."
            )
        indices = list(map(sp.Integer, range(size)))
        return [[self.entry(matrix, i, j) for j in indices] for i in indices]


def _same(first: sp.Expr, second: sp.Expr) -> bool:
    """Symbols of one name are one symbol."""
    return str(sp.expand(first)) == str(sp.expand(second))


def _square(matrix: Matrix, subject: str) -> Matrix:
    if not _same(*matrix.shape):
        raise InputError(f"{subject} needs a square matrix, but {shape_text(matrix)}. Correct its shape.")
    return matrix


def _of_one_shape(matrices: Sequence[Matrix], action: str) -> Sequence[Matrix]:
    for other in matrices[1:]:
        if not all(map(_same, matrices[0].shape, other.shape)):
            raise InputError(
                f"{shape_text(matrices[0])} and {shape_text(other)}, so they cannot be {action}. "
                "Transpose one, or declare both with the same sizes."
            )
    return matrices


def _cheapest_cut(factors: Sequence[Matrix]) -> int:
    """Where a chain of products is split last, so that A*B*x forms B*x and never A*B."""
    for cut in range(1, len(factors)):
        if factors[cut].rows == 1:  # an outer product
            return cut
    if factors[0].rows == 1 and factors[-1].cols == 1:
        return len(factors) // 2  # x'*A'*A*x is then the square of one product
    return len(factors) - 1 if factors[0].rows == 1 else 1


def _is_explicit(matrix: Matrix) -> bool:
    """Whether its entries are separate formulas, which only a number can choose between."""
    if isinstance(matrix, sp.MatrixBase) or isinstance(matrix, sp.MatPow) and matrix.exp.is_negative:
        return True
    return any(_is_explicit(arg) for arg in matrix.args if is_matrix(arg))


def _sum(term: Entry, length: sp.Expr, *, is_explicit: bool) -> sp.Expr:
    length = sp.sympify(length)
    if length == 1 or is_explicit and length.is_Integer:
        return sp.Add(*(term(sp.Integer(k)) for k in range(length)))
    index = sp.Dummy("k", integer=True)
    # Sum's own constructor would move the conditions of an inner Piecewise out of their loops.
    total = sp.Expr.__new__(sp.Sum, term(index), sp.Tuple(index, 0, length - 1))
    total.is_commutative = True
    return total


def _choose(index: sp.Expr, length: int, entry: Callable[[int], sp.Expr]) -> sp.Expr:
    if index.is_Integer:
        if not 0 <= index < length:
            raise InputError(f"The index {index} is out of range for a matrix. Use 0 to {length - 1}.")
        return entry(int(index))
    return sp.Piecewise(*((entry(k), sp.Eq(index, k)) for k in range(length)), evaluate=False)


def _on_diagonal(value: sp.Expr, i: sp.Expr, j: sp.Expr) -> sp.Expr:
    return value * sp.KroneckerDelta(i, j)


def _cofactor(entries: list[list[sp.Expr]], i: int, j: int) -> sp.Expr:
    minor = [row[:j] + row[j + 1 :] for row in entries[:i] + entries[i + 1 :]]
    return (-1) ** (i + j) * _determinant(minor)


def _determinant(entries: list[list[sp.Expr]]) -> sp.Expr:
    if not entries:
        return sp.S.One
    return sp.Add(*(entry * _cofactor(entries, 0, j) for j, entry in enumerate(entries[0])))


def _inverse(entries: list[list[sp.Expr]]) -> sp.MatrixBase:
    cofactor, determinant = partial(_cofactor, entries), _determinant(entries)
    size = len(entries)
    return sp.ImmutableMatrix([[cofactor(j, i) / determinant for j in range(size)] for i in range(size)])
