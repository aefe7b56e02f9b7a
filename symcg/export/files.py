"""The text of each exported file."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from symcg.codegen import driver
from symcg.codegen.printer import c_names
from symcg.codegen.schedule import Listing
from symcg.codegen.unit import UnitWriter
from symcg.csrc import inline_includes
from symcg.export.bounds import fills_of
from symcg.export.checks import checks_of
from symcg.export.example import example_of
from symcg.export.pruning import pruned
from symcg.export.text import c_string, comment, description
from symcg.graph import integers
from symcg.graph.nodes import Node
from symcg.loops import setup
from symcg.loops.hessian import as_dense
from symcg.loops.statements import Invoke
from symcg.model.arrays import is_sparse, real_array
from symcg.model.bounds import Limits
from symcg.model.definition import Definition
from symcg.model.function import Function
from symcg.model.problem import Problem
from symcg.model.program import Program
from symcg.model.scope import LARGEST_SIZE
from symcg.plan.analysis import Analysis
from symcg.plan.sparse import with_searches
from symcg.rendering import render

if TYPE_CHECKING:
    from symcg.methods.method import Method

_INCLUDE_GUARD = re.compile(r"^#(ifndef SYMCG_\w+_H\n#define SYMCG_\w+_H|endif)\n+", re.MULTILINE)


def files_of(
    definition: Problem | Function,
    prefix: str,
    method: str | Method | None,
    line_search: str | None,
    given: Mapping[str, Any],
    limits: Sequence[Limits],
) -> dict[str, str]:
    """The text of each file, by its name."""
    program = definition._program
    sparse = frozenset(name for name, value in {**definition._defaults, **given}.items() if is_sparse(value))
    # The sizes are not known here, and a table with two indices could take any amount of memory.
    analysis = driver.analyse(program, driver.Variant(sparse, large_tables=False))
    routines, buffers = _routines_and_buffers(analysis)
    has_solver = method is not None or line_search is not None
    solver, needed = _solver(method or "auto", line_search, analysis) if has_solver else ("", ())
    routines += [name for name in dict.fromkeys(needed) if name not in routines]
    checks = checks_of(analysis)
    written = driver.write(analysis, routines, has_engine=False)
    unit = driver.lay_out(analysis, written, checks, has_engine=False)
    writer = UnitWriter(analysis, has_engine=False)

    def returning(value: Node) -> Listing:
        return writer.listing([Invoke("result", (value,))])

    size, count = returning(program.layout.size), returning(analysis.outputs.count)
    offsets = {name: returning(offset) for name, offset in _offsets(program).items()}

    def filling(rule: Node) -> Listing:
        return writer.listing(setup.start(program, *with_searches([rule], analysis.sparse)))

    start = program.start and filling(program.start)
    bounds = fills_of(limits, program, list(offsets), filling)
    own_listings = (size, count, start, *offsets.values(), *(fill.rule for fill in bounds))
    pattern = None if start else _start_pattern(definition)
    hessian = written.get("hessian")
    fields = {field.label: field for field in unit.inputs}
    context = {
        "prefix": prefix,
        "unit": unit,
        "has_engine": False,
        "has_handle": bool(unit.inputs or unit.work or checks or buffers),
        "buffers": buffers,
        "size": size,
        "count": count,
        "offsets": offsets,
        "start": start,
        "pattern": pattern,
        "bounds": bounds,
        "dense_hessian": hessian and writer.listing(as_dense(hessian.main.body, program.layout.size)),
        "used": unit.used.union(*(own.used for own in own_listings if own)),
        "size_ranges": [(fields[each.data].name, *_size_range(each)) for each in program.sizes],
        "messages": [c_string(check.refusal.text([], "")) for check in checks],
        "product": _INCLUDE_GUARD.sub("", inline_includes('#include "runtime/plain_product.h"\n')).strip(),
        "description": description(definition, analysis),
        "solver": solver,
        "solver_calls": {"gradient", "coefficients", *needed},
        "solver_summary": comment(f"Method: {method or 'auto'}. Line search: {line_search or 'auto'}."),
    }
    templates = {".h": "header.h", ".c": "source.c"}
    if has_solver:
        context["example"] = example_of(definition, analysis, given, has_start=bool(start or pattern))
        templates |= {"_solver.c": "solver.c", "_example.c": "example.c"}
    return {
        prefix + ending: inline_includes(render(f"export/{name}.j2", **context))
        for ending, name in templates.items()
    }


def _solver(method: str | Method, line_search: str | None, analysis: Analysis) -> tuple[str, tuple[str, ...]]:
    """C that ends with `solve` and holds only the parts that can run, and the routines that it calls."""
    from symcg.solve.options import read_algorithm
    from symcg.solve.standalone import solver_source

    source, needed = solver_source(method, line_search)
    policy = read_algorithm(method, line_search or "auto").settings["policy"]
    can_run = {
        "WITH_DIAGONAL": "diagonal" in needed,
        "WITH_HANDOVER": policy["may_use_newton"],
        "WITH_RAY": analysis.ray.kind != "general",
    }
    return pruned(inline_includes(source), [part for part in can_run if can_run[part]], "solve"), needed


def _routines_and_buffers(analysis: Analysis) -> tuple[list[str], list[str]]:
    """A dense matrix that has no routine of its own is made of products, which need the buffers."""
    if not analysis.program.outputs:
        routines = ["value", "gradient", "hessp"]
        return ([*routines, "hessian"], []) if analysis.lists_hessian else (routines, ["unit_vector"])
    routines = ["outputs", "jvp", "vjp", "triplets"]
    # Row by row, each output would compute again the arrays that products share.
    return (routines, ["unit_vector", "column"]) if analysis.plan.arrays else ([*routines, "jacobian"], [])


def _size_range(size: Node) -> tuple[int, int, str]:
    lowest = 1 if size.op == "extent" else -LARGEST_SIZE
    message = f"This problem needs {size.data} from {lowest} to {LARGEST_SIZE}. Choose other sizes."
    return lowest, LARGEST_SIZE, c_string(message)


def _offsets(program: Program) -> dict[str, Node]:
    """Where each unknown begins, by a name that C can use. The order alone tells it if there is one array."""
    layout = program.layout
    if layout.only_array:
        return {}
    names = c_names([unknown.name for unknown in layout.unknowns])
    plain = {name: label.removesuffix("_") for name, label in names.items()}
    labels = plain if len(set(plain.values())) == len(plain) else names
    return {labels[u.name]: integers.plus(layout.offsets[u.array], u.place) for u in layout.unknowns}


def _start_pattern(definition: Definition) -> list[float] | None:
    """The standard start as numbers that repeat, if it is given so."""
    start = definition._start
    if start is None or callable(start) or isinstance(start, Mapping):
        return None
    return real_array(start, "The start").reshape(-1).tolist()
