"""Conditions on sizes and index data that must hold before any other C runs.

Each read of an array is either proved to be in range by a check here, or carries its own guard.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from symcg.graph import conditions, integers
from symcg.graph.nodes import Node, Range
from symcg.graph.rewriting import guard_loads, reindex


@dataclass(frozen=True)
class Refusal:
    """`cause`, the numbers named by `labels`, then `cure`."""

    cause: str
    labels: tuple[str, ...]
    cure: str

    def text(self, numbers: Sequence[int], sizes: str) -> str:
        found = [f"{label} = {number}" for label, number in zip(self.labels, numbers, strict=False)]
        where = ", ".join(filter(None, [*found, sizes]))
        return f"{self.cause}{f' ({where})' if where else ''}. {self.cure}"


@dataclass(frozen=True)
class Check:
    """Refuses the sizes if `fails` holds anywhere in `ranges`."""

    ranges: tuple[Range, ...]
    fails: Node
    shown: tuple[Node, ...]  # the numbers for the refusal's labels
    refusal: Refusal
    is_about_range: bool


def narrow(
    ranges: Sequence[Range], reached: Node, violated: Node, shown: Sequence[Node], *, skips_empty_loops: bool
) -> tuple[tuple[Range, ...], Node, tuple[Node, ...]]:
    """Drop every loop that the test ignores, or in which one end is the worst case.

    An unguarded read may leave loops that it ignores, so it must be valid even where they are empty.
    """
    kept: list[Range] = []
    for span in reversed(ranges):
        users = [reached, *(end for inner in kept for end in (inner.lower, inner.upper))]
        rate = integers.slope(violated.args[0], span.index) if violated.op == "nonnegative" else None
        ignored = span.index not in violated.free
        if any(span.index in user.free for user in users) or not (ignored or rate):
            kept.insert(0, span)
            continue
        worst = span.upper if rate and rate > 0 else span.lower
        violated, *shown = reindex([violated, *shown], {span.index: worst})
        if skips_empty_loops or not ignored:
            reached = conditions.all_of([conditions.runs(span), reached])
    safe_ranges = tuple(Range(span.index, guard_loads(span.lower), guard_loads(span.upper)) for span in kept)
    return safe_ranges, guard_loads(conditions.all_of([reached, violated])), tuple(map(guard_loads, shown))
