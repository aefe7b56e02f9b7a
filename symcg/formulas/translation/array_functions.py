"""Functions of whole arrays, with the arguments that MATLAB and NumPy give them."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symcg.errors import InputError
from symcg.formulas import expressions
from symcg.formulas.names.extents import ANY
from symcg.formulas.translation import linear_algebra
from symcg.formulas.translation.arrays import Array, Arrays, Value, axis, rank_of
from symcg.formulas.translation.subscripts import progression
from symcg.formulas.vocabulary import FUNCTIONS, SUMS

Argument = Value | str
_Axes = Sequence[int] | None
_TWO = sp.Integer(2)
_HIGHEST_DIFFERENCE = 8
_SYNONYMS = {
    **{name: "sum" if kind is sp.Sum else "prod" for name, kind in SUMS.items()},
    **dict.fromkeys(("Trace", "tr", "Tr"), "trace"),
    **dict.fromkeys(("ravel", "flatten"), "vec"),
    "identity": "eye",
    "vdot": "inner",
}


def call(arrays: Arrays, name: str, values: Sequence[Argument], keywords: Mapping[str, Argument]) -> Value:
    function = getattr(_Call(arrays, name), _SYNONYMS.get(name, name))
    try:
        inspect.signature(function).bind(*values, **keywords)
    except TypeError:
        cure = function.__doc__ or f"Write {name}({', '.join(inspect.signature(function).parameters)})."
        raise InputError(f"{name} does not take these arguments. {cure}") from None
    return function(*values, **keywords)


class _Call:
    """A method for each function. Its docstring tells a user who gets the arguments wrong what to write."""

    def __init__(self, arrays: Arrays, name: str) -> None:
        self._arrays = arrays
        self._dialect = arrays.dialect
        self._name = name

    def _array(self, value: Argument) -> Array:
        return self._arrays.require(self._value(value), self._name)

    def _value(self, value: Argument) -> Value:
        if isinstance(value, str):
            raise InputError(f"{self._name} does not take '{value}' here. Remove it.")
        return value

    def _integer(self, value: Argument, lowest: int, highest: int, subject: str) -> int:
        if not (isinstance(value, sp.Integer) and lowest <= value <= highest):
            raise InputError(f"{subject} of {self._name} must be a whole number from {lowest} to {highest}.")
        return int(value)

    def _extent(self, value: Argument) -> sp.Expr:
        if not isinstance(value, sp.Expr) or (value.is_number and not (value.is_Integer and value > 0)):
            raise InputError(f"{self._name} takes sizes, such as n or 3.")
        return value

    def _numpy_axis(self, array: Array, number: Argument) -> int:
        return self._integer(number, -array.rank, array.rank - 1, "the axis") % array.rank

    def _matlab_axis(self, array: Array, dimension: Argument) -> int:
        if array.rank > 1:
            return self._integer(dimension, 1, array.rank, "the dimension") - 1
        if dimension != (2 if array.is_row else 1):
            raise InputError(f"{self._name} of a vector needs no dimension. Leave it out.")
        return 0

    def _counts_axes_from_one(self, array: Array, number: Argument) -> bool:
        """The 1 of sum(A, 1) is MATLAB's first axis and NumPy's second."""
        if self._dialect.is_numpy or not isinstance(number, sp.Integer) or number <= 0:
            return False
        if self._dialect.is_matlab or self._arrays.base or number >= array.rank:
            return True
        raise InputError(
            f"{self._name}(A, {number}) runs along one axis in MATLAB and another in NumPy. "
            "Write axis=0 for a result for each column, or axis=1 for each row."
        )

    def _reduction(self, reduce: Callable[[Array, _Axes], Value], value: Argument, **options: Any) -> Value:
        array = self._array(value)
        given = [options[name] for name in ("dimension", "axis") if options[name] is not None]
        if not given or given == ["all"]:
            return reduce(array, None)
        if len(given) > 1 or array.is_flattened:
            raise InputError(f"{self._name} takes one axis, of a matrix that is not flattened.")
        is_matlab = options["axis"] is None and self._counts_axes_from_one(array, given[0])
        number = (self._matlab_axis if is_matlab else self._numpy_axis)(array, given[0])
        result = reduce(array, [number])
        if not isinstance(result, Array):
            return result
        if options["keepdims"] is sp.true or (is_matlab and array.rank > 2):
            moved = [axis(k + (k >= number)) for k in range(result.rank)]
            return Array((*result.shape[:number], sp.S.One, *result.shape[number:]), result.at(*moved))
        return replace(result, is_row=is_matlab and number == 0, is_oriented=is_matlab)

    def _sum(self, array: Array, axes: _Axes) -> Value:
        return self._arrays.reduce(sp.Sum, array, axes)

    def _prod(self, array: Array, axes: _Axes) -> Value:
        return self._arrays.reduce(sp.Product, array, axes)

    def _mean(self, array: Array, axes: _Axes) -> Value:
        count = sp.Mul(*(array.shape[number] for number in axes or range(array.rank)))
        return self._arrays.entrywise(lambda total: total / count, [self._sum(array, axes)])

    def _logsumexp(self, array: Array, axes: _Axes) -> Value:
        total = self._sum(Array(array.shape, expressions.exp(array.entry)), axes)
        return self._arrays.entrywise(FUNCTIONS["log"].build, [total])

    def sum(self, A: Argument, dimension: Any = None, *, axis: Any = None, keepdims: Any = None) -> Value:
        """Write sum(A), sum(A, axis=0), Sum(term, (i, first, last)) or add(term, i = first..last)."""
        return self._reduction(self._sum, A, dimension=dimension, axis=axis, keepdims=keepdims)

    def prod(self, A: Argument, dimension: Any = None, *, axis: Any = None, keepdims: Any = None) -> Value:
        """Write prod(A), prod(A, axis=0) or Product(term, (i, first, last))."""
        return self._reduction(self._prod, A, dimension=dimension, axis=axis, keepdims=keepdims)

    def mean(self, A: Argument, dimension: Any = None, *, axis: Any = None, keepdims: Any = None) -> Value:
        """Write mean(A) or mean(A, axis=0)."""
        return self._reduction(self._mean, A, dimension=dimension, axis=axis, keepdims=keepdims)

    def logsumexp(
        self, A: Argument, dimension: Any = None, *, axis: Any = None, keepdims: Any = None
    ) -> Value:
        """Write logsumexp(A) or logsumexp(A, axis=1), or list numbers: logsumexp(a, b)."""
        return self._reduction(self._logsumexp, A, dimension=dimension, axis=axis, keepdims=keepdims)

    def _norms(self, order: Argument) -> Callable[[Array, _Axes], Value]:
        if order in (sp.oo, "inf", "nuc"):
            kind = "nuclear" if order == "nuc" else "maximum"
            raise InputError(f"the {kind} norm is not supported. Use a finite order, or 'fro'.")
        order = _TWO if order == "fro" else order
        if not (isinstance(order, sp.Rational) and order >= 1):
            raise InputError("the order of a norm must be a finite number, at least 1, or 'fro'.")
        return lambda array, axes: linear_algebra.norm(self._arrays, array, order, axes)

    def norm(self, A: Argument, ord: Any = None, *, axis: Any = None, keepdims: Any = None) -> Value:
        """Write norm(x), norm(x, 1), norm(A, 'fro') or norm(A, axis=1)."""
        array = self._array(A)
        norms = self._norms(_TWO if ord is None else ord)
        is_matrix = sum(extent != 1 for extent in array.shape) > 1 and not array.is_flattened
        if is_matrix and axis is None and ord is None and not self._dialect.names_numpy:
            raise InputError(
                "the norm of a matrix is the spectral norm in MATLAB, and Frobenius's in NumPy. "
                "Write norm(A, 'fro'), or ‖A‖_F."
            )
        if is_matrix and axis is None and ord not in (None, "fro"):
            kind = "spectral norm" if ord == 2 else f"induced {ord}-norm"
            raise InputError(f"the {kind} of a matrix is not supported. Write norm(A, 'fro') or sum(abs(A)).")
        return self._reduction(norms, array, dimension=None, axis=axis, keepdims=keepdims)

    def vecnorm(self, A: Argument, order: Argument = _TWO, dimension: Argument = sp.S.One) -> Value:
        array = self._array(A)
        number = self._matlab_axis(array, dimension) if array.rank > 1 else 0
        result = self._norms(order)(array, [number])
        return replace(result, is_row=number == 0, is_oriented=True) if isinstance(result, Array) else result

    def sumsqr(self, A: Argument) -> Value:
        return self.inner(A, A)

    def inner(self, u: Argument, v: Argument) -> Value:
        if self._name == "inner" and self._dialect.is_numpy and rank_of(self._array(u)) > 1:
            raise InputError("NumPy's inner of matrices is not supported. Write A @ B.T, or vdot(A, B).")
        return linear_algebra.inner(self._arrays, self._array(u), self._array(v))

    def dot(self, u: Argument, v: Argument) -> Value:
        left, right = self._array(u), self._array(v)
        if all(each.rank == 1 or each.is_flattened for each in (left, right)):
            return linear_algebra.inner(self._arrays, left, right)
        if left.rank == right.rank and not self._dialect.is_numpy:
            raise InputError("dot of two matrices differs between MATLAB and NumPy. Write A*B or sum(A.*B).")
        return self.matmul(left, right)

    def matmul(self, A: Argument, B: Argument) -> Value:
        return linear_algebra.product(self._arrays, self._array(A), self._array(B))

    def multiply(self, A: Argument, B: Argument) -> Value:
        return self._arrays.entrywise(expressions.multiply, [self._value(A), self._value(B)])

    def outer(self, u: Argument, v: Argument) -> Value:
        return linear_algebra.outer(self._array(u), self._array(v))

    def cross(self, u: Argument, v: Argument) -> Value:
        return linear_algebra.cross(self._arrays, self._array(u), self._array(v))

    def transpose(self, A: Argument) -> Value:
        return self._array(A).transposed()

    def vec(self, A: Argument) -> Value:
        array = self._array(A)
        return Array(array.shape, array.entry, is_oriented=self._name == "vec", is_flattened=array.rank > 1)

    def trace(self, A: Argument) -> Value:
        if isinstance(A, sp.Expr) and A.has(sp.Sum):  # x'*A*x, a matrix of one entry
            return A
        return self._sum(linear_algebra.diagonal_of(self._arrays, self._array(A), "trace"), None)

    def diag(self, A: Argument) -> Value:
        array = self._array(A)
        if array.rank == 1:
            return linear_algebra.diagonal_matrix(array)
        diagonal = linear_algebra.diagonal_of(self._arrays, array, "diag")
        return replace(diagonal, is_oriented=not self._dialect.is_numpy)

    def det(self, A: Argument) -> Value:
        return linear_algebra.determinant(self._arrays, self._array(A))

    def logdet(self, A: Argument) -> Value:
        return FUNCTIONS["log"].build(self.det(A))

    def inv(self, A: Argument) -> Value:
        return linear_algebra.inverse(self._arrays, self._array(A))

    def triu(self, A: Argument, offset: Argument = sp.S.Zero) -> Value:
        return self._triangle(A, sp.Ge, offset)

    def tril(self, A: Argument, offset: Argument = sp.S.Zero) -> Value:
        return self._triangle(A, sp.Le, offset)

    def _triangle(self, value: Argument, relation: type[sp.Rel], offset: Argument) -> Array:
        matrix = self._array(value)
        if matrix.rank != 2 or matrix.is_flattened or not isinstance(offset, sp.Expr):
            raise InputError(f"{self._name} takes a matrix, and the number of a diagonal.")
        inside = relation(axis(1), axis(0) + offset, evaluate=False)
        return Array(matrix.shape, expressions.piecewise([(matrix.entry, inside), (sp.S.Zero, sp.true)]))

    def diff(
        self, A: Argument, order: Argument = sp.S.One, dimension: Any = None, *, axis: Any = None
    ) -> Value:
        """Write diff(x), diff(A, axis=0) or diff(A, 1, 2)."""
        array = self._array(A)
        if array.is_flattened:
            raise InputError("diff of a flattened matrix is not supported. Keep its shape, and give an axis.")
        number = self._axis_of_differences(array, dimension, axis)
        for _ in range(self._integer(order, 1, _HIGHEST_DIFFERENCE, "the order")):
            array = _differences(array, number)
        return array

    def _axis_of_differences(self, array: Array, dimension: Argument | None, number: Argument | None) -> int:
        if number is not None:
            return self._numpy_axis(array, number)
        if dimension is not None:
            is_matlab = self._counts_axes_from_one(array, dimension)
            return (self._matlab_axis if is_matlab else self._numpy_axis)(array, dimension)
        if self._dialect.is_numpy:
            return array.rank - 1
        if array.rank > 1 and not self._dialect.is_matlab:
            raise InputError(
                "diff of a matrix runs down the columns in MATLAB, and along the rows in NumPy. "
                "Write diff(A, axis=0) or diff(A, axis=1)."
            )
        return 0

    def eye(self, n: Argument) -> Value:
        return linear_algebra.diagonal_matrix(Array((self._extent(n),), sp.S.One))

    def ones(self, rows: Argument, columns: Argument | None = None) -> Value:
        """Write ones(n) or ones(m, n)."""
        return self._filled(sp.S.One, rows, columns)

    def zeros(self, rows: Argument, columns: Argument | None = None) -> Value:
        """Write zeros(n) or zeros(m, n)."""
        return self._filled(sp.S.Zero, rows, columns)

    def _filled(self, entry: sp.Expr, rows: Argument, columns: Argument | None) -> Array:
        if columns is None:
            if self._dialect.is_matlab:
                raise InputError(f"{self._name}(n) is square in MATLAB. Write {self._name}(n, 1) or (n, n).")
            return Array((self._extent(rows),), entry, is_oriented=rows == ANY)
        return without_unit_axis(Array((self._extent(rows), self._extent(columns)), entry), self._arrays)

    def arange(self, start: Argument, stop: Argument | None = None) -> Value:
        first, end = (sp.S.Zero, start) if stop is None else (start, stop)
        if not all(isinstance(bound, sp.Expr) and bound.is_integer for bound in (first, end)):
            raise InputError("arange takes whole numbers or sizes. Scale its result instead.")
        return progression(self._arrays, first, self._extent(end) - 1)

    def numel(self, A: Argument) -> Value:
        return sp.Mul(*self._array(A).shape)

    def len(self, A: Argument) -> Value:
        return self.numel(A) if self._array(A).is_flattened else self._array(A).shape[0]

    def length(self, A: Argument) -> Value:
        if self._array(A).rank > 1 and not self._array(A).is_flattened:
            raise InputError("length of a matrix is its longer side in MATLAB. Write size(A, 1) or numel(A).")
        return self.numel(A)

    def size(self, A: Argument, dimension: Argument) -> Value:
        array = self._array(A)
        if self._dialect.names_numpy:
            return self.shape(array, dimension)
        return array.shape[self._matlab_axis(array, dimension)]

    def shape(self, A: Argument, number: Argument) -> Value:
        """Write A.shape[0]."""
        return self._array(A).shape[self._numpy_axis(self._array(A), number)]


def without_unit_axis(array: Array, arrays: Arrays) -> Array:
    """A matrix that is declared with one column or one row, as that column or row."""
    if array.rank != 2 or array.shape.count(sp.S.One) != 1:
        return array
    is_row = array.shape[0] == 1
    entry = array.at(arrays.base, axis(0)) if is_row else array.at(axis(0), arrays.base)
    return Array((sp.Mul(*array.shape),), entry, is_row=is_row, is_oriented=True, name=array.name)


def _differences(array: Array, number: int) -> Array:
    following = array.at(*(axis(k) + int(k == number) for k in range(array.rank)))
    shape = tuple(extent - int(k == number) for k, extent in enumerate(array.shape))
    return Array(shape, expressions.add(following, -array.entry), array.is_row, array.is_oriented)
