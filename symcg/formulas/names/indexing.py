"""Where indices start, and how long an undeclared vector is, as far as the formula tells."""

import warnings
from collections.abc import Iterator, Sequence

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.expressions import free_symbols, subexpressions
from symcg.formulas.names.roles import Roles
from symcg.formulas.names.unknowns import Unknowns
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.tokens import Token

_SIZE = sp.Symbol("n", integer=True)
_Bounds = dict[sp.Basic, tuple[sp.Expr, sp.Expr]]


def base_of_spelling(source: Source, tokens: Sequence[Token], roles: Roles, unknowns: Unknowns) -> int | None:
    """Round brackets are MATLAB's, and count from 1. Without shapes, the unknowns speak for the data too."""
    of_all = [read for reads in roles.arrays.values() for read in reads] + roles.other_reads
    deciding = of_all if roles.has_matrices else [read for x in unknowns.indexed for read in roles.arrays[x]]
    in_round_brackets = [read for read in deciding if read.kind == "call"]
    if 0 < len(in_round_brackets) < len(deciding):
        name = in_round_brackets[0].text
        raise source.error(
            in_round_brackets[0].start,
            f"{name}(1) counts from 1, but {name}[0] from 0. Use one kind of bracket.",
        )
    if reads := deciding or of_all:
        return 1 if all(read.kind == "call" for read in reads) else None
    has_range = any(token.kind == "COLON" for token in tokens) and tokens[0].kind != "LAMBDA"
    has_arrays = unknowns.vector or unknowns.columns or roles.has_shapes
    return 1 if has_arrays and (source.is_matlab or has_range) else None


def is_in_print(source: Source, tokens: Sequence[Token]) -> bool:
    """Maple, LaTeX and print count from 1, unless the formula itself starts at 0."""
    return source.is_latex or any(
        token.kind in ("DEFINE", "ARROW", "DOTS", "BELOW", "BIG") for token in tokens
    )


def may_count_from_one(expression: sp.Basic) -> bool:
    spans = _spans(expression)
    indices = [index for read, _ in _reads(expression) for index in read.indices]
    if not indices or any(span[1] == 0 for span in spans) or any(index.has(sp.Mod) for index in indices):
        return False
    firsts = {span[0]: span[1] for span in spans}
    return all(index.xreplace(firsts) != 0 for index in indices if index.is_polynomial())


def reads_entry_n(expression: sp.Basic) -> bool:
    """Whether some index reaches the length of its axis, which is one too far if the first is 0."""
    return any(
        _upper_bound(index, bounds) == extent
        for read, bounds in _reads(expression)
        for index, extent in zip(read.indices, read.base.shape or (), strict=False)
    )


def with_shape(
    array: sp.IndexedBase, expression: sp.Basic, base: int, *, is_alone: bool, prefers_n: bool
) -> sp.IndexedBase:
    """The array with a shape, where sums of fixed length or the sizes in their bounds tell it.

    The model finds the length of a vector that `is_alone` among the unknowns, if that is left open here.
    """
    reads = [(read, bounds) for read, bounds in _reads(expression) if read.base == array]
    if len({read.rank for read, _ in reads}) > 1:
        raise InputError(
            f"{array} is used with different numbers of indices. Give it the same number throughout."
        )
    if array.shape is not None or not reads or (is_alone and not _spans(expression)):
        return array
    rank = reads[0][0].rank
    shape = []
    for number in range(rank):
        indices = [(read.indices[number], bounds) for read, bounds in reads]
        sizes = {size for index, bounds in indices for size in _sizes_behind(index, bounds)}
        highest = [_upper_bound(index, bounds) for index, bounds in indices]
        if not sizes and all(value.is_Integer for value in highest):
            shape.append(max(max(highest) + 1 - base, 1))
        elif len(sizes) == 1 and (rank > 1 or not prefers_n) and all(size.is_Symbol for size in sizes):
            shape.append(sizes.pop())
        elif rank == 1 and is_alone and _SIZE in free_symbols(expression):
            shape.append(_SIZE)
        elif is_alone and rank == 1:
            return array
        else:
            example = "n" if rank == 1 else "m,n"
            raise InputError(
                f"The formula does not fix the shape of {array}. Declare it, as in {array}[{example}]."
            )
    return sp.IndexedBase(array.label, shape=tuple(shape))


def warn_of_unused_first_entry(array: sp.IndexedBase, expression: sp.Basic) -> None:
    """Whoever writes only x[1] and x[2] may think that there are two variables."""
    reads = [(read, bounds) for read, bounds in _reads(expression) if read.base == array]
    if not reads or any(read.rank > 1 for read, _ in reads):
        return
    lowest = [-_upper_bound(-read.indices[0], bounds) for read, bounds in reads]
    highest = [_upper_bound(read.indices[0], bounds) for read, bounds in reads]
    if all(value.is_Integer for value in lowest + highest) and min(lowest) > 0:
        warnings.warn(
            f"{array}[0] is unused: square brackets count from 0, so {array} has {max(highest) + 1} entries. "
            f"To count from 1, write {array}(1), {array}(2), ...",
            stacklevel=2,
        )


def _spans(expression: sp.Basic) -> list[sp.Tuple]:
    sums = [node for node in subexpressions(expression) if isinstance(node, (sp.Sum, sp.Product))]
    return [span for each in sums for span in each.limits]


def _reads(expression: sp.Basic) -> Iterator[tuple[sp.Indexed, _Bounds]]:
    """Each read of an array, with the bounds of the sums around it, outermost first."""
    pending: list[tuple[sp.Basic, _Bounds]] = [(expression, {})]
    while pending:
        node, bounds = pending.pop()
        if isinstance(node, (sp.Sum, sp.Product)):
            bounds = bounds | {index: (lower, upper) for index, lower, upper in reversed(node.limits)}
        if isinstance(node, sp.Indexed):
            yield node, bounds
        if not isinstance(node, sp.IndexedBase):
            pending += [(part, bounds) for part in node.args]


def _sizes_behind(index: sp.Expr, bounds: _Bounds) -> frozenset[sp.Basic]:
    """The sizes and the data in an index, and in the bounds of the sums that it runs with."""
    symbols = free_symbols(index)
    for symbol, ends in reversed(bounds.items()):
        if symbol in symbols:
            symbols = (symbols - {symbol}).union(*map(free_symbols, ends))
    return symbols


def _upper_bound(index: sp.Expr, bounds: _Bounds) -> sp.Expr:
    """Put each sum's index at the end of its range that makes `index` larger, innermost sum first."""
    for symbol, (lower, upper) in reversed(bounds.items()):
        if index.has(symbol):
            rate = index.coeff(symbol)
            if (index - rate * symbol).has(symbol) or not rate.is_number:
                break  # not linear, so its highest value need not be at an end
            index = index.xreplace({symbol: upper if rate > 0 else lower})
    return index
