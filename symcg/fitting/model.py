"""A model `left = right` for one row of a table, as vector functions over all the rows."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.reader import Equation, NoVariablesError, read_equation
from symcg.model.function import Function
from symcg.model.problem import Problem

# Names that no column or unknown can have.
ROWS, WEIGHTS = "number of rows", "weights of rows"
_COUNT = sp.Symbol(ROWS, integer=True)
_ROW = sp.Dummy("row", integer=True)

# In a model, E is far more often an energy than Euler's number, unless it is raised to a power.
_CONSTANT_OR_UNKNOWN = re.compile(r"(?<![\w.\\])([EeI])(?![\w(]|\s*(?:\^|\*\*))")
_TAKES_COMPLEX = re.compile(r"\b(?:abs|re|im|real|imag|arg|angle)\s*\(", re.IGNORECASE)
_NO_UNKNOWNS = "The model has no unknowns: each name is a column, or is fixed. Leave one free."


class Model:
    """`source` is text or a SymPy equation, and `headers` are the names of all the table's columns."""

    def __init__(
        self, source: Any, headers: tuple[str, ...], fixed: tuple[str, ...], started: frozenset[str]
    ) -> None:
        self._arguments = source, headers, fixed, started
        if isinstance(source, str):
            self.equation = _with_lengths(_from_text(source, headers, fixed, started))
        else:
            self.equation = _from_sympy(source, headers, fixed)
        self.text = " ".join(source.split()) if isinstance(source, str) else f"{source.lhs} = {source.rhs}"
        self.columns = tuple(column.name for column in self.equation.columns)
        self.inputs = tuple(
            column.name for column in self.equation.columns if self.equation.right.has(column)
        )
        self.has_subscripts = any(
            read.has(*self.equation.columns) for read in self.equation.right.atoms(sp.Indexed)
        )
        self.spare: dict[Any, Any] = {}  # bound data that the next fit may use again
        self._functions: dict[str, Function] = {}
        self._problems: dict[bool, Problem] = {}
        for name in (each.name for each in self.equation.parameters):
            if not any(str(each) == name for each in (self.equation.left - self.equation.right).free_symbols):
                raise InputError(f"fixed names {name}, which the model does not have. Check the spelling.")

    def residuals(self, *, weighted: bool) -> Function:
        difference = self.equation.left - self.equation.right
        return self._over_rows("weighted" if weighted else "plain", difference, weighted=weighted)

    @property
    def prediction(self) -> Function:
        return self._over_rows("right", self.equation.right, weighted=False)

    def sum_of_squares(self, *, weighted: bool) -> Problem:
        if weighted not in self._problems:
            self._problems[weighted] = self.residuals(weighted=weighted).sum_of_squares()
        return self._problems[weighted]

    @cached_property
    def linear_unknowns(self) -> frozenset[str]:
        """Unknowns in which the model is linear, all at once."""
        linear: set[Any] = set()
        for unknown in self.equation.variables:
            if unknown.is_Symbol and not self.equation.right.diff(unknown).has(unknown, *linear):
                linear.add(unknown)
        return frozenset(unknown.name for unknown in linear)

    def _over_rows(self, key: str, term: sp.Expr, *, weighted: bool) -> Function:
        if key not in self._functions:
            equation, first = self.equation, self.equation.base or 0
            arrays = {
                column: sp.IndexedBase(column.name, shape=(_COUNT,))
                for column in equation.columns
                if key != "right" or column.name in self.inputs
            }
            output = term.xreplace({column: array[_ROW] for column, array in arrays.items()})
            data = list(arrays.values())
            if weighted:
                data.append(sp.IndexedBase(WEIGHTS, shape=(_COUNT,)))
                output = data[-1][_ROW] * output
            over = (_ROW, first, first + _COUNT - 1)
            parameters = [*data, *equation.parameters]
            self._functions[key] = Function(output, equation.variables, parameters, over=over, base=first)
        return self._functions[key]

    def __reduce__(self) -> tuple[Any, ...]:
        return model_for, self._arguments


@lru_cache(maxsize=64)
def model_for(
    source: Any, headers: tuple[str, ...], fixed: tuple[str, ...], started: frozenset[str]
) -> Model:
    """`started` holds those of E, e and I that have a start, and so are unknowns for certain."""
    return Model(source, headers, fixed, started)


def _from_text(
    text: str, headers: tuple[str, ...], fixed: tuple[str, ...], started: frozenset[str]
) -> Equation:
    doubtful = set(_CONSTANT_OR_UNKNOWN.findall(text)) - ({"I"} if _TAKES_COMPLEX.search(text) else set())
    more = sorted((doubtful | started) - {*headers, *fixed})
    try:
        equation = read_equation(text, headers, parameters=[*fixed, *more])
    except NoVariablesError:
        if not more:
            raise InputError(_NO_UNKNOWNS) from None
        equation = read_equation(text, headers, more, fixed)
    declared = equation.variables if isinstance(equation.variables, list) else [equation.variables]
    kept = tuple(each for each in equation.parameters if each.name not in more)
    extents = [extent for each in declared for extent in getattr(each, "shape", None) or ()]
    known = {each.name for each in (*declared, *kept, *equation.columns, *sp.Tuple(*extents).free_symbols)}
    others = [
        each for each in equation.right.free_symbols if type(each) is sp.Symbol and each.name not in known
    ]
    if not others:
        return replace(equation, parameters=kept)
    return replace(equation, variables=sorted([*declared, *others], key=_natural), parameters=kept)


def _with_lengths(equation: Equation) -> Equation:
    """An array whose subscript is a column, as in level[group], takes its length from its start."""
    unknowns = equation.variables if isinstance(equation.variables, list) else [equation.variables]
    sized = {
        each: sp.IndexedBase(each.name, shape=(sp.Symbol(f"length of {each.name}", integer=True),))
        for each in unknowns
        if isinstance(each, sp.IndexedBase) and each.shape is None
    }
    reads = {
        read: sized[read.base][read.indices]
        for read in equation.right.atoms(sp.Indexed)
        if read.base in sized
    }
    return replace(
        equation, variables=[sized.get(each, each) for each in unknowns], right=equation.right.xreplace(reads)
    )


def _from_sympy(model: Any, headers: tuple[str, ...], fixed: tuple[str, ...]) -> Equation:
    symbols = sorted((each for each in model.free_symbols if type(each) is sp.Symbol), key=_natural)
    arrays = {each.name: each for each in model.atoms(sp.IndexedBase)}
    by_name: Mapping[str, Any] = {each.name: each for each in symbols} | arrays
    columns = tuple(each for name, each in by_name.items() if name in headers and name not in fixed)
    parameters = tuple(by_name.get(name, sp.Symbol(name)) for name in fixed)
    unknowns = [each for each in by_name.values() if each not in (*columns, *parameters)]
    if model.lhs.has(*unknowns) or not model.lhs.has(*columns):
        raise InputError(
            f"The left side must be a formula in the columns {', '.join(headers)}, but it is {model.lhs}. "
            "Move unknowns to the right, and check the spelling."
        )
    if not unknowns:
        raise InputError(_NO_UNKNOWNS)
    return Equation(unknowns, parameters, None, model.lhs, model.rhs, columns)


def _natural(symbol: Any) -> list[Any]:
    """So that b2 comes before b10."""
    return [int(part) if part.isdigit() else part for part in re.split(r"(\d+)", symbol.name)]
