"""The Problem: an objective with its variables and parameters, at no particular size."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from numbers import Real
from typing import TYPE_CHECKING, Any

import sympy as sp

from symcg.errors import InputError
from symcg.model.program import analyse
from symcg.model.signature import Declared, is_hidden, read_parameters, read_variables

if TYPE_CHECKING:
    from symcg.native.evaluator import Evaluator


def _expression(given: Any, subject: str) -> sp.Basic:
    if isinstance(given, sp.MatrixBase) and given.shape == (1, 1):
        return given[0]
    if isinstance(given, sp.Basic):
        return given
    if isinstance(given, sp.MatrixBase):
        return given.as_immutable()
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


def _latex_declaration(variable: Declared, shape: Sequence[sp.Expr]) -> str:
    extents = r" \times ".join(map(sp.latex, shape))
    return sp.latex(variable) + (rf" \in \mathbb{{R}}^{{{extents}}}" if shape else "")


class Problem:
    """An objective to minimise, at no particular size.

    Args:
        objective: A real SymPy expression, or a matrix expression of shape (1, 1).
        variables: The unknowns: a Symbol, an IndexedBase or a MatrixSymbol, or a list that mixes them.
        parameters: The Symbols, IndexedBases and MatrixSymbols whose values `compile` binds.
        base: Where the indices of IndexedBases start. Left out, it is 0, or 1 where only 1 fits the shapes.
        boundary: The value of a read outside a grid of unknowns: a number, or a `Lambda` of the indices.
        start: The standard start: a number, a list that repeats, a `Lambda` of the indices, a mapping by
            name, or a function of the sizes.
        defaults: Values for parameters, or functions of the sizes that make them.
        requires: SymPy conditions on the sizes, such as `n >= 2`.
        name: What results, reports and exports call it.

    Example:
        >>> import sympy as sp, symcg
        >>> u, v = sp.symbols("u v")
        >>> symcg.Problem((u - 1) ** 2 + v**2, [u, v]).compile().value([3, 1])
        5.0
    """

    def __init__(
        self,
        objective: sp.Expr,
        variables: Declared | Sequence[Declared],
        parameters: Iterable[Declared] = (),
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
        cls,
        text: str,
        variables: Sequence[str] | None = None,
        parameters: Iterable[Any] = (),
        *,
        boundary: sp.Expr | float | str | None = None,
    ) -> Problem:
        """Read a formula in SymPy, NumPy, MATLAB, Maple or LaTeX spelling.

        Args:
            text: The objective, after any definitions.
            variables: The unknowns, in order. A shape, as in "W[n,k]", makes one an array. Left out, they
                are the names that are not parameters.
            parameters: The names whose values `compile` binds, likewise.
            boundary: The value of a read outside a grid: a number, or a formula in the indices i, j and k.

        Returns:
            The Problem.

        Example:
            >>> import symcg
            >>> problem = symcg.Problem.parse("norm(A*x - b)^2", ["x[n]"], ["A[m,n]", "b[m]"])
            >>> problem.compile(A=[[1, 2], [3, 4]], b=[1, 1]).value([1, 0])
            4.0
        """
        from symcg.formulas.reader import read_formula

        formula = read_formula(text, variables, parameters, boundary=boundary)
        return cls(
            formula.objective,
            formula.variables,
            formula.parameters,
            base=formula.base,
            boundary=formula.boundary,
        )

    @property
    def sizes(self) -> tuple[str, ...]:
        """The names of the whole numbers that `compile` needs, unless data tells them.

        Example:
            >>> import symcg
            >>> symcg.problems.get("minpack2-torsion").sizes
            ('nx', 'ny')
        """
        return tuple(name for name in self._program.signature.sizes if not is_hidden(name))

    def compile(
        self, values: Mapping[Any, Any] | None = None, /, threads: int | None = None, **named: Any
    ) -> Evaluator:
        """Bind sizes, parameters and data. The C is built once for the problem, whatever their values.

        Args:
            values: Values by name or by symbol, for names that cannot be keywords.
            threads: How many threads one call may use. Left out, one for each core that this process has.
            **named: Values by keyword. Data is an array, or for a matrix any SciPy sparse format. It is
                copied, and its shape tells the sizes that it was declared with.

        Returns:
            The Evaluator.

        Example:
            >>> import symcg
            >>> symcg.Problem.parse("Sum(c*x[i]^2, (i, 0, n - 1))", parameters=["c"]).compile(n=5, c=2).size
            5
        """
        return self._evaluator(_by_name({} if values is None else values) | named, threads, None)

    def compile_for(self, length: int, /, threads: int | None = None, **named: Any) -> Evaluator:
        """Like `compile`, with one size taken from the number of variables.

        Args:
            length: How many entries the unknowns are to have together.
            threads: As for `compile`.
            **named: The other sizes, the parameters and the data.

        Returns:
            The Evaluator.

        Example:
            >>> import symcg
            >>> symcg.problems.get("ext-rosenbrock").compile_for(6).size
            6
        """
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
        variables = list(self.variables) if isinstance(self.variables, tuple) else self.variables
        parameters = f", parameters={list(self.parameters)}" if self.parameters else ""
        return f"Problem({self.objective}, {variables}{parameters}{', base=1' * self.base})"

    def _repr_latex_(self) -> str:
        declared = self.variables if isinstance(self.variables, tuple) else (self.variables,)
        shapes = [variable.shape for variable in self._program.signature.variables]
        over = ", ".join(map(_latex_declaration, declared, shapes))
        return rf"$\displaystyle \min_{{{over}}} \; {sp.latex(self.objective)}$"
