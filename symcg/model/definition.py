"""What a Problem and a Function have in common: unknowns, parameters and the rules that go with them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import sympy as sp

from symcg.errors import InputError
from symcg.model import pickling
from symcg.model.bounds import Limits, require_suitable, rules_of
from symcg.model.packing import name_of
from symcg.model.program import Written, analyse
from symcg.model.signature import Declared, is_hidden, read_parameters, read_variables

_FORMAT = 2  # of a pickle. In format 1 the formulas were pickled in SymPy's own way


def read_expression(given: Any, subject: str, for_text: str = "Problem.parse") -> sp.Basic:
    if isinstance(given, sp.MatrixBase) and given.shape == (1, 1):
        return given[0]
    if isinstance(given, sp.Basic):
        return given
    if isinstance(given, sp.MatrixBase):
        return given.as_immutable()
    if isinstance(given, Real):
        return sp.Float(float(given), 17)
    cure = f"For text, use {for_text}." if isinstance(given, str) else "Write it with SymPy symbols."
    raise InputError(f"{subject} must be a SymPy expression, not {type(given).__name__}. {cure}")


def _rule(given: Any, subject: str) -> sp.Lambda:
    return given if isinstance(given, sp.Lambda) else sp.Lambda((), read_expression(given, subject))


def by_name(values: Any) -> dict[str, Any]:
    if not isinstance(values, Mapping):
        raise InputError(f"Expected names with values, not {values!r}. Write compile(n=1000), for example.")
    return {name_of(key): value for key, value in values.items()}


class Definition:
    """Formulas at no particular size. `Problem` documents the arguments."""

    _formulas: str  # the attribute that holds the objective or the outputs
    _bounds: tuple[Limits, ...] = ()

    def __init__(
        self,
        variables: Declared | Sequence[Declared],
        parameters: Iterable[Declared],
        base: int | None,
        boundary: sp.Expr | float | None,
        start: Any,
        defaults: Mapping[Any, Any] | None,
        requires: Iterable[sp.Basic],
        name: str | None,
    ) -> None:
        if base not in (None, 0, 1):
            raise InputError(f"base must be 0 or 1, not {base!r}.")
        self.variables = read_variables(variables)
        self.parameters = read_parameters(parameters)
        self.name = name
        self._boundary = None if boundary is None else _rule(boundary, "boundary")
        self._start = _rule(start, "start") if isinstance(start, (sp.Expr, sp.Lambda)) else start
        self._defaults = by_name(defaults or {})
        rules = [requires] if isinstance(requires, sp.Basic) else requires
        self._requires = tuple(read_expression(rule, "Each of requires") for rule in rules)
        self._analyse(base)
        for unknown in self._defaults.keys() - {*self.sizes, *(entry.name for entry in self.parameters)}:
            raise InputError(
                f"defaults names {unknown}, which is no size or parameter. Declare it, or leave it out."
            )

    def _analyse(self, base: int | None) -> None:
        formulas: sp.Expr | tuple[Written, ...] = getattr(self, self._formulas)
        start = self._start if isinstance(self._start, sp.Lambda) else None
        self._program = analyse(
            formulas,
            self.variables,
            self.parameters,
            base,
            self._boundary,
            start,
            self._requires,
            rules_of(self._bounds),
        )
        require_suitable(self._bounds, [unknown.name for unknown in self._program.layout.unknowns])
        self.base = self._program.base

    @property
    def sizes(self) -> tuple[str, ...]:
        """The names of the whole numbers that `compile` needs, unless data tells them.

        Example:
            >>> import symcg
            >>> symcg.problems.get("minpack2-torsion").sizes
            ('nx', 'ny')
        """
        return tuple(name for name in self._program.signature.sizes if not is_hidden(name))

    def _advice_on_length(self, length: int, size: int) -> str:
        return "Give one for each."

    def _declarations(self) -> str:
        """The arguments that follow the formulas in a repr."""
        variables = list(self.variables) if isinstance(self.variables, tuple) else self.variables
        parameters = f", parameters={list(self.parameters)}" if self.parameters else ""
        return f"{variables}{parameters}{', base=1' * self.base}"

    def __getstate__(self) -> dict[str, Any]:
        state = {name: value for name, value in vars(self).items() if name not in ("_program", "_readings")}
        return {"format": _FORMAT, **state, self._formulas: pickling.dumps(state[self._formulas])}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state.get("format", 1) > _FORMAT:
            raise InputError(f"This {type(self).__name__} was saved by a later symcg. Upgrade to load it.")
        vars(self).update({name: value for name, value in state.items() if name != "format"})
        if state.get("format", 1) > 1:
            setattr(self, self._formulas, pickling.loads(state[self._formulas]))
        self._analyse(self.base)
