"""The loop plan: which sums are computed when, and which of their terms can be swept tile by tile.

A sum with no outer index is a stage. Its *pieces* read x only near one cell, so their gradient is a gather.
Whatever else it holds is a *term*, whose gradient is scattered.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from symcg.errors import InputError
from symcg.graph import arithmetic, integers
from symcg.graph.arithmetic import ONE, ZERO
from symcg.graph.nodes import REDUCTIONS, Array, Node, Range, body_of, is_leaf, leaves, make, range_of, walk
from symcg.graph.rewriting import guard_loads, reindex, replace
from symcg.plan import cost
from symcg.plan.placement import Placement, place


@dataclass(frozen=True)
class Piece:
    body: Node
    reads: dict[Node, Placement]  # the reads of x that move with the indices
    anchor: Placement  # the cell at which the value of an iteration is counted
    may_leave_x: bool  # whether that cell can lie outside x, on the boundary


@dataclass
class Stage:
    total: Node | None  # None for the sums that are simply added up in the objective
    sums: list[tuple[Range, Node]] = field(default_factory=list)  # whole; `pieces` and `terms` split them
    pieces: list[Piece] = field(default_factory=list)
    terms: list[tuple[Range, Node]] = field(default_factory=list)
    level: int = 0  # above that of every stage that it reads


@dataclass(frozen=True)
class Plan:
    direct: Stage
    inner: list[Stage]  # by level
    rest: Node  # the objective less the direct sums
    guards_adjoints: (
        bool  # whether a sum lies in a branch, so that its adjoint may be 0 where its terms are NaN
    )

    @property
    def stages(self) -> list[Stage]:
        return [*self.inner, self.direct]


class Storage:
    """The work arrays that a bound problem owns."""

    def __init__(self) -> None:
        self.tables: dict[tuple[Range, Node], Array] = {}  # coefficients that depend on one index alone
        self.recurrences: dict[Node, Node] = {}  # each running sum or product, and how many results it keeps

    def table(self, span: Range, value: Node) -> Node:
        index = integers.index("entry")
        key = (Range(index, span.lower, span.upper), reindex([value], {span.index: index})[0])
        array = self.tables.setdefault(
            key, Array(f"table{len(self.tables)}", (integers.count(span),), "work")
        )
        return arithmetic.load(array, [integers.minus(span.index, span.lower)])

    def keep(self, recurrence: Node, steps: Node) -> None:
        length = integers.greatest(integers.plus(steps, 1), integers.whole(1))
        self.recurrences[recurrence] = integers.greatest(length, self.recurrences.get(recurrence, length))

    def plane(self, recurrence: Node, name: str) -> Array:
        number = list(self.recurrences).index(recurrence)
        return Array(f"running{number}_{name}", (self.recurrences[recurrence],), "work")


def make_plan(objective: Node, storage: Storage) -> Plan:
    root = _with_scans(objective, (), storage)
    direct, rest = Stage(None), []
    for summand in summands(root):
        coefficient, core = arithmetic.coefficient_and_core(summand)
        if core.op == "sum" and coefficient.height == 0:
            _add_sum(direct, core, coefficient, storage)
        else:
            rest.append(summand)
    stages: dict[Node, Stage] = {}
    remainder = arithmetic.add(rest) if direct.sums else root

    def level_above(bodies: Sequence[Node]) -> int:
        return 1 + max((stage_of(total).level for total in totals_in(bodies)), default=-1)

    def stage_of(total: Node) -> Stage:
        if total not in stages:
            stage = Stage(total, level=level_above([body_of(total)]))
            if total.op == "sum":
                _add_sum(stage, total, ONE, storage)
            stages[total] = stage
        return stages[total]

    direct.level = level_above([body for _, body in direct.sums])
    level_above([remainder])
    guards = any(node.op == "select" and node.height for node in walk([root]))
    return Plan(direct, sorted(stages.values(), key=lambda stage: stage.level), remainder, guards)


def totals_in(roots: Sequence[Node]) -> list[Node]:
    """The outermost sums, products and scans under `roots` that have no outer index."""

    def is_total(node: Node) -> bool:
        return node.op in REDUCTIONS and not node.free

    return list(filter(is_total, walk(roots, is_total)))


def _with_scans(root: Node, ranges: tuple[Range, ...], storage: Storage) -> Node:
    """Turn each inner sum whose outer index is only in one bound into a look-up in its running total."""
    new = {}
    for node in leaves(root):
        if node.op not in REDUCTIONS:
            continue
        span = range_of(node)
        body = _with_scans(body_of(node), (*ranges, span), storage)
        count = integers.count(span)
        longest = integers.bound(count, ranges, 1)
        longest = longest and integers.round_down(longest)
        if longest and body.free <= {span.index} and bool(span.lower.free) != bool(span.upper.free):
            at = (
                integers.minus(span.upper, span.index)
                if span.lower.free
                else integers.plus(span.lower, span.index)
            )
            # A scan may run further than any iteration needs, so its reads are guarded.
            steps = guard_loads(reindex([body], {span.index: at})[0])
            scan = make("scan", (span.index, integers.whole(0), integers.plus(longest, -1), steps), node.op)
            shortest = integers.constant_of(integers.bound(count, ranges, -1) or count)
            position = (
                count
                if shortest is not None and shortest >= 0
                else integers.greatest(count, integers.whole(0))
            )
            storage.keep(scan, longest)
            new[node] = make("prefix", (scan, position))
            continue
        new[node] = make(node.op, (*node.args[:3], body))
        if node.op == "product":
            if longest is None:
                raise InputError(
                    "A Product whose bounds depend on data or on Mod is not supported. "
                    "Let it run over a fixed range, with Piecewise giving 1 for the other factors."
                )
            storage.keep(new[node], longest)
    return replace([root], new)[0]


def summands(node: Node, coefficient: Node = ONE, *, outermost: bool = True) -> Iterator[Node]:
    """The terms of `node`. A bracket such as `c*(x - 1e6)` stays closed, since opening it would cancel."""
    factor, core = arithmetic.coefficient_and_core(node)
    if core.op == "add" and (outermost and core is node or all(map(_is_nonlinear, core.args))):
        for term in core.args:
            yield from summands(term, arithmetic.mul(coefficient, factor), outermost=False)
    else:
        yield arithmetic.mul(coefficient, node)


def _is_nonlinear(term: Node) -> bool:
    core = arithmetic.coefficient_and_core(term)[1]
    if core.op == "add":
        return all(map(_is_nonlinear, core.args))
    return core.op in ("mul", "call", "divide", "sum")


def _add_sum(stage: Stage, total: Node, coefficient: Node, storage: Storage) -> None:
    span = range_of(total)
    stage.sums.append((span, arithmetic.mul(coefficient, body_of(total))))
    pieces, others = _local_pieces((span,), body_of(total), coefficient)
    stage.pieces += [_tabulated(piece, ranges, storage) for ranges, piece in pieces]
    if others is not ZERO:
        stage.terms.append((span, others))


def _local_pieces(
    ranges: tuple[Range, ...], body: Node, weight: Node
) -> tuple[list[tuple[tuple[Range, ...], Piece]], Node]:
    """The pieces of `weight*body` that can be gathered, and the sum of the rest."""
    found: list[tuple[tuple[Range, ...], Piece]] = []
    by_reads: dict[frozenset[Node], list[Node]] = {}
    others = []
    for summand in summands(body, weight):
        coefficient, core = arithmetic.coefficient_and_core(summand)
        moving = [leaf for leaf in leaves(summand) if leaf.free]
        if all(leaf.op == "load" for leaf in moving):
            by_reads.setdefault(frozenset(leaf for leaf in moving if leaf.active), []).append(summand)
            continue
        if core.op == "sum" and coefficient.height == 0 and not (core.args[1].free or core.args[2].free):
            inner, left_over = _local_pieces((*ranges, range_of(core)), body_of(core), coefficient)
            if left_over is ZERO and core.free:
                found += inner
                continue
        others.append(summand)
    unplaced = by_reads.pop(frozenset(), [])
    for terms in by_reads.values():
        piece = _piece(ranges, arithmetic.add(terms))
        found += [(ranges, piece)] if piece else []
        others += [] if piece else terms
    host = next((piece for own, piece in found if own == ranges), None)
    if unplaced and host:
        found.append((ranges, Piece(arithmetic.add(unplaced), {}, host.anchor, host.may_leave_x)))
    else:
        others += unplaced
    return found, arithmetic.add(others)


def _piece(ranges: tuple[Range, ...], body: Node) -> Piece | None:
    reads = {}
    for read in leaves(body):
        if read.active and read.free:
            placement = place(read, ranges)
            if placement is None:
                return None
            reads[read] = placement

    def earliest(read: Node) -> list[float]:
        return [float(integers.parts(low)[0]) for low, _ in reads[read].box]

    first = min(reads, key=earliest)
    return Piece(body, reads, reads[first], first.args[0].op != "true")


def _tabulated(piece: Piece, ranges: tuple[Range, ...], storage: Storage) -> Piece:
    """Look up costly coefficients of one index. A grid's tables are small, so even a division pays."""
    threshold = cost.SLOW if len(ranges) > 1 else cost.TRANSCENDENTAL
    spans = {frozenset([span.index]): span for span in ranges}

    def is_coefficient(node: Node) -> bool:
        real = node.op in ("call", "divide", "mul", "scale", "add", "select")
        return real and not node.active and node.height == 0 and node.free in spans

    nodes = walk([piece.body], lambda node: is_leaf(node) or is_coefficient(node))
    costly = [node for node in nodes if is_coefficient(node) and cost.cost([node]) >= threshold]
    (body,) = replace([piece.body], {node: storage.table(spans[node.free], node) for node in costly})
    return Piece(body, piece.reads, piece.anchor, piece.may_leave_x)
