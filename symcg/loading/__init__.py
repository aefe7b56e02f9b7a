"""Problems and values as a command line or a study file names them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symcg.errors import InputError
from symcg.loading.sources import file_named, formula_in, is_like_a_name, ready_made

if TYPE_CHECKING:
    from symcg.model.definition import Definition

__all__ = ["BETWEEN_FORMULAS", "file_named", "formula_in", "is_like_a_name", "load_problem", "with_data"]

BETWEEN_FORMULAS = "\n;"  # joins the formulas of a vector function into one text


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
    or_function: bool = False,
) -> tuple[Any, dict[str, Any]]:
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
        or_function: Whether a Function will do: several formulas, an array, or a .py file's `function`.
    """
    formula = text if is_formula else formula_in(text, folder)
    parameters, values = list(parameters), dict(values or {})
    # Of the two spellings of one name, that with a shape comes last, and is kept.
    by_shape = sorted([*parameters, *values], key=lambda entry: "[" in entry)
    declared = {_name(entry): entry for entry in (*parameters, *values, *by_shape)}
    values = {_name(entry): value for entry, value in values.items()}
    if drop_missing and data is None:
        raise InputError(
            "Rows can be dropped only from the table given as data. Name it, with --data or `data`."
        )
    path = None if data is None else folder / os.path.expanduser(data)
    if formula is None:
        problem = ready_made(text.strip(), folder, or_function)
        _refuse_formula_options(variables, boundary)
        return problem, values if path is None else with_data(problem, values, path, drop_missing)

    from symcg.loading.typed import Typed, define, define_with_data

    texts = formula.split(BETWEEN_FORMULAS) if or_function else [formula]
    typed = Typed(texts, variables, declared, boundary, or_function)
    return (
        (define(typed, values), values)
        if path is None
        else define_with_data(typed, values, path, drop_missing)
    )


def _name(declaration: str) -> str:
    return declaration.partition("[")[0].strip()


def with_data(
    problem: "Definition", values: Mapping[str, Any], path: Path, drop_missing: bool
) -> dict[str, Any]:
    """`values`, completed from a table or an archive, for a problem that already has its parameters."""
    from symcg.tables.data_files import DataFile

    needed = [parameter.name for parameter in problem.parameters]
    file = DataFile(path, " ".join(needed))
    sizes = [size for size in problem.sizes if file.shapes.get(size) == ()]
    names = [name for name in (*needed, *sizes) if name in file.shapes and name not in values]
    return {**file.take(names, drop_missing), **values}


def _refuse_formula_options(variables: Sequence[str] | None, boundary: Any) -> None:
    if variables is not None:
        raise InputError("Only a formula's variables can be named: this problem has its own. Leave them out.")
    if boundary is not None:
        raise InputError("Only a formula can be given a boundary: this problem has its own. Leave it out.")
