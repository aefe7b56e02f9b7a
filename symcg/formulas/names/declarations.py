"""The variables and parameters that the caller lists."""

from collections.abc import Iterable
from typing import Any

import sympy as sp

from symcg.errors import InputError
from symcg.text.characters import shorten, tidy

Declarations = dict[str, sp.Symbol | sp.IndexedBase | str]


def read_declarations(entries: Any, what: str) -> Declarations:
    """Each name as a formula spells it, with its SymPy object or with the name as it was given."""
    if isinstance(entries, str):
        entries = entries.replace(",", " ").split()
    elif isinstance(entries, (sp.Symbol, sp.IndexedBase)) or not isinstance(entries, Iterable):
        entries = [entries]
    declared: Declarations = {}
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
