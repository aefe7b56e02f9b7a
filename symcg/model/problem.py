"""The Problem: an objective with its variables and parameters, at no particular size."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import cached_property
from importlib import import_module
from typing import TYPE_CHECKING, Any

import sympy as sp

from symcg.model.bounds import read_limits
from symcg.model.definition import Definition, by_name, read_expression
from symcg.model.signature import Declared

if TYPE_CHECKING:
    from symcg.formulas.reader import Formula
    from symcg.native.evaluator import Evaluator


def _read(text: str, variables: Any, parameters: Any, boundary: Any) -> Formula:
    from symcg.formulas.reader import read_formula

    return read_formula(text, variables, parameters, boundary=boundary)


def _kept(names: Any) -> Any:
    """A copy that can be read again later, whatever the caller does with the original."""
    return list(names) if isinstance(names, Iterator) else copy(names)


def _latex_declaration(variable: Declared, shape: Sequence[sp.Expr]) -> str:
    extents = r" \times ".join(map(sp.latex, shape))
    return sp.latex(variable) + (rf" \in \mathbb{{R}}^{{{extents}}}" if shape else "")


class Problem(Definition):
    """An objective to minimise, at no particular size.

    Args:
        objective: A real SymPy expression, or a matrix expression of shape (1, 1).
        variables: The unknowns: a Symbol, an IndexedBase or a MatrixSymbol, or a list that mixes them.
        parameters: The Symbols, IndexedBases and MatrixSymbols whose values `compile` binds.
        base: Where the indices of IndexedBases start. Left out, it is 0, or 1 where only 1 fits the shapes.
        boundary: The value of a read outside a grid of unknowns: a number, or a `Lambda` of the indices.
        start: The standard start: a number, a list that repeats, a `Lambda` of the indices, a mapping by
            name, or a function of the sizes.
        bounds: Bounds that every solve keeps, in any form that `minimize` takes. For a lone array, an end
            may also be a `Lambda` of the indices.
        defaults: Values for parameters, or functions of the sizes that make them.
        requires: SymPy conditions on the sizes, such as `n >= 2`.
        name: What results, reports and exports call it.

    Example:
        >>> import sympy as sp, symcg
        >>> u, v = sp.symbols("u v")
        >>> symcg.Problem((u - 1) ** 2 + v**2, [u, v]).compile().value([3, 1])
        5.0
    """

    _formulas = "objective"
    _parsed: tuple[Any, ...] | None = None  # the arguments of `parse`, if it made this problem

    def __init__(
        self,
        objective: sp.Expr,
        variables: Declared | Sequence[Declared],
        parameters: Iterable[Declared] = (),
        *,
        base: int | None = None,
        boundary: sp.Expr | float | None = None,
        start: Any = None,
        bounds: Any = None,
        defaults: Mapping[Any, Any] | None = None,
        requires: Iterable[sp.Basic] = (),
        name: str | None = None,
    ) -> None:
        self.objective = read_expression(objective, "The objective")
        self._bounds = read_limits(bounds)
        super().__init__(variables, parameters, base, boundary, start, defaults, requires, name)

    @classmethod
    def parse(
        cls,
        text: str,
        variables: Sequence[str] | None = None,
        parameters: Iterable[Any] = (),
        *,
        boundary: sp.Expr | float | str | None = None,
        bounds: Any = None,
    ) -> Problem:
        """Read a formula in SymPy, NumPy, MATLAB, Maple or LaTeX spelling.

        Args:
            text: The objective, after any definitions.
            variables: The unknowns, in order. A shape, as in "W[n,k]", makes one an array. Left out, they
                are the names that are not parameters.
            parameters: The names whose values `compile` binds, likewise.
            boundary: The value of a read outside a grid: a number, or a formula in the indices i, j and k.
            bounds: Bounds that every solve keeps, such as "0 <= x <= 1".

        Returns:
            The Problem.

        Example:
            >>> import symcg
            >>> problem = symcg.Problem.parse("norm(A*x - b)^2", ["x[n]"], ["A[m,n]", "b[m]"])
            >>> problem.compile(A=[[1, 2], [3, 4]], b=[1, 1]).value([1, 0])
            4.0
        """
        variables, parameters = _kept(variables), _kept(parameters)
        formula = _read(text, variables, parameters, boundary)
        problem = cls._from_text(formula, bounds=bounds)
        problem._parsed = (text, variables, parameters, boundary)
        problem._readings = [(formula, None)]
        return problem

    @classmethod
    def _from_text(cls, formula: Formula, name: str | None = None, bounds: Any = None) -> Problem:
        declared = (formula.variables, formula.parameters)
        return cls(
            formula.objective,
            *declared,
            base=formula.base,
            boundary=formula.boundary,
            bounds=bounds,
            name=name,
        )

    @cached_property
    def _readings(self) -> list[tuple[Formula, Problem | None]]:
        """The first reading of the text, and each other that values have called for, with its problem."""
        return [(_read(*self._parsed), None)] if self._parsed else []

    def _for_values(self, given: Mapping[str, Any]) -> Problem:
        """Text does not say whether a name with no shape is a number or an array, so its value decides."""
        if not (self._parsed and self.parameters):
            return self
        (first, _), *others = self._readings
        formula = first.for_values(given)
        if formula is first:
            return self
        for reading, known in others:
            if known is not None and reading == formula:
                return known
        revised = self._from_text(formula, self.name, self._bounds)
        self._readings.append((formula, revised))
        return revised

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
        return self._evaluator(by_name({} if values is None else values) | named, threads, None)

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

    def _advice_on_length(self, length: int, size: int) -> str:
        """For a start of the wrong length. One that is short by one may be counted from 1."""
        reads = [read for read in self.objective.atoms(sp.Indexed) if read.base == self.variables]
        if (
            length != size - 1
            or self.base
            or not reads
            or not all(read.indices[0].is_positive for read in reads)
        ):
            return super()._advice_on_length(length, size)
        name = reads[0].base.name
        return (
            f"Square brackets count from 0, and {name}[0] is unused. "
            f"To count from 1, write {name}(1), {name}(2), ..."
        )

    def _evaluator(self, given: Mapping[str, Any], threads: int | None, length: int | None) -> Evaluator:
        # The one place where the model calls up to the layer that runs it.
        return import_module("symcg").Evaluator(self, given, threads, length)

    def __repr__(self) -> str:
        return f"Problem({self.objective}, {self._declarations()})"

    def _repr_latex_(self) -> str:
        declared = self.variables if isinstance(self.variables, tuple) else (self.variables,)
        shapes = [variable.shape for variable in self._program.signature.variables]
        over = ", ".join(map(_latex_declaration, declared, shapes))
        return rf"$\displaystyle \min_{{{over}}} \; {sp.latex(self.objective)}$"
