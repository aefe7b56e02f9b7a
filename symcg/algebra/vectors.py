"""Abstract vectors: combinations of a few named ones, with SymPy coefficients over their inner products."""

from collections.abc import Hashable, Mapping
from itertools import combinations_with_replacement
from typing import Any

import sympy as sp

from symcg.algebra.expression import BASIS
from symcg.errors import InputError

__all__ = ["alpha", "d_prev", "d_prev2", "dot", "f", "f_prev", "g", "g_prev", "norm", "s", "y", "y_prev"]

_ORDER = (*BASIS, "d")


def inner(a: str, b: str) -> sp.Symbol:
    """The Symbol for the inner product of two basis vectors. In a claim, one may be the new direction d."""
    a, b = sorted((a, b), key=_ORDER.index)
    return sp.Symbol(f"dot({a}, {b})", nonnegative=True) if a == b else scalar(f"dot({a}, {b})")


def scalar(name: str) -> sp.Symbol:
    """The Symbol for alpha, f, f_prev or a parameter."""
    return sp.Symbol(name, real=True)


PRODUCTS = {inner(a, b): (a, b) for a, b in combinations_with_replacement(_ORDER, 2)}


class Vector:
    """Add and subtract these, multiply and divide them by scalars, and pass them to `dot` and `norm`."""

    # Ahead of SymPy's and NumPy's own operators, so that scalar*vector comes here.
    _op_priority = 100.0
    __array_ufunc__ = None

    def __init__(self, parts: Mapping[Any, sp.Expr]) -> None:
        self.parts: dict[Hashable, sp.Expr] = {name: part for name, part in parts.items() if part != 0}

    def __add__(self, other: "Vector") -> "Vector":
        theirs = _vector(other, "+").parts
        return Vector({name: self.parts.get(name, 0) + theirs.get(name, 0) for name in self.parts | theirs})

    __radd__ = __add__

    def __neg__(self) -> "Vector":
        return self * -1

    def __sub__(self, other: "Vector") -> "Vector":
        return self + -_vector(other, "-")

    def __rsub__(self, other: "Vector") -> "Vector":
        return -self + other

    def __mul__(self, factor: Any) -> "Vector":
        return Vector({name: as_scalar(factor) * part for name, part in self.parts.items()})

    __rmul__ = __mul__

    def __truediv__(self, divisor: Any) -> "Vector":
        return Vector({name: part / as_scalar(divisor) for name, part in self.parts.items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Vector) and self.parts == other.parts

    def __hash__(self) -> int:
        return hash(frozenset(self.parts.items()))

    def __repr__(self) -> str:
        return (
            " + ".join(f"({part})*{name}" if part != 1 else str(name) for name, part in self.parts.items())
            or "0*g"
        )


def as_scalar(value: Any) -> sp.Expr:
    if isinstance(value, sp.Expr):
        return value
    if isinstance(value, float):
        return sp.Float(value)
    if hasattr(value, "denominator"):
        return sp.Rational(int(value.numerator), int(value.denominator))
    cure = "Write an inner product as dot(a, b)." if isinstance(value, Vector) else "Use a number or SymPy."
    raise InputError(f"A scalar is needed, not {value!r}. {cure}")


def _vector(value: Any, operation: str) -> Vector:
    if not isinstance(value, Vector):
        raise InputError(f"{operation} needs vectors such as g and d_prev, not {value!r}.")
    return value


def through_y(parts: Mapping[Any, sp.Expr]) -> dict[Any, sp.Expr]:
    """Read c*g - c*g_prev as c*y, whose products do not cancel when the gradients are close."""
    if "g" not in parts or "g_prev" not in parts or parts["g"] + parts["g_prev"] != 0:
        return dict(parts)
    rest = {name: part for name, part in parts.items() if name not in ("g", "g_prev")}
    return rest | {"y": parts.get("y", 0) + parts["g"]}


def dot(a: Vector, b: Vector) -> sp.Expr:
    """The inner product.

    Args:
        a: A vector such as `g`, or a combination such as `y - 2*s`.
        b: Another.

    Returns:
        A SymPy expression, in which each inner product of two named vectors is a Symbol.

    Example:
        >>> dot(g, y - 2 * d_prev)
        -2*dot(g, d_prev) + dot(g, y)
    """
    left, right = (through_y(_vector(each, "dot").parts) for each in (a, b))
    return sp.Add(*(left[one] * right[other] * inner(one, other) for one in left for other in right))


def norm(a: Vector) -> sp.Expr:
    """The Euclidean length.

    Args:
        a: A vector such as `g`, or a combination of vectors.

    Returns:
        A SymPy expression, as from `dot`.

    Example:
        >>> norm(2 * g) ** 2
        4*dot(g, g)
    """
    return sp.sqrt(dot(a, a))


alpha, f, f_prev = scalar("alpha"), scalar("f"), scalar("f_prev")
g, g_prev, y, d_prev, d_prev2, y_prev = (
    Vector({name: sp.S.One}) for name in ("g", "g_prev", "y", "d_prev", "d_prev2", "y_prev")
)
s = d_prev * alpha
