"""Which second derivatives can be non-zero, found without forming them."""

from collections.abc import Iterator

from symcg.derive import chain
from symcg.graph.conditions import CONDITION_OPS
from symcg.graph.nodes import Node, body_of, is_leaf, leaves, walk


def second_order_pattern(root: Node) -> Iterator[tuple[Node, Node]]:
    """Each ordered pair of leaves such that the derivative by the first depends on the second."""
    gradient = chain.backwards(root)
    reads: dict[Node, frozenset[Node]] = {}
    summands = [summand for found in gradient.values() for summand in found]
    for node in walk(summands, lambda node: is_leaf(node) or node.op in CONDITION_OPS):
        if node.op in CONDITION_OPS or not node.active:
            reads[node] = frozenset()
        else:
            reads[node] = (
                frozenset([node]) if is_leaf(node) else frozenset().union(*map(reads.__getitem__, node.args))
            )
    for leaf, found in gradient.items():
        yield from ((leaf, other) for other in frozenset().union(*map(reads.__getitem__, found)))


def is_linear_in_its_sums(root: Node) -> bool:
    """Whether every inner sum under `root` is only added up, so that it joins no two of its terms."""
    sums = [leaf for leaf in leaves(root) if leaf.active and leaf.op != "load"]
    if not sums:
        return True
    if any(first in sums or second in sums for first, second in second_order_pattern(root)):
        return False
    return all(total.op == "sum" and is_linear_in_its_sums(body_of(total)) for total in sums)


def coupled_reads(root: Node) -> list[tuple[Node, Node]] | None:
    """Each pair of reads that a second derivative joins within one term. None if a sum joins its terms."""
    if not is_linear_in_its_sums(root):
        return None
    pairs, bodies = [], [root]
    while bodies:
        body = bodies.pop()
        pairs += [(first, second) for first, second in second_order_pattern(body) if first is not second]
        bodies += [body_of(leaf) for leaf in leaves(body) if leaf.active and leaf.op == "sum"]
    return pairs
