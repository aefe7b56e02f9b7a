"""Inner sums and products that are running totals, such as Sum(x[j], (j, 0, i)), computed in one pass."""

from symcg.errors import InputError
from symcg.graph import integers, sums
from symcg.graph.nodes import REDUCTIONS, Node, Range, body_of, leaves, make, range_of
from symcg.graph.rewriting import guard_loads, reindex, replace
from symcg.plan.storage import Storage


def with_scans(root: Node, storage: Storage, outer: tuple[Range, ...] = (), *, running: bool = True) -> Node:
    """Turn each inner sum whose outer index is only in one bound into a look-up in its running total.

    Without `running`, each keeps a loop of its own, and only products and log-sums are made ready to run.
    """
    new = {leaf: _scanned(leaf, storage, outer, running) for leaf in leaves(root) if leaf.op in REDUCTIONS}
    return replace([root], new)[0]


def _scanned(reduction: Node, storage: Storage, outer: tuple[Range, ...], running: bool) -> Node:
    span = range_of(reduction)
    body = with_scans(body_of(reduction), storage, (*outer, span), running=running)
    most = integers.bound(integers.count(span), outer, 1)
    longest = most and integers.round_down(most)
    has_one_moving_end = bool(span.lower.free) != bool(span.upper.free)
    is_running = body.free <= {span.index} and has_one_moving_end and reduction.op != "maximum"
    if running and longest and is_running:
        scan = storage.keep(_scan(reduction.op, span, body, longest), longest)
        return make("prefix", (scan, _steps_taken(span, outer)))
    if reduction.op == "logsum":
        return sums.shifted_log_sum_exp(span, body, _keeping_index)
    result = _keeping_index(reduction.op, span, body)
    if reduction.op == "product":
        if longest is None:
            raise InputError(
                "A Product whose bounds depend on data or on Mod is not supported. "
                "Let it run over a fixed range, with Piecewise giving 1 for the other factors."
            )
        return storage.keep(result, longest)
    return result


def _keeping_index(op: str, span: Range, body: Node) -> Node:
    """The loops around have their final names by now, and a new name might be one of theirs."""
    return make(op, (span.index, span.lower, span.upper, body))


def _scan(op: str, span: Range, body: Node, length: Node) -> Node:
    """A scan that starts at the fixed end of `span`."""
    step = span.index
    at = integers.minus(span.upper, step) if span.lower.free else integers.plus(span.lower, step)
    # A scan may run further than any iteration needs, so its reads are guarded.
    guarded = guard_loads(reindex([body], {span.index: at})[0])
    return make("scan", (step, integers.whole(0), integers.plus(length, -1), guarded), op)


def _steps_taken(span: Range, outer: tuple[Range, ...]) -> Node:
    count = integers.count(span)
    fewest = integers.constant_of(integers.bound(count, outer, -1) or count)
    return count if fewest is not None and fewest >= 0 else integers.greatest(count, integers.whole(0))
