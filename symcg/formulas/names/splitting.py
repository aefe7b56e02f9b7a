"""Names that print runs together: x1x2 is x1 x2, and x_i is x_{i}."""

import re
from collections.abc import Collection, Iterator, Sequence

from symcg.formulas.parsing.tokens import Token
from symcg.formulas.vocabulary import CALLABLE, CONSTANTS

_LETTER = re.compile(r"[^\W\d_]\d*")


def letters(name: str) -> list[str]:
    """The name as letters, each with the digits after it. Nothing, if it has an underscore."""
    return [] if "_" in name else _LETTER.findall(name)


def split_names(
    tokens: Sequence[Token], whole: Collection[str], factors: Collection[str], indices: Collection[str]
) -> list[Token]:
    """Names in `whole` stay. One that is made of `factors` is their product."""
    names = {token.text for token in tokens if token.kind == "NAME"} - {*whole, *CALLABLE, *CONSTANTS}
    stems = {stem for name in names for stem, _, index in [name.rpartition("_")] if stem and index in indices}

    def split(token: Token) -> Iterator[Token]:
        stem, _, index = token.text.rpartition("_")
        pieces, start = letters(token.text), token.start
        numbered = all(piece[0] == token.text[0] and piece[1:] for piece in pieces)
        if stem in stems and (index in indices or index == "n" or index.isdigit()):
            yield Token("NAME", stem, start)
            yield Token("BELOW", "_{", start)
            yield Token("NUMBER" if index.isdigit() else "NAME", index, start + len(stem) + 1)
            yield Token("CLOSE", "}", start)
        elif pieces and (numbered or all(piece in factors for piece in pieces)):
            for piece in pieces:
                yield Token("NAME", piece, start)
                start += len(piece)
        else:
            yield token

    return [piece for token in tokens for piece in (split(token) if token.text in names else [token])]
