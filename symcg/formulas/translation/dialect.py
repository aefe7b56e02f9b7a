"""The language that a formula is in, as far as it shows. MATLAB and NumPy read the same signs differently."""

from collections.abc import Sequence
from dataclasses import dataclass

from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.statements import keyword_of
from symcg.formulas.parsing.tree import SyntaxNode
from symcg.formulas.vocabulary import NEW_AXIS

_LINEAR_ALGEBRA = ("trace", "Trace", "tr", "Tr", "det", "logdet", "inv")


@dataclass(frozen=True)
class Dialect:
    is_matlab: bool
    is_numpy: bool
    is_latex: bool
    names_numpy: bool  # np. stands before a function
    uses_at: bool  # then * multiplies entry by entry
    has_linear_algebra: bool
    tells_rows_from_columns: bool  # with undeclared vectors alone, x' + x is just 2x


def dialect_of(source: Source, nodes: Sequence[SyntaxNode], has_shapes: bool) -> Dialect:
    uses_at = any(node.kind == "TIMES" and node.text == "@" for node in nodes)
    looks_like_numpy = source.names_numpy or any(map(_is_sign_of_numpy, nodes))
    has_prime = any(node.kind == "TRANSPOSE" and node.text != ".T" for node in nodes)
    return Dialect(
        is_matlab=source.is_matlab,
        is_numpy=uses_at or (looks_like_numpy and not (source.is_matlab or source.is_latex or has_prime)),
        is_latex=source.is_latex,
        names_numpy=source.names_numpy,
        uses_at=uses_at,
        has_linear_algebra=any(node.kind == "call" and node.text in _LINEAR_ALGEBRA for node in nodes),
        tells_rows_from_columns=has_shapes or source.is_latex,
    )


def _is_sign_of_numpy(node: SyntaxNode) -> bool:
    if node.kind == "subscript":
        return any(index.kind == "span" or index.text in NEW_AXIS for index in node.arguments)
    return node.kind == "METHOD" or keyword_of(node) is not None
