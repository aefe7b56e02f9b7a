"""Products and quotients as whole powers of their factors."""

from collections import Counter
from collections.abc import Iterable

from symcg.graph import arithmetic
from symcg.graph.arithmetic import constant
from symcg.graph.nodes import Node


def powers_in(node: Node) -> dict[Node, int]:
    """Each factor with its power, which is negative in a divisor. Numbers are factors too."""
    powers, stack = Counter[Node](), [(node, 1)]
    while stack:
        node, power = stack.pop()
        if node.op == "divide":
            stack += [(node.args[1], -power), (node.args[0], power)]
        elif node.op == "scale":
            stack += [(node.args[0], power), (constant(node.data), power)]
        elif node.op in ("mul", "ordered_mul"):
            stack += [(arg, power * count) for arg, count in Counter(node.args).items()]
        else:
            powers[node] += power
    return dict(powers)


def quotient(powers: Iterable[tuple[Node, int]]) -> Node:
    top: list[Node] = []
    bottom: list[Node] = []
    for factor, power in powers:
        (top if power > 0 else bottom).append(arithmetic.power(factor, constant(abs(power))))
    return arithmetic.divide(arithmetic.product(top), arithmetic.product(bottom))
