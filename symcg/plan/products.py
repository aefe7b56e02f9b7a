"""Sums that are matrix products, however they were written."""

from collections.abc import Sequence
from dataclasses import dataclass

from symcg.graph import arithmetic, integers
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Node, body_of, make


@dataclass(frozen=True)
class Contraction:
    """A sum as `weight * Sum(left*right)`, where each outer index is in just one of the two sides."""

    weight: Node
    left: Node
    right: Node

    def with_weight_outside(self, total: Node) -> Node:
        return arithmetic.mul(
            self.weight, make("sum", (*total.args[:3], arithmetic.mul(self.left, self.right)))
        )


def contraction(total: Node, outer: Sequence[Node]) -> Contraction | None:
    """`outer` lists the free indices of `total`. None unless a matrix product's kernel beats plain loops."""
    if len(outer) > 2:
        return None
    summed = total.args[0]
    weight, left, right = [], [], []
    for factor in arithmetic.factors(body_of(total)):
        if summed not in factor.free:
            weight.append(factor)
        elif outer[0] not in factor.free:
            right.append(factor)
        elif len(outer) == 1 or outer[1] not in factor.free:
            left.append(factor)
        else:
            return None
    found = Contraction(*map(arithmetic.product, (weight, left, right)))
    if not left or not right or outer[-1] not in (found.left.free | found.right.free):
        return None
    # A matrix times a vector is best fused with what follows it, unless it would run down the columns.
    is_along_columns = found.left.op == "load" and summed not in found.left.args[-1].free
    return found if len(outer) == 2 or is_along_columns else None


def stride(read: Node, index: Node) -> Node | None:
    """How far apart the entries lie that `read` gives for successive values of `index`, if that is fixed."""
    rates = [integers.slope(position, index) for position in read.args[1:]]
    whole_rates = [integers.whole(rate) for rate in rates if rate is not None and rate.denominator == 1]
    return integers.flat_position(whole_rates, read.data.shape) if len(whole_rates) == len(rates) else None


def is_operand(node: Node) -> bool:
    """Whether `node` reads an array of doubles at fixed strides, as the kernel does."""
    if node.op != "load" or node.args[0] is not TRUE or node.data.role == "integer":
        return False
    return all(stride(node, index) is not None for index in node.free)
