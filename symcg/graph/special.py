"""The gamma family and the normal tail, from the few functions that csrc/runtime/special/ has.

Those take positive arguments only. Reflection is done here, so that derivatives follow by the chain rule.
"""

import math
from collections.abc import Sequence

from symcg.graph import conditions
from symcg.graph.arithmetic import (
    ONE,
    ZERO,
    add,
    call,
    constant,
    divide,
    mul,
    negative,
    product,
    reciprocal,
    scale,
    select,
    sign_of,
    sub,
)
from symcg.graph.conditions import FALSE, compare
from symcg.graph.nodes import Node

# From here on, the terms of Stirling's series below are exact to rounding.
_STIRLING_FROM = 16
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
# From here on, so many terms of the asymptotic series of erfc are exact to rounding.
_FAR_TAIL, _TAIL_TERMS = 10, 13
_LONGEST_FALLING_PRODUCT = 16


def _series(coefficients: Sequence[float], t: Node) -> Node:
    total = ZERO
    for coefficient in reversed(coefficients):
        total = add([mul(total, t), constant(coefficient)])
    return total


def is_whole(u: Node) -> Node:
    if u.op == "constant":
        return conditions.TRUE if u.data.is_integer() else FALSE
    return compare("==", u, call("floor", u))


def alternating(whole: Node) -> Node:
    """`(-1)**whole`."""
    return select(is_whole(scale(0.5, whole)), ONE, constant(-1))


def _nearest_whole(x: Node) -> Node:
    return call("floor", add([x, constant(0.5)]))


def _angle(x: Node) -> Node:
    """`pi*x`, less whole multiples of pi, which are taken off before anything is rounded."""
    return scale(math.pi, sub(x, _nearest_whole(x)))


def _is_reflected(x: Node) -> Node:
    return FALSE if sign_of(x) == 2 else compare("<", x, constant(0.5))


def gamma_parts(x: Node) -> tuple[Node, Node]:
    """`(divisor, exponent)` with `gamma(x) = exp(exponent)/divisor`. Both are finite at the poles."""
    reflected = _is_reflected(x)
    sine = mul(alternating(_nearest_whole(x)), call("sin", _angle(x)))
    logarithm = call("log_gamma", select(reflected, sub(ONE, x), x))
    return select(reflected, scale(1 / math.pi, sine), ONE), select(reflected, negative(logarithm), logarithm)


def reciprocal_gamma(x: Node) -> Node:
    """`1/gamma(x)`, which is smooth where gamma has its poles."""
    divisor, exponent = gamma_parts(x)
    return mul(divisor, call("exp", negative(exponent)))


def positive_polygamma(order: int, x: Node) -> Node:
    if order < 2:
        return call(("digamma", "trigamma")[order], x)
    return call("polygamma", constant(order), x)


def polygamma(order: int, x: Node) -> Node:
    reflected = FALSE if sign_of(x) else compare("<", x, ZERO)
    value = positive_polygamma(order, select(reflected, sub(ONE, x), x))
    # Each derivative of cot is a polynomial in cot, since cot' = -1 - cot**2.
    coefficients = [0.0, math.pi]
    for _ in range(order):
        slopes = [-math.pi * k * c for k, c in enumerate(coefficients)][1:]
        coefficients = [a + b for a, b in zip([*slopes, 0, 0], [0, 0, *slopes], strict=True)]
    pole = _series(coefficients, reciprocal(call("tan", _angle(x))))
    return select(reflected, sub(scale((-1) ** order, value), pole), value)


def _stirling_correction(x: Node) -> Node:
    inverse = reciprocal(x)
    return mul(inverse, _series(_STIRLING, mul(inverse, inverse)))


def _gamma_ratio(top: Node, bottom: Node, gap: Node) -> tuple[Node, Node, Node]:
    """The two divisors and the exponent of `gamma(top)/gamma(bottom)`, where `gap` is `top - bottom`."""
    (top_divisor, above), (bottom_divisor, below) = gamma_parts(top), gamma_parts(bottom)
    # Two large logarithms would cancel, so their series are subtracted term by term.
    asymptotic = add(
        [
            mul(sub(bottom, constant(0.5)), call("log1p", divide(gap, bottom))),
            mul(gap, sub(call("log", top), ONE)),
            sub(_stirling_correction(top), _stirling_correction(bottom)),
        ]
    )
    are_large = conditions.all_of(compare("<=", constant(_STIRLING_FROM), x) for x in (top, bottom))
    return top_divisor, bottom_divisor, select(are_large, asymptotic, sub(above, below))


def _in_order(a: Node, b: Node) -> tuple[Node, Node]:
    is_less = compare("<", a, b)
    return select(is_less, a, b), select(is_less, b, a)


def beta(a: Node, b: Node) -> Node:
    small, large = _in_order(a, b)
    divisor, exponent = gamma_parts(small)
    of_total, of_large, growth = _gamma_ratio(add([a, b]), large, small)
    return mul(divide(of_total, mul(divisor, of_large)), call("exp", sub(exponent, growth)))


def binomial(n: Node, k: Node) -> Node:
    if k.op == "constant" and k.data.is_integer() and 0 <= k.data <= _LONGEST_FALLING_PRODUCT:
        count = int(k.data)
        return divide(product(sub(n, constant(j)) for j in range(count)), constant(math.factorial(count)))
    # For whole k, the poles at negative n cancel: binomial(n, k) = (-1)**k * binomial(k - n - 1, k).
    is_count = FALSE if k.active else is_whole(k)
    is_mirrored = conditions.all_of([is_count, compare("<", n, constant(-0.5))])
    n = select(is_mirrored, sub(sub(k, ONE), n), n)
    small, large = _in_order(k, sub(n, k))
    divisor, exponent = gamma_parts(add([small, ONE]))
    of_total, of_large, growth = _gamma_ratio(add([n, ONE]), add([large, ONE]), small)
    factor = divide(product([select(is_mirrored, alternating(k), ONE), divisor, of_large]), of_total)
    is_empty = conditions.all_of([is_count, compare("<", k, ZERO)])
    return mul(select(is_empty, ZERO, factor), call("exp", select(is_empty, ZERO, sub(growth, exponent))))


def log_half_erfc(u: Node) -> Node:
    """`log(erfc(u)/2)`, to full relative accuracy in both tails."""
    is_negative, is_far = compare("<", u, ZERO), compare("<", constant(_FAR_TAIL), u)
    tail = scale(0.5, call("erfc", select(is_negative, negative(u), u)))
    inverse = reciprocal(u)
    coefficients = [math.prod(0.5 - j for j in range(1, k + 1)) for k in range(_TAIL_TERMS)]
    scaled_tail = scale(0.5 / math.sqrt(math.pi), mul(inverse, _series(coefficients, mul(inverse, inverse))))
    upper = sub(call("log", select(is_far, scaled_tail, tail)), select(is_far, mul(u, u), ZERO))
    return select(is_negative, call("log1p", negative(tail)), upper)
