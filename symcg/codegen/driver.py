"""The compiler's order of work. docs/architecture.md follows one formula through it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from symcg.codegen.unit import Unit, UnitWriter
from symcg.derive import ray
from symcg.graph.check import check, is_checking
from symcg.graph.nodes import Node, Range
from symcg.loops import outputs, routines
from symcg.loops.nests import Context
from symcg.loops.sweeps import Routine
from symcg.model.checks import Check
from symcg.model.program import Program
from symcg.plan.analysis import Analysis
from symcg.plan.interchange import in_storage_order
from symcg.plan.outputs import Outputs, plan_outputs
from symcg.plan.planner import make_plan
from symcg.plan.scans import with_scans
from symcg.plan.sparse import over_stored_entries
from symcg.plan.stages import BLOCK, Plan
from symcg.plan.storage import Storage
from symcg.rendering import render

_ROUTINES: dict[str, Callable[[Context], Routine]] = {
    "value": routines.value,
    "gradient": routines.gradient,
    "hessp": routines.hessp,
    "diagonal": routines.diagonal,
    "line": routines.line,
    "hessian": routines.hessian,
}
_VECTOR_ROUTINES: dict[str, Callable[[Context, Outputs], Routine]] = {
    "outputs": outputs.values,
    "jvp": outputs.jvp,
    "vjp": outputs.vjp,
    "jacobian": outputs.jacobian,
    "column_squares": outputs.column_squares,
    "entries": outputs.entries,
    "pattern": outputs.pattern,
    "triplets": outputs.triplets,
    "rows": outputs.rows,
    "row_values": outputs.row_values,
}
# Routines that are never wanted alone, by the one whose library holds them.
_COMPANIONS = {"entries": ["pattern"], "rows": ["row_values"]}


@dataclass(frozen=True)
class Variant:
    """All that the C depends on besides the formula."""

    sparse: frozenset[str] = frozenset()  # the names of the data that is sparse
    large_tables: bool = True  # whether there is room for tables with two indices or more
    first: str = "gradient"  # the routine whose library also creates and destroys the problem


def analyse(program: Program, variant: Variant) -> Analysis:
    """From the graph that lowering made to the plan of its loops."""
    sparse = tuple(array for array in program.data if array.name in variant.sparse)
    storage = Storage()

    def as_it_will_run(graph: Node, ranges: Sequence[Range] = ()) -> Node:
        lowered = _checked(graph, "lowering", ranges)
        ordered = _checked(in_storage_order(lowered), "loop interchange", ranges)
        return _checked(over_stored_entries(ordered, sparse), "restriction to stored entries", ranges)

    root = as_it_will_run(program.root)
    form = ray.classify(root)
    if program.outputs:
        families = [
            replace(family, bodies=tuple(as_it_will_run(body, family.ranges) for body in family.bodies))
            for family in program.outputs
        ]
        plan, forms = plan_outputs(families, storage, large_tables=variant.large_tables)
        return Analysis(program, sparse, root, form, _checked_plan(plan), plan, storage, forms)

    def planned(graph: Node, *, adds_up_sums: bool) -> Plan:
        scanned = _checked(with_scans(graph, storage), "finding scans")
        plan = make_plan(scanned, storage, large_tables=variant.large_tables, adds_up_sums=adds_up_sums)
        return _checked_plan(plan)

    plan = ray_plan = planned(root, adds_up_sums=True)
    if form.kind in ("monotone", "rational"):
        ray_plan = planned(form.root, adds_up_sums=form.kind == "monotone")
    return Analysis(program, sparse, root, form, plan, ray_plan, storage)


def write(analysis: Analysis, names: Sequence[str], *, has_engine: bool) -> dict[str, Routine]:
    """From the plan to statements, differentiating on the way. `line` brings any `coefficients`."""
    written = {}
    for name in names:
        context = _context(analysis, analysis.plan, has_engine)
        if name in _VECTOR_ROUTINES:
            written[name] = _VECTOR_ROUTINES[name](context, analysis.outputs)
        else:
            written[name] = _ROUTINES[name](context)
        if name == "line" and analysis.ray.kind != "general":
            context = _context(analysis, analysis.ray_plan, has_engine)
            written["coefficients"] = routines.coefficients(context, analysis.ray)
    return written


def lay_out(
    analysis: Analysis, written: dict[str, Routine], checks: Sequence[Check] | None, *, has_engine: bool
) -> Unit:
    """From statements to the lines of one C file. Given `checks`, the file also creates problems."""
    writer = UnitWriter(analysis, has_engine=has_engine)
    unit = writer.unit(written)
    if checks is None:
        return unit
    return writer.with_setup(unit, checks, routines.tables(_context(analysis, analysis.plan, has_engine)))


def library_source(
    analysis: Analysis, name: str, vector_functions: frozenset[str], first: str = Variant.first
) -> str:
    """The C of the library that holds one routine. That of `first` also creates and destroys the problem."""
    written = write(analysis, [name, *_COMPANIONS.get(name, [])], has_engine=True)
    unit = lay_out(analysis, written, analysis.program.checks if name == first else None, has_engine=True)
    return render(
        "problem/library.c.j2",
        unit=unit,
        has_engine=True,
        has_loops=analysis.has_loops,
        vector_functions=sorted(vector_functions),
    )


def _context(analysis: Analysis, plan: Plan, has_engine: bool) -> Context:
    return Context(plan, analysis.storage, analysis.program.layout, has_engine)


def _checked(root: Node, stage: str, ranges: Sequence[Range] = ()) -> Node:
    if is_checking():
        check([root], stage, bound=[span.index for span in ranges])
    return root


def _checked_plan(plan: Plan) -> Plan:
    if is_checking():
        for ranges, body in plan.loop_bodies():
            check([body], "planning", bound=[BLOCK, *(span.index for span in ranges)])
    return plan
