"""Formula text as the parts of a Problem: tokens, a syntax tree, the roles of its names, then SymPy."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.names.declarations import Declarations, read_declarations
from symcg.formulas.names.indexing import base_of_spelling, counts_from_one_in_print, with_shape
from symcg.formulas.names.roles import Roles
from symcg.formulas.names.splitting import split_names
from symcg.formulas.names.symbols import SymbolTable, as_column, unused_symbol
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import Statement, ranges_of, read_statements
from symcg.formulas.parsing.tokens import Token, tokenise
from symcg.formulas.parsing.tree import parse
from symcg.formulas.translation.translator import Translator
from symcg.formulas.translation.vectors import Vectors
from symcg.text.characters import shorten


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
    given_variables = None if variables is None else read_declarations(variables, "variables")
    given_parameters = read_declarations(() if parameters is None else parameters, "parameters")
    if given_variables == {}:
        raise InputError("variables is empty. Name at least one, or leave it out.")
    for name in given_parameters.keys() & (given_variables or {}).keys():
        raise InputError(f"{name} is both a variable and a parameter. Declare it as one of the two.")
    try:
        return _read(source, given_variables, given_parameters)
    except RecursionError:
        raise source.too_deep(0) from None
    except InputError:
        raise
    except (ArithmeticError, TypeError, ValueError) as error:  # SymPy's own refusals, as of oo - oo < 1
        raise InputError(f"The formula has no real value: {shorten(str(error).strip(), 200)}.") from None


def _read(source: Source, variables: Declarations | None, parameters: Declarations) -> Formula:
    given = {**(variables or {}), **parameters}
    names = None if variables is None else list(variables)
    tokens = tokenise(source)
    statements = read_statements(source, parse(source, tokens))
    revised = _split_names(source, tokens, statements, set(given), complete=names is not None)
    # x1x2 and x1(1 - x2) turn out to be products only once the names are known, and then parse differently.
    while True:
        if revised != tokens:
            tokens, statements = revised, read_statements(source, parse(source, revised))
        roles = Roles(source, statements, names, list(parameters))
        if (revised := roles.mark_products(tokens)) == tokens:
            break
    for statement in statements[:-1]:
        if statement.name in given:
            raise source.error(
                statement.start, f"{statement.name} is defined here and declared too. Keep one of the two."
            )

    vector = roles.vector()
    base = base_of_spelling(source, tokens, roles, vector)
    taken = {*given, *(token.text for token in tokens)}
    columns = {name: as_column(given[name], unused_symbol(["m"], taken)) for name in roles.columns()}
    symbol = SymbolTable(roles, given | columns, vector)
    position = unused_symbol(["i", "j", "k"], taken)
    whole = None if vector is None else symbol(vector)
    objective = Translator(source, symbol, Vectors(position, base or 0), whole).objective(statements)
    roles.refuse_transposes({str(each) for each in objective.free_symbols})
    declared = tuple(map(symbol, parameters))
    if base is None and position in objective.atoms(sp.Symbol):
        base = 0
    if base is None and counts_from_one_in_print(tokens, objective):
        base = 1
    if whole is None:
        if not (scalars := roles.scalars()):
            raise InputError("The formula has no variables. Write one in x, y, ... or in x[i].")
        return Formula(objective, [symbol(name) for name in scalars], declared, base)
    return Formula(objective, with_shape(whole, objective, base or 0), declared, base)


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
