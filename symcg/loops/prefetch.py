"""Prefetching what later rows or terms of a loop will read.

The processor cannot foresee index data, or the start of a short row, and would wait for memory at each.
"""

from collections.abc import Iterable, Sequence

from symcg.graph import integers
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Node, leaves, walk
from symcg.graph.rewriting import reindex
from symcg.loops.statements import Assign, Invoke, Loop, Statement, address, expressions
from symcg.plan.products import is_operand, stride

_ROWS_AHEAD = 8
_MOST_FETCHES = 12  # for one term. More would crowd out its own reads
_CACHE_LINE = 8  # doubles
_LONGEST_FETCHED_ROW = 512  # doubles. The processor follows a longer row by itself


def fetches_of_entries(terms: Loop, distance: int) -> list[Statement]:
    """For a loop with no inner ones: what the term that comes `distance` later will read and add to."""
    entries = [entry for entry in _listed_entries(terms.body, terms.index) if entry.free == {terms.index}]
    return _fetches_of_later_term(entries, terms, distance)


def fetches_of_rows(terms: Loop) -> list[Statement]:
    """For a loop whose inner ones run along listed rows: both ends of each row of a later term."""
    ends = [
        reindex([entry], {inner.index: place})[0]
        for inner in terms.body
        if isinstance(inner, Loop) and not any(end.free or leaves(end) for end in (inner.start, inner.stop))
        for entry in _listed_entries(inner.body, terms.index)
        if entry.free == {terms.index, inner.index} and stride(entry, inner.index) is integers.whole(1)
        for place in (inner.start, integers.plus(inner.stop, -1))
    ]
    return _fetches_of_later_term(dict.fromkeys(ends), terms, _ROWS_AHEAD)


def fetches_of_streams(rows: Loop, inner: Loop, distance: int) -> Loop:
    """The cache lines of dense data that `inner` will run along, `distance` rows later."""
    reads = leaves(*(value for step in inner.body for value in expressions(step)))
    streamed = [read for read in reads if _streams(read, rows.index, inner.index)]
    fetches = _fetches_at(streamed, rows, integers.plus(rows.index, distance))
    stop = integers.least(inner.stop, integers.plus(inner.start, _LONGEST_FETCHED_ROW))
    return Loop(inner.index, inner.start, stop, fetches, _CACHE_LINE)


def _streams(read: Node, row: Node, column: Node) -> bool:
    is_data = is_operand(read) and read.data.role == "real"
    return is_data and row in read.free and stride(read, column) is integers.whole(1)


def _listed_entries(body: Sequence[Statement], term: Node) -> list[Node]:
    """One entry for each array and index data that choose it. The others probably share its cache line."""
    steps = [step for step in body if isinstance(step, Assign)]
    found: dict[object, Node] = {}
    for entry in leaves(*(node for step in steps for node in (step.target, step.value))):
        reads = [node for node in walk([entry]) if node.op == "load"]
        subscripts = tuple(read for read in reads if read is not entry)
        is_listed = entry.op == "load" and subscripts and all(read.free == {term} for read in subscripts)
        if is_listed and all(read.args[0] is TRUE for read in reads):  # so that any term may read them
            found.setdefault((entry.data, subscripts), entry)
    return list(found.values())


def _fetches_of_later_term(entries: Iterable[Node], terms: Loop, distance: int) -> list[Statement]:
    """Index data is really read to form an address, so the later term must exist."""
    later = integers.least(integers.plus(terms.index, distance), integers.plus(terms.stop, -1))
    return _fetches_at(list(entries)[:_MOST_FETCHES], terms, later)


def _fetches_at(entries: list[Node], loop: Loop, index: Node) -> list[Statement]:
    return [Invoke("prefetch", (address(entry),)) for entry in reindex(entries, {loop.index: index})]
