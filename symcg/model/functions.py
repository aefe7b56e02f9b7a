"""SymPy's real functions in terms of the C library."""

import math
from collections.abc import Callable
from functools import partial, reduce

import sympy as sp

from symcg.graph import conditions
from symcg.graph.arithmetic import (
    ONE,
    ZERO,
    add,
    call,
    constant,
    divide,
    is_negated,
    mul,
    negative,
    reciprocal,
    scale,
    select,
    sub,
)
from symcg.graph.nodes import Node

# Below this, sin(u)/u and its derivatives cancel; nine terms of the series are exact to rounding.
_SINC_SERIES_RADIUS = 0.5
_COSH_IS_EXP = 40  # from here on, cosh(u) is exp(|u|)/2 to rounding


def absolute(u: Node) -> Node:
    return call("fabs", negative(u) if is_negated(u) else u)


def _outermost(first: Node, second: Node, *, largest: bool) -> Node:
    """A tie goes to the first argument, and SymPy puts numbers first. NaN wins."""
    keeps = conditions.compare("<=", *((second, first) if largest else (first, second)))
    if first.op != "constant":
        keeps = conditions.any_of([keeps, conditions.negate(conditions.compare("==", first, first))])
    return select(keeps, first, second)


def _sinc(u: Node) -> Node:
    series = ONE
    for k in range(8, 0, -1):
        series = sub(ONE, scale(1 / (2 * k * (2 * k + 1)), mul(mul(u, u), series)))
    near_zero = conditions.compare("<", absolute(u), constant(_SINC_SERIES_RADIUS))
    return select(near_zero, series, divide(call("sin", u), u))


def _heaviside(u: Node, at_zero: Node) -> Node:
    return select(
        conditions.compare("<", u, ZERO), ZERO, select(conditions.compare("==", u, ZERO), at_zero, ONE)
    )


def _log(u: Node, base: Node | None = None) -> Node:
    if base is not None:
        return divide(_log(u), _log(base))
    if u.op == "call" and u.data == "sigmoid":
        return negative(call("logaddexp", ZERO, negative(u.args[0])))
    if u.op == "call" and u.data == "cosh":
        size = absolute(u.args[0])
        is_moderate = conditions.compare("<", size, constant(_COSH_IS_EXP))
        return select(is_moderate, call("log", u), sub(size, constant(math.log(2))))
    return call("log", u)


def _over(name: str) -> Callable[[Node], Node]:
    return lambda u: reciprocal(call(name, u))


def _of_reciprocal(name: str) -> Callable[[Node], Node]:
    return lambda u: call(name, reciprocal(u))


SMOOTH: dict[str, Callable[..., Node]] = {
    **{name: partial(call, name) for name in ("exp", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh")},
    **{name: partial(call, name) for name in ("asinh", "erf", "erfc", "expm1", "hypot")},
    "sec": _over("cos"),
    "csc": _over("sin"),
    "cot": _over("tan"),
    "sech": lambda u: scale(2, call("exp", negative(call("logaddexp", u, negative(u))))),
    "csch": _over("sinh"),
    "coth": _over("tanh"),
    "sinc": _sinc,
    "exp2": lambda u: call("pow", constant(2), u),
    "re": lambda u: u,
    "im": lambda _: ZERO,
    "conjugate": lambda u: u,
    "UnevaluatedExpr": lambda u: u,
}

# These have a jump, a kink or an end of their domain, so rounding in the argument matters.
SENSITIVE: dict[str, Callable[..., Node]] = {
    **{name: partial(call, name) for name in ("asin", "acos", "atan2", "acosh", "atanh", "log1p")},
    "log": _log,
    "log2": lambda u: scale(1 / math.log(2), _log(u)),
    "log10": lambda u: scale(1 / math.log(10), _log(u)),
    "acot": _of_reciprocal("atan"),
    "asec": _of_reciprocal("acos"),
    "acsc": _of_reciprocal("asin"),
    "acoth": _of_reciprocal("atanh"),
    "asech": _of_reciprocal("acosh"),
    "acsch": _of_reciprocal("asinh"),
    "Abs": absolute,
    "sign": partial(call, "sign"),
    "arg": lambda u: select(conditions.compare("<", u, ZERO), constant(math.pi), ZERO),
    "floor": partial(call, "floor"),
    "ceiling": partial(call, "ceil"),
    "frac": lambda u: call("mod", u, ONE),
    "Mod": partial(call, "mod"),
    "Max": lambda *args: reduce(partial(_outermost, largest=True), args),
    "Min": lambda *args: reduce(partial(_outermost, largest=False), args),
    "Heaviside": _heaviside,
}

# C has these but not their derivatives, so they may serve as coefficients only.
COEFFICIENTS_ONLY: dict[str, Callable[..., Node]] = {
    "gamma": partial(call, "tgamma"),
    "factorial": lambda u: call("tgamma", add([u, ONE])),
}


def exponents_of(expression: sp.Expr) -> list[sp.Expr] | None:
    """`[a, b, ...]` if the expression is `exp(a) + exp(b) + ...`. A positive number counts as an exp."""
    if not expression.is_Add:
        return None
    exponents = []
    for term in expression.args:
        number, rest = term.as_coeff_Mul()
        factors = () if rest is sp.S.One else sp.Mul.make_args(rest)
        if not number.is_positive or not all(isinstance(factor, sp.exp) for factor in factors):
            return None
        exponents.append(sp.Add(sp.log(number), *(factor.args[0] for factor in factors)))
    return exponents


def complement_sigmoid(total: Node) -> Node:
    """`1 - sigmoid(u)` as `sigmoid(-u)`, which does not round to 0."""
    if total.op == "add" and len(total.args) == 2 and total.args[0] is ONE:
        other = negative(total.args[1])
        if other.op == "call" and other.data == "sigmoid":
            return call("sigmoid", negative(other.args[0]))
    return total
