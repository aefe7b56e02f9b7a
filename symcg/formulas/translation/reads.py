"""Arrays as a formula names them: whole, or with indices in square or round brackets."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.expressions import is_condition
from symcg.formulas.names.symbols import SymbolTable
from symcg.formulas.parsing.tree import SyntaxNode
from symcg.formulas.translation.array_functions import without_unit_axis
from symcg.formulas.translation.arrays import Array, Arrays, Scope, Value, axis, entry_of
from symcg.formulas.translation.subscripts import (
    Ends,
    Index,
    Slice,
    colon_range,
    python_slice,
    select,
    whole_axis,
)
from symcg.formulas.vocabulary import NEW_AXIS

_Indexable: TypeAlias = sp.IndexedBase | Array


class Reads:
    """`value` gives the meaning of an index, `ends` that of a span, and `size` that of a size's name."""

    def __init__(
        self,
        symbols: SymbolTable,
        arrays: Arrays,
        value: Callable[[SyntaxNode, Scope], Value],
        ends: Callable[[SyntaxNode, Scope], Ends],
        size: Callable[[str], Value],
    ) -> None:
        self._symbols = symbols
        self._arrays = arrays
        self._value = value
        self._ends = ends
        self._size = size

    def whole(self, array: sp.IndexedBase) -> Array:
        name = array.name
        if array.shape is None and array != self._symbols.vector:
            raise InputError(
                f"the array {name} needs an index or a range here, as in {name}(1:n). "
                f"To use it whole, declare its shape, as in {name}[m,n]."
            )
        shape = tuple(self._extent(array, number) for number in range(len(array.shape or [None])))
        entries = Array(shape, sp.Indexed(array, *map(axis, range(len(shape)))), name=name)
        return without_unit_axis(entries, self._arrays)

    def _extent(self, source: _Indexable, number: int) -> sp.Expr:
        if isinstance(source, Array):
            return source.shape[number]
        if source.shape is None and source == self._symbols.vector:
            return self._size("n")  # which the formula may define
        if (extent := self._symbols.extent(source, number)) is None:
            raise InputError(
                f"the length of {source} is not known here. Give both ends of its range, or its shape."
            )
        return extent

    def indexed(self, source: _Indexable, nodes: Sequence[SyntaxNode], scope: Scope, is_round: bool) -> Value:
        vector = self._symbols.vector
        if isinstance(source, Array) and vector is not None and source == self.whole(vector):
            source = vector  # passed to a function, which may give it any number of indices
        written = [node for node in nodes if node.text not in NEW_AXIS or node.kind != "name"]
        rank = len(written) if source.shape is None else len(source.shape)
        if rank == 0:
            raise InputError(f"None needs the shape of {source}. Declare it, as in {source}[n].")
        if rank > 1 and len(nodes) == 1 and isinstance(source, sp.IndexedBase):
            source = self.whole(source)
            rank = source.rank
        if is_round and isinstance(source, Array) and rank > 1 and _is_one_colon(nodes):
            return Array(source.shape, source.entry, is_flattened=True)
        if isinstance(source, Array) and source.is_flattened:
            raise InputError("a flattened matrix takes no index. Keep its shape.")
        if len(written) > rank or (is_round and len(written) < rank):
            name = source.name or "this array"
            raise InputError(
                f"{name} takes {rank} {'index' if rank == 1 else 'indices'}, not {len(written)}."
            )

        is_matlab = is_round or self._arrays.dialect.is_latex
        indices: list[Index] = [
            self._index(source, written.index(node), node, scope, is_matlab) if node in written else None
            for node in nodes
        ]
        indices += [whole_axis(self._extent(source, number)) for number in range(len(written), rank)]
        read = source.at if isinstance(source, Array) else partial(sp.Indexed, source)
        result = select(self._arrays, read, indices, pairs=not is_matlab)
        if isinstance(result, Array) and result.rank == 1 and is_matlab and len(written) == rank:
            return self._oriented(result, source, indices, nodes)
        return result

    def _index(
        self, source: _Indexable, number: int, node: SyntaxNode, scope: Scope, is_matlab: bool
    ) -> Index:
        extent = partial(self._extent, source, number)
        if is_matlab and any(part.text == "end" for part in node.walk()) and self._has_extent(source):
            scope = {**scope, "end": extent()}
        if node.kind == "span":
            ends = self._ends(node, scope)
            if list(ends) == [None, None]:
                return whole_axis(extent())
            if is_matlab:
                return Slice(colon_range(self._arrays, ends))
            return python_slice(self._arrays, ends, extent)
        value = self._value(node, scope)
        if is_condition(entry_of(value)):
            raise InputError("a condition cannot be an index. Multiply by it, or use Piecewise.")
        if isinstance(value, Array) and value.is_flattened:
            raise InputError("a flattened matrix cannot be an index. Keep its shape.")
        counts_from_end = not is_matlab and node.kind == "signed" and self._symbols.allows_negative_indices
        if counts_from_end and isinstance(value, sp.Integer) and value < 0 and source.shape is not None:
            self._arrays.has_used_base = True
            return extent() + value + self._arrays.base
        if isinstance(source, Array):
            self._check_range(source, number, value)
        return value

    def _check_range(self, source: Array, number: int, index: Value) -> None:
        """The model checks reads of named arrays, but x[1:3][2] would be one of x."""
        self._arrays.has_used_base = True
        if not isinstance(index, Array):
            position = index - self._arrays.base
            if position.is_negative or (position - source.shape[number]).is_nonnegative:
                raise InputError(
                    f"the index {index} is out of range: {self._arrays.describe(source, 'this')}."
                )

    def _has_extent(self, source: _Indexable) -> bool:
        return source.shape is not None or source == self._symbols.vector

    def _oriented(
        self, result: Array, source: _Indexable, indices: Sequence[Index], nodes: Sequence[SyntaxNode]
    ) -> Array:
        """In MATLAB, A(i, :) is a row, A(:, j) and x(:) are columns, and a part of a row is a row."""
        if len(indices) == 2:
            is_row = isinstance(indices[1], (Array, Slice)) and self._arrays.dialect.tells_rows_from_columns
            return replace(result, is_row=is_row, is_oriented=True)
        if _is_one_colon(nodes):
            return replace(result, is_oriented=True)
        if isinstance(source, Array):
            return replace(result, is_row=source.is_row, is_oriented=source.is_oriented)
        return result


def _is_one_colon(nodes: Sequence[SyntaxNode]) -> bool:
    return len(nodes) == 1 and nodes[0].kind == "span" and len(nodes[0].parts) == 1
