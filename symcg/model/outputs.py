"""The outputs of a vector function, and where each lies in the flat vector of results."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from symcg.errors import InputError
from symcg.graph import integers
from symcg.graph.nodes import Node, Range, leaves
from symcg.graph.rewriting import reindex

_ZERO = integers.whole(0)


@dataclass(frozen=True)
class Family:
    """An output for each of `bodies` at each value of the indices. The last index runs fastest.

    The ranges form a box, or a triangle: the length of one inner range may be affine in the first index.
    """

    ranges: tuple[Range, ...]  # outermost first, and none for outputs that are simply listed
    bodies: tuple[Node, ...]
    offset: Node = _ZERO  # how many outputs come before it

    def __post_init__(self) -> None:
        ends = [end for span in self.ranges for end in (span.lower, span.upper)]
        ragged = [length for length in map(integers.count, self.ranges) if length.free]
        is_triangle = len(ragged) == 1 and ragged[0].free == {self.ranges[0].index} and self._growth
        if leaves(*ends) or ragged and not is_triangle:
            raise InputError(
                "The ranges of the outputs must form a box or a triangle, such as (i, 0, n-1), (j, 0, i), "
                "and may not read data. For any other set, list its indices as integer data: x[left[e]]."
            )

    @property
    def _growth(self) -> Fraction | None:
        """How much longer the ragged range gets with each step of the first index."""
        lengths = (length for length in map(integers.count, self.ranges) if length.free)
        return integers.slope(next(lengths, _ZERO), self.ranges[0].index) if self.ranges else None

    @property
    def strides(self) -> list[Node]:
        """How many outputs each step of each index has. In a triangle that depends on the first index."""
        strides = [integers.whole(len(self.bodies))]
        for span in reversed(self.ranges[1:]):
            strides.insert(0, integers.times(strides[0], _length(span)))
        return strides[: len(self.ranges)]

    def start(self, depth: int) -> Node:
        """The first output at the present values of the `depth` outermost indices."""
        steps = [integers.minus(span.index, span.lower) for span in self.ranges[:depth]]
        shares = [self._in_first_steps(steps[0])] if steps else []
        shares += map(integers.times, steps[1:], self.strides[1:])
        return integers.combine((1, share) for share in (self.offset, *shares))

    def position(self, number: int) -> Node:
        """Where the output of one of the bodies goes."""
        return integers.plus(self.start(len(self.ranges)), number)

    @property
    def count(self) -> Node:
        if not self.ranges:
            return integers.whole(len(self.bodies))
        return self._in_first_steps(_length(self.ranges[0]))

    def _in_first_steps(self, steps: Node) -> Node:
        """The number of outputs in so many steps of the first index: an arithmetic series."""
        first, stride = self.ranges[0], self.strides[0]
        if not stride.free:
            return integers.times(steps, stride)
        ends = (first.lower, integers.plus(integers.plus(first.lower, steps), -1))
        both = integers.plus(*(reindex([stride], {first.index: end})[0] for end in ends))
        return integers.times(integers.times(steps, both), Fraction(1, 2))


def _length(span: Range) -> Node:
    """A ragged range needs no limit at 0, since `_without_empty_rows` has cut off where it is shorter."""
    length = integers.count(span)
    return length if length.free or length.op == "extent" else integers.greatest(length, _ZERO)


def _without_empty_rows(family: Family) -> Family:
    if not (growth := family._growth):
        return family
    first, *inner = family.ranges
    length = next(length for length in map(integers.count, inner) if length.free)
    vanishes_at = integers.minus(first.index, integers.times(length, 1 / growth))
    if growth > 0:
        first = replace(first, lower=integers.greatest(first.lower, integers.round_up(vanishes_at)))
    else:
        first = replace(first, upper=integers.least(first.upper, integers.round_down(vanishes_at)))
    return replace(family, ranges=(first, *inner))


def _with_own_indices(family: Family) -> Family:
    """Names that no sum in a body has."""
    new = {span.index: integers.index(f"output{depth}") for depth, span in enumerate(family.ranges)}
    ranges = tuple(Range(*reindex([span.index, span.lower, span.upper], new)) for span in family.ranges)
    return Family(ranges, tuple(reindex(family.bodies, new)))


def in_sequence(families: Iterable[Family]) -> tuple[Family, ...]:
    """The families, each placed after those before it."""
    placed: list[Family] = []
    for family in families:
        own = _without_empty_rows(_with_own_indices(family))
        placed.append(replace(own, offset=count_of(placed)))
    return tuple(placed)


def count_of(families: Sequence[Family]) -> Node:
    """The number of outputs of families that are in sequence."""
    return integers.plus(families[-1].offset, families[-1].count) if families else _ZERO
