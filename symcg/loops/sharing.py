"""Costly values that neighbouring cells share, computed once into small rolling buffers.

A *site* is a set of reads, up to a shift. Whatever depends on just one site is safe to compute at every
shift at which that site is read, so all of a site's values are filled in by one loop.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from symcg.graph import arithmetic, conditions, integers
from symcg.graph.conditions import CONDITION_OPS
from symcg.graph.nodes import Array, Node, is_leaf, walk
from symcg.graph.rewriting import reindex, replace
from symcg.loops.statements import Assign, Buffer, Loop, Statement, When
from symcg.plan import cost
from symcg.plan.placement import cell

_STRIP = 512  # cells of a row at a time, so that the buffers stay in the first-level cache
_MOST_BUFFERED = 2**15  # doubles on the stack
_WORTH_SHARING = 4

Shift = tuple[int, ...]


@dataclass
class _Site:
    shifts: set[Shift] = field(default_factory=set)
    buffers: dict[Node, Array] = field(default_factory=dict)  # by the value at shift 0

    def extreme(self, axis: int, pick: Callable[..., int]) -> int:
        return pick(shift[axis] for shift in self.shifts)

    def spread(self, axis: int) -> int:
        return self.extreme(axis, max) - self.extreme(axis, min)

    @property
    def rows(self) -> int:
        return 1 << self.spread(0).bit_length() if len(next(iter(self.shifts))) == 2 else 1

    @property
    def width(self) -> int:
        return _STRIP + -(-self.spread(-1) // 8) * 8


class Sharing:
    """Rewrites an interior loop of rank 1 or 2 to read buffers, and builds the loops round it."""

    def __init__(self, values: Sequence[Node], rank: int, stride: int, label: str) -> None:
        self.rank, self.stride = rank, stride
        self.strip = integers.index("strip")
        self.sites: dict[frozenset[Node], _Site] = {}
        self.values = list(values)
        if rank <= 2:
            self._choose(label)

    def _shifted(self, nodes: Sequence[Node], shift: Shift) -> list[Node]:
        return reindex(
            nodes, {cell(axis): integers.plus(cell(axis), step) for axis, step in enumerate(shift)}
        )

    def _locate(self, reads: frozenset[Node]) -> tuple[frozenset[Node], Shift] | None:
        offsets = []
        for read in reads:
            if any(len(position.free) > 1 for position in read.args):
                return None
            if read.active:
                if len(read.data.shape) != self.rank:
                    return None
                gaps = [
                    integers.gap(at, integers.times(cell(k), self.stride))
                    for k, at in enumerate(read.args[1:])
                ]
                if None in gaps:
                    return None
                offsets.append([int(gap // self.stride) for gap in gaps if gap is not None])
        if not offsets:
            return None
        shift = tuple(map(min, zip(*offsets, strict=True)))
        return frozenset(self._shifted(list(reads), tuple(-step for step in shift))), shift

    def _choose(self, label: str) -> None:
        reads: dict[Node, frozenset[Node]] = {}
        located: dict[frozenset[Node], tuple[frozenset[Node], Shift] | None] = {}
        costly: set[Node] = set()
        seen_at: dict[tuple[frozenset[Node], str, object], set[Shift]] = {}
        for node in walk(self.values, is_leaf):
            own = [node] if node.op == "load" and node.free else []
            reads[node] = frozenset(own).union(*(reads[arg] for arg in node.args if not is_leaf(node)))
            if node.active and node.free and cost.own_cost(node) >= _WORTH_SHARING:
                costly.add(node)
                if reads[node] not in located:
                    located[reads[node]] = self._locate(reads[node])
                if where := located[reads[node]]:
                    seen_at.setdefault((where[0], node.op, node.data), set()).add(where[1])
            elif not is_leaf(node) and any(arg in costly and reads[arg] == reads[node] for arg in node.args):
                costly.add(node)
        shared = {site for (site, _, _), shifts in seen_at.items() if len(shifts) > 1}

        def is_buffered(node: Node) -> bool:
            where = located.get(reads[node]) if node in costly else None
            return where is not None and where[0] in shared and node.op not in CONDITION_OPS | {"scale"}

        uses = []
        for node in filter(is_buffered, walk(self.values, lambda node: is_leaf(node) or is_buffered(node))):
            key, shift = located[reads[node]] or (frozenset(), ())
            self.sites.setdefault(key, _Site()).shifts.add(shift)
            uses.append((node, self.sites[key], shift))
        new = {}
        for node, site, shift in uses:
            (value,) = self._shifted([node], tuple(-step for step in shift))
            sign = -1 if arithmetic.is_negated(value) else 1  # a shift can turn a difference round
            value = arithmetic.scale(sign, value)
            name = f"shared{label}_{sum(len(other.buffers) for other in self.sites.values())}"
            array = site.buffers.setdefault(
                value, Array(name, (integers.whole(site.rows * site.width),), "work")
            )
            new[node] = arithmetic.scale(sign, self._entry(site, array, shift))
        if sum(len(site.buffers) * site.rows * site.width for site in self.sites.values()) > _MOST_BUFFERED:
            self.sites = {}
        else:
            self.values = replace(self.values, new)

    def _entry(self, site: _Site, array: Array, shift: Shift) -> Node:
        column = integers.plus(
            integers.minus(cell(self.rank - 1), self.strip), shift[-1] - site.extreme(-1, min)
        )
        if site.rows > 1:
            row = integers.modulo(integers.plus(cell(0), shift[0]), integers.whole(site.rows))
            column = integers.plus(column, integers.times(row, site.width))
        return arithmetic.load(array, [column])

    @property
    def halo_rows(self) -> int:
        return max((site.spread(0) for site in self.sites.values()), default=0) if self.rank == 2 else 0

    def loops(self, spans: Sequence[tuple[Node, Node]], body: list[Statement]) -> list[Statement]:
        """`body` for every cell in `spans`, whose ends are exclusive."""
        if not self.sites:
            for axis in reversed(range(self.rank)):
                body = [Loop(cell(axis), *spans[axis], body, independent=axis == self.rank - 1)]
            return body
        column = cell(self.rank - 1)
        strip_end = integers.least(integers.plus(self.strip, _STRIP), spans[-1][1])
        steps: list[Statement] = []
        for site in self.sites.values():
            ahead = (site.extreme(0, max), 0)[-self.rank :]
            values = self._shifted(list(site.buffers), ahead)
            fill: list[Statement] = [
                Assign(self._entry(site, array, ahead), value, "=")
                for array, value in zip(site.buffers.values(), values, strict=True)
            ]
            ends = (
                integers.plus(self.strip, site.extreme(-1, min)),
                integers.plus(strip_end, site.extreme(-1, max)),
            )
            steps.append(self._from_row(spans, site.spread(0), Loop(column, *ends, fill, independent=True)))
        steps.append(self._from_row(spans, 0, Loop(column, self.strip, strip_end, body, independent=True)))
        if self.rank == 2:
            steps = [Loop(cell(0), integers.plus(spans[0][0], -self.halo_rows), spans[0][1], steps)]
        buffers = [Buffer(array) for site in self.sites.values() for array in site.buffers.values()]
        has_cells = conditions.all_of(conditions.below(start, stop) for start, stop in spans)
        return [When(has_cells, [*buffers, Loop(self.strip, *spans[-1], steps, step=_STRIP)])]

    def _from_row(self, spans: Sequence[tuple[Node, Node]], early: int, loop: Loop) -> Statement:
        """Buffers are filled from a few rows before the first that is needed."""
        if self.rank == 1 or early == self.halo_rows:
            return loop
        return When(conditions.at_most(integers.plus(spans[0][0], -early), cell(0)), [loop])
