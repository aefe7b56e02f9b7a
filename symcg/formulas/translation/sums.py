"""Sums and products over an index that the formula names."""

from collections.abc import Callable, Iterator, Sequence

import sympy as sp

from symcg.errors import InputError
from symcg.formulas import expressions
from symcg.formulas.names.symbols import SymbolTable
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import Range
from symcg.formulas.parsing.tree import SyntaxNode
from symcg.formulas.translation.arrays import Array, Arrays, Scope, Value, entry_of
from symcg.formulas.translation.subscripts import select, whole_axis


class Sums:
    """`value` gives the meaning of a term, and `scalar` that of a bound."""

    def __init__(
        self,
        source: Source,
        symbols: SymbolTable,
        arrays: Arrays,
        value: Callable[[SyntaxNode, Scope], Value],
        scalar: Callable[[SyntaxNode, Scope], sp.Expr],
    ) -> None:
        self._source = source
        self._symbols = symbols
        self._arrays = arrays
        self._value = value
        self._scalar = scalar

    def over(self, kind: type[sp.Expr], body: SyntaxNode, ranges: Sequence[Range], scope: Scope) -> Value:
        if not ranges:
            term = body.parts[0] if body.kind == "generator" else body
            has_shapes = self._arrays.dialect.tells_rows_from_columns
            return (self._value if has_shapes else self._scalar)(term, scope)
        *inner, (names, bounds, array) = ranges
        if array is not None:
            return self._over_rows(
                kind, names, array, lambda named: self.over(kind, body, inner, named), scope
            )
        if len(names) > 1:
            raise InputError("a range gives one index. Write a loop for each.")
        index = self._fresh_index(names[0], scope)
        first, last = self._ends(bounds, body.kind == "generator", scope)
        value = self.over(kind, body, inner, {**scope, names[0]: index})
        term = entry_of(value)
        if last is None:
            last = self._implied_extent(term, index) + self._arrays.base - 1
        elif first == self._arrays.base:
            self._name_placeholders(term, index, last - first + 1)

        def term_at(position: sp.Integer) -> sp.Expr:
            return entry_of(self.over(kind, body, inner, {**scope, names[0]: position}))

        return _with_entry(value, expressions.repeated(kind, term, index, first, last, term_at))

    def _ends(
        self, bounds: Sequence[SyntaxNode], is_loop: bool, scope: Scope
    ) -> tuple[sp.Expr, sp.Expr | None]:
        """The last is None where LaTeX leaves it out."""
        if is_loop:
            if len(bounds) not in (1, 2):
                raise InputError(
                    "a loop runs over range(stop) or range(start, stop). Put a step in the index."
                )
            *start, stop = (self._scalar(bound, scope) for bound in bounds)
            return (start[0] if start else sp.S.Zero), stop - 1
        lower, upper = bounds
        if not self._source.is_latex:
            return self._scalar(lower, scope), self._scalar(upper, scope)
        self._arrays.has_used_base |= lower.text == "begin" or upper.text == "end"
        first = self._arrays.base if lower.text == "begin" else self._scalar(lower, scope)
        return first, None if upper.text == "end" else self._scalar(upper, scope)

    def _implied_extent(self, term: sp.Expr, index: sp.Symbol) -> sp.Expr:
        """The length of the axes that the index runs along."""
        axes = list(_axes_read_at(term, index))
        if not axes:
            raise InputError(f"no array tells how far {index} runs. Give the sum its bounds.")
        known = [(array, self._symbols.extent(array, number)) for array, number in axes]
        vectors = [Array((extent,), index, name=array.name) for array, extent in known if extent is not None]
        if not vectors:
            return self._symbols.size_of_data(*axes[0])
        for other in vectors[1:]:
            if self._arrays.extents.match(vectors[0].shape[0], other.shape[0]) is None:
                raise self._arrays.mismatch(vectors[0], other, f"Give the sum over {index} its bounds.")
        return vectors[0].shape[0]

    def _name_placeholders(self, term: sp.Expr, index: sp.Symbol, count: sp.Expr) -> None:
        """A sum from 1 to m over the rows of data says that it has m rows, unless m has its own value."""
        if not (self._arrays.extents.placeholders and count.is_Symbol) or self._symbols.is_declared(
            count.name
        ):
            return
        if count.name in self._symbols.indices:
            return
        for array, number in _axes_read_at(term, index):
            if array.shape is not None:
                self._arrays.extents.match(array.shape[number], count)

    def _over_rows(
        self,
        kind: type[sp.Expr],
        names: Sequence[str],
        node: SyntaxNode,
        value_in: Callable[[Scope], Value],
        scope: Scope,
    ) -> Value:
        """As in `for i, j in edges`."""
        arrays = self._arrays
        array = arrays.require(self._value(node, scope), "a loop without range")
        row = self._fresh_index("row", scope, avoids_text=True)
        others = [whole_axis(extent) for extent in array.shape[1:]]
        if len(names) == 1:
            values = [select(arrays, array.at, [row, *others], pairs=True)]
        elif array.rank == 2 and arrays.extents.match(array.shape[1], sp.Integer(len(names))) is not None:
            values = [array.at(row, arrays.base + column) for column in range(len(names))]
        else:
            raise InputError(f"{arrays.describe(array, 'this')}, but the loop needs {len(names)} columns.")
        named = dict(zip(names, values, strict=True))
        value = value_in({**scope, **named})
        # A definition may use the names of the loop that it serves.
        in_definitions = {
            sp.Symbol(name, integer=True): each
            for name, each in named.items()
            if not isinstance(each, Array) and name not in self._symbols.sizes
        }
        term = expressions.substitute(entry_of(value), in_definitions)
        arrays.has_used_base = True
        last = arrays.base + array.shape[0] - 1
        total = expressions.repeated(
            kind, term, row, arrays.base, last, lambda place: expressions.substitute(term, {row: place})
        )
        return _with_entry(value, total)

    def _fresh_index(self, name: str, scope: Scope, avoids_text: bool = False) -> sp.Symbol:
        """An index that captures no size, and no index in the arguments of the function being written out."""
        held = [entry_of(value) for value in scope.values()]
        taken = {symbol.name for value in held for symbol in expressions.free_symbols(value)}
        if self._symbols.has_shapes or self._source.is_latex:
            taken |= self._symbols.sizes
        fresh = name
        while fresh in taken or ((avoids_text or fresh != name) and fresh in self._source.text):
            fresh += "_"
        return sp.Symbol(fresh, integer=True)


def _with_entry(value: Value, entry: sp.Expr) -> Value:
    if not isinstance(value, Array):
        return entry
    return Array(value.shape, entry, value.is_row, value.is_oriented, value.is_flattened)


def _axes_read_at(term: sp.Expr, index: sp.Symbol) -> Iterator[tuple[sp.IndexedBase, int]]:
    for node in expressions.subexpressions(term):
        if isinstance(node, sp.Indexed):
            yield from ((node.base, number) for number, each in enumerate(node.indices) if each == index)
