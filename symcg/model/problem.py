"""The Problem: an objective with its variables and parameters, at no particular size."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any

import sympy as sp

from symcg.errors import InputError
from symcg.model.program import analyse
from symcg.model.signature import is_hidden, read_parameters, read_variables

if TYPE_CHECKING:
    from symcg.native.evaluator import Evaluator


def _expression(given: Any, subject: str) -> sp.Basic:
    if isinstance(given, sp.MatrixBase) and given.shape == (1, 1):
        return given[0]
    if isinstance(given, sp.Basic):
        return given
    if isinstance(given, Real):
        return sp.Float(float(given), 17)
    cure = "For text, use Problem.parse." if isinstance(given, str) else "Write it with SymPy symbols."
    raise InputError(f"{subject} must be a SymPy expression, not {type(given).__name__}. {cure}")


def _rule(given: Any, subject: str) -> sp.Lambda:
    return given if isinstance(given, sp.Lambda) else sp.Lambda((), _expression(given, subject))


def _by_name(values: Any) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise InputError(f"Expected names with values, not {values!r}. Write compile(n=1000), for example.")
    return {str(getattr(key, "name", key)): value for key, value in values.items()}


class Problem:
    """An objective to minimise.

    `variables` is a list of Symbols or one IndexedBase. `parameters` lists the Symbols and IndexedBases whose
    values are bound by `compile`. Indices count from `base`: left out, 0, or 1 where only 1 fits the shape.

    `boundary` is the value of reads outside the variable's shape: a number or a `Lambda` of its indices.
    `start` is the standard start: a number, a list that repeats, a `Lambda`, or a function of the sizes.
    `defaults` maps parameters to values or to functions of the sizes. `requires` lists conditions on sizes.
    """

    def __init__(
        self,
        objective: sp.Expr,
        variables: sp.IndexedBase | Sequence[sp.Symbol],
        parameters: Iterable[sp.Symbol | sp.IndexedBase] = (),
        *,
        base: int | None = None,
        boundary: sp.Expr | float | None = None,
        start: Any = None,
        defaults: Mapping[Any, Any] | None = None,
        requires: Iterable[sp.Basic] = (),
        name: str | None = None,
    ) -> None:
        if base not in (None, 0, 1):
            raise InputError(f"base must be 0 or 1, not {base!r}.")
        self.objective = _expression(objective, "The objective")
        self.variables = read_variables(variables)
        self.parameters = read_parameters(parameters)
        self.name = name
        self._boundary = None if boundary is None else _rule(boundary, "boundary")
        self._start = _rule(start, "start") if isinstance(start, (sp.Expr, sp.Lambda)) else start
        self._defaults = _by_name(defaults or {})
        rules = [requires] if isinstance(requires, sp.Basic) else requires
        self._requires = tuple(_expression(rule, "Each of requires") for rule in rules)
        self._analyse(base)
        for unknown in self._defaults.keys() - {*self.sizes, *(entry.name for entry in self.parameters)}:
            raise InputError(
                f"defaults names {unknown}, which is no size or parameter. Declare it, or leave it out."
            )

    def _analyse(self, base: int | None) -> None:
        start = self._start if isinstance(self._start, sp.Lambda) else None
        self._program = analyse(
            self.objective, self.variables, self.parameters, base, self._boundary, start, self._requires
        )
        self.base = self._program.base

    @classmethod
    def parse(
        cls, text: str, variables: Sequence[str] | None = None, parameters: Iterable[Any] = ()
    ) -> Problem:
        """Read a formula in SymPy, Maple or MATLAB spelling."""
        from symcg.formulas.reader import read_formula

        formula = read_formula(text, variables, parameters)
        return cls(formula.objective, formula.variables, formula.parameters, base=formula.base)

    @property
    def sizes(self) -> tuple[str, ...]:
        """The names of the whole numbers that `compile` needs, unless data tells them."""
        return tuple(name for name in self._program.signature.sizes if not is_hidden(name))

    def compile(
        self, values: Mapping[Any, Any] | None = None, /, threads: int | None = None, **named: Any
    ) -> Evaluator:
        """Bind sizes, parameters and data. The C is built once for the problem, whatever their values."""
        return self._evaluator(_by_name({} if values is None else values) | named, threads, None)

    def compile_for(self, length: int, /, threads: int | None = None, **named: Any) -> Evaluator:
        """Like `compile`, with the size taken from the number of variables."""
        return self._evaluator(named, threads, length)

    def _evaluator(self, given: Mapping[str, Any], threads: int | None, length: int | None) -> Evaluator:
        # The one place where the model calls up to the layer that runs it.
        return import_module("symcg").Evaluator(self, given, threads, length)

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name != "_program"}
        return {"format": 1, **state}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name != "format"})
        self._analyse(self.base)

    def __repr__(self) -> str:
        variables = self.variables if isinstance(self.variables, sp.IndexedBase) else list(self.variables)
        parameters = f", parameters={list(self.parameters)}" if self.parameters else ""
        return f"Problem({self.objective}, {variables}{parameters}{', base=1' * self.base})"

    def _repr_latex_(self) -> str:
        if isinstance(self.variables, sp.IndexedBase):
            shape = r" \times ".join(map(sp.latex, self._program.signature.shape))
            over = rf"{sp.latex(self.variables.label)} \in \mathbb{{R}}^{{{shape}}}"
        else:
            over = ", ".join(map(sp.latex, self.variables))
        return rf"$\displaystyle \min_{{{over}}} \; {sp.latex(self.objective)}$"
