"""Sums and products over an index that the formula names."""

from collections.abc import Callable, Sequence

import sympy as sp

from symcg.errors import InputError
from symcg.formulas import expressions
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import Range
from symcg.formulas.parsing.tree import SyntaxNode
from symcg.formulas.translation.vectors import Scope, entry_of


class Sums:
    """`scalar` gives the meaning of a term or a bound."""

    def __init__(self, source: Source, scalar: Callable[[SyntaxNode, Scope], sp.Expr]) -> None:
        self._source = source
        self._scalar = scalar

    def over(self, kind: type[sp.Expr], body: SyntaxNode, ranges: Sequence[Range], scope: Scope) -> sp.Expr:
        if not ranges:
            return self._scalar(body.parts[0] if body.kind == "generator" else body, scope)
        *inner, (index, bounds) = ranges
        ends = [self._scalar(bound, scope) for bound in bounds]
        if body.kind == "generator":
            if len(ends) not in (1, 2):
                raise InputError(
                    "a loop runs over range(stop) or range(start, stop). Put a step in the index."
                )
            ends = [ends[0] if ends[1:] else sp.S.Zero, ends[-1] - 1]
        symbol = self._fresh_index(index.text, scope)
        term = self.over(kind, body, inner, {**scope, index.text: symbol})

        def term_at(value: sp.Integer) -> sp.Expr:
            return self.over(kind, body, inner, {**scope, index.text: value})

        return expressions.repeated(kind, term, symbol, ends[0], ends[1], term_at)

    def _fresh_index(self, name: str, scope: Scope) -> sp.Symbol:
        """An index that does not capture one in the arguments of the function being written out."""
        held = [entry_of(value) for value in scope.values()]
        taken = {str(symbol) for value in held for symbol in value.free_symbols}
        fresh = name
        while fresh in taken or (fresh != name and fresh in self._source.text):
            fresh += "_"
        return sp.Symbol(fresh, integer=True)
