"""Nested sums in the order in which their arrays are stored, whichever order they were written in."""

from symcg.graph import arithmetic
from symcg.graph.nodes import Node, body_of, make, walk
from symcg.graph.rewriting import transform


def in_storage_order(root: Node) -> Node:
    return transform([root], _interchanged)[0]


def _interchanged(outer: Node) -> Node:
    if outer.op != "sum":
        return outer
    coefficient, inner = arithmetic.coefficient_and_core(body_of(outer))
    if inner.op != "sum" or coefficient.height or outer.args[0] in inner.args[1].free | inner.args[2].free:
        return outer
    if _rows_chosen(inner.args[0], inner) <= _rows_chosen(outer.args[0], inner):
        return outer
    new_inner = make("sum", (*outer.args[:3], arithmetic.mul(coefficient, body_of(inner))))
    return make("sum", (*inner.args[:3], _interchanged(new_inner)))


def _rows_chosen(index: Node, total: Node) -> int:
    """How many reads of data matrices take their row from `index`."""
    reads = [node for node in walk([total]) if node.op == "load" and not node.active]
    return sum(len(read.data.shape) > 1 and index in read.args[1].free for read in reads)
