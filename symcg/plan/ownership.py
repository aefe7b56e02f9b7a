"""Which arrays the rows of a loop can add to at the same time, since no two rows meet in one entry."""

from collections.abc import Iterable, Iterator

from symcg.graph import integers
from symcg.graph.nodes import REDUCTIONS, Array, Node, Range, body_of, leaves, range_of

Ranges = tuple[Range, ...]


def shared_arrays(row: Node, bodies: Iterable[tuple[Ranges, Node]]) -> set[Array]:
    """The unknowns and stages of which two values of the index `row` may read the same entry.

    Each body comes with the loops that lie between it and the loop over `row`.
    """
    reads: dict[Array, list[tuple[Node, Ranges]]] = {}
    for ranges, body in bodies:
        for read, inner in _moving_reads(body, ranges):
            reads.setdefault(read.data, []).append((read.args[1], inner))
    return {array for array, positions in reads.items() if not _are_private(row, positions)}


def _moving_reads(body: Node, ranges: Ranges) -> Iterator[tuple[Node, Ranges]]:
    for leaf in leaves(body):
        if leaf.active and leaf.free and leaf.op == "load":
            yield leaf, ranges
        elif leaf.active and leaf.free and leaf.op in REDUCTIONS:
            yield from _moving_reads(body_of(leaf), (*ranges, range_of(leaf)))


def _are_private(row: Node, positions: list[tuple[Node, Ranges]]) -> bool:
    """Whether the positions are all `rate*row` plus something within one window of that width."""
    rate = integers.slope(positions[0][0], row)
    if not rate:
        return False
    ends = []
    for position, inner in positions:
        offset = integers.minus(position, integers.times(row, rate))
        ends += [integers.bound(offset, inner, sign) for sign in (-1, 1)]
    gaps = [gap for end in ends if end and ends[0] and (gap := integers.gap(end, ends[0])) is not None]
    return len(gaps) == len(ends) and max(gaps) - min(gaps) < abs(rate)
