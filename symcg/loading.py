"""Problems and values as a command line or a study file names them."""

import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symcg.errors import InputError, SymcgError

if TYPE_CHECKING:
    from symcg.formulas.reader import Formula
    from symcg.model.problem import Problem

# Words joined by hyphens or spaces, such as ext-rosenbrok: legal as a formula, but never meant as one.
_LIKE_A_NAME = re.compile(r"(?=.*[^\W\d]{3})\w+([- &]+\w+)*")
_LONGEST_NAME = 80
_TEX_FILE = re.compile(r"(.+\.tex)(?::([^/]+))?", re.IGNORECASE)  # perhaps with the label of an equation
_LIKE_A_FILE = re.compile(
    r"[^()^*]*\.(py|txt|tex|m|mlx|mpl|mws?|maple|csv|tsv|xls[xm]?|mat|np[yz]|mtx|dat|json|toml|formula)"
    r"|(\.{0,2}|~)/[^/()^*][^()^*]*",
    re.IGNORECASE,
)


def load_problem(
    text: str,
    folder: Path = Path(),
    *,
    variables: Sequence[str] | None = None,
    parameters: Iterable[str] = (),
    values: Mapping[str, Any] | None = None,
    data: str | os.PathLike[str] | None = None,
    drop_missing: bool = False,
    boundary: Any = None,
    is_formula: bool = False,
) -> tuple["Problem", dict[str, Any]]:
    """The problem that `text` names or spells, and the values for its `compile`.

    Args:
        text: A library name, a formula, a text file holding a formula, or a .py file that defines `problem`.
        folder: What the names of files are relative to.
        variables, parameters, boundary: As for `Problem.parse`.
        values: Sizes, numbers and arrays by name. In a formula they are parameters, shaped like their values
            unless a name is written as "A[m,n]".
        data: A table or an archive, which gives a value to each of its names that the problem uses.
        drop_missing: Whether to leave out the rows of that table that lack a value.
        is_formula: Whether `text` is known to be a formula.
    """
    formula = text if is_formula else formula_in(text, folder)
    values = dict(values or {})
    # Of the two spellings of one name, that with a shape comes last, and is kept.
    by_shape = sorted([*parameters, *values], key=lambda entry: "[" in entry)
    declared = dict.fromkeys(map(_name, [*parameters, *values])) | {_name(entry): entry for entry in by_shape}
    values = {_name(entry): value for entry, value in values.items()}
    if drop_missing and data is None:
        raise InputError(
            "Rows can be dropped only from the table given as data. Name it, with --data or `data`."
        )
    path = None if data is None else folder / os.path.expanduser(data)
    if formula is None:
        problem = _ready_made(text.strip(), folder)
        _refuse_formula_options(variables, boundary)
        return problem, values if path is None else with_data(problem, values, path, drop_missing)
    if path is None:
        return _parse(formula, variables, declared, values, boundary), values
    return _parse_with_data(formula, variables, declared, values, boundary, path, drop_missing)


def _name(declaration: str) -> str:
    return declaration.partition("[")[0].strip()


def formula_in(text: str, folder: Path = Path()) -> str | None:
    """The formula that `text` is, or that its file holds. None for a library name or a Python file."""
    from symcg.text.characters import read_text
    from symcg.text.tex_files import formula_of

    text = text.strip()
    path = file_named(text, folder)
    if path is None:
        return None if is_like_a_name(text) else text
    if path.suffix.lower() == ".py":
        return None
    if tex := _TEX_FILE.fullmatch(str(path)):
        return formula_of(read_text(tex[1]), tex[1], tex[2])
    formula = read_text(path)
    if formula.lstrip().startswith("<?xml"):
        raise InputError(f"{path} is XML, not a formula. Export a Maple worksheet as Maple Input (.mpl).")
    return formula


def _ready_made(text: str, folder: Path) -> "Problem":
    from symcg import problems

    path = file_named(text, folder)
    return problems.get(text) if path is None else _run_python(path)


def _parse(
    text: str,
    variables: Sequence[str] | None,
    declared: Mapping[str, Any],
    values: Mapping[str, Any],
    boundary: Any,
) -> "Problem":
    from symcg.model.problem import Problem
    from symcg.text.names import advice

    shapes = {name: _shape(name, value) for name, value in values.items()}
    parameters = [entry for name, entry in declared.items() if entry != "n" or shapes.get(name)]
    read = _read(text, variables, parameters, shapes, boundary)
    problem = Problem(read.objective, read.variables, read.parameters, base=read.base, boundary=read.boundary)
    # Were a misspelt parameter let through, the one that was meant would be minimised over.
    symbols = problem.objective.free_symbols | getattr(read.boundary, "free_symbols", set())
    unknowns = read.variables if isinstance(read.variables, list) else [read.variables]
    extents = [
        extent for each in (*unknowns, *read.parameters) for extent in getattr(each, "shape", None) or ()
    ]
    used = {str(symbol) for symbol in symbols.union(*(extent.free_symbols for extent in extents))}
    for name in sorted({parameter.name for parameter in problem.parameters} - used):
        raise InputError(f"The formula has no {name}. {advice(name, {each: each for each in sorted(used)})}")
    return problem


def _read(
    text: str,
    variables: Sequence[str] | None,
    parameters: Sequence[str],
    shapes: Mapping[str, tuple[int, ...]],
    boundary: Any,
) -> "Formula":
    """The reading of `Problem.parse`, of which stored studies hold digests, unless the data needs another."""
    import numpy as np

    from symcg.formulas.reader import read_formula

    try:
        guess = read_formula(text, variables, parameters, boundary=boundary)
    except InputError:
        return read_formula(text, variables, parameters, shapes=shapes, boundary=boundary)
    try:
        return guess.for_values({name: np.broadcast_to(0.0, shape) for name, shape in shapes.items()})
    except InputError as error:
        if pair := next((name for name, shape in shapes.items() if shape == (2,)), None):
            raise InputError(
                f"{error}\n{pair} has two entries. For one finite number, write a decimal point."
            ) from None
        raise


def _shape(name: str, value: Any) -> tuple[int, ...]:
    from symcg.model.arrays import real_array

    return tuple((value if hasattr(value, "shape") else real_array(value, f"The value of {name}")).shape)


def _parse_with_data(
    text: str,
    variables: Sequence[str] | None,
    declared: Mapping[str, Any],
    values: Mapping[str, Any],
    boundary: Any,
    path: Path,
    drop_missing: bool,
) -> tuple["Problem", dict[str, Any]]:
    from symcg.formulas.mentions import mentioned
    from symcg.tables.data_files import DataFile

    file = DataFile(path, text)
    text = file.columns.unquote(text) if file.columns else text
    offered = {name: shape for name, shape in file.shapes.items() if name not in values}
    names = mentioned(text, variables, offered, declared)
    values = {**file.take(names, drop_missing), **values}
    try:
        problem = _parse(text, variables, {name: name for name in names} | dict(declared), values, boundary)
    except InputError as error:
        raise InputError(f"{error}\nThese are taken from {path}: {', '.join(names)}.") from None
    if file.columns and variables is None:
        file.columns.warn_of_near_misses([each.name for each in problem._program.layout.unknowns], names)
        _warn_of_unknown_for_each_row(problem, names, path)
    return problem, values


def _warn_of_unknown_for_each_row(problem: "Problem", columns: Sequence[str], path: Path) -> None:
    """In sum((y - a*x)^2), an x that is no column is a vector of unknowns, which fits any data exactly."""
    lengths = {getattr(each, "shape", None) for each in problem.parameters if each.name in columns} - {None}
    for unknown in problem.variables if isinstance(problem.variables, tuple) else [problem.variables]:
        if getattr(unknown, "shape", None) in lengths:
            warnings.warn(
                f"{path} has no column {unknown.name}, so {unknown.name} is an unknown with an entry for each "
                "row. If that is meant, name the variables.",
                stacklevel=2,
            )


def with_data(
    problem: "Problem", values: Mapping[str, Any], path: Path, drop_missing: bool
) -> dict[str, Any]:
    """`values`, completed from a table or an archive, for a problem that already has its parameters."""
    from symcg.tables.data_files import DataFile

    needed = [parameter.name for parameter in problem.parameters]
    file = DataFile(path, " ".join(needed))
    sizes = [size for size in problem.sizes if file.shapes.get(size) == ()]
    names = [name for name in (*needed, *sizes) if name in file.shapes and name not in values]
    return {**file.take(names, drop_missing), **values}


def is_like_a_name(text: str) -> bool:
    return len(text) <= _LONGEST_NAME and _LIKE_A_NAME.fullmatch(text) is not None


def file_named(text: str, folder: Path = Path()) -> Path | None:
    """The file that `text` names, or None if it is not meant as one."""
    path = folder / os.path.expanduser(text)
    # Unlike Path's, these tests take a long formula for what it is: no file.
    if os.path.exists(path) and not os.path.isdir(path):
        return path
    whole, has_part, _ = text.partition(":")  # as in data.csv:y
    if has_part and _LIKE_A_FILE.fullmatch(whole) and not whole.lower().endswith(".py"):
        return file_named(whole, folder) and path
    if _LIKE_A_FILE.fullmatch(text):
        raise InputError(f"There is no file {path}. Check the name and the folder.")
    return None


def _refuse_formula_options(variables: Sequence[str] | None, boundary: Any) -> None:
    if variables is not None:
        raise InputError("Only a formula's variables can be named: this problem has its own. Leave them out.")
    if boundary is not None:
        raise InputError("Only a formula can be given a boundary: this problem has its own. Leave it out.")


def _run_python(path: Path) -> "Problem":
    import runpy
    import sys
    import traceback
    from contextlib import redirect_stdout

    from symcg.model.problem import Problem

    # As under `python FILE`, it may import its neighbours. What it prints must not get into JSON output.
    sys.path.insert(0, neighbours := str(path.resolve().parent))
    try:
        with redirect_stdout(sys.stderr):
            defined = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        lines = [
            frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)
        ]
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        kind = "" if isinstance(error, SymcgError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{error}") from error
    finally:
        sys.path.remove(neighbours)
    if not isinstance(problem := defined.get("problem"), Problem):
        found = (
            f"`problem` is of type {type(problem).__name__}"
            if "problem" in defined
            else "there is no `problem`"
        )
        raise InputError(f"In {path}, {found}. Define problem = symcg.Problem(objective, variables).")
    return problem
