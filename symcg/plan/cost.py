"""Rough costs, in units of one addition. They decide what is worth storing and what is worth threads."""

from collections.abc import Iterable, Sequence

from symcg.graph import arithmetic, integers
from symcg.graph.nodes import REDUCTIONS, Node, Range, body_of, is_leaf, leaves, range_of, walk

SLOW = 8  # a division or a square root
TRANSCENDENTAL = 30
KERNEL_OVER_LOOPS = 1 / 8  # for a matrix product, whose kernel works in registers
_UNKNOWN_LENGTH = 8


_CHEAP_CALLS = {"fabs": 1, "sign": 1, "floor": 1, "ceil": 1, "sqrt": SLOW}
_OPERATIONS = {"mul": 1, "scale": 1, "select": 1, "load": 1, "divide": SLOW, "search": SLOW}


def own_cost(node: Node) -> int:
    if node.op == "call":
        return _CHEAP_CALLS.get(node.data, TRANSCENDENTAL)
    return len(node.args) - 1 if node.op == "add" else _OPERATIONS.get(node.op, 0)


def cost(roots: Iterable[Node]) -> int:
    """What one iteration spends, apart from inner loops."""
    return sum(
        own_cost(node) for node in walk(roots, lambda node: is_leaf(node) or not node.free) if node.free
    )


def loop_cost(ranges: Sequence[Range], body: Node, outer: Sequence[Range] = ()) -> Node:
    """The cost of nested loops over `body` with all its inner loops, as an expression in the sizes."""
    if not ranges:
        inner = [leaf for leaf in leaves(body) if leaf.op in REDUCTIONS and leaf.free]
        each = [loop_cost([range_of(leaf)], body_of(leaf), outer) for leaf in inner]
        return arithmetic.add([arithmetic.constant(cost([body]) + 1), *each])
    length = integers.longest_count(ranges[0], outer) or integers.whole(_UNKNOWN_LENGTH)
    return arithmetic.mul(arithmetic.real(length), loop_cost(ranges[1:], body, [*outer, ranges[0]]))
