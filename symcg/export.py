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

from symcg.codegen import driver
from symcg.codegen.printer import c_names
from symcg.codegen.unit import UnitWriter
from symcg.csrc import inline_includes
from symcg.errors import InputError
from symcg.graph import conditions, integers
from symcg.graph.interpreter import evaluate
from symcg.graph.nodes import Node
from symcg.loops import setup
from symcg.loops.hessian import as_dense
from symcg.loops.statements import Invoke
from symcg.model.arrays import is_sparse, real_array
from symcg.model.checks import Check, Refusal
from symcg.model.problem import Problem
from symcg.model.program import Program
from symcg.model.scope import LARGEST_SIZE
from symcg.model.values import Values, bind, start_point
from symcg.plan.analysis import Analysis
from symcg.plan.sparse import with_searches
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
    data: dict[str, Any]  # each array that C is handed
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
    """Write a problem as C99 that needs only libm: its value, gradient and Hessian, and a solver on request.

    Args:
        problem: What to export. The C serves every size and parameter value.
        out: The folder for the files, which is made if need be.
        prefix: What the files and functions are named after. Left out, it comes from the problem's name.
        method: A CG method, as for `minimize`. With it or a `line_search`, a solver and an example
            program are written too.
        line_search: The solver's line search.
        values: Sizes, parameters and data for the example program. Data that is a SciPy sparse matrix
            here is taken in compressed form by the exported functions.

    Returns:
        The paths written: PREFIX.h and PREFIX.c, then PREFIX_solver.c and PREFIX_example.c if asked for.

    Example:
        >>> import tempfile, symcg
        >>> problem = symcg.Problem.parse("(u - 1)^2")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     [path.name for path in symcg.generate(problem, folder, prefix="bowl")]
        ['bowl.h', 'bowl.c']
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
    sparse = frozenset(name for name, value in {**problem._defaults, **given}.items() if is_sparse(value))
    # The sizes are not known here, and a table with two indices could take any amount of memory.
    analysis = driver.analyse(program, driver.Variant(sparse, large_tables=False))
    routines = ["value", "gradient", "hessp", *(["hessian"] if analysis.lists_hessian else [])]
    solver = None
    if method is not None or line_search is not None:
        from symcg.solve.standalone import solver_source

        solver, needed = solver_source(method or "auto", line_search)
        routines += [name for name in dict.fromkeys(needed) if name not in routines]
    checks = (*_size_checks(program), *program.checks)
    written = driver.write(analysis, routines, has_engine=False)
    unit = driver.lay_out(analysis, written, checks, has_engine=False)
    layout, listing = program.layout, UnitWriter(analysis, has_engine=False).listing
    size = listing([Invoke("result", (layout.size,))])
    offsets = {name: listing([Invoke("result", (offset,))]) for name, offset in _offsets(program).items()}
    start = program.start and listing(setup.start(program, *with_searches([program.start], analysis.sparse)))
    dense_hessian = (
        listing(as_dense(written["hessian"].main.body, layout.size)) if "hessian" in written else None
    )
    pattern = None if start else _start_pattern(problem)
    context = {
        "prefix": prefix,
        "unit": unit,
        "has_engine": False,
        "has_handle": bool(unit.inputs or unit.work or checks or not analysis.lists_hessian),
        "size": size,
        "offsets": offsets,
        "start": start,
        "pattern": pattern,
        "dense_hessian": dense_hessian,
        "used": unit.used.union(*(own.used for own in (size, start, *offsets.values()) if own)),
        "messages": [_c_string(check.refusal.text([], "")) for check in checks],
        "report_length": 1 + max((len(check.shown) for check in checks), default=0),
        "description": _description(problem, analysis),
        "solver": solver,
        "solver_summary": _comment(f"Method: {method or 'auto'}. Line search: {line_search or 'auto'}."),
    }
    templates = {".h": "header.h", ".c": "source.c"}
    if solver is not None:
        context["example"] = _example(problem, analysis, given, has_start=bool(start or pattern))
        templates |= {"_solver.c": "solver.c", "_example.c": "example.c"}
    return {
        prefix + ending: inline_includes(render(f"export/{name}.j2", **context))
        for ending, name in templates.items()
    }


def _offsets(program: Program) -> dict[str, Node]:
    """Where each unknown begins, by a name that C can use. The order alone tells it if there is one array."""
    layout = program.layout
    if layout.only_array:
        return {}
    names = c_names([unknown.name for unknown in layout.unknowns])
    plain = {name: label.removesuffix("_") for name, label in names.items()}
    labels = plain if len(set(plain.values())) == len(plain) else names
    return {labels[u.name]: integers.plus(layout.offsets[u.array], u.place) for u in layout.unknowns}


def _start_pattern(problem: Problem) -> list[float] | None:
    """The standard start as numbers that repeat, if it is given so."""
    start = problem._start
    if start is None or callable(start) or isinstance(start, Mapping):
        return None
    return real_array(start, "The start").reshape(-1).tolist()


def _size_checks(program: Program) -> list[Check]:
    """What `bind` tests in Python."""
    one, largest = integers.whole(1), integers.whole(LARGEST_SIZE)
    rules = []
    for size in program.sizes:
        lowest = 1 if size.op == "extent" else -LARGEST_SIZE
        # Compared as it stands, since the graph takes for granted that an extent is positive.
        allowed = [conditions.compare("<=", integers.whole(lowest), size), conditions.at_most(size, largest)]
        rules.append((f"{size.data} from {lowest} to {LARGEST_SIZE}", conditions.all_of(allowed)))
    shapes = {unknown.name: unknown.shape for unknown in program.layout.unknowns}
    for name, shape in (shapes | {array.name: array.shape for array in program.data}).items():
        rules.append(
            (f"at least one entry in {name}", conditions.all_of(conditions.at_most(one, e) for e in shape))
        )
    if program.layout.size not in program.sizes:
        rules.append((f"at most {LARGEST_SIZE} variables", conditions.at_most(program.layout.size, largest)))
    return [
        Check(
            (),
            conditions.negate(holds),
            (),
            Refusal(f"This problem needs {text}", (), "Choose other sizes."),
            False,
        )
        for text, holds in [*rules, *program.size_rules]
        if holds is not conditions.TRUE
    ]


def _example(problem: Problem, analysis: Analysis, given: Mapping[str, Any], *, has_start: bool) -> _Example:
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
    return _Example(
        values,
        analysis.contents(values.data),
        [_comment(name) for name in chosen],
        None if has_start else start,
    )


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


def _description(problem: Problem, analysis: Analysis) -> list[str]:
    signature = problem._program.signature

    def shape_of(extents: tuple[Any, ...]) -> str:
        return " by ".join(map(str, extents))

    formula = textwrap.shorten(
        str(problem.objective).replace("**", "^"), _LONGEST_QUOTED_FORMULA, placeholder=" ..."
    )
    paragraphs = [f"f = {formula}"]
    arrays = [variable for variable in signature.variables if variable.shape]
    parts = [
        f"the {shape_of(v.shape)} entries of {v.name}" if v.shape else v.name for v in signature.variables
    ]
    paragraphs.append(f"x holds {', '.join(parts)}{', in that order' if len(parts) > 1 else ''}.")
    paragraphs += [f"{array.name} has {shape_of(array.shape)} entries." for array in signature.data]
    for form in analysis.compressed:
        paragraphs.append(
            f"{form.matrix.name} is passed in compressed sparse {('row', 'column')[form.axis]} form, "
            "with sorted indices that count from 0. These are not checked."
        )
    if problem._boundary is not None and arrays:
        grid = arrays[0].name if len(arrays) == 1 else "a grid"
        paragraphs.append(f"Outside its shape, {grid} is {problem._boundary.expr}.")
    if any(len(shape) > 1 for shape in [*(a.shape for a in arrays), *(a.shape for a in signature.data)]):
        paragraphs.append("Arrays are stored row by row.")
    if problem.base:
        paragraphs.append("The formula counts indices from 1, and so does any index data.")
    return [
        line for text in paragraphs for line in textwrap.wrap(_comment(text), 100, subsequent_indent="    ")
    ]
