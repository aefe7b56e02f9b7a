"""A problem as C99 files that need only libm, with a solver on request."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from symcg.codegen.driver import Blueprint
from symcg.csrc import inline_includes
from symcg.errors import InputError
from symcg.graph import conditions, integers
from symcg.graph.interpreter import evaluate
from symcg.loops import setup
from symcg.loops.statements import Invoke
from symcg.model.checks import Check, Complaint
from symcg.model.problem import Problem
from symcg.model.program import Program
from symcg.model.scope import LARGEST_SIZE
from symcg.model.values import Values, bind, real_array, start_point
from symcg.rendering import render

if TYPE_CHECKING:
    from symcg.methods.method import Method

_EXAMPLE_SIZE = 12  # divisible by the usual block lengths
_LONGEST_QUOTED_FORMULA = 2000
# With these, an exported name such as compute_value would meet one of the file's own.
_TAKEN_PREFIXES = ("compute", "hooked", "symcg", "solve")


@dataclass(frozen=True)
class _Example:
    values: Values
    invented: list[str]  # the inputs that were not given
    start: list[float] | None  # repeats to fill x; None if the export has a start function


def generate(
    problem: Problem,
    out: str | PathLike[str],
    *,
    prefix: str | None = None,
    method: str | Method | None = None,
    line_search: str | None = None,
    values: Mapping[str, Any] | None = None,
) -> list[Path]:
    """Write PREFIX.h and PREFIX.c to the folder `out`, and return the paths.

    With a `method` or a `line_search`, also write a solver and an example main, which uses `values`.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"generate takes a Problem, not {type(problem).__name__}. For an evaluator, pass ev.problem."
        )
    files = _files(problem, _prefix(problem, prefix), method, line_search, values or {})
    folder = Path(out)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in files:
            if (folder / name).exists() and b"by symcg" not in (folder / name).read_bytes()[:200]:
                raise InputError(
                    f"{folder / name} was not written by symcg. Move it, or choose another prefix."
                )
        for name, text in files.items():
            (folder / name).write_text(text, encoding="ascii", newline="\n")
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another folder.") from None
    return [folder / name for name in files]


def _prefix(problem: Problem, prefix: str | None) -> str:
    if prefix is None:
        words = "_".join(re.findall("[a-z0-9]+", (problem.name or "").lower()))
        return words if words[:1].isalpha() and words not in _TAKEN_PREFIXES else "objective"
    stem = str(prefix).removesuffix("_")
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]*", stem) or stem in _TAKEN_PREFIXES:
        raise InputError(
            f"The prefix {prefix!r} cannot begin the exported names. Use a letter, then letters, digits or "
            f"underscores, other than {', '.join(_TAKEN_PREFIXES)}."
        )
    return stem


def _files(
    problem: Problem,
    prefix: str,
    method: str | Method | None,
    line_search: str | None,
    given: Mapping[str, Any],
) -> dict[str, str]:
    program = problem._program
    blueprint = Blueprint(program)
    routines = ["value", "gradient", "hessp", *["hessian"] * blueprint.lists_hessian]
    solver = None
    if method is not None or line_search is not None:
        from symcg.solve.standalone import solver_source

        solver, needed = solver_source(method or "auto", line_search)
        routines += [name for name in dict.fromkeys(needed) if name not in routines]
    checks = (*_size_checks(program), *program.checks)
    unit = blueprint.unit(routines, checks, has_engine=False)
    size = blueprint.listing([Invoke("result", (integers.volume(program.shape),))])
    start = program.start and blueprint.listing(setup.start(program, program.start))
    is_pattern = not (problem._start is None or start or callable(problem._start))
    pattern = real_array(problem._start, "The start").reshape(-1).tolist() if is_pattern else None
    context = {
        "prefix": prefix,
        "unit": unit,
        "has_engine": False,
        "has_handle": bool(unit.inputs or unit.work or checks or not blueprint.lists_hessian),
        "size": size,
        "start": start,
        "pattern": pattern,
        "used": unit.used | size.used | (start.used if start else frozenset()),
        "messages": [_c_string(check.complaint.text([], "")) for check in checks],
        "report_length": 1 + max((len(check.shown) for check in checks), default=0),
        "description": _description(problem),
        "solver": solver,
        "solver_summary": _comment(f"Method: {method or 'auto'}. Line search: {line_search or 'auto'}."),
    }
    templates = {".h": "header.h", ".c": "source.c"}
    if solver is not None:
        context["example"] = _example(problem, given, has_start=bool(start or pattern))
        templates |= {"_solver.c": "solver.c", "_example.c": "example.c"}
    return {
        prefix + ending: inline_includes(render(f"export/{name}.j2", **context))
        for ending, name in templates.items()
    }


def _size_checks(program: Program) -> list[Check]:
    """What `bind` tests in Python."""
    one, largest = integers.whole(1), integers.whole(LARGEST_SIZE)
    rules = []
    for size in program.sizes:
        lowest = 1 if size.op == "extent" else -LARGEST_SIZE
        # Compared as it stands, since the graph takes for granted that an extent is positive.
        allowed = [conditions.compare("<=", integers.whole(lowest), size), conditions.at_most(size, largest)]
        rules.append((f"{size.data} from {lowest} to {LARGEST_SIZE}", conditions.all_of(allowed)))
    for name, shape in [("x", program.shape), *((array.name, array.shape) for array in program.data)]:
        rules.append(
            (f"at least one entry in {name}", conditions.all_of(conditions.at_most(one, e) for e in shape))
        )
    if integers.volume(program.shape) not in program.sizes:
        rules.append(
            (f"at most {LARGEST_SIZE} variables", conditions.at_most(integers.volume(program.shape), largest))
        )
    return [
        Check(
            (),
            conditions.negate(holds),
            (),
            Complaint(f"This problem needs {text}", (), "Choose other sizes."),
            False,
        )
        for text, holds in [*rules, *program.size_rules]
        if holds is not conditions.TRUE
    ]


def _example(problem: Problem, given: Mapping[str, Any], *, has_start: bool) -> _Example:
    program, defaults = problem._program, problem._defaults
    known = {*given, *defaults}
    told = {
        atom.data for a in program.data if a.name in known for e in a.shape for atom in integers.parts(e)[1]
    }
    told |= {
        atom.data for name, form in program.size_hints if name in told for atom in integers.parts(form)[1]
    }
    chosen: dict[str, Any] = {name: 1.0 for name in program.signature.numbers if name not in known}
    sizes = {name: given.get(name, _EXAMPLE_SIZE) for name in program.signature.sizes}
    chosen |= {name: sizes[name] for name in problem.sizes if name not in known | told}
    for array in program.data:
        if array.name not in known:
            shape = [int(evaluate(extent, sizes)) for extent in array.shape]
            counter = np.arange(np.prod(shape)).reshape(shape)
            chosen[array.name] = (
                counter % 2 + program.base if array.role == "integer" else np.sin(counter**2).round(3)
            )
    values = bind(program, chosen | dict(given), defaults)
    start = [1.0] if problem._start is None else start_point(program, problem._start, values).tolist()
    return _Example(values, [_comment(name) for name in chosen], None if has_start else start)


def _comment(text: str) -> str:
    """Text that cannot end a C comment, begin another, or form a trigraph."""
    plain = " ".join(text.encode("ascii", "backslashreplace").decode().replace("\\", "").split())
    return re.sub(r"(?<=[*])(?=/)|(?<=/)(?=[*])|(?<=[?])(?=[?])|[\x00-\x1f]", " ", plain)


def _c_string(text: str) -> str:
    escaped = (
        chr(byte) if 32 <= byte < 127 and byte not in b'"\\?' else f"\\{byte:03o}"
        for byte in text.encode()[:500]
    )
    return f'"{"".join(escaped)}"'


def _description(problem: Problem) -> list[str]:
    signature = problem._program.signature

    def shape_of(extents: tuple[Any, ...]) -> str:
        return " by ".join(map(str, extents))

    formula = textwrap.shorten(
        str(problem.objective).replace("**", "^"), _LONGEST_QUOTED_FORMULA, placeholder=" ..."
    )
    paragraphs = [f"f = {formula}"]
    if signature.vector is None:
        paragraphs.append(f"x holds {', '.join(map(str, signature.scalars))}, in that order.")
    else:
        paragraphs.append(f"x holds the {shape_of(signature.shape)} entries of {signature.vector}.")
    paragraphs += [f"{array.name} has {shape_of(array.shape)} entries." for array in signature.data]
    if problem._boundary is not None:
        paragraphs.append(f"Outside its shape, {signature.vector} is {problem._boundary.expr}.")
    if any(len(shape) > 1 for shape in [signature.shape, *(array.shape for array in signature.data)]):
        paragraphs.append("Arrays are stored row by row.")
    if problem.base:
        paragraphs.append("The formula counts indices from 1, and so does any index data.")
    return [
        line for text in paragraphs for line in textwrap.wrap(_comment(text), 100, subsequent_indent="    ")
    ]
