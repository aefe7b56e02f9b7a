"""Rough costs, in units of one addition. They decide what is worth storing and what is worth threads."""

from collections.abc import Iterable, Sequence

from symcg.graph import arithmetic, integers
from symcg.graph.nodes import REDUCTIONS, Node, Range, body_of, is_leaf, leaves, range_of, walk

SLOW = 8  # a division or a square root
TRANSCENDENTAL = 30
_UNKNOWN_LENGTH = 8


def own_cost(node: Node) -> int:
    if node.op == "call":
        return (
            1
            if node.data in ("fabs", "sign", "floor", "ceil")
            else SLOW
            if node.data == "sqrt"
            else TRANSCENDENTAL
        )
    if node.op == "add":
        return len(node.args) - 1
    return SLOW if node.op == "divide" else int(node.op in ("mul", "scale", "select", "load"))


def cost(roots: Iterable[Node]) -> int:
    """What one iteration spends, apart from inner loops."""
    return sum(
        own_cost(node) for node in walk(roots, lambda node: is_leaf(node) or not node.free) if node.free
    )


def loop_cost(span: Range, body: Node, outer: Sequence[Range] = ()) -> Node:
    """The cost of a loop with all its inner loops, as an expression in the sizes."""
    length = integers.bound(integers.count(span), outer, 1) or integers.whole(_UNKNOWN_LENGTH)
    inner = [leaf for leaf in leaves(body) if leaf.op in REDUCTIONS and leaf.free]
    each = [loop_cost(range_of(leaf), body_of(leaf), [*outer, span]) for leaf in inner]
    return arithmetic.mul(
        arithmetic.real(length), arithmetic.add([arithmetic.constant(cost([body]) + 1), *each])
    )
