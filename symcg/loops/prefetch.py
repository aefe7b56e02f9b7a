"""Fetching ahead the rows that a list of terms reaches through index data.

The processor cannot foresee them, and beyond the caches each term would wait for memory several times.
"""

from collections.abc import Iterator

from symcg.graph import integers
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Node, leaves, walk
from symcg.graph.rewriting import reindex
from symcg.loops.statements import Assign, Invoke, Loop, Statement, address
from symcg.plan.products import stride

_TERMS_AHEAD = 8
_MOST_FETCHES = 12  # for one term. More would crowd out its own reads


def fetches_of_rows(terms: Loop) -> list[Statement]:
    """For the start of the body: both ends of each row that a later term runs along."""
    later = integers.least(integers.plus(terms.index, _TERMS_AHEAD), integers.plus(terms.stop, -1))
    ends = [
        reindex([entry], {inner.index: place, terms.index: later})[0]
        for inner in terms.body
        if isinstance(inner, Loop) and not any(end.free or leaves(end) for end in (inner.start, inner.stop))
        for entry in _rows_in(inner, terms.index)
        for place in (inner.start, integers.plus(inner.stop, -1))
    ]
    return [Invoke("prefetch", (address(end),)) for end in list(dict.fromkeys(ends))[:_MOST_FETCHES]]


def _rows_in(inner: Loop, term: Node) -> Iterator[Node]:
    """The entries that the loop runs along, in rows that the term's index data chooses."""
    steps = [step for step in inner.body if isinstance(step, Assign)]
    for entry in leaves(*(node for step in steps for node in (step.target, step.value))):
        if entry.op != "load" or entry.free != {term, inner.index}:
            continue
        reads = [node for node in walk([entry]) if node.op == "load"]
        subscripts = [read for read in reads if read is not entry]
        is_listed = subscripts and all(read.free == {term} for read in subscripts)
        is_safe = all(read.args[0] is TRUE for read in reads)
        if is_listed and is_safe and stride(entry, inner.index) is integers.whole(1):
            yield entry
