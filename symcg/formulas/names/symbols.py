"""The SymPy object for each name that a formula does not define."""

from collections.abc import Sequence
from itertools import chain, count

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.names.declarations import Declarations
from symcg.formulas.names.roles import Roles, is_only_a_function
from symcg.formulas.vocabulary import CONSTANTS


def unused_symbol(preferred: Sequence[str], taken: set[str]) -> sp.Symbol:
    names = chain(preferred, (f"{preferred[-1]}{number}" for number in count(1)))
    return sp.Symbol(next(name for name in names if name not in taken), integer=True)


def as_column(given: sp.Symbol | sp.IndexedBase | str, length: sp.Symbol) -> sp.Symbol | sp.IndexedBase:
    if isinstance(given, str):
        return sp.IndexedBase(given, shape=(length,))
    is_shapeless = isinstance(given, sp.IndexedBase) and given.shape is None
    return sp.IndexedBase(given.label, shape=(length,)) if is_shapeless else given


class SymbolTable:
    def __init__(self, roles: Roles, given: Declarations, vector: str | None) -> None:
        self._roles = roles
        self._given = given
        self._arrays = {*roles.arrays, vector}
        self._integers = roles.sizes | roles.indices | roles.in_subscripts() | ({"n"} if vector else set())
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
        is_integer = name in self._integers and name not in (self._roles.variables or ())
        return sp.Symbol(given, integer=True) if is_integer else sp.Symbol(given)
