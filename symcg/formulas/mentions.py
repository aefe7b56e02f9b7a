"""Which of the names in a data file a formula uses, found before the formula is translated."""

from collections.abc import Iterable, Mapping
from typing import Any

from symcg.formulas.analysis import scan
from symcg.formulas.names.declarations import read_declarations
from symcg.formulas.names.usage import Usage
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import read_statements
from symcg.formulas.parsing.tree import parse
from symcg.formulas.vocabulary import CALLABLE


def mentioned(
    text: str, variables: Any, offered: Mapping[str, tuple[int, ...]], needed: Iterable[str]
) -> list[str]:
    """The `offered` names, given with their shapes, that the formula reads or that are `needed` anyway.

    A name that the formula defines, or has as a variable, keeps that role.
    """
    own = read_declarations(variables, ())
    names = [
        name for name in offered if name not in own.entries and not (offered[name] and name in own.sizes)
    ]
    declarations = read_declarations(variables, names).with_values(offered)
    source, tokens, declarations = scan(Source(text), declarations)
    usage = Usage(read_statements(source, parse(source, tokens)))
    taken = {*usage.defined, *(declarations.variables or ())}
    wanted = {*needed, *declarations.sizes}

    def is_read(name: str) -> bool:
        if name not in CALLABLE and usage.index_lists(name):
            return True
        # A column n is not the n that bounds a sum, but a list of pairs may be what a sum runs over.
        is_size = name in usage.in_bounds and len(offered[name]) == 1
        return name in usage.free and not is_size

    return [name for name in names if name not in taken and (name in wanted or is_read(name))]
