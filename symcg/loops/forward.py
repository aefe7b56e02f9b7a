"""The forward pass: each stage's components, level by level."""

from collections.abc import Sequence
from itertools import groupby

from symcg.graph import arithmetic
from symcg.graph.arithmetic import ZERO
from symcg.graph.nodes import Node, walk
from symcg.loops import arrays
from symcg.loops.nests import Nests
from symcg.loops.statements import Assign
from symcg.loops.stencil import Contribution
from symcg.loops.sweeps import Sweeps, Use
from symcg.plan import cost
from symcg.plan.blocking import ROW_STEP
from symcg.plan.stages import ArrayStage, Stage, Term, TotalStage


def compute(sweeps: Sweeps, stages: Sequence[Stage], wanted: range = range(0)) -> None:
    """`wanted` are the components that are needed of the direct sums, if those are among `stages`."""
    for _, group in groupby(sorted(stages, key=lambda stage: stage.level), key=lambda stage: stage.level):
        level = list(group)
        totals = [stage for stage in level if isinstance(stage, TotalStage)]
        kernel = sweeps.kernel()
        values = [value for stage in totals for value in piece_values(kernel, stage, wanted)]
        sweeps.run_stencil(kernel, "sums", values, Use.NO_RESULT)
        for stage in level:
            if isinstance(stage, ArrayStage):
                fill(sweeps, stage)
            elif stage.total is not None and stage.total.op == "maximum":
                _find_maximum(sweeps, stage.total, *stage.terms)
            else:
                _add_terms(sweeps, stage, wanted)
                _run_recurrence(sweeps, stage.total)


def fill(sweeps: Sweeps, stage: ArrayStage) -> None:
    kernel, rows = sweeps.kernel(), stage.ranges[0]
    arrays.fill(kernel, kernel.top, stage, sweeps.rows(rows))
    work = stage_work(stage, sweeps.mode.components, backwards=False)
    sweeps.run_range(kernel, "array", rows, work, step=ROW_STEP if stage.inner else 1)


def piece_values(kernel: Nests, stage: TotalStage, wanted: range) -> list[Contribution]:
    return [
        Contribution(piece.anchor, value, kernel.partial_sum(stage.total, k), piece.may_leave_x)
        for piece in stage.pieces
        for k, value in enumerate(kernel.mode.forward(piece.body))
        if value is not ZERO and (stage.total is not None or k in wanted)
    ]


def _add_terms(sweeps: Sweeps, stage: TotalStage, wanted: range) -> None:
    components = wanted if stage.total is None else range(sweeps.mode.width(stage.total))
    for term in stage.terms:
        kernel = sweeps.kernel()
        totals = [
            kernel.partial_sum(stage.total, k) if k in components else None for k in range(components.stop)
        ]
        arrays.run_term(kernel, term, sweeps.rows(term.span), totals, None)
        work = term_work(term, sweeps.mode.components, backwards=False)
        sweeps.run_range(kernel, "sums", term.span, work, blocks=term.blocks, step=term_step(term))


def _find_maximum(sweeps: Sweeps, maximum: Node, term: Term) -> None:
    """In one chunk, since the engine would add up the results of several."""
    kernel = sweeps.kernel()
    arrays.find_maximum(kernel, term, sweeps.rows(term.span), kernel.partial_sum(maximum, 0))
    sweeps.run_range(kernel, "sums", term.span, ZERO, blocks=term.blocks)


def _run_recurrence(sweeps: Sweeps, total: Node | None) -> None:
    if total is None or total.op == "sum":
        return
    results = sweeps.main.recur(sweeps.main.top, total)
    if total.op == "product":
        sweeps.body += [Assign(sweeps.scalars.entry(total, k), result) for k, result in enumerate(results)]


def objective(sweeps: Sweeps, components: range) -> list[Node]:
    """The objective's components, once every stage has run."""
    rest = [*sweeps.mode.forward(sweeps.plan.rest), *[ZERO] * components.stop]
    resolved = sweeps.main.resolve(sweeps.main.top, [rest[k] for k in components])
    direct = [
        sweeps.scalars.entry(None, k) if (None, k) in sweeps.scalars.numbers else ZERO for k in components
    ]
    return [arithmetic.add(pair) for pair in zip(direct, resolved, strict=True)]


def term_step(term: Term) -> int:
    return ROW_STEP if term.blocks else 1


def term_work(term: Term, passes: int, *, backwards: bool) -> Node:
    if _must_run_in_order([term.body, *(stage.body for stage in term.blocks)], backwards):
        return ZERO
    parts = [cost.loop_cost([term.span], term.body), *map(_stage_cost, term.blocks)]
    return arithmetic.scale(passes, arithmetic.add(parts))


def stage_work(stage: ArrayStage, passes: int, *, backwards: bool) -> Node:
    if _must_run_in_order([stage.body], backwards):
        return ZERO
    return arithmetic.scale(passes, _stage_cost(stage))


def _stage_cost(stage: ArrayStage) -> Node:
    in_plain_loops = cost.loop_cost(stage.loops, stage.body)
    return arithmetic.scale(cost.KERNEL_OVER_LOOPS, in_plain_loops) if stage.inner else in_plain_loops


def _must_run_in_order(bodies: Sequence[Node], backwards: bool) -> bool:
    """Recurrences inside a loop write to work arrays that all its rows share."""
    writers = ("product", "prefix") if backwards else ("product",)
    return any(node.op in writers and node.free for node in walk(bodies))
