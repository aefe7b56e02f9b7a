"""The two sides of a model's equation."""

from collections.abc import Collection

from symcg.errors import InputError
from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.tokens import CLOSERS, OPENERS, Token
from symcg.formulas.vocabulary import CALLABLE


def split_sides(source: Source, tokens: list[Token], columns: Collection[str]) -> list[Token]:
    """The tokens with the last statement's = made the end of a statement. R writes ~ for it."""
    start, depth = 0, 0
    signs: list[int] = []
    for place, token in enumerate(tokens):
        depth += (token.kind in OPENERS) - (token.kind in CLOSERS)
        if token.kind == "END":
            start, signs = place + 1, []
        elif depth == 0 and (token.kind in ("EQUALS", "DEFINE") or token.text in ("~", "==")):
            signs.append(place)
    if not signs or signs[0] == start:
        raise InputError("The model has no left side. Write it as an equation, such as y = a*exp(-t/tau).")
    sign = signs[0]
    left = tokens[start:sign]
    is_call = (
        len(left) > 3 and left[1].kind == "CALL" and all(t.kind in ("NAME", "COMMA") for t in left[2:-1])
    )
    if is_call and left[0].text not in CALLABLE:  # y(t) is y
        if left[0].text not in columns:
            raise source.error(
                left[0].start, f"{left[0].text} is no column. Put the measured one on the left."
            )
        left = left[:1]
    return [*tokens[:start], *left, tokens[sign]._replace(kind="END"), *tokens[sign + 1 :]]
