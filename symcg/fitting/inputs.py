"""The arguments of `fit` as a model bound to its data, and a start."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from symcg.errors import InputError
from symcg.fitting.model import Model, model_for
from symcg.fitting.regression import Regression
from symcg.formulas.mentions import mentioned
from symcg.formulas.reader import read_formula
from symcg.graph import integers
from symcg.model import packing
from symcg.model.arrays import real_array
from symcg.model.problem import Problem
from symcg.model.values import sizes_told_by
from symcg.tables.columns import Columns, Selection

_CONSTANT_NAMES = frozenset("EeI")
_MOST_REMEMBERED = 256
# Models by their source, the keys of plain data, the fixed names and the names that have a start.
_read_before: dict[Any, tuple[Model, dict[str, str]]] = {}


class Inputs(NamedTuple):
    regression: Regression
    key: Any  # under which the regression can be used again
    fixed: dict[str, Any]
    labels: dict[str, str]  # the header of each column, with its unit
    dropped: int = 0
    place: Callable[[int], str] = "the data, row {}".format

    def release(self) -> np.ndarray:
        """The table, for the result to keep."""
        regression = self.regression
        if self.key is None or not regression.is_reusable:
            return regression.table
        table = regression.table.copy()
        regression.keep(self.key)
        return table


def read_inputs(
    source: Any,
    data: Any,
    start: Any,
    fixed: Any,
    sigma: Any,
    drop_missing: bool,
    threads: int | None,
    *,
    weighted: bool,
) -> Inputs:
    """With `weighted`, the table has weights even without `sigma`."""
    fixed = {} if fixed is None else _named(fixed, "fixed")
    weighted = weighted or sigma is not None
    signature = None
    if type(data) is dict and type(source) is str and (start is None or type(start) is dict):
        signature = source, tuple(data), tuple(fixed), start and tuple(start)
        known = _read_before.get(signature)
        if known and (inputs := _refilled(*known, data, fixed, sigma, threads, weighted)):
            return inputs
    if not isinstance(source, str | sp.Eq):
        raise InputError(
            f'The model must be an equation, as in "y = a*t + b" or sympy.Eq(y, a*t + b); not {source!r:.80}.'
        )
    columns = Columns(data, source if isinstance(source, str) else "")
    names = _named(start, "start") if hasattr(start, "keys") else {}
    text = columns.unquote(source) if isinstance(source, str) else source
    model = model_for(text, columns.names, tuple(fixed), _CONSTANT_NAMES.intersection(names))
    for name in names.keys() & model.columns:
        raise InputError(f"start names {name}, which is a column of the data. Give the unknown another name.")
    selection, deviations = _select(columns, model, sigma, drop_missing)
    vectors = [selection.values[name] for name in model.columns]
    if weighted:
        vectors.append(np.ones(len(vectors[0])) / deviations)
    program = model.residuals(weighted=weighted)._program
    unknowns = [unknown.name for unknown in program.layout.unknowns]
    columns.warn_of_near_misses([name for name in unknowns if name not in names], selection.values)
    sizes = sizes_told_by(program, names)
    for array in program.layout.unknowns:
        if None in map(integers.constant_of, array.shape) and not np.ndim(names.get(array.name, 0)):
            raise InputError(
                f"The length of {array.name} is unclear. Give it a start with a value for each entry."
            )
    regression = Regression(model, np.array(vectors), fixed | sizes, threads)
    labels = {name: columns.header(name) for name in model.columns}
    if signature and not sizes:
        if len(_read_before) > _MOST_REMEMBERED:
            _read_before.clear()
        _read_before[signature] = model, labels
    key = _key(regression.rows, fixed, threads, weighted) if signature and not sizes else None
    return Inputs(regression, key, fixed, labels, selection.dropped, selection.place)


def _key(rows: int, fixed: Mapping[str, Any], threads: int | None, weighted: bool) -> Any:
    if fixed and not all(isinstance(value, int | float) for value in fixed.values()):
        return None
    return rows, threads, weighted, *fixed.values()


def _refilled(
    model: Model,
    labels: dict[str, str],
    data: dict[str, Any],
    fixed: dict[str, Any],
    sigma: Any,
    threads: int | None,
    weighted: bool,
) -> Inputs | None:
    """An earlier regression with new data, if that is plainly fit for use. Else the careful way says why."""
    try:
        vectors = [data[name] for name in model.columns]
        key = _key(rows := len(vectors[0]), fixed, threads, weighted)
        if weighted:
            deviations = data[sigma] if type(sigma) is str else 1.0 if sigma is None else sigma
            vectors.append(np.full(rows, deviations) if type(deviations) is float else deviations)
        if (regression := model.spare.pop(key, None)) is None:
            return None
        table = regression.table
        for place, vector in enumerate(vectors):
            if type(vector) is not np.ndarray or vector.shape != (rows,) or vector.dtype.kind not in "fiu":
                return None
            table[place] = vector
    except (KeyError, TypeError):
        return None
    flat = regression.flat_table
    if not math.isfinite(flat.dot(flat)) or weighted and not table[-1].min() > 1e-300:
        return None
    if weighted:
        np.reciprocal(table[-1], out=table[-1])
    regression.note_new_data()
    return Inputs(regression, key, fixed, labels)


def _named(given: Any, subject: str) -> dict[str, Any]:
    if not hasattr(given, "items"):
        raise InputError(f'{subject} gives values by name, as in {{"c": 0}}; not {given!r:.80}.')
    return {packing.name_of(key): value for key, value in given.items()}


def _select(columns: Columns, model: Model, sigma: Any, drop_missing: bool) -> tuple[Selection, Any]:
    """The rows to use, and the standard deviation of each."""
    if not isinstance(sigma, str | sp.Symbol):
        selection = columns.select(model.columns, drop_missing=drop_missing)
        deviations = np.ones(()) if sigma is None else real_array(sigma, "sigma")
        if deviations.ndim:
            rows = len(selection.kept) + selection.dropped
            if deviations.shape != (rows,):
                raise InputError(
                    f"sigma has shape {deviations.shape}. Give one number for each of {rows} rows."
                )
            deviations = deviations[selection.kept]
    elif used := _columns_in(columns, str(sigma)):
        selection = columns.select([*model.columns, *used], drop_missing=drop_missing)
        formula = Problem._from_text(read_formula(columns.unquote(str(sigma)), used))
        deviations = formula.compile().batch(np.column_stack([selection.values[name] for name in used]))[0]
    else:
        selection = columns.select([*model.columns, str(sigma)], drop_missing=drop_missing)
        deviations = selection.values[str(sigma)]
    for row in np.flatnonzero(~((deviations > 1e-300) & (deviations < math.inf)))[:1]:
        where = f" for {selection.place(row)}" if deviations.ndim else ""
        raise InputError(
            f"sigma is {deviations.flat[row]:g}{where}. A standard deviation must be positive: correct "
            "it, or leave that row out."
        )
    return selection, deviations


def _columns_in(columns: Columns, text: str) -> list[str]:
    """The columns that a formula uses. None, if the text is just a name or a header."""
    if text.isidentifier() or columns.has_header(text):
        return []
    return list(mentioned(columns.unquote(text), None, dict.fromkeys(columns.names, ()), {}))


def read_start(start: Any, regression: Regression) -> list[float]:
    """Flat, with NaN for each unknown that has none."""
    shapes = regression.shapes
    if start is None:
        return [math.nan] * regression.size
    if type(start) is dict and len(start) == len(shapes) == regression.size:
        try:
            point = [float(start[name]) for name in shapes]
            if math.isfinite(sum(point)):
                return point
        except (KeyError, TypeError, ValueError):
            pass
    if not hasattr(start, "keys"):
        flat = real_array(start, "The start").reshape(-1)
        if flat.size != regression.size:
            raise InputError(f"The start has {flat.size} entries. Give them by name: {', '.join(shapes)}.")
        start = packing.unpack(flat, shapes)
    named = {name: value for name, value in _named(start, "start").items() if name not in regression.given}
    for name, value in named.items():
        if not np.isfinite(real_array(value, f"The start for {name}")).all():
            raise InputError(f"The start for {name} is not finite. Give a number, or leave it out.")
    return packing.pack(dict.fromkeys(shapes, math.nan) | named, shapes, "The start").tolist()
