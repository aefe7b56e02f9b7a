"""SymPy's real functions in terms of the C library."""

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce

import sympy as sp

from symcg.errors import InputError
from symcg.graph import conditions, logarithms, special
from symcg.graph.arithmetic import (
    ONE,
    ZERO,
    absolute,
    add,
    call,
    constant,
    divide,
    factors,
    mul,
    negative,
    reciprocal,
    scale,
    select,
    sub,
)
from symcg.graph.nodes import Node, leaves

# Below this, sin(u)/u and its derivatives cancel; nine terms of the series are exact to rounding.
_SINC_SERIES_RADIUS = 0.5
_HIGHEST_POLYGAMMA = 20
_LAMBERT_IN_LOGS = 300  # from this log(u) on, two Newton steps are exact, and soon u**2 overflows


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


def _step(u: Node, below: Node, at_zero: Node, above: Node) -> Node:
    """One of three values by the sign of `u`, or NaN if `u` is NaN."""
    rest = select(conditions.compare("==", u, ZERO), at_zero, undefined([u]))
    rest = select(conditions.compare("<", ZERO, u), above, rest)
    return select(conditions.compare("<", u, ZERO), below, rest)


def undefined(inputs: Sequence[Node]) -> Node:
    """NaN, with NaN for its derivative by whatever `inputs` read."""
    nan = constant(math.nan)
    return (
        add(mul(nan, leaf) for leaf in leaves(*inputs) if leaf.active)
        if any(u.active for u in inputs)
        else nan
    )


def _log(u: Node, base: Node | None = None) -> Node:
    return logarithms.log(u) if base is None else divide(_log(u), _log(base))


def _acot(u: Node) -> Node:
    is_negative = conditions.compare("<", u, ZERO)
    angle = call("atan2", ONE, select(is_negative, negative(u), u))
    return select(is_negative, negative(angle), angle)


def _polygamma(order: Node, u: Node) -> Node:
    if order.op != "constant" or order.data not in range(_HIGHEST_POLYGAMMA + 1):
        raise InputError(
            f"The order of polygamma must be a whole number from 0 to {_HIGHEST_POLYGAMMA}. Write it out."
        )
    return special.polygamma(int(order.data), u)


def _lambert_w(u: Node, branch: Node = ZERO) -> Node:
    if branch not in (ZERO, constant(-1)):
        raise InputError("LambertW is real on the branches 0 and -1 only. Write one of the two as a number.")
    direct = call("lambert_w", u, branch)
    if branch is not ZERO or not any(factor.op == "call" and factor.data == "exp" for factor in factors(u)):
        return direct
    # As in a diode's current, the argument may overflow. Newton's method then solves w + log(w) = log(u).
    size = logarithms.log(u)
    w = sub(size, call("log", size))
    for _ in range(2):
        w = sub(w, divide(sub(add([w, call("log", w)]), size), add([ONE, reciprocal(w)])))
    return select(conditions.compare("<", constant(_LAMBERT_IN_LOGS), size), w, direct)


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
    **{name: partial(call, name) for name in ("asin", "acos", "atan2", "acosh", "atanh")},
    "log1p": logarithms.log1p,
    "log": _log,
    "log2": lambda u: scale(1 / math.log(2), _log(u)),
    "log10": lambda u: scale(1 / math.log(10), _log(u)),
    "acot": _acot,
    "asec": _of_reciprocal("acos"),
    "acsc": _of_reciprocal("asin"),
    "acoth": _of_reciprocal("atanh"),
    "asech": _of_reciprocal("acosh"),
    "acsch": _of_reciprocal("asinh"),
    "Abs": absolute,
    "sign": partial(call, "sign"),
    "arg": lambda u: _step(u, constant(math.pi), ZERO, ZERO),
    "floor": partial(call, "floor"),
    "ceiling": partial(call, "ceil"),
    "frac": lambda u: call("mod", u, ONE),
    "Mod": partial(call, "mod"),
    "Max": lambda *args: reduce(partial(_outermost, largest=True), args),
    "Min": lambda *args: reduce(partial(_outermost, largest=False), args),
    "Heaviside": lambda u, at_zero: _step(u, ZERO, at_zero, ONE),
    "gamma": partial(call, "tgamma"),
    "factorial": lambda u: call("tgamma", add([u, ONE])),
    "loggamma": partial(call, "log_gamma"),
    "digamma": partial(special.polygamma, 0),
    "trigamma": partial(special.polygamma, 1),
    "polygamma": _polygamma,
    "beta": lambda a, b=None: special.beta(a, b or a),
    "binomial": special.binomial,
    "LambertW": _lambert_w,
}


def exponents_of(expression: sp.Expr) -> list[sp.Expr] | None:
    """`[a, b, ...]` if the expression is `exp(a) + exp(b) + ...`. A positive number counts as an exp."""
    if not expression.is_Add:
        return None
    exponents = []
    for term in expression.args:
        number, rest = term.as_coeff_Mul()
        parts = () if rest is sp.S.One else sp.Mul.make_args(rest)
        if not number.is_positive or not all(isinstance(part, sp.exp) for part in parts):
            return None
        exponents.append(sp.Add(sp.log(number), *(part.args[0] for part in parts)))
    return exponents


def complement_sigmoid(total: Node) -> Node:
    """`1 - sigmoid(u)` as `sigmoid(-u)`, which does not round to 0."""
    if total.op == "add" and len(total.args) == 2 and total.args[0] is ONE:
        other = negative(total.args[1])
        if other.op == "call" and other.data == "sigmoid":
            return call("sigmoid", negative(other.args[0]))
    return total
