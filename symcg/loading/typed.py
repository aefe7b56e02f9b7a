"""A typed formula, read in the light of the values and the data file that come with it."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from symcg.errors import InputError
from symcg.formulas.mentions import mentioned
from symcg.formulas.reader import Formula, Shapes, read_formula, read_formulas
from symcg.model.arrays import real_array
from symcg.model.definition import Definition
from symcg.model.function import Function
from symcg.model.problem import Problem
from symcg.text.names import advice


@dataclass(frozen=True)
class Typed:
    """`declared` has each parameter's name with its declaration, such as "A[m,n]"."""

    texts: Sequence[str]
    variables: Sequence[str] | None
    declared: Mapping[str, str]
    boundary: Any
    or_function: bool

    @property
    def text(self) -> str:
        return "\n;".join(self.texts)


def define(typed: Typed, values: Mapping[str, Any]) -> Definition:
    shapes = {name: _shape(name, value) for name, value in values.items()}
    parameters = [entry for name, entry in typed.declared.items() if entry != "n" or shapes.get(name)]
    definition, expressions = _problem_or_function(typed, parameters, shapes)
    # Were a misspelt parameter let through, the one that was meant would be minimised over.
    names = (*_unknowns(definition), *definition.parameters)
    extents = [extent for each in names for extent in getattr(each, "shape", None) or ()]
    used = {str(symbol) for each in (*expressions, *extents) for symbol in getattr(each, "free_symbols", ())}
    for name in sorted({parameter.name for parameter in definition.parameters} - used):
        raise InputError(f"The formula has no {name}. {advice(name, {each: each for each in sorted(used)})}")
    return definition


def define_with_data(
    typed: Typed, values: Mapping[str, Any], path: Path, drop_missing: bool
) -> tuple[Definition, dict[str, Any]]:
    """Each name of the file that the formula uses becomes a parameter, unless it has a value already."""
    from symcg.tables.data_files import DataFile

    file = DataFile(path, typed.text)
    if file.columns:
        typed = replace(typed, texts=list(map(file.columns.unquote, typed.texts)))
    offered = {name: shape for name, shape in file.shapes.items() if name not in values}
    names = mentioned(typed.text, typed.variables, offered, typed.declared)
    values = {**file.take(names, drop_missing), **values}
    try:
        definition = define(
            replace(typed, declared={**{name: name for name in names}, **typed.declared}), values
        )
    except InputError as error:
        raise InputError(f"{error}\nThese are taken from {path}: {', '.join(names)}.") from None
    if file.columns and typed.variables is None:
        file.columns.warn_of_near_misses([each.name for each in definition._program.layout.unknowns], names)
        _warn_of_unknown_for_each_row(definition, names, path)
    return definition, values


def _unknowns(definition: Definition) -> tuple[Any, ...]:
    return definition.variables if isinstance(definition.variables, tuple) else (definition.variables,)


def _shape(name: str, value: Any) -> tuple[int, ...]:
    return tuple((value if hasattr(value, "shape") else real_array(value, f"The value of {name}")).shape)


def _problem_or_function(
    typed: Typed, parameters: Sequence[str], shapes: Shapes
) -> tuple[Definition, list[Any]]:
    """A Problem if the text is one number, and else a Function; and the expressions in it."""
    refusal = None
    if len(typed.texts) == 1:
        try:
            read = _objective(typed, parameters, shapes)
        except InputError as error:
            if not typed.or_function:
                raise
            refusal = error
        else:
            return Problem._from_text(read), [read.objective, read.boundary]
    try:
        formulas = read_formulas(typed.texts, typed.variables, parameters, shapes=shapes)
    except InputError as error:
        raise (error if refusal is None or typed.text.lstrip().startswith("[") else refusal) from None
    if refusal and len(formulas.outputs) == 1 and not formulas.outputs[0].over:
        raise refusal
    if typed.boundary is not None:
        raise InputError("A typed vector function takes no boundary. Define symcg.Function in a .py file.")
    ends = [end for output in formulas.outputs for span in output.over for end in span[1:]]
    return Function._from_text(formulas), [*(output.expression for output in formulas.outputs), *ends]


def _objective(typed: Typed, parameters: Sequence[str], shapes: Shapes) -> Formula:
    """The reading of `Problem.parse`, of which stored studies hold digests, unless the data needs another."""
    arguments = (typed.text, typed.variables, parameters)
    try:
        guess = read_formula(*arguments, boundary=typed.boundary)
    except InputError:
        return read_formula(*arguments, shapes=shapes, boundary=typed.boundary)
    try:
        return guess.for_values({name: np.broadcast_to(0.0, shape) for name, shape in shapes.items()})
    except InputError as error:
        if pair := next((name for name, shape in shapes.items() if shape == (2,)), None):
            raise InputError(
                f"{error}\n{pair} has two entries. For one finite number, write a decimal point."
            ) from None
        raise


def _warn_of_unknown_for_each_row(definition: Definition, columns: Sequence[str], path: Path) -> None:
    """In sum((y - a*x)^2), an x that is no column is a vector of unknowns, which fits any data exactly."""
    lengths = {getattr(each, "shape", None) for each in definition.parameters if each.name in columns}
    for unknown in _unknowns(definition):
        if getattr(unknown, "shape", None) in lengths - {None}:
            warnings.warn(
                f"{path} has no column {unknown.name}, so {unknown.name} is an unknown with an entry for "
                "each row. If that is meant, name the variables.",
                stacklevel=2,
            )
