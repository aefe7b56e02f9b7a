"""Operations rewritten for floating point, after they have been differentiated.

Each keeps its meaning, and avoids an overflow, a wrong sign from rounding, or a slow function of libm.
"""

import math
from functools import reduce

from symcg.graph.arithmetic import (
    ONE,
    ZERO,
    absolute,
    add,
    call,
    constant,
    gap,
    is_negated,
    mul,
    negative,
    power,
    reciprocal,
    scale,
    select,
    sign_of,
    sub,
)
from symcg.graph.conditions import compare
from symcg.graph.nodes import Node, make, walk
from symcg.graph.quotients import powers_in, quotient
from symcg.graph.rewriting import rebuild, replace
from symcg.graph.scaled import MOST_RESCALED

# These have a jump, a kink or an end of their domain at 0.
_SENSITIVE_AT_ZERO = frozenset(["sqrt", "pow", "log", "fabs", "sign", "floor", "ceil", "atan2"])
_PRODUCTS = frozenset(["mul", "scale", "ordered_mul"])


def spell_out(node: Node) -> Node:
    if node.op == "compare" or node.op == "call" and node.data in _SENSITIVE_AT_ZERO:
        node = rebuild(node, [_without_fusion(arg) for arg in node.args])
    if node.op != "call":
        return node
    u = node.args[0]
    match node.data:
        case "sigmoid":
            return mul(select(compare("<", u, ZERO), _decay(u), ONE), _larger_share(u))
        case "logaddexp":
            u = gap(*node.args)
            return add([select(compare("<", u, ZERO), *node.args[::-1]), call("log1p", _decay(u))])
        case "tanh":  # its derivative needs the same exponential and the same division
            return call("tanh_from_size", u, mul(sub(ONE, _decay(scale(2, u))), _larger_share(scale(2, u))))
        case "log":
            return _log_of_product(node)
        case "atan2":  # adding 0 turns -0 into 0, which is on the other side of the cut
            return call("atan2", *(u if u.op == "constant" else make("add", (u, ZERO)) for u in node.args))
        case "pow" if node.args[1].op == "constant" and node.args[1].data in (1.5, 2.5, 3.5):
            return mul(power(u, constant(node.args[1].data - 0.5)), call("sqrt", u))
    return node


def _decay(u: Node) -> Node:
    return call("exp", negative(absolute(u)))


def _larger_share(u: Node) -> Node:
    """`sigmoid(abs(u))`."""
    return reciprocal(add([ONE, _decay(u)]))


def _log_of_product(logarithm: Node) -> Node:
    """Powers of 2 are taken out of each factor. A logarithm of each would be slower, and might cancel."""
    powers = powers_in(logarithm.args[0])
    varying = {factor: count for factor, count in powers.items() if factor.op != "constant"}
    if not 1 < sum(map(abs, varying.values())) <= MOST_RESCALED or 0 in varying.values():
        return logarithm
    moderate = quotient((call("rescaled", f) if f in varying else f, count) for f, count in powers.items())
    doublings = add(scale(count, call("scale_exponent", factor)) for factor, count in varying.items())
    return add([call("log", moderate), scale(math.log(2), doublings)])


def _without_fusion(value: Node) -> Node:
    """`value`, in which equal products cancel exactly. A fused multiply-add would round only one of them."""
    nodes = walk([value], lambda node: node.op not in _PRODUCTS and node.op != "divide")
    sums = [node for node in nodes if node.op == "add" and _products_may_cancel(node)]
    return replace([value], {total: reduce(_unfused_sum, total.args) for total in sums})[0] if sums else value


def _products_may_cancel(total: Node) -> bool:
    products = [term for term in total.args if _is_rounded_product(term)]
    is_one_sided = all(map(sign_of, products)) or all(sign_of(negative(term)) for term in products)
    return len(products) > 1 and not is_one_sided


def _is_rounded_product(term: Node) -> bool:
    if term.op == "scale" and abs(math.frexp(term.data)[0]) == 0.5:
        term = term.args[0]
    return term.op in _PRODUCTS


def _unfused_sum(first: Node, second: Node) -> Node:
    if not (_is_rounded_product(first) or _is_rounded_product(second)):
        return make("add", (first, second))
    if is_negated(first):
        first, second = second, first
    return call("difference", first, negative(second))
