"""Factors that stand side by side with no operator, and the cases in which that is not clearly a product."""

import re
from dataclasses import replace

from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.tree import LocatedError, SyntaxNode
from symcg.formulas.vocabulary import RAISED_BEFORE_BRACKET

_WORD = re.compile("[A-Za-z]{2,}")
_GREEK_NAME = re.compile(
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|phi|chi|psi|omega",
    re.IGNORECASE,
)


def factors_of(product: SyntaxNode, source: Source) -> list[tuple[str, SyntaxNode]]:
    """Each operand with the sign before it, which is empty where the two stand side by side."""
    factors: list[tuple[str, SyntaxNode]] = []
    sign = "*"
    for part in product.parts:
        if part.kind.isupper():
            sign = part.text
        elif not sign and (joined := _power_of_function(factors[-1][1], part)):
            factors[-1] = (factors[-1][0], joined)
        else:
            if not sign:
                _check_side_by_side(source, *factors[-1], part)
            factors.append((sign, part))
            sign = ""
    return factors


def _power_of_function(left: SyntaxNode, right: SyntaxNode) -> SyntaxNode | None:
    """sin^2(x), which the grammar sees as sin^2 beside (x), as sin(x)^2."""
    if left.kind != "power" or right.kind != "group":
        return None
    function, sign, exponent = left.parts
    if function.kind != "name" or function.text not in RAISED_BEFORE_BRACKET or not exponent.text.isdigit():
        return None
    return replace(left, parts=(SyntaxNode("call", left.start, function.text, right.parts), sign, exponent))


def _check_side_by_side(source: Source, sign: str, left: SyntaxNode, right: SyntaxNode) -> None:
    touches = not source.text[right.start - 1].isspace()
    for side in () if touches else (left, right):
        if side.kind == "name" and _WORD.fullmatch(side.text) and not _GREEK_NAME.fullmatch(side.text):
            raise LocatedError(
                side.start,
                f"the word {side.text} has no operator beside it. Write * if it is a factor, brackets if "
                "it is a function, or # before a comment.",
            )
    if source.text[right.start] in "0123456789.":
        raise LocatedError(right.start, "an operator is missing before this number. Write * or ^.")
    if not touches and right.kind == "group" and [each.kind for each in right.arguments] == ["number"]:
        raise LocatedError(right.start, "this may be an equation's number. Remove it, or write * before it.")
    if sign in ("/", "./", "//", "%"):
        raise LocatedError(right.start, "a/b c may mean (a/b)*c or a/(b*c). Add brackets, or write the *.")
    if touches and left.kind == "power" and left.parts[-1].kind != "group":
        base = left.parts[0]
        if base.text in ("e", "E") or (base.kind == "number" and base.text != "10"):
            raise LocatedError(right.start, "it is unclear where the exponent ends. Put it in brackets.")
