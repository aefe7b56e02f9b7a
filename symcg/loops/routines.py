"""The compiled functions of an objective: each a forward pass in its own mode, and perhaps a backward one."""

from collections.abc import Sequence

from symcg.derive import modes, ray
from symcg.graph import integers
from symcg.graph.arithmetic import ZERO, load
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Array, Node
from symcg.loops import backward, forward
from symcg.loops.hessian import HessianNests
from symcg.loops.nests import Adjoint, Context
from symcg.loops.statements import Assign, Invoke, Statement
from symcg.loops.sweeps import Routine, sweeps_for
from symcg.plan.stages import TotalStage

_OUT = Array("out", (integers.whole(1),), "work")


def value(context: Context) -> Routine:
    sweeps = sweeps_for("value", context, modes.Value())
    forward.compute(sweeps, context.plan.stages, range(1))
    sweeps.body.append(Invoke("result", tuple(forward.objective(sweeps, range(1)))))
    return sweeps.routine()


def gradient(context: Context) -> Routine:
    sweeps = sweeps_for("gradient", context, modes.Value())
    backward.fill_result(sweeps, range(1))
    sweeps.body.append(Invoke("result", tuple(forward.objective(sweeps, range(1)))))
    return sweeps.routine()


def hessp(context: Context) -> Routine:
    sweeps = sweeps_for("hessp", context, modes.HessianProduct())
    backward.fill_result(sweeps, range(0))
    return sweeps.routine()


def diagonal(context: Context) -> Routine:
    sweeps = sweeps_for("diagonal", context, modes.Diagonal())
    backward.fill_result(sweeps, range(0))
    return sweeps.routine()


def line(context: Context) -> Routine:
    sweeps = sweeps_for("line", context, modes.Line())
    forward.compute(sweeps, context.plan.stages, range(3))
    sweeps.body += _stored(forward.objective(sweeps, range(3)))
    return sweeps.routine()


def coefficients(context: Context, form: ray.Ray) -> Routine:
    """`context` holds the plan of `form.root`, with no direct sums if that is a ratio."""
    mode, length = modes.Coefficients(form.degree), form.degree + 1
    sweeps = sweeps_for("coefficients", context, mode)
    if form.kind == "rational":
        forward.compute(sweeps, context.plan.inner)
        top_and_bottom = ray.ratio(context.plan.rest, mode.of_leaf) or ()
        padded = [c for side in top_and_bottom for c in (side + [ZERO] * length)[:length]]
        values = sweeps.main.resolve(sweeps.main.top, padded)
    else:
        wanted = range(2 if form.kind == "polynomial" else 0, length)  # the solver knows f and g.d
        forward.compute(sweeps, context.plan.stages, wanted)
        values = [ZERO] * wanted.start + forward.objective(sweeps, wanted)
    sweeps.body += _stored(values)
    return sweeps.routine()


def hessian(context: Context) -> Routine:
    """Lists entries in a fixed order, and so runs each sum backwards on one thread, as it was written."""
    sweeps = sweeps_for("hessian", context, modes.Value(), HessianNests)
    forward.compute(sweeps, context.plan.inner)
    main = sweeps.main
    main.reverse(main.top, context.plan.rest, Adjoint(sweeps.mode.seed, TRUE))
    main.flush_sums()
    for stage in backward.moving_stages(sweeps):
        if isinstance(stage, TotalStage):
            backward.unwind(sweeps, stage)
            number = stage.total and main.top.numbers.get(stage.total)
            for span, body in stage.sums:
                with main.loop(main.top, span) as inner:
                    main.reverse(inner, body, backward.adjoint_of(sweeps, stage), number)
                main.flush_sums()
    return sweeps.routine()


def tables(context: Context) -> Routine:
    """Runs once, when a problem is bound."""
    sweeps = sweeps_for("tables", context, modes.Value())
    for table in context.storage.tables.values():
        forward.fill(sweeps, table)
    return sweeps.routine()


def _stored(values: Sequence[Node]) -> list[Statement]:
    return [Assign(load(_OUT, [integers.whole(k)]), value, "=") for k, value in enumerate(values)]
