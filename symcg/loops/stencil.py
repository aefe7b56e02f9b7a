"""The sweep of one tile of an array: a vector loop over the interior, and the edges peeled off.

Every value is computed at the cell that it belongs to, so tiles never write to each other.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from symcg.graph import arithmetic, conditions, integers
from symcg.graph.arithmetic import ZERO
from symcg.graph.conditions import FALSE, TRUE
from symcg.graph.nodes import Array, Node, leaves, make
from symcg.graph.rewriting import reindex
from symcg.loops.interior import WIDEST_EDGE, Interior, given
from symcg.loops.sharing import Sharing
from symcg.loops.statements import Assign, Loop, Skip, Statement, When
from symcg.plan import cost
from symcg.plan.pieces import summands
from symcg.plan.placement import Box, Placement, cell

Spans = list[tuple[Node, Node]]  # with exclusive ends


@dataclass(frozen=True)
class Tile:
    """The rows of an array of unknowns that one call handles."""

    array: Array
    result: Array
    rows: tuple[Node, Node] | None = None  # the second is exclusive. None for all rows
    origin: Node = integers.whole(0)  # the row at which `result` begins

    @property
    def shape(self) -> tuple[Node, ...]:
        return self.array.shape


@dataclass(frozen=True)
class Contribution:
    """A value added to a register, or else to the entry of the result that `placement` reads."""

    placement: Placement
    value: Node
    register: Node | None
    may_leave_x: bool


@dataclass
class _Group:
    """Contributions over nearly the same cells, which share one loop."""

    stride: int
    box: Box
    members: list[Contribution] = field(default_factory=list)


@dataclass(frozen=True)
class TileSweep:
    body: list[Statement]
    reach: Node  # how many rows beyond a tile it reads
    halo_rows: int  # how many rows it computes twice where tiles meet
    cost: int  # for each entry


def sweep(contributions: Iterable[Contribution], tile: Tile, *, sets_result: bool) -> TileSweep:
    """With `sets_result`, every entry of the tile's result is set; otherwise it is added to."""
    groups: list[_Group] = []
    for item in contributions:
        if item.value is ZERO:
            continue
        (value,) = reindex([item.value], item.placement.indices)
        group = next((group for group in groups if _belongs(item.placement, group, tile)), None)
        if group is None:
            groups.append(group := _Group(item.placement.stride, item.placement.box))
        group.members.append(replace(item, value=value))

    setter = next((group for group in groups if sets_result and _can_set(group, tile)), None)
    body = _cleared(tile, None) if sets_result and setter is None else []
    halo_rows, total_cost = 0, 0.0
    for number, group in enumerate(sorted(groups, key=lambda group: group is not setter)):
        statements, sharing = _group_loops(group, tile, str(number), sets_result=group is setter)
        body += statements
        halo_rows = max(halo_rows, sharing.halo_rows)
        buffered = [value for site in sharing.sites.values() for value in site.buffers]
        total_cost += cost.cost([*sharing.values, *buffered]) / group.stride
    return TileSweep(body, _reach(groups, tile), halo_rows, round(total_cost))


def _belongs(placement: Placement, group: _Group, tile: Tile) -> bool:
    if placement.stride != group.stride:
        return False
    for ends, own, extent in zip(placement.box, group.box, tile.shape, strict=True):
        allowed = min(WIDEST_EDGE, 2 + (integers.constant_of(extent) or 8 * WIDEST_EDGE) / 8)
        gaps = [integers.gap(a, b) for a, b in zip(ends, own, strict=True)]
        if any(gap is None or abs(gap) > allowed for gap in gaps):
            return False
    return True


def _all_cells(tile: Tile, stride: int) -> Box:
    return tuple(
        (integers.whole(0), integers.plus(integers.times(e, Fraction(1, stride)), -1)) for e in tile.shape
    )


def _can_set(group: _Group, tile: Tile) -> bool:
    residues = {item.placement.residue for item in group.members if item.register is None}
    whole = Placement(tile.array, {}, _all_cells(tile, group.stride), group.stride, 0)
    return len(residues) == group.stride and (_belongs(whole, group, tile) or len(tile.shape) == 1)


def _result(tile: Tile, stride: int, residue: int) -> Node:
    """An entry of the result, of which the kernel is given only its own tile."""
    row = integers.minus(integers.plus(integers.times(cell(0), stride), residue), tile.origin)
    return arithmetic.load(tile.result, [row, *map(cell, range(1, len(tile.shape)))])


def _in_tile(box: Box, stride: int, tile: Tile, *, with_boundary: bool = False) -> Spans:
    """The part of `box` in this tile. The first and last tiles also own the cells beyond their end."""
    spans = [(low, integers.plus(high, 1)) for low, high in box]
    if tile.rows is None:
        return spans
    start, stop = spans[0]
    first, last = (integers.times(end, Fraction(1, stride)) for end in tile.rows)
    low, high = integers.greatest(start, first), integers.least(stop, integers.round_up(last))
    if with_boundary:
        low = make("ichoose", (conditions.at_most(tile.rows[0], integers.whole(0)), start, low))
        high = make("ichoose", (conditions.at_most(tile.shape[0], tile.rows[1]), stop, high))
    return [(low, high), *spans[1:]]


def _around(outer: Spans, inner: Spans | None, body: list[Statement]) -> list[Statement]:
    """`body` for the cells of `outer` that are not in `inner`."""
    if inner is not None:
        *rows, (start, stop) = inner
        column = cell(len(rows))
        tests = [make("compare", (column, start), "=="), conditions.below(start, stop)]
        for axis, (low, high) in enumerate(rows):
            tests += [conditions.at_most(low, cell(axis)), conditions.below(cell(axis), high)]
        body = [Skip(conditions.all_of(tests), column, integers.plus(stop, -1)), *body]
    for axis in reversed(range(len(outer))):
        body = [Loop(cell(axis), *outer[axis], body)]
    return body


def _cleared(tile: Tile, except_in: Spans | None) -> list[Statement]:
    spans = [(integers.whole(0), extent) for extent in tile.shape]
    spans[0] = tile.rows or spans[0]
    return _around(spans, except_in, [Assign(_result(tile, 1, 0), ZERO, "=")])


def _by_target(members: Sequence[Contribution], values: Sequence[Node], tile: Tile) -> dict[Node, Node]:
    collected: dict[Node, list[Node]] = {}
    for item, value in zip(members, values, strict=True):
        target = item.register or _result(tile, item.placement.stride, item.placement.residue)
        collected.setdefault(target, []).extend(summands(value, outermost=False))
    return {target: arithmetic.add(terms) for target, terms in collected.items()}


def _hull(boxes: Sequence[Box]) -> Box:
    return tuple(
        (integers.least(*(low for low, _ in axis)), integers.greatest(*(high for _, high in axis)))
        for axis in zip(*boxes, strict=True)
    )


def _group_loops(
    group: _Group, tile: Tile, label: str, *, sets_result: bool
) -> tuple[list[Statement], Sharing]:
    stride, members = group.stride, group.members
    boxes = list(dict.fromkeys(item.placement.box for item in members))
    whole = _all_cells(tile, stride)
    interior = Interior(group.box, whole)
    for box in boxes:
        interior.clip(box)
    may_leave_x = any(item.may_leave_x for item in members)
    if may_leave_x:
        interior.clip(tuple((low, integers.round_down(high)) for low, high in whole))
    totals = _by_target(members, interior.simplify([item.value for item in members]), tile)
    sharing = Sharing(list(totals.values()), len(tile.shape), stride, label)
    inner = _in_tile(interior.box, stride, tile)
    steps: list[Statement] = [
        Assign(target, value, "=" if sets_result and target.op == "load" else "+=")
        for target, value in zip(totals, sharing.values, strict=True)
    ]
    body = sharing.loops(inner, steps)
    if sets_result and interior.box != whole:
        entries = (integers.times(inner[0][0], stride), integers.times(inner[0][1], stride))
        body += _cleared(tile, [entries, *inner[1:]])
    outer = _hull(boxes)
    if outer != interior.box:
        body += _around(
            _in_tile(outer, stride, tile, with_boundary=may_leave_x), inner, _edge(group, outer, tile)
        )
    return body, sharing


def _within(box: Box) -> list[Node]:
    ends = [pair for axis, (low, high) in enumerate(box) for pair in ((low, cell(axis)), (cell(axis), high))]
    return [conditions.at_most(*pair) for pair in ends]


def _edge(group: _Group, outer: Box, tile: Tile) -> list[Statement]:
    """One cell of `outer`, wherever it lies."""
    always = _within(outer)
    cases: dict[frozenset[Node], tuple[Node, list[Contribution]]] = {}
    for item in group.members:
        tests = _within(item.placement.box)
        if item.register is None and item.may_leave_x:
            row = integers.plus(integers.times(cell(0), group.stride), item.placement.residue)
            tests.append(conditions.inside([row, *map(cell, range(1, len(outer)))], tile.shape))
        (test,) = given(always, [conditions.all_of(tests)])
        cases.setdefault(frozenset(conditions.conjuncts(test)), (test, []))[1].append(item)
    body: list[Statement] = []
    for test, items in cases.values():
        values = given([*always, *conditions.conjuncts(test)], [item.value for item in items])
        totals = _by_target(items, values, tile)
        steps: list[Statement] = [
            Assign(target, value) for target, value in totals.items() if value is not ZERO
        ]
        body += steps if test is TRUE else [] if test is FALSE else [When(test, steps)]
    return body


def _reach(groups: Sequence[_Group], tile: Tile) -> Node:
    reach = 0
    for group in groups:
        for read in leaves(*(item.value for item in group.members)):
            row = read.args[1] if read.op == "load" and read.active else integers.whole(0)
            if not row.free:
                continue  # a fixed row lies within the problem's margin
            if row.op == "imod" and row.args[1] is tile.shape[0]:
                row = row.args[0]
            offset = integers.gap(row, integers.times(cell(0), group.stride))
            if offset is None:
                return tile.shape[0]
            reach = max(reach, int(-offset), int(offset) - group.stride + 1)
    return integers.whole(reach)
