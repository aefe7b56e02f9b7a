"""The backward pass: adjoints flow from the objective through the stages, last to first, into the result."""

from collections.abc import Sequence

from symcg.derive.modes import part
from symcg.graph import arithmetic, integers
from symcg.graph.arithmetic import ZERO
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Array, Node
from symcg.loops import arrays, forward
from symcg.loops.nests import Adjoint, Nests, add_to_result
from symcg.loops.statements import Assign, Statement, clear
from symcg.loops.stencil import Contribution
from symcg.loops.sweeps import Sweeps, Use
from symcg.plan.blocking import ROW_STEP
from symcg.plan.ownership import shared_arrays
from symcg.plan.stages import ArrayStage, Stage, TotalStage


def fill_result(sweeps: Sweeps, wanted: range) -> None:
    """Writes the derivative by each unknown, and computes the `wanted` components of the direct sums."""
    plan = sweeps.plan
    forward.compute(sweeps, plan.inner)
    at_fixed_entries = _reverse_rest(sweeps)
    first_addition = len(sweeps.body)
    for array in plan.arrays:
        if array.entry.active:
            arrays.clear_adjoint(sweeps.main, sweeps.main.top, array)

    # The pieces of all stages are gathered in one last sweep, since nothing depends on what they add.
    gather, gathered = sweeps.kernel(), []
    for stage in moving_stages(sweeps):
        if isinstance(stage, ArrayStage):
            _reverse_array(sweeps, stage)
        else:
            _reverse_terms(sweeps, stage, wanted)
            unwind(sweeps, stage)
            gathered += _reverse_pieces(sweeps, stage, gather)
    gathered += forward.piece_values(gather, plan.direct, wanted)
    is_set = _gather(sweeps, gather, gathered)

    additions = _fixed_entries(sweeps, at_fixed_entries)
    if not is_set and len(sweeps.body) == first_addition and _sets_each_entry_once(sweeps, additions):
        sweeps.body += [Assign(step.target, step.value, "=") for step in _assignments(additions)]
        return
    if not is_set:
        sweeps.body.insert(first_addition, clear(Array("g", (sweeps.layout.size,), "work")))
    sweeps.body += [step for steps in additions.values() for step in steps]


def moving_stages(sweeps: Sweeps) -> list[Stage]:
    """The stages that depend on the unknowns, last first."""

    def is_moving(stage: Stage) -> bool:
        result = stage.entry if isinstance(stage, ArrayStage) else stage.total
        return result is None or result.active and result.op != "maximum"

    return list(filter(is_moving, reversed(sweeps.plan.stages)))


def adjoint_of(sweeps: Sweeps, stage: TotalStage) -> Adjoint:
    if stage.total is None:
        return Adjoint(sweeps.mode.seed, TRUE)
    weights = [part(stage.total, ("adjoint", k)) for k in range(len(sweeps.mode.seed))]
    return Adjoint(weights, sweeps.main.guard(weights))


def unwind(sweeps: Sweeps, stage: TotalStage) -> None:
    """Runs the stage backwards if it is a scan or a product."""
    if stage.total is None or stage.total.op == "sum":
        return
    # A scan has no last result of its own: its readers have left their adjoints in its work arrays.
    last = [ZERO] * len(sweeps.mode.seed) if stage.total.op == "scan" else adjoint_of(sweeps, stage).weights
    main = sweeps.main
    main.unwind(main.top, stage.total, main.resolve(main.top, last))
    main.flush_sums()


def _reverse_rest(sweeps: Sweeps) -> dict[Node, Node]:
    """Seeds the adjoints of the totals that `rest` reads. Returns its derivatives by the unknowns."""
    by_read = {}
    for leaf, summands in sweeps.mode.backward(sweeps.plan.rest, sweeps.mode.seed, TRUE).items():
        values = [arithmetic.add(column) for column in zip(*summands, strict=True)]
        if leaf.op == "load":
            by_read[leaf] = values[-1]
            continue
        for k, value in enumerate(sweeps.main.resolve(sweeps.main.top, values)):
            sweeps.body.append(Assign(sweeps.scalars.entry(leaf, ("adjoint", k)), value))
    return by_read


def _reverse_array(sweeps: Sweeps, stage: ArrayStage) -> None:
    kernel, rows = sweeps.kernel(), stage.ranges[0]
    arrays.reverse(kernel, kernel.top, stage, sweeps.rows(rows))
    work = forward.stage_work(stage, sweeps.mode.components, backwards=True)
    shared = shared_arrays(rows.index, [(stage.loops[1:], stage.body)])
    sweeps.run_range(kernel, "scatter", rows, work, shared=shared, step=ROW_STEP if stage.inner else 1)


def _reverse_terms(sweeps: Sweeps, stage: TotalStage, wanted: range) -> None:
    for term in stage.terms:
        kernel = sweeps.kernel()
        totals = [kernel.partial_sum(None, k) for k in wanted] if stage.total is None else []
        arrays.run_term(kernel, term, sweeps.rows(term.span), totals, adjoint_of(sweeps, stage))
        work = forward.term_work(term, sweeps.mode.components + 1, backwards=True)
        bodies = [((), term.body), *((block.loops[1:], block.body) for block in term.blocks)]
        shared = shared_arrays(term.span.index, bodies)
        step = forward.term_step(term)
        sweeps.run_range(kernel, "scatter", term.span, work, shared=shared, blocks=term.blocks, step=step)


def _reverse_pieces(sweeps: Sweeps, stage: TotalStage, gather: Nests) -> list[Contribution]:
    """What the pieces add to the result. The adjoints of totals take a sweep of their own."""
    kernel = sweeps.kernel()
    to_totals: list[Contribution] = []
    to_result: list[Contribution] = []
    for piece in stage.pieces:
        for leaf, summands in sweeps.mode.backward(piece.body, *adjoint_of(sweeps, stage)).items():
            for values in summands:
                if leaf in piece.reads:
                    to_result.append(
                        Contribution(piece.reads[leaf], values[-1], None, leaf.args[0] is not TRUE)
                    )
                elif leaf.op == "load":  # an entry at a fixed index
                    register = gather.partial_sum(leaf, ("adjoint", 0))
                    to_result.append(Contribution(piece.anchor, values[-1], register, piece.may_leave_x))
                else:
                    for k, value in enumerate(values):
                        register = kernel.partial_sum(leaf, ("adjoint", k))
                        to_totals.append(Contribution(piece.anchor, value, register, piece.may_leave_x))
    sweeps.run_stencil(kernel, "adjoints", to_totals, Use.NO_RESULT)
    return to_result


def _gather(sweeps: Sweeps, kernel: Nests, found: Sequence[Contribution]) -> bool:
    """Returns whether the sweep sets every entry of the result, so that nothing needs to clear it."""
    if not any(stage.pieces for stage in sweeps.plan.totals):
        return False
    sets = sweeps.layout.only_array is not None and not (sweeps.scatters or sweeps.main.scatters)
    sweeps.run_stencil(kernel, "result", found, Use.SETS_RESULT if sets else Use.ADDS_TO_RESULT)
    return sets


def _fixed_entries(sweeps: Sweeps, from_rest: dict[Node, Node]) -> dict[Node, list[Statement]]:
    """For each read at a fixed index, the statements that add its adjoint to the result."""
    summands = {read: sweeps.main.resolve(sweeps.main.top, [value]) for read, value in from_rest.items()}
    for owner, component in sweeps.scalars.numbers:
        if owner is not None and owner.op == "load":
            summands.setdefault(owner, []).append(sweeps.scalars.entry(owner, component))
    return {read: add_to_result(read, arithmetic.add(values)) for read, values in summands.items()}


def _assignments(additions: dict[Node, list[Statement]]) -> list[Assign]:
    return [step for steps in additions.values() for step in steps if isinstance(step, Assign)]


def _sets_each_entry_once(sweeps: Sweeps, additions: dict[Node, list[Statement]]) -> bool:
    size = integers.constant_of(sweeps.layout.size)
    positions = {integers.constant_of(sweeps.layout.position(read)) for read in additions}
    return size == len(additions) == len(_assignments(additions)) and positions == set(range(len(additions)))
