"""Text as SymPy in index form: an objective, a list of formulas, or an equation to fit."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import accumulate, islice
from typing import Any, TypeAlias

import numpy as np
import sympy as sp

from symcg.errors import InputError
from symcg.formulas.analysis import Analysis, analyse, scan
from symcg.formulas.expressions import free_symbols, is_condition
from symcg.formulas.inference import Translation, translate
from symcg.formulas.names.declarations import Declarations, read_declarations
from symcg.formulas.names.indexing import warn_of_unused_first_entry, with_shape
from symcg.formulas.parsing.equations import split_sides
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import Statement, listed
from symcg.formulas.translation.arrays import Array, Value, entry_of
from symcg.formulas.vocabulary import CALLABLE
from symcg.notices import announce
from symcg.text.characters import shorten, tidy

Named: TypeAlias = sp.Symbol | sp.IndexedBase
Shapes = Mapping[str, Sequence[int]]

_LONG_TEXT = 25_000  # characters, which take a few seconds


class NoVariablesError(InputError):
    """Every name in the text is declared as something else."""


@dataclass(frozen=True)
class Names:
    """An array that is the only unknown is not in a list. `base` is None unless the text fixes it."""

    variables: list[Named] | sp.IndexedBase
    parameters: tuple[Named, ...]
    base: int | None


@dataclass(frozen=True)
class Formula(Names):
    objective: sp.Expr
    boundary: Any
    read_again: Callable[..., "Formula"] = field(repr=False, compare=False)

    def for_values(self, values: Mapping[str, Any]) -> "Formula":
        """The reading that fits the values of the parameters, of which those with no shape were guessed.

        Args:
            values: Numbers and arrays by name.

        Returns:
            This formula, unless a value shows that a number is an array or the reverse.

        Example:
            >>> guess = read_formula("sum((y - a/tau)^2)", None, ["y", "tau"])
            >>> guess.for_values({"y": [1, 2], "tau": 2}).objective
            Sum((-a/tau + y[i])**2, (i, 0, m - 1))
        """
        given = {each.name: each for each in self.parameters if each.name in values}
        try:
            shapes = {name: np.shape(values[name]) for name in given}
        except ValueError:  # rows of unequal length, which binding refuses by name
            return self
        ranks = {name: sum(extent != 1 for extent in shape) for name, shape in shapes.items()}
        guesses = {name: getattr(each, "shape", ()) for name, each in given.items()}
        agrees = all(shape is None or len(shape) == ranks[name] for name, shape in guesses.items())
        if agrees or not any(ranks.values()):
            return self
        revised = self.read_again(shapes=shapes)
        return self if revised == self else revised


@dataclass(frozen=True)
class Output:
    """One number, or one for each value of the indices: `over` has (index, first, last), outermost first."""

    expression: sp.Expr
    over: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...] = ()


@dataclass(frozen=True)
class Formulas(Names):
    outputs: tuple[Output, ...]


@dataclass(frozen=True)
class Equation(Names):
    """Both sides are for one row of a table: each of the `columns` that they use is a Symbol."""

    left: sp.Expr
    right: sp.Expr
    columns: tuple[sp.Symbol, ...]


def read_formula(
    text: str,
    variables: Iterable[Any] | None = None,
    parameters: Iterable[Any] = (),
    *,
    shapes: Shapes | None = None,
    boundary: Any = None,
) -> Formula:
    """Read an objective in SymPy, NumPy, Maple, MATLAB, LaTeX or printed spelling.

    Args:
        text: The formula, after any definitions.
        variables: Names, names with shapes such as "W[n,k]", or SymPy objects. Left out, they are found.
        parameters: Likewise, for data and constants.
        shapes: The shapes of the values of parameters, where they are at hand; () for a number.
        boundary: The value outside a grid: a number, a SymPy rule, or text in the indices i, j and k.

    Returns:
        The arguments of a Problem.

    Example:
        >>> formula = read_formula("norm(A*x - b)^2", None, ["A", "b"], shapes={"A": (9, 2), "b": (9,)})
        >>> formula.variables.shape, formula.parameters[0].shape
        ((n,), (m, n))
    """
    return _read_formula(_source(text), read_declarations(variables, parameters), boundary, shapes or {})


def _read_formula(source: Source, declarations: Declarations, boundary: Any, shapes: Shapes) -> Formula:
    read_again = partial(_read_formula, source, declarations, boundary)
    declarations = declarations.with_values(shapes)
    with _refusals(source):
        analysis = analyse(*scan(source, declarations), _last(1))
        translation = translate(analysis, has_boundary=boundary is not None, wants_numbers=True)
        names = _names(analysis, translation, has_boundary=boundary is not None)
    if isinstance(boundary, str):
        boundary = _read_boundary(boundary, names)
    return Formula(**vars(names), objective=translation.values[0], boundary=boundary, read_again=read_again)


def read_formulas(
    texts: str | Sequence[str],
    variables: Iterable[Any] | None = None,
    parameters: Iterable[Any] = (),
    *,
    shapes: Shapes | None = None,
) -> Formulas:
    """Read several formulas over the same variables. Each may be a number or an array.

    Args:
        texts: A list of formulas, in which each may use the definitions of those before it. Or one text, in
            which the last statement and all that define nothing are the formulas. [f, g] stands for two.
        variables, parameters, shapes: As for `read_formula`.

    Returns:
        An output for each formula, and the names that they share.

    Example:
        >>> formulas = read_formulas(["u^2 + v", "sin(u*v)"])
        >>> [output.expression for output in formulas.outputs], formulas.variables
        ([u**2 + v, sin(u*v)], [u, v])
    """
    pieces = [texts] if isinstance(texts, str) else [_source(text).typed for text in texts]
    source = _source("\n;".join(pieces))
    ends = list(accumulate(piece.count("\n") + 1 for piece in pieces))

    def select(source: Source, statements: Sequence[Statement]) -> list[Statement]:
        texts_of = [sum(source.line_of(statement.start) >= end for end in ends) for statement in statements]
        last = dict(zip(texts_of, statements, strict=True))
        if len(last) < len(pieces):
            raise InputError("One of the formulas is empty. Write it, or leave it out.")
        chosen = [each for each in statements if each.name is None or each in last.values()]
        return [replace(each, body=body) for each in chosen for body in listed(each.body)]

    with _refusals(source):
        analysis = analyse(
            *scan(source, read_declarations(variables, parameters).with_values(shapes or {})), select
        )
        translation = translate(analysis, has_boundary=False, wants_numbers=False)
        outputs = tuple(_output(value, translation) for value in translation.values)
        names = _names(analysis, translation, has_boundary=False, outputs=outputs)
    if names.base is None and any(output.over for output in outputs):
        names = replace(names, base=0)
    return Formulas(**vars(names), outputs=outputs)


def read_equation(
    text: str, columns: Iterable[str], variables: Iterable[Any] | None = None, parameters: Iterable[Any] = ()
) -> Equation:
    """Read a model `left = right` for the rows of a table.

    Args:
        text: The equation, after any definitions. The left side is a formula in columns.
        columns: The names in the table's header. Those that the model does not use are passed over.
        variables, parameters: As for `read_formula`.

    Returns:
        The two sides, the unknowns, and the columns that are used.

    Example:
        >>> model = read_equation("log(y) = a - t/tau", ["id", "t", "y"])
        >>> model.left, model.right, model.variables, model.columns
        (log(y), a - t/tau, [a, tau], (t, y))
    """
    source = _source(text)
    headers = {tidy(str(header)).strip(): str(header) for header in columns}
    with _refusals(source):
        own = read_declarations(variables, parameters)
        usable = {name: header for name, header in headers.items() if name.isidentifier()}
        usable = {name: header for name, header in usable.items() if name not in own.entries}
        source, tokens, declarations = scan(source, replace(own, parameters={**usable, **own.parameters}))
        tokens = split_sides(source, tokens, usable)
        called = {name.text for name, after in zip(tokens, tokens[1:], strict=False) if after.kind == "CALL"}
        kept = {name: each for name, each in declarations.parameters.items() if name not in called & CALLABLE}
        declarations = replace(declarations, parameters=kept, columns=frozenset(usable))
        analysis = analyse(source, tokens, declarations, _last(2))
        translation = translate(analysis, has_boundary=False, wants_numbers=True)
        names = _names(analysis, translation, has_boundary=False)
    left, right = translation.values
    in_table = [symbol for symbol in names.parameters if symbol.name in usable.values()]
    for array in (each for each in in_table if isinstance(each, sp.IndexedBase)):
        raise InputError(f"The column {array} takes no index: the model is for one row. Write {array} alone.")
    strangers = sorted(map(str, free_symbols(left) - set(names.parameters)))
    if strangers or free_symbols(left).isdisjoint(in_table):
        raise InputError(
            f"The left side must be a formula in the columns {shorten(', '.join(headers), 200)}, "
            f"but it holds {', '.join(strangers) or 'none'}. "
            "Move unknowns to the right, and check the spelling."
        )
    used = free_symbols(translation.entries)
    others = tuple(symbol for symbol in names.parameters if symbol not in in_table)
    return Equation(names.variables, others, names.base, left, right, tuple(c for c in in_table if c in used))


def _source(text: str) -> Source:
    if not isinstance(text, str):
        raise InputError(
            f"A formula is text, not {type(text).__name__}. For a SymPy expression, use Problem()."
        )
    if len(text) > _LONG_TEXT:
        announce(f"reading a formula of {len(text):,} characters")
    return Source(text)


@contextmanager
def _refusals(source: Source) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise source.too_deep(0) from None
    except InputError:
        raise
    except (ArithmeticError, TypeError, ValueError) as error:  # SymPy's own refusals, as of oo - oo < 1
        raise InputError(f"The formula has no real value: {shorten(str(error).strip(), 200)}.") from None


def _last(count: int) -> Callable[[Source, Sequence[Statement]], Sequence[Statement]]:
    return lambda source, statements: statements[-count:]


def _output(value: Value, translation: Translation) -> Output:
    if not isinstance(value, Array):
        return Output(value)
    if value.is_flattened:
        raise InputError("A flattened matrix cannot be an output. Keep its shape: its entries go row by row.")
    base = translation.arrays.base
    indices = list(islice(translation.arrays.fresh_indices(value.entry), value.rank))
    over = tuple((index, base, base + extent - 1) for index, extent in zip(indices, value.shape, strict=True))
    return Output(value.at(*indices), over)


def _names(
    analysis: Analysis, translation: Translation, has_boundary: bool, outputs: Sequence[Output] = ()
) -> Names:
    roles, unknowns = analysis.roles, analysis.unknowns
    for value, formula in zip(translation.values, analysis.formulas, strict=True):
        if is_condition(entry_of(value)):
            raise analysis.source.error(
                formula.start, "the objective is a condition, not a number. Leave constraints out."
            )
    # As sums, the outputs tell the shapes of their unknowns just as an objective does.
    totals = [
        sp.Expr.__new__(sp.Sum, each.expression, *map(sp.sympify, each.over)) for each in outputs if each.over
    ]
    expression = sp.Tuple(*totals, *(value for value in translation.values if not isinstance(value, Array)))
    used = {symbol.name for symbol in free_symbols(expression)}
    unknowns.refuse_transposes(used)
    names = unknowns.candidates()
    if roles.variables is None and unknowns.vector is None:
        sizes = {"n"} if translation.symbols.has_unknown_array else set()
        names = [name for name in names if name not in sizes and (name != "T" or name in used)]
        unknowns.refuse_doubtful(set(names))
    if not names:
        raise NoVariablesError("The formula has no variables. Write one in x, y, ... or in x[i].")
    variables = [translation.symbol(name) for name in names]
    is_alone = len(names) == 1
    # In papers, n is as often the number of samples.
    prefers_n = is_alone and not (roles.has_matrices or analysis.source.is_latex)
    for place, array in enumerate(variables):
        if isinstance(array, sp.IndexedBase) and array.shape is None:
            base = translation.base or 0
            variables[place] = with_shape(array, expression, base, is_alone=is_alone, prefers_n=prefers_n)
            if has_boundary and any(extent.is_number for extent in variables[place].shape or ()):
                raise InputError(
                    f"It is unclear where {array} ends and its boundary begins. Declare its shape."
                )
            if base == 0 and not has_boundary:
                warn_of_unused_first_entry(array, expression)
    parameters = tuple(map(translation.symbol, roles.declarations.parameters))
    is_one_array = len(variables) == 1 and isinstance(variables[0], sp.IndexedBase)
    return Names(variables[0] if is_one_array else variables, parameters, translation.base)


def _read_boundary(text: str, names: Names) -> sp.Basic:
    variables = names.variables if isinstance(names.variables, list) else [names.variables]
    arrays = [each for each in variables if isinstance(each, sp.IndexedBase)]
    if not arrays:
        raise InputError("boundary is for an array of variables, and this formula has none. Leave it out.")
    if text.strip().isalpha() and len(text.strip()) > 3 and text.strip() not in map(str, names.parameters):
        raise InputError(
            f"boundary is a value or a formula in i and j, not {text!r}. "
            "For a periodic grid, use Mod in the indices."
        )
    indices = list("ijk"[: max(len(array.shape or [None]) for array in arrays)])
    try:
        rule = read_formula(text, indices, [each for each in names.parameters if each.name not in indices])
    except InputError as error:
        raise InputError(f"In boundary: {error}") from None
    uses_indices = not free_symbols(rule.objective).isdisjoint(rule.variables)
    return sp.Lambda(tuple(rule.variables), rule.objective) if uses_indices else rule.objective
