"""Formula text as the parts of a Problem: tokens, a syntax tree, the roles of its names, then SymPy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.functions import CONSTANTS
from symcg.formulas.meaning import Meaning
from symcg.formulas.respelling import split_names
from symcg.formulas.roles import Roles, is_only_a_function
from symcg.formulas.statements import Statement, ranges_of, read_statements
from symcg.formulas.syntax import parse
from symcg.formulas.tokens import Source, Token, tokenise, too_deep
from symcg.formulas.vectors import Vectors
from symcg.text.characters import shorten, tidy

_SIZE = sp.Symbol("n", integer=True)
_Declared = dict[str, sp.Symbol | sp.IndexedBase | str]


@dataclass(frozen=True)
class Formula:
    """`base` is None unless the spelling fixes it."""

    objective: sp.Expr
    variables: list[sp.Symbol] | sp.IndexedBase
    parameters: tuple[sp.Symbol | sp.IndexedBase, ...]
    base: int | None


def read_formula(
    text: str, variables: Iterable[Any] | None = None, parameters: Iterable[Any] = ()
) -> Formula:
    """Read SymPy, Maple, MATLAB or printed spelling. Variables and parameters are names or SymPy objects."""
    if not isinstance(text, str):
        raise InputError(
            f"A formula is text, not {type(text).__name__}. For a SymPy expression, use Problem()."
        )
    source = Source(text)
    given_variables = None if variables is None else _declared(variables, "variables")
    given_parameters = _declared(() if parameters is None else parameters, "parameters")
    if given_variables == {}:
        raise InputError("variables is empty. Name at least one, or leave it out.")
    for name in given_parameters.keys() & (given_variables or {}).keys():
        raise InputError(f"{name} is both a variable and a parameter. Declare it as one of the two.")
    try:
        return _read(source, given_variables, given_parameters)
    except RecursionError:
        raise too_deep(source, 0) from None
    except InputError:
        raise
    except (ArithmeticError, TypeError, ValueError) as error:  # SymPy's own refusals, as of oo - oo < 1
        raise InputError(f"The formula has no real value: {shorten(str(error).strip(), 200)}.") from None


def _declared(entries: Any, what: str) -> _Declared:
    """Each name as a formula spells it, with its SymPy object or with the name as it was given."""
    if isinstance(entries, str):
        entries = entries.replace(",", " ").split()
    elif isinstance(entries, (sp.Symbol, sp.IndexedBase)) or not isinstance(entries, Iterable):
        entries = [entries]
    declared: _Declared = {}
    for entry in entries:
        if not isinstance(entry, (str, sp.Symbol, sp.IndexedBase)):
            raise InputError(f"{what} holds {shorten(repr(entry))}. List names, Symbols or IndexedBases.")
        name = tidy(entry if isinstance(entry, str) else entry.name).strip()
        if not name.isidentifier():
            raise InputError(
                f"{what} holds {shorten(name)!r}, which is not a name. Use letters, digits and _."
            )
        if name in declared:
            raise InputError(f"{what} holds {name} twice. Name each once.")
        declared[name] = entry.strip() if isinstance(entry, str) else entry
    return declared


def _read(source: Source, variables: _Declared | None, parameters: _Declared) -> Formula:
    given = {**(variables or {}), **parameters}
    names = None if variables is None else list(variables)
    tokens = tokenise(source)
    statements = read_statements(source, parse(source, tokens))
    respelt = _split_names(source, tokens, statements, set(given), complete=names is not None)
    # x1x2 and x1(1 - x2) turn out to be products only once the names are known, and then parse differently.
    while True:
        if respelt != tokens:
            tokens, statements = respelt, read_statements(source, parse(source, respelt))
        roles = Roles(source, statements, names, list(parameters))
        if (respelt := roles.respell(tokens)) == tokens:
            break
    for statement in statements[:-1]:
        if statement.name in given:
            raise source.error(
                statement.start, f"{statement.name} is defined here and declared too. Keep one of the two."
            )

    vector = roles.vector()
    base = _base(source, tokens, roles, vector)
    spelt = {*given, *(token.text for token in tokens)}
    columns = {name: _column(given[name], _new_index(["m"], spelt)) for name in roles.columns()}
    symbol = _Symbols(roles, given | columns, vector)
    position = _new_index(["i", "j", "k"], spelt)
    whole = None if vector is None else symbol(vector)
    objective = Meaning(source, symbol, Vectors(position, base or 0), whole).objective(statements)
    roles.refuse_transposes({str(each) for each in objective.free_symbols})
    declared = tuple(map(symbol, parameters))
    if base is None and position in objective.atoms(sp.Symbol):
        base = 0
    if base is None and _is_from_one_on_paper(tokens, objective):
        base = 1
    if whole is None:
        if not (scalars := roles.scalars()):
            raise InputError("The formula has no variables. Write one in x, y, ... or in x[i].")
        return Formula(objective, [symbol(name) for name in scalars], declared, base)
    return Formula(objective, _shaped(whole, objective, base or 0), declared, base)


def _split_names(
    source: Source, tokens: Sequence[Token], statements: Sequence[Statement], given: set[str], complete: bool
) -> list[Token]:
    """xy is x*y where the variables are all named, or in print where x and y also stand alone."""
    declared = given.union(*(statement.arguments or () for statement in statements))
    nodes = [node for statement in statements for node in statement.body.walk()]
    if complete or len(statements[-1].arguments or ()) > 1:
        factors = declared
    else:
        factors = {node.text for node in nodes if node.kind == "name" and source.is_printed}
    defined = {statement.name for statement in statements if statement.name}
    indices = {index.text for node in nodes for index, _ in ranges_of(node)}
    return split_names(tokens, declared | defined, factors, indices)


def _new_index(preferred: Sequence[str], taken: set[str]) -> sp.Symbol:
    names = chain(preferred, (f"{preferred[-1]}{number}" for number in count(1)))
    return sp.Symbol(next(name for name in names if name not in taken), integer=True)


def _column(given: sp.Symbol | sp.IndexedBase | str, length: sp.Symbol) -> sp.Symbol | sp.IndexedBase:
    if isinstance(given, str):
        return sp.IndexedBase(given, shape=(length,))
    is_shapeless = isinstance(given, sp.IndexedBase) and given.shape is None
    return sp.IndexedBase(given.label, shape=(length,)) if is_shapeless else given


class _Symbols:
    """The SymPy object for each name that the formula does not define."""

    def __init__(self, roles: Roles, given: _Declared, vector: str | None) -> None:
        self._roles = roles
        self._given = given
        self._arrays = {*roles.arrays, vector}
        self._whole = roles.sizes | roles.indices | roles.in_subscripts() | ({"n"} if vector else set())
        self._constants = CONSTANTS.keys() - roles.declared - (set() if roles.is_euler() else {"e"})

    def __call__(self, name: str) -> sp.Basic:
        given = self._given.get(name, name)
        if not isinstance(given, str):
            is_array = isinstance(given, sp.IndexedBase)
            return sp.IndexedBase(given.name) if name in self._arrays and not is_array else given
        if name in self._arrays:
            return sp.IndexedBase(given)
        if name in self._constants:
            return CONSTANTS[name]
        if name not in self._roles.declared:
            if is_only_a_function(name):
                raise InputError(f"{name} needs its argument in brackets, as in {name}(x).")
            if name == "I":
                raise InputError(
                    "I makes the objective complex, not real. If it is a variable, name the variables."
                )
            if name == "end":
                raise InputError(
                    "end is the last index of the variables, as in x(end). For data, name the size."
                )
        is_whole = name in self._whole and name not in (self._roles.variables or ())
        return sp.Symbol(given, integer=True) if is_whole else sp.Symbol(given)


def _base(source: Source, tokens: Sequence[Token], roles: Roles, vector: str | None) -> int | None:
    """Round brackets are MATLAB's, and count from 1. The variable's spelling speaks for the data too."""
    reads = roles.arrays.get(vector or "") or [read for reads in roles.arrays.values() for read in reads]
    rounded = [read for read in reads if read.kind == "call"]
    if rounded and len(rounded) < len(reads) and vector in roles.arrays:
        raise source.error(
            rounded[0].start, f"{vector}(1) counts from 1, but {vector}[0] from 0. Use one kind of bracket."
        )
    if reads:
        return 1 if len(rounded) == len(reads) else None
    has_range = any(token.kind == "COLON" for token in tokens) and tokens[0].kind != "LAMBDA"
    return 1 if (vector or roles.columns()) and (source.is_matlab or has_range) else None


def _is_from_one_on_paper(tokens: Sequence[Token], objective: sp.Expr) -> bool:
    """Maple and print count from 1, unless the formula itself starts at 0."""
    if not any(token.kind in ("DEFINE", "ARROW", "DOTS", "BELOW", "BIG") for token in tokens):
        return False
    spans = [span for each in objective.atoms(sp.Sum, sp.Product) for span in each.limits]
    indices = [index for read in objective.atoms(sp.Indexed) for index in read.indices]
    if not indices or any(span[1] == 0 for span in spans) or any(index.has(sp.Mod) for index in indices):
        return False
    firsts = {span[0]: span[1] for span in spans}
    return all(index.xreplace(firsts) != 0 for index in indices if index.is_polynomial())


def _shaped(vector: sp.IndexedBase, objective: sp.Expr, base: int) -> sp.IndexedBase:
    """The vector with a shape, where sums of fixed length or the sizes of a grid tell it."""
    reads = [read for read in objective.atoms(sp.Indexed) if read.base == vector]
    if len({read.rank for read in reads}) > 1:
        raise InputError(
            f"{vector} is used with different numbers of indices. Give it the same number throughout."
        )
    spans = [span for each in objective.atoms(sp.Sum, sp.Product) for span in each.limits]
    if vector.shape is not None or not reads or not spans:
        return vector
    shape = []
    for axis in zip(*(read.indices for read in reads), strict=True):
        used = sp.Tuple(*axis).free_symbols
        ends = [span[1:] for span in spans if span[0] in used]
        sizes = sp.Tuple(*axis, *ends).free_symbols - {span[0] for span in spans}
        if not sizes and (highest := _highest(axis, objective)) is not None:
            shape.append(max(highest + 1 - base, 1))
        elif len(sizes) == 1 and reads[0].rank > 1:
            shape.append(sizes.pop())
        elif reads[0].rank == 1 and _SIZE in objective.free_symbols:
            shape.append(_SIZE)
        else:
            return vector
    return sp.IndexedBase(vector.label, shape=tuple(shape))


def _highest(indices: Sequence[sp.Expr], objective: sp.Expr) -> int | None:
    """The highest value of linear indices under sums with constant bounds, if that is what they are."""
    highest = []
    pending: list[tuple[sp.Basic, dict[sp.Basic, Sequence[sp.Expr]]]] = [(objective, {})]
    while pending:
        node, ends = pending.pop()
        if isinstance(node, (sp.Sum, sp.Product)):
            ends = ends | {span[0]: span[1:] for span in node.limits}
        for index in set(indices).intersection(node.indices) if isinstance(node, sp.Indexed) else ():
            value = sp.S.Zero
            for part, rate in index.as_coefficients_dict().items():
                value += rate * (ends[part][int(bool(rate > 0))] if part in ends else part)
            while inner := value.free_symbols & ends.keys():
                symbol = inner.pop()
                value = value.xreplace({symbol: ends[symbol][int(value.coeff(symbol).is_positive is True)]})
                ends = {other: span for other, span in ends.items() if other != symbol}
            highest.append(value)
        pending += [(part, ends) for part in node.args]
    return int(max(highest)) if all(value.is_Integer for value in highest) else None
