"""Estimates of work, from the formula and its sizes. The unit is one addition, or about 0.1 ns."""

import math
from typing import Any

from symcg.graph import integers
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import REDUCTIONS, Node, Range, body_of, leaves, range_of, walk
from symcg.plan.cost import KERNEL_OVER_LOOPS, cost

_INDIRECT_READ = 15  # through a subscript that is data, which no vector unit does well
_SHORT_LOOP = 8  # stands in for a length that only the data can tell
# What an iteration of CG adds to its two sweeps: for each unknown, and once.
_VECTOR_WORK, _SCALAR_WORK = 6, 5000


def sweep_work(binding: Any) -> float:
    """Of one pass over the objective."""
    if "sweep work" not in binding.memo:
        root = binding.analysis.root
        straight = 0 if root.height else len(walk([root]))
        binding.memo["sweep work"] = straight + _work_under(root, [], set(), binding.values)
    return binding.memo["sweep work"]


def iteration_work(binding: Any) -> float:
    """Of one iteration of plain CG."""
    return 2 * sweep_work(binding) + _VECTOR_WORK * math.prod(binding.values.shape) + _SCALAR_WORK


def _work_under(body: Node, outer: list[Range], counted: set[Node], values: Any) -> float:
    """Each inner sum is computed once for each value of the indices that it depends on."""
    work = 0.0
    for leaf in leaves(body):
        total = leaf.args[0] if leaf.op == "prefix" else leaf
        if total.op not in REDUCTIONS or not total.active or total in counted:
            continue
        counted.add(total)
        loops, terms = [*outer, range_of(total)], body_of(total)
        needed = {loops[-1].index, *total.free}
        for span in reversed(outer):
            if span.index in needed:
                needed |= span.lower.free | span.upper.free
        lengths = [_length(span, loops[:k], values) for k, span in enumerate(loops) if span.index in needed]
        indirect = sum(any(leaves(index) for index in read.args[1:]) for read in _reads(terms))
        is_matrix_product = len(total.free) > 1 and terms.op == "mul" and not indirect
        each = (cost([terms]) + 1) * (KERNEL_OVER_LOOPS if is_matrix_product else 1)
        work += math.prod(lengths) * (each + _INDIRECT_READ * indirect)
        work += _work_under(terms, loops, counted, values)
    return work


def _reads(body: Node) -> list[Node]:
    return [leaf for leaf in leaves(body) if leaf.op == "load" and leaf.active]


def _length(span: Range, outer: list[Range], values: Any) -> float:
    if leaves(span.lower, span.upper):  # as over a row of sparse data
        matrices = [values.data[name] for name in sorted(values.sparse)]
        return max((matrix.nnz / matrix.shape[0] for matrix in matrices), default=_SHORT_LOOP)
    longest = integers.longest_count(span, outer)
    if longest is None or longest.free or leaves(longest):
        return _SHORT_LOOP
    return max(float(evaluate(longest, values.sizes)), 0)
