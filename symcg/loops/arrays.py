"""The loops of array stages and of the terms that read them, over some of their rows."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from symcg.derive.modes import part
from symcg.graph import arithmetic, integers
from symcg.graph.arithmetic import ZERO, load
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Array, Node, Range, leaves
from symcg.graph.rewriting import reindex
from symcg.loops.nests import Adjoint, Level, Nests
from symcg.loops.products import multiply_into
from symcg.loops.statements import Assign, Invoke, Loop, Statement, clear, flatten
from symcg.plan.stages import BLOCK, ArrayStage, Term
from symcg.plan.storage import stage_plane


def run_term(
    nests: Nests, term: Term, rows: Range, totals: Sequence[Node | None], adjoint: Adjoint | None
) -> None:
    """Add the term's components to `totals`, and pass `adjoint`, if given, on to all that it reads."""
    with _blocks(nests, term, rows) as (level, rows):
        for stage in term.blocks:
            fill(nests, level, stage, rows)
        moving = [stage for stage in term.blocks if adjoint and stage.entry.active]
        start = len(level.body)
        with nests.row_loop(level, rows) as row:
            nests.accumulate_and_reverse(row, term.body, totals, adjoint)
        for stage in reversed(moving):
            reverse(nests, level, stage, rows)
        for stage in moving:
            for plane in _adjoint_planes(nests, stage):
                if not _sets_first(level.body[start:], stage, plane):
                    level.body.insert(start, clear(plane))


def _sets_first(steps: Sequence[Statement], stage: ArrayStage, plane: Array) -> bool:
    """If the first loop to add to a block's adjoint meets each entry once, makes it set them instead."""
    rows = next((step for step in steps if _additions_to(plane, step)), None)
    if not isinstance(rows, Loop) or rows.step != 1 or len(stage.ranges) != 2:
        return False
    first, *others = _additions_to(plane, rows)
    columns = stage.ranges[1]
    for inner in rows.body:
        if isinstance(inner, Loop) and first in inner.body and not others:
            (entry,) = reindex([load(plane, stage.position)], {columns.index: inner.index})
            has_same_ends = inner.start is columns.lower and inner.stop is integers.plus(columns.upper, 1)
            if has_same_ends and isinstance(first, Assign) and first.target is entry:
                first.operator = "="
                return True
    return False


def _additions_to(plane: Array, statement: Statement) -> list[Statement]:
    return [
        step
        for step in flatten([statement])
        if (isinstance(step, Assign) and step.target.data == plane)
        or (isinstance(step, Invoke) and step.writes == plane)
    ]


def find_maximum(nests: Nests, term: Term, rows: Range, total: Node) -> None:
    register, result = nests.new_maximum(nests.top)
    with _blocks(nests, term, rows) as (level, rows):
        for stage in term.blocks:
            fill(nests, level, stage, rows)
        with nests.loop(level, rows) as row:
            nests.raise_to(row, register, term.body)
    nests.top.body.append(Assign(total, result))


@contextmanager
def _blocks(nests: Nests, term: Term, rows: Range) -> Iterator[tuple[Level, Range]]:
    if term.block_rows is None:
        yield nests.top, rows
        return
    last = integers.least(integers.plus(integers.plus(BLOCK, term.block_rows), -1), rows.upper)
    blocks = Range(BLOCK, rows.lower, rows.upper)
    with nests.loop(nests.top, blocks, step=term.block_rows, in_order=True) as level:
        yield level, Range(rows.index, BLOCK, last)


@contextmanager
def _nested(nests: Nests, level: Level, ranges: Sequence[Range]) -> Iterator[Level]:
    with ExitStack() as stack:
        level = stack.enter_context(nests.row_loop(level, ranges[0]))
        for span in ranges[1:]:
            level = stack.enter_context(nests.loop(level, span))
        yield level


def fill(nests: Nests, level: Level, stage: ArrayStage, rows: Range) -> None:
    """Compute each component of the stage's `rows`."""
    width = nests.mode.width(stage.entry)
    values = [*nests.mode.forward(stage.body), *[ZERO] * width][:width]
    entries = [load(stage_plane(stage.array, str(k)), stage.position) for k in range(width)]
    components = list(zip(entries, values, strict=True))
    if stage.inner:
        for entry, value in components:
            (resolved,) = nests.resolve(level, [value])
            level.body += multiply_into(entry, resolved, (rows, *stage.loops[1:]), adds=False)
        components = [(entry, value) for entry, value in components if value is ZERO]
    with _nested(nests, level, (rows, *stage.ranges[1:])) as inner:
        for entry, value in components:
            inner.body.append(Assign(entry, nests.resolve(inner, [value])[0], "="))


def clear_adjoint(nests: Nests, level: Level, stage: ArrayStage) -> None:
    level.body += map(clear, _adjoint_planes(nests, stage))


def _adjoint_planes(nests: Nests, stage: ArrayStage) -> list[Array]:
    return [stage_plane(stage.array, f"adjoint{k}") for k in range(len(nests.mode.seed))]


def reverse(nests: Nests, level: Level, stage: ArrayStage, rows: Range) -> None:
    """Pass the adjoints of the stage's `rows` on to all that it reads."""
    weights = [part(stage.entry, ("adjoint", k)) for k in range(len(nests.mode.seed))]
    loops = (rows, *stage.loops[1:])
    # The kernel cannot skip an entry whose adjoint is 0, though in a branch not taken a stage may hold NaN.
    may_meet_nan = nests.plan.guards_products and any(
        read.data.role in ("stage", "work") for read in leaves(stage.body) if read.op == "load"
    )
    if not stage.inner or may_meet_nan:
        with _nested(nests, level, loops) as inner:
            nests.reverse(inner, stage.body, Adjoint(weights, nests.guard(weights, always=True)))
        return
    for read, summands in nests.mode.backward(stage.body, weights, TRUE).items():
        values = [arithmetic.add(column) for column in zip(*summands, strict=True)]
        targets = nests.adjoint_entries(read)
        for target, value in zip(targets, nests.resolve(level, values[-len(targets) :]), strict=True):
            level.body += multiply_into(target, value, loops, adds=True)
