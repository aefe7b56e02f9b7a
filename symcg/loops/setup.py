"""The C that runs once when a problem is bound: checks, work arrays and tables."""

import math
from collections.abc import Sequence
from itertools import groupby

from symcg.graph import arithmetic, integers
from symcg.graph.nodes import Array, Node, Range, leaves, walk
from symcg.loops.statements import Assign, Invoke, Loop, Statement, When
from symcg.model.checks import Check
from symcg.model.program import Program, start_indices
from symcg.plan.planner import Plan, Storage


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
    return [Invoke("allocate", (integers.greatest(a.shape[0], integers.whole(1)),), a.name) for a in work]


def tables(storage: Storage) -> list[Statement]:
    body: list[Statement] = []
    for (span, value), array in storage.tables.items():
        entry = arithmetic.load(array, [integers.minus(span.index, span.lower)])
        body += _nest([span], [Assign(entry, value, "=")])
    return body


def geometry(x: Array, plan: Plan, ray_plan: Plan) -> list[Statement]:
    """What the engine must know of a problem; csrc/runtime/engine.h explains each."""
    stages = plan.stages + ray_plan.stages
    strides = [at.stride for stage in stages for piece in stage.pieces for at in piece.reads.values()]
    terms = walk(body for stage in stages for _, body in stage.terms)
    members = {
        "objective.size": integers.volume(x.shape),
        "objective.degree": integers.whole(1),
        "rows": x.shape[0],
        "row_length": integers.volume(x.shape[1:]),
        "granule": integers.whole(math.lcm(*strides)),
        "margin": _margin(x, plan) if strides else integers.whole(0),
        "scatters": integers.whole(any(node.op == "load" and node.active and node.free for node in terms)),
    }
    return [Invoke("geometry", (value,), name) for name, value in members.items()]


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
    indices = start_indices(len(program.shape))
    point = Array("x", (integers.volume(program.shape),), "work")
    entry = arithmetic.load(point, [integers.flat_position(indices, program.shape)])
    ends = (integers.plus(extent, -1) for extent in program.shape)
    ranges = [Range(index, integers.whole(0), end) for index, end in zip(indices, ends, strict=True)]
    return _nest(ranges, [Assign(entry, value, "=")])
