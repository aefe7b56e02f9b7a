"""The terms of a sum that are 0 wherever one of their parts is. Such a sum can skip those iterations."""

from symcg.graph import arithmetic
from symcg.graph.arithmetic import ZERO
from symcg.graph.conditions import CONDITION_OPS, FALSE
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import Node, body_of, walk
from symcg.graph.rewriting import transform


def split_vanishing(body: Node, part: Node) -> tuple[Node, Node]:
    """`body` as the terms that vanish with `part`, and the rest. `part` is a read or a condition."""
    if part not in walk([body]):
        return ZERO, body
    if _without(body, part) is ZERO:
        return body, ZERO
    factors = arithmetic.factors(body)
    holders = [factor for factor in factors if part in walk([factor])]
    # One bracket may be opened, as in (A[i, j] - mean[j])*x[j]. Opening two would cancel.
    if len(holders) > 1 or holders[0].op != "add":
        return ZERO, body
    others = arithmetic.product(factor for factor in factors if factor is not holders[0])
    vanishing, rest = zip(*(split_vanishing(term, part) for term in holders[0].args), strict=True)
    if all(term is ZERO for term in vanishing):
        return ZERO, body
    return arithmetic.mul(others, arithmetic.add(vanishing)), arithmetic.mul(others, arithmetic.add(rest))


def _without(body: Node, part: Node) -> Node:
    def folded(node: Node) -> Node:
        if node is part:
            return FALSE if part.op in CONDITION_OPS else ZERO
        if node.op == "real" and node.args[0] is ZERO or node.op == "sum" and body_of(node) is ZERO:
            return ZERO
        if node.op == "call" and all(arg.op == "constant" for arg in node.args):
            return arithmetic.constant(float(evaluate(node, {})))
        return node

    return transform([body], folded, lambda node: node is part)[0]
