"""The C that runs once when a problem is bound: checks, work arrays and what the engine must know."""

import math
from collections.abc import Sequence
from itertools import groupby

from symcg.graph import arithmetic, integers
from symcg.graph.nodes import Array, Node, Range, leaves, walk
from symcg.loops.statements import Assign, Invoke, Loop, Statement, When
from symcg.loops.sweeps import scratch_views
from symcg.model.checks import Check
from symcg.model.layout import Layout
from symcg.model.program import Program, start_indices
from symcg.plan.outputs import Outputs
from symcg.plan.stages import Plan


def _nest(ranges: Sequence[Range], body: list[Statement]) -> list[Statement]:
    for span in reversed(ranges):
        body = [Loop(span.index, span.lower, integers.plus(span.upper, 1), body)]
    return body


def refusals(checks: Sequence[Check]) -> list[Statement]:
    body: list[Statement] = []
    for ranges, group in groupby(enumerate(checks), key=lambda pair: pair[1].ranges):
        body += _nest(
            ranges, [When(c.fails, [Invoke("refuse", c.shown, str(number))]) for number, c in group]
        )
    return body


def allocations(work: Sequence[Array]) -> list[Statement]:
    return [
        Invoke("allocate", (integers.greatest(integers.volume(a.shape), integers.whole(1)),), a.name)
        for a in work
    ]


def geometry(layout: Layout, plans: Sequence[Plan]) -> list[Statement]:
    """What the engine must know of a problem; csrc/runtime/engine.h explains each."""
    x = layout.only_array
    pieces = [piece for plan in plans for stage in plan.totals for piece in stage.pieces] if x else []
    strides = [placement.stride for piece in pieces for placement in piece.reads.values()]
    shape = x.shape if x else (layout.size,)
    members = {
        "objective.size": layout.size,
        "objective.degree": integers.whole(1),
        "rows": shape[0],
        "row_length": integers.volume(shape[1:]),
        "granule": integers.whole(math.lcm(*strides)),
        "margin": _margin(x, plans[0]) if x and strides else integers.whole(0),
        "scattered": _scattered(layout, plans[0]),
        "scratch_length": integers.greatest(
            integers.whole(0), *(scratch_views(term.blocks)[1] for plan in plans for term in plan.terms)
        ),
    }
    return [Invoke("geometry", (value,), name) for name, value in members.items()]


def residuals(outputs: Outputs) -> list[Statement]:
    """The same for a vector function; see csrc/runtime/residuals.h."""
    members = {"count": outputs.count, "is_reentrant": integers.whole(outputs.is_reentrant)}
    return [Invoke("geometry", (value,), f"residuals.{name}") for name, value in members.items()]


def _scattered(layout: Layout, plan: Plan) -> Node:
    """The most entries that one sweep may add to: the result, and both adjoints of every stage."""
    if not plan.terms:
        return integers.whole(0)
    adjoints = [(2, integers.volume(stage.array.shape)) for stage in plan.arrays if stage.entry.active]
    return integers.combine([(1, layout.size), *adjoints])


def _margin(x: Array, plan: Plan) -> Node:
    depths = [integers.whole(0)]
    for read in walk([plan.rest, *(body for _, body in plan.direct.sums)]):
        if read.op == "load" and read.active and not read.args[1].free:
            both = (integers.plus(read.args[1], 1), integers.minus(x.shape[0], read.args[1]))
            constants = [depth for depth in both if integers.constant_of(depth) is not None]
            from_data = bool(leaves(read.args[1]))
            depths.append(x.shape[0] if from_data else integers.least(*(constants or both)))
    return integers.greatest(*depths)


def start(program: Program, value: Node) -> list[Statement]:
    indices = start_indices(len(program.layout.shape))
    point = Array("x", (integers.volume(program.layout.shape),), "work")
    entry = arithmetic.load(point, [integers.flat_position(indices, program.layout.shape)])
    ends = (integers.plus(extent, -1) for extent in program.layout.shape)
    ranges = [Range(index, integers.whole(0), end) for index, end in zip(indices, ends, strict=True)]
    return _nest(ranges, [Assign(entry, value, "=")])
