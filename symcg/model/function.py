"""The Function: a vector of formulas with its variables and parameters, at no particular size."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from sympy.matrices.expressions.matexpr import MatrixElement

from symcg.errors import InputError
from symcg.model.definition import Definition, by_name, read_expression
from symcg.model.pickling import as_written
from symcg.model.problem import Problem
from symcg.model.program import Written
from symcg.model.signature import Declared, identity

if TYPE_CHECKING:
    from symcg.formulas.reader import Formulas

_LISTS = (list, tuple, sp.Tuple, sp.MatrixBase, sp.NDimArray, np.ndarray)


class Function(Definition):
    """A vector function to evaluate and differentiate, at no particular size.

    Args:
        outputs: An expression, a list, a Matrix or a matrix expression. Matrices count row by row, and a
            list may hold several, whose outputs then follow each other.
        variables: The unknowns, as for a `Problem`.
        parameters: The Symbols, IndexedBases and MatrixSymbols whose values `compile` binds.
        over: `(index, first, last)` gives the outputs for each value of the index, the last included. In a
            list of such ranges the last runs fastest, and may have ends that move with the first.
        base, boundary, start, defaults, requires, name: As for a `Problem`.

    Example:
        >>> import sympy as sp, symcg
        >>> u, v = sp.symbols("u v")
        >>> symcg.Function([u**2 + v, u * v], [u, v]).compile().jacobian([3, 1]).tolist()
        [[6.0, 1.0], [1.0, 3.0]]
    """

    _formulas = "_outputs"

    def __init__(
        self,
        outputs: Any,
        variables: Declared | Sequence[Declared],
        parameters: Iterable[Declared] = (),
        *,
        over: Any = None,
        base: int | None = None,
        boundary: sp.Expr | float | None = None,
        start: Any = None,
        defaults: Mapping[Any, Any] | None = None,
        requires: Iterable[sp.Basic] = (),
        name: str | None = None,
    ) -> None:
        self._outputs = _families(outputs, _read_ranges(over))
        super().__init__(variables, parameters, base, boundary, start, defaults, requires, name)

    @classmethod
    def _from_text(cls, formulas: Formulas) -> Function:
        outputs = [Written((each.expression,), _read_ranges(each.over)) for each in formulas.outputs]
        return cls(outputs, formulas.variables, formulas.parameters, base=formulas.base)

    def compile(
        self, values: Mapping[Any, Any] | None = None, /, threads: int | None = None, **named: Any
    ) -> Any:
        """Bind sizes, parameters and data. The C is built once for the function, whatever their values.

        Args:
            values: Values by name or by symbol, for names that cannot be keywords.
            threads: How many threads one call may use. Left out, one for each core that this process has.
            **named: Values by keyword, as for `Problem.compile`.

        Returns:
            An evaluator with `value`, `jacobian`, `sparse_jacobian`, `jvp`, `vjp` and `batch`.

        Example:
            >>> import sympy as sp, symcg
            >>> i, n = sp.symbols("i n", integer=True)
            >>> x = sp.IndexedBase("x", shape=(n,))
            >>> symcg.Function(x[i + 1] - x[i], x, over=(i, 0, n - 2)).compile(n=3).value([1, 4, 9])
            array([3., 5.])
        """
        # As in Problem.compile, the model calls up to the layer that runs it.
        evaluator = import_module("symcg.native.function_evaluator").FunctionEvaluator
        return evaluator(self, by_name({} if values is None else values) | named, threads)

    def sum_of_squares(self) -> Problem:
        """The sum of the squared outputs, with no factor of one half.

        Returns:
            A Problem with the same unknowns, parameters and rules.

        Example:
            >>> import sympy as sp, symcg
            >>> u, v = sp.symbols("u v")
            >>> symcg.Function([u - 1, u * v], [u, v]).sum_of_squares().compile().value([3, 1])
            13.0
        """
        squares = [
            family.summed(as_written(sp.Pow, output, sp.Integer(2)))
            for family in self._outputs
            for output in family.expressions
        ]
        return Problem(
            as_written(sp.Add, *squares),
            self.variables,
            self.parameters,
            base=self.base,
            boundary=self._boundary,
            start=self._start,
            defaults=self._defaults,
            requires=self._requires,
            name=self.name,
        )

    def __repr__(self) -> str:
        return f"Function([{'; '.join(map(str, self._outputs))}], {self._declarations()})"


def _read_ranges(over: Any) -> tuple[sp.Tuple, ...]:
    if over is None:
        return ()
    is_listed = isinstance(over, (list, tuple, sp.Tuple))
    is_one = not is_listed or len(over) == 3 and not _is_range(over[1])
    ranges = tuple(map(_read_range, [over] if is_one else over))
    if len({identity(span[0]) for span in ranges}) < len(ranges):
        raise InputError(f"over={over} uses an index twice. Give each range an index of its own.")
    return ranges


def _is_range(given: Any) -> bool:
    return isinstance(given, (list, tuple, sp.Tuple, sp.Idx))


def _read_range(given: Any) -> sp.Tuple:
    if isinstance(given, sp.Idx) and given.lower is not None:
        given = (given, given.lower, given.upper)
    is_triple = isinstance(given, (list, tuple, sp.Tuple)) and len(given) == 3
    if not is_triple or not isinstance(given[0], (sp.Symbol, sp.Idx)):
        raise InputError(
            f"over takes (index, first, last), as a Sum does, or a list of those, not {given!r}."
        )
    ends = (sp.Integer(end) if isinstance(end, (int, np.integer)) else end for end in given[1:])
    return sp.Tuple(given[0], *(read_expression(end, "An end of a range", "a Symbol") for end in ends))


def _families(outputs: Any, over: tuple[sp.Tuple, ...]) -> tuple[Written, ...]:
    """Neighbours over the same ranges join, so that they share their common parts."""
    parts = list(_parts(outputs))
    if not parts:
        raise InputError("The function has no outputs. Pass at least one expression.")
    families: list[Written] = []
    for is_listed, run in groupby(parts, key=lambda part: not part.over):
        own = list(run)
        families += [Written(tuple(part.expressions[0] for part in own), ())] if is_listed else own
    if over and len(families) > 1:
        raise InputError(
            "With over, the outputs must be numbers or one matrix expression. "
            "Write the entries out, or make a Function for each part."
        )
    return tuple(Written(family.expressions, (*over, *family.over)) for family in families)


def _parts(given: Any) -> Iterator[Written]:
    """One expression each, in the order of the outputs."""
    if isinstance(given, Written):
        yield given
    elif isinstance(given, (set, frozenset)):
        raise InputError("The outputs are a set, which has no order. Pass a list.")
    elif isinstance(given, (*_LISTS, Iterator)):
        for entry in given.flat if isinstance(given, np.ndarray) else given:
            yield from _parts(entry)
    elif isinstance(given, sp.BlockMatrix) and given.blockshape[1] == 1:
        yield from _parts(list(given.blocks))
    elif isinstance(given, sp.MatrixExpr):
        yield from _entries(given)
    else:
        yield Written((read_expression(given, "An output", "`symcg generate`, or sympy.sympify"),), ())


def _entries(matrix: sp.MatrixExpr) -> Iterator[Written]:
    shape = [sp.sympify(extent) for extent in matrix.shape]
    # Where entries are separate formulas, a loop would compute them all at each step.
    if all(extent.is_Integer for extent in shape) and matrix.has(sp.ImmutableMatrix, sp.Inverse):
        for row, column in np.ndindex(*map(int, shape)):
            yield Written((MatrixElement(matrix, row, column),), ())
        return
    names = ("the row", "the column")  # no size has such a name
    indices = [
        sp.S.Zero if extent == 1 else sp.Dummy(name, integer=True)
        for name, extent in zip(names, shape, strict=True)
    ]
    over = [sp.Tuple(k, 0, extent - 1) for k, extent in zip(indices, shape, strict=True) if extent != 1]
    yield Written((MatrixElement(matrix, *indices),), tuple(over))
