"""What *, @, / and ^ mean between arrays, and where they could mean two things."""

from dataclasses import replace

import sympy as sp

from symcg.errors import InputError
from symcg.formulas import expressions
from symcg.formulas.translation import linear_algebra
from symcg.formulas.translation.arrays import Array, Arrays, Value, rank_of
from symcg.formulas.vocabulary import FUNCTIONS

_ENTRYWISE = (".*", "⊙", "∘")
_HIGHEST_MATRIX_POWER = 8


class Product:
    """Factors taken from left to right.

    Numbers are kept out of the sums. Matrices wait, so that A*B*x is two products with a vector.
    """

    def __init__(self, arrays: Arrays) -> None:
        self._arrays = arrays
        self._dialect = arrays.dialect
        self._numbers: list[sp.Expr] = []
        self._waiting: list[Array] = []  # one array, or several matrices

    def result(self) -> Value:
        array = self._take()
        return self._arrays.entrywise(expressions.multiply, [*self._numbers, *filter(None, [array])])

    def include(self, sign: str, value: Value) -> None:
        """`sign` is the one before the factor. It is empty if there is none."""
        if sign in ("%", "//"):
            operation = FUNCTIONS["mod"].build if sign == "%" else _floor_quotient
            value = self._arrays.entrywise(operation, [self.result(), value])
            self._numbers = []
            self._keep(value)
        elif sign in ("/", "./"):
            self._check_divisor(sign, value)
            self._multiply_entries(self._arrays.entrywise(_reciprocal, [value]))
        elif sign == "@":
            self._arrays.require(self._waiting[-1] if self._waiting else self.result(), "@")
            self._multiply_as_numpy(self._arrays.require(value, "@"))
        elif sign in _ENTRYWISE or self._dialect.uses_at:
            self._multiply_entries(value)
        else:
            self._multiply(sign, value)

    def _keep(self, value: Value) -> None:
        if isinstance(value, Array):
            self._waiting.append(value)
        else:
            self._numbers.append(value)

    def _take(self) -> Array | None:
        while len(self._waiting) > 1:
            left, right, *rest = self._waiting
            self._waiting = []
            self._keep(linear_algebra.product(self._arrays, left, right))
            self._waiting += rest
        return self._waiting.pop() if self._waiting else None

    def _multiply_entries(self, value: Value) -> None:
        if isinstance(value, Array) and (left := self._take()) is not None:
            value = self._arrays.entrywise(expressions.multiply, [left, value])
        self._keep(value)

    def _check_divisor(self, sign: str, divisor: Value) -> None:
        if sign == "./" or not isinstance(divisor, Array) or self._dialect.uses_at:
            return
        if self._dialect.is_matlab and divisor.rank == 1:
            raise InputError("/ cannot divide by a vector. Write ./ instead.")
        has_matrix = max(map(rank_of, [divisor, *self._waiting[:1]])) > 1
        if has_matrix and (self._dialect.is_matlab or (self._waiting and not self._dialect.is_numpy)):
            raise InputError(
                "A/B may divide entry by entry, or multiply by an inverse. Write A./B, or A*inv(B)."
            )

    def _multiply(self, sign: str, right: Value) -> None:
        """The product of linear algebra."""
        left = self._waiting[-1] if self._waiting else None
        if left is not None and _has_columns(left):
            self._arrays.question(right, "right")
        if left is None and isinstance(right, Array) and _has_columns(right):
            for number in self._numbers:
                self._arrays.question(number, "left")
        if left is None or not isinstance(right, Array):
            self._keep(right)
        elif _is_vector(left) and _is_vector(right):
            self._multiply_vectors(sign, self._waiting.pop(), right)
        elif (_is_vector(left) and not left.is_row) or (_is_vector(right) and right.is_row):
            cure = "Transpose the vector for a matrix product, or write .* to multiply entry by entry."
            raise self._arrays.mismatch(left, right, cure)
        else:
            self._refuse_star_of_numpy(left, right)
            self._contract(right, is_oriented=True)

    def _multiply_vectors(self, sign: str, left: Array, right: Array) -> None:
        if not right.is_row and (left.is_row or sign == "·"):
            self._keep(linear_algebra.product(self._arrays, left, right))
        elif right.is_row and not left.is_row:
            self._keep(linear_algebra.outer(left, right))
        elif right.is_row or self._dialect.is_matlab or self._dialect.is_latex or self._arrays.base:
            raise InputError("* between vectors is unclear. Write .* or dot(u, v).")
        else:
            self._keep(self._arrays.entrywise(expressions.multiply, [left, right]))

    def _refuse_star_of_numpy(self, left: Array, right: Array) -> None:
        extents = (*left.shape, *right.shape)
        are_square = len(extents) == 4 and all(self._arrays.extents.may_match(extents[0], e) for e in extents)
        if self._dialect.names_numpy and are_square:
            raise InputError(
                "* is the matrix product in a formula without @, but not in NumPy. "
                "Write A @ B, or np.multiply(A, B)."
            )

    def _multiply_as_numpy(self, right: Array) -> None:
        left = self._waiting[-1]
        vectors = [each for each in (left, right) if each.rank == 1]
        is_oriented = all(vector.is_oriented for vector in vectors)
        if len(vectors) == 2 and is_oriented and right.is_row and not left.is_row:
            self._keep(linear_algebra.outer(self._waiting.pop(), right))
        else:
            self._contract(right, is_oriented)

    def _contract(self, right: Array, is_oriented: bool) -> None:
        if right.rank == 2 and self._waiting[-1].rank == 2 and not right.is_flattened:
            self._waiting.append(right)
            return
        value: Value = right
        while self._waiting and isinstance(value, Array):
            value = linear_algebra.product(self._arrays, self._waiting.pop(), value)
        if isinstance(value, Array):
            value = replace(value, is_row=is_oriented and right.rank == 2, is_oriented=is_oriented)
        self._keep(value)


def _is_vector(array: Array) -> bool:
    return array.rank == 1 or array.is_flattened


def _has_columns(array: Array) -> bool:
    return array.rank == 2 or array.is_row


def _reciprocal(value: sp.Expr) -> sp.Expr:
    return expressions.power(value, sp.S.NegativeOne)


def _floor_quotient(top: sp.Expr, bottom: sp.Expr) -> sp.Expr:
    return FUNCTIONS["floor"].build(FUNCTIONS["Rational"].build(top, bottom))


def power(arrays: Arrays, base: Value, sign: str, exponent: Value) -> Value:
    dialect = arrays.dialect
    operands = [value for value in (base, exponent) if isinstance(value, Array)]
    # SymPy's A**2 is A*A, but only a formula with traces or determinants is likely to mean it.
    is_entrywise = sign == ".^" or (sign == "**" and (dialect.is_numpy or not dialect.has_linear_algebra))
    for array in () if is_entrywise else operands:
        is_square = array.rank == 2 and not array.is_flattened and arrays.extents.may_match(*array.shape)
        if is_square and dialect.is_latex and array is base:
            return _matrix_power(arrays, array, exponent)
        if is_square:
            raise InputError(
                f"{sign} on a square matrix may be the matrix power, or apply entry by entry. "
                "Write A*A or inv(A) for the one, and .^ for the other."
            )
        if dialect.is_matlab and sign == "^" and not dialect.tells_rows_from_columns:
            raise InputError("^ does not apply to a vector. Write .^ instead, or give the vector an index.")
    return arrays.entrywise(expressions.power, [base, exponent])


def _matrix_power(arrays: Arrays, matrix: Array, exponent: Value) -> Value:
    if not (isinstance(exponent, sp.Integer) and 1 <= abs(exponent) <= _HIGHEST_MATRIX_POWER):
        raise InputError(
            f"a matrix power is supported only for whole exponents up to {_HIGHEST_MATRIX_POWER}. "
            "For the powers of the entries, write a sum over them."
        )
    factor = linear_algebra.inverse(arrays, matrix) if exponent < 0 else matrix
    product = Product(arrays)
    for _ in range(abs(exponent)):
        product.include("*", factor)
    return product.result()
