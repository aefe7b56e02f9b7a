"""Names that print runs together: x1x2 is x1 x2, x_i is x_{i}, and 2j is one number."""

import re
from collections.abc import Collection, Iterator, Sequence
from itertools import pairwise

from symcg.formulas.parsing.tokens import Token
from symcg.formulas.vocabulary import CALLABLE, CONSTANTS, KEYWORDS, UNRESERVED

_LETTER = re.compile(r"[^\W\d_]\d*")


def letters(name: str) -> list[str]:
    """The name as letters, each with the digits after it. Nothing, if it has an underscore."""
    return [] if "_" in name else _LETTER.findall(name)


def split_names(
    tokens: Sequence[Token], whole: Collection[str], factors: Collection[str], indices: Collection[str]
) -> list[Token]:
    """Names in `whole` stay. One that is made of `factors` is their product."""
    reserved = {*(CALLABLE - UNRESERVED), *CONSTANTS, *KEYWORDS}
    names = {token.text for token in tokens if token.kind == "NAME"} - {*whole, *reserved}
    stems = {stem for name in names for stem, _, index in [name.rpartition("_")] if stem and index in indices}

    alone = {token.text for token in tokens}
    # In xᵀAx, the x before the transpose shows that Ax is two names.
    after_transpose = {
        c for a, b, c in zip(tokens, tokens[1:], tokens[2:], strict=False) if a.text + b.text == "^T"
    }

    def split(token: Token) -> Iterator[Token]:
        stem, _, index = token.text.rpartition("_")
        pieces, start = letters(token.text), token.start
        numbered = all(piece[0] == token.text[0] and piece[1:] for piece in pieces)
        is_product = all(piece in factors for piece in pieces)
        is_product |= token in after_transpose and len(pieces) == 2 and pieces[1] in alone
        if stem in stems and (index in indices or index == "n" or index.isdigit()):
            yield Token("NAME", stem, start)
            yield Token("BELOW", "_{", start)
            yield Token("NUMBER" if index.isdigit() else "NAME", index, start + len(stem) + 1)
            yield Token("CLOSE", "}", start)
        elif pieces and (numbered or is_product):
            for piece in pieces:
                yield Token("NAME", piece, start)
                start += len(piece)
        else:
            yield token

    return [piece for token in tokens for piece in (split(token) if token.text in names else [token])]


def join_imaginary_numbers(tokens: Sequence[Token], known: Collection[str]) -> list[Token]:
    """2j is imaginary unless j is `known` or also stands alone. 1j always is: nobody writes it for j."""
    units = {
        place
        for place, (number, unit) in enumerate(pairwise(tokens), 1)
        if number.kind == "NUMBER" and unit.text in ("i", "j", "J") and number.end == unit.start
    }
    in_use = {*known, *(token.text for place, token in enumerate(tokens) if place not in units)}
    joined: list[Token] = []
    for place, token in enumerate(tokens):
        if place in units and (token.text not in in_use or joined[-1].text in ("1", "1.", "1.0")):
            joined[-1] = joined[-1]._replace(text=joined[-1].text + token.text)
        else:
            joined.append(token)
    return joined
