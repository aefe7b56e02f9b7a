"""Where indices start, and how long an undeclared vector is, as far as the formula tells."""

from collections.abc import Sequence

import sympy as sp

from symcg.errors import InputError
from symcg.formulas.names.roles import Roles
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.tokens import Token

_SIZE = sp.Symbol("n", integer=True)
_Bounds = dict[sp.Basic, tuple[sp.Expr, sp.Expr]]


def base_of_spelling(source: Source, tokens: Sequence[Token], roles: Roles, vector: str | None) -> int | None:
    """Round brackets are MATLAB's, and count from 1. The variable's spelling speaks for the data too."""
    reads = roles.arrays.get(vector or "") or [read for reads in roles.arrays.values() for read in reads]
    in_round_brackets = [read for read in reads if read.kind == "call"]
    if in_round_brackets and len(in_round_brackets) < len(reads) and vector in roles.arrays:
        raise source.error(
            in_round_brackets[0].start,
            f"{vector}(1) counts from 1, but {vector}[0] from 0. Use one kind of bracket.",
        )
    if reads:
        return 1 if len(in_round_brackets) == len(reads) else None
    has_range = any(token.kind == "COLON" for token in tokens) and tokens[0].kind != "LAMBDA"
    return 1 if (vector or roles.columns()) and (source.is_matlab or has_range) else None


def counts_from_one_in_print(tokens: Sequence[Token], objective: sp.Expr) -> bool:
    """Maple and print count from 1, unless the formula itself starts at 0."""
    if not any(token.kind in ("DEFINE", "ARROW", "DOTS", "BELOW", "BIG") for token in tokens):
        return False
    spans = [span for each in objective.atoms(sp.Sum, sp.Product) for span in each.limits]
    indices = [index for read in objective.atoms(sp.Indexed) for index in read.indices]
    if not indices or any(span[1] == 0 for span in spans) or any(index.has(sp.Mod) for index in indices):
        return False
    firsts = {span[0]: span[1] for span in spans}
    return all(index.xreplace(firsts) != 0 for index in indices if index.is_polynomial())


def with_shape(vector: sp.IndexedBase, objective: sp.Expr, base: int) -> sp.IndexedBase:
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
    pending: list[tuple[sp.Basic, _Bounds]] = [(objective, {})]
    while pending:
        node, bounds = pending.pop()
        if isinstance(node, (sp.Sum, sp.Product)):
            bounds = bounds | {index: (lower, upper) for index, lower, upper in node.limits}
        if isinstance(node, sp.Indexed):
            highest += [_upper_bound(index, bounds) for index in node.indices if index in indices]
        pending += [(part, bounds) for part in node.args]
    return int(max(highest)) if all(value.is_Integer for value in highest) else None


def _upper_bound(index: sp.Expr, bounds: _Bounds) -> sp.Expr:
    """Put each sum's index at the end of its range that makes `index` larger, innermost sum first."""
    for symbol, (lower, upper) in reversed(bounds.items()):
        if symbol in index.free_symbols:
            rate = index.coeff(symbol)
            if (index - rate * symbol).has(symbol) or not rate.is_number:
                break  # not linear, so its highest value need not be at an end
            index = index.xreplace({symbol: upper if rate > 0 else lower})
    return index
