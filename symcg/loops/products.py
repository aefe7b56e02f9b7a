"""A matrix product, or any of its derivatives, as calls of the product kernel."""

from collections.abc import Sequence

from symcg.graph import arithmetic, integers
from symcg.graph.arithmetic import ONE, ZERO
from symcg.graph.nodes import Node, Range
from symcg.graph.rewriting import reindex
from symcg.loops.statements import Invoke, Statement, address
from symcg.plan.products import stride

Monomials = dict[tuple[Node, ...], Node]  # the coefficient of each product of reads


def multiply_into(target: Node, value: Node, loops: Sequence[Range], *, adds: bool) -> list[Statement]:
    """Set the entries `target` to the sum of `value` over the other indices of `loops`, or add that to them.

    Each term of `value` is a product of two reads, one of which may be squared.
    """
    terms = {reads: factor for reads, factor in _monomials(value).items() if factor is not ZERO}
    return [
        _call(target, reads, factor, loops, adds=adds or number > 0)
        for number, (reads, factor) in enumerate(terms.items())
    ]


def _monomials(value: Node) -> Monomials:
    if not value.free:
        return {(): value}
    if value.op == "load":
        return {(value,): ONE}
    if value.op == "add":
        return _collected([pair for term in value.args for pair in _monomials(term).items()])
    expanded: Monomials = {(): ONE}
    for factor in map(_monomials, arithmetic.factors(value)):
        pairs = [(a + b, arithmetic.mul(p, q)) for a, p in expanded.items() for b, q in factor.items()]
        expanded = _collected(pairs)
    return expanded


def _collected(pairs: Sequence[tuple[tuple[Node, ...], Node]]) -> Monomials:
    collected: Monomials = {}
    for reads, coefficient in pairs:
        key = tuple(sorted(reads, key=lambda read: (reads.count(read), read.digest)))  # a square comes last
        collected[key] = arithmetic.add([collected.get(key, ZERO), coefficient])
    return collected


def _call(target: Node, reads: Sequence[Node], factor: Node, loops: Sequence[Range], *, adds: bool) -> Invoke:
    left, right, *squared = reads
    rows = next((span for span in loops if span.index in target.free & left.free), None)
    columns = next((span for span in loops if span.index in target.free & right.free), None)
    depth = next((span for span in loops if span.index not in target.free), None)

    def matrix(read: Node, *axes: Range | None) -> list[Node]:
        (first_entry,) = reindex([read], {span.index: span.lower for span in loops})
        strides = [span and stride(read, span.index) for span in axes]
        return [address(first_entry), *(step or integers.whole(0) for step in strides)]

    sizes = [integers.count(span) if span else integers.whole(1) for span in (rows, columns, depth)]
    matrices = [*matrix(left, rows, depth), *matrix(right, depth, columns), *matrix(target, rows, columns)]
    flags = [integers.whole(adds), integers.whole(bool(squared))]
    return Invoke("multiply", (*sizes, factor, *matrices, *flags), writes=target.data)
