"""Where a read of an unknown lands: the change from a term's own indices to the cells of its array.

A cell is one entry, or in a blocked sum one block of `stride` entries.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from symcg.graph import integers
from symcg.graph.nodes import Array, Node, Range

_LONGEST_STRIDE = 16

Box = tuple[tuple[Node, Node], ...]  # inclusive bounds on each axis


def cell(axis: int) -> Node:
    return integers.index(f"cell{axis}")


@dataclass(frozen=True, eq=False)
class Placement:
    array: Array
    indices: dict[Node, Node]  # each index of the term, in terms of the cell
    box: Box  # the cells that the term's iterations reach
    stride: int
    residue: int  # which entry of the cell is read


def place(read: Node, ranges: Sequence[Range]) -> Placement | None:
    """None unless each iteration reads an entry of its own, and the iteration follows from the entry."""
    unused = {span.index: span for span in ranges}
    indices: dict[Node, Node] = {}
    box = []
    stride, residue = 1, 0
    for axis, (position, extent) in enumerate(zip(read.args[1:], read.data.shape, strict=True)):
        if not position.free:
            box.append((position, position))
            continue
        span = unused.pop(next(iter(position.free)), None)
        if span is None or len(position.free) > 1:
            return None
        wraps = position.op == "imod" and position.args[1] is extent and integers.count(span) is extent
        form = position.args[0] if wraps else position
        rate = integers.slope(form, span.index)
        if not rate or rate.denominator > 1:
            return None
        offset = integers.minus(form, integers.times(span.index, rate))
        if abs(rate) > 1:
            shift = integers.constant_of(offset)
            if wraps or shift is None or len(read.data.shape) > 1 or abs(rate) > _LONGEST_STRIDE:
                return None
            stride, residue = int(abs(rate)), int(shift % abs(rate))
            offset, rate = integers.whole(shift // stride), rate / stride
        index = integers.times(integers.minus(cell(axis), offset), rate)
        if wraps:
            index = integers.plus(span.lower, integers.modulo(integers.minus(index, span.lower), extent))
            box.append((integers.whole(0), integers.plus(extent, -1)))
        else:
            low, high = (integers.plus(integers.times(end, rate), offset) for end in (span.lower, span.upper))
            box.append((low, high) if rate > 0 else (high, low))
        indices[span.index] = index
    return None if unused else Placement(read.data, indices, tuple(box), stride, residue)
