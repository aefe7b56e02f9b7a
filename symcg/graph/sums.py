"""Sums and products in their cheapest form: unrolled if short, factored if they separate."""

from collections.abc import Callable, Iterator

from symcg.graph import arithmetic, conditions, integers
from symcg.graph.arithmetic import ONE, ZERO
from symcg.graph.nodes import Node, Range, is_leaf, leaves, make, walk
from symcg.graph.rewriting import guard_loads, reindex
from symcg.graph.vanishing import split_vanishing

# A loop is written out if it is very short, or fairly short with a small body.
_ALWAYS_UNROLLED, _LONGEST_UNROLLED, _UNROLLED_NODES, _MOST_NODES = 4, 32, 256, 4000


def reduction(op: str, span: Range, body: Node) -> Node:
    """The index is renamed after its depth, so that sums equal but for that name are one node."""
    index = integers.index(f"bound{body.height}")
    return make(op, (index, span.lower, span.upper, *reindex([body], {span.index: index})))


def product_over(span: Range, body: Node) -> Node:
    factors = _unrolled(span, body, ONE)
    return reduction("product", span, body) if factors is None else arithmetic.product(factors)


def sum_over(span: Range, body: Node) -> Node:
    terms = _unrolled(span, body, ZERO)
    if terms is not None:
        return arithmetic.add(terms)
    if single := _single_iteration(span, body):
        term, rest = single
        return term if rest is ZERO else arithmetic.add([term, sum_over(span, rest)])
    if span.index not in body.free:
        return _times_sum(body, span, ONE)
    if body.free == {span.index}:
        return reduction("sum", span, body)
    if slid := _slide(span, body):
        return reduction("sum", *slid)
    mixed: list[Node] = []
    inner_parts: dict[Node, list[Node]] = {}
    for term in body.args if body.op == "add" else (body,):
        pairs = _separate(term, span.index)
        if pairs is None:
            mixed.append(term)
        for outer, inner in pairs or ():
            inner_parts.setdefault(outer, []).append(inner)
    sums = [_times_sum(outer, span, arithmetic.add(inner)) for outer, inner in inner_parts.items()]
    return arithmetic.add([*sums, _with_reads_outside(span, arithmetic.add(mixed))])


def is_running(span: Range, body: Node) -> bool:
    """Whether a sum is a running total: an outer index moves one of its bounds, and nothing else."""
    return body.free <= {span.index} and bool(span.lower.free) != bool(span.upper.free)


def log_sum_exp(span: Range, exponent: Node) -> Node:
    """`log(Sum(exp(exponent)))`, in a form that neither overflows nor underflows."""
    if is_running(span, exponent):
        return reduction("logsum", span, exponent)  # a shift of its own would undo the running total
    return shifted_log_sum_exp(span, exponent)


def shifted_log_sum_exp(
    span: Range, exponent: Node, build: Callable[[str, Range, Node], Node] = reduction
) -> Node:
    # Any shift near the largest exponent will do, and derivatives do not look into a floor.
    shift = arithmetic.call("floor", build("maximum", span, exponent))
    total = build("sum", span, arithmetic.call("exp", arithmetic.sub(exponent, shift)))
    return arithmetic.add([shift, arithmetic.call("log", total)])


def _with_reads_outside(span: Range, body: Node) -> Node:
    """Factors of outer indices alone leave the sum, so that a chain of matrices is multiplied in turn."""
    if body is ZERO:
        return ZERO
    factors = arithmetic.factors(body)
    outside = [f for f in factors if f.op in ("load", "sum") and f.free and span.index not in f.free]
    inside = arithmetic.product(f for f in factors if f not in outside) if outside else body
    return arithmetic.mul(arithmetic.product(outside), reduction("sum", span, inside))


def _times_sum(factor: Node, span: Range, body: Node) -> Node:
    if span.index in body.free:
        total = reduction("sum", span, body)
    else:
        total = arithmetic.mul(
            body, arithmetic.real(integers.greatest(integers.count(span), integers.whole(0)))
        )
    result = arithmetic.mul(factor, total)
    if any(node.op in ("divide", "call") for node in walk([factor])):
        # An empty sum is 0 even where the factor is not finite.
        return arithmetic.select(conditions.runs(span), result, ZERO)
    return result


def _unrolled(span: Range, body: Node, neutral: Node) -> list[Node] | None:
    """The terms of a short loop. A window cut off by Min or Max counts as short."""
    lowers = span.lower.args if span.lower.op == "imax" else (span.lower,)
    uppers = span.upper.args if span.upper.op == "imin" else (span.upper,)
    for lower, upper in ((lower, upper) for lower in lowers for upper in uppers):
        width = integers.gap(upper, lower)
        if width is None or width >= _LONGEST_UNROLLED:
            continue
        if (width + 1) * len(walk([body])) > (_MOST_NODES if width < _ALWAYS_UNROLLED else _UNROLLED_NODES):
            continue
        if width >= _ALWAYS_UNROLLED and _indexes_a_matrix_product(span.index, body):
            continue
        terms = []
        for step in range(int(width) + 1):
            at = integers.plus(lower, step)
            (term,) = reindex([body], {span.index: at})
            included = conditions.all_of(
                [
                    *(conditions.at_most(end, at) for end in lowers),
                    *(conditions.at_most(at, end) for end in uppers),
                ]
            )
            if _loses_an_index(body, {span.index: at}):
                term = guard_loads(term)  # it may now be computed outside a loop that is empty
            if included is not conditions.TRUE:
                term = arithmetic.select(included, guard_loads(term), neutral)
            terms.append(term)
        return terms
    return None


def _indexes_a_matrix_product(index: Node, body: Node) -> bool:
    """Whether a loop is one of the three of a matrix product, which is fastest when it stays whole."""
    if len(body.free) == 3 and all(len(factor.free) < 3 for factor in arithmetic.factors(body)):
        return True
    return any(node.op == "sum" and index in node.free and len(node.free) == 2 for node in walk([body]))


def _single_iteration(span: Range, body: Node) -> tuple[Node, Node] | None:
    """The sum of the terms that a test such as `i == j` confines to one iteration, and the other terms."""
    for test in walk([body], is_leaf):
        if test.op != "and" or len(test.args) != 2 or test.args[0].op != "nonnegative":
            continue
        form = test.args[0].args[0]
        rate = integers.slope(form, span.index)
        if rate not in (1, -1) or test.args[1] is not conditions.at_most(form, integers.whole(0)):
            continue
        confined, rest = split_vanishing(body, test)
        if confined is not ZERO:
            at = integers.minus(span.index, integers.times(form, rate))
            (term,) = reindex([confined], {span.index: at})
            occurs = conditions.all_of(
                [conditions.at_most(span.lower, at), conditions.at_most(at, span.upper)]
            )
            return arithmetic.select(occurs, guard_loads(term), ZERO), rest
    return None


def _loses_an_index(body: Node, new: dict[Node, Node]) -> bool:
    reads = [node for node in walk([body]) if node.op == "load"]
    return any(
        not old.free - set(new) <= read.free for old, read in zip(reads, reindex(reads, new), strict=True)
    )


def _slide(span: Range, body: Node) -> tuple[Range, Node] | None:
    """Turn the likes of `Sum(x[i - j], (j, 0, i))` into a sum whose body has no outer index."""
    for read in leaves(body):
        if read.op != "load" or len(read.args) != 2:
            continue
        position = read.args[1]
        rate = integers.slope(position, span.index)
        if rate not in (1, -1):
            continue
        offset = integers.minus(position, integers.times(span.index, rate))
        (moved,) = reindex([body], {span.index: integers.times(integers.minus(span.index, offset), rate)})
        if moved.free == {span.index}:
            ends = [integers.plus(integers.times(end, rate), offset) for end in (span.lower, span.upper)]
            # The sum may now be computed even where the outer loop is empty.
            return Range(span.index, *ends[:: int(rate)]), guard_loads(moved)
    return None


def _factors(node: Node, index: Node) -> Iterator[Node]:
    stack = [node]
    while stack:
        node = stack.pop()
        if index not in node.free or node.free == {index} or node.op not in ("mul", "scale", "divide"):
            yield node
        elif node.op == "divide" and (index not in node.args[1].free or node.args[1].free == {index}):
            stack += [arithmetic.reciprocal(node.args[1]), node.args[0]]
        elif node.op == "divide":
            yield node
        else:
            stack += [*node.args, arithmetic.constant(node.data)] if node.op == "scale" else node.args


def _separate(term: Node, index: Node) -> list[tuple[Node, Node]] | None:
    """`term` as a sum of products of a factor without `index` and a factor with no other index."""
    outer, inner, mixed = ONE, ONE, []
    for factor in _factors(term, index):
        if factor.free <= {index}:
            inner = arithmetic.mul(inner, factor)
        elif index not in factor.free:
            outer = arithmetic.mul(outer, factor)
        else:
            mixed.append(factor)
    if not mixed:
        return [(outer, inner)]
    # One bracket may be opened. Opening two, as in (x[i] - x[j])**2, would cancel.
    if len(mixed) > 1 or mixed[0].op != "add":
        return None
    pairs = []
    for summand in mixed[0].args:
        found = _separate(summand, index)
        if found is None:
            return None
        pairs += [(arithmetic.mul(outer, a), arithmetic.mul(inner, b)) for a, b in found]
    return pairs
