"""Read formulas and claims into trees."""

import re
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from symcg.algebra.expression import Expression, apply
from symcg.errors import InputError
from symcg.text.characters import shorten, tidy_with_origins
from symcg.text.options import spell_out

MAX_LENGTH = 5000
FUNCTIONS = ("dot", "norm", "abs", "sign", "sqrt", "max", "min", "where")
_SPELLINGS = {"**": "^", "=": "==", "~=": "!="}
_NEXT_DEFINITION = re.compile(r"(?<=[\w)|‖∥⟩.])([^\S\n]*)\n(?=\s*\w+\s*:?=(?!=))")


class NotationError(Exception):
    """A fault at a position in the text. Whoever holds the text turns it into an InputError."""

    def __init__(self, position: int | None, message: str) -> None:
        super().__init__(message)
        self.position = position

    def within(self, text: str) -> InputError:
        if self.position is None or self.position > len(text):
            return InputError(str(self))
        lines = text[: self.position].split("\n")
        place = f"column {len(lines[-1]) + 1}"
        place = f"line {len(lines)}, {place}" if "\n" in text else place
        before, after = lines[-1][-50:], text[self.position :].split("\n")[0][:30]
        return InputError(f"At {place}: {self}\n  {before}{after}\n  {' ' * len(before)}^")


@lru_cache(maxsize=1024)
def parse_definitions(text: str) -> tuple[tuple[Expression, Expression], ...]:
    """Each name and its formula in "beta = ...; d = ..."."""
    return tuple(_parse(text, "definitions"))


@lru_cache(maxsize=1024)
def parse_list(text: str) -> tuple[Expression, ...]:
    """Expressions that are separated by commas or semicolons."""
    return tuple(_parse(text, "conditions"))


def parse(text: str) -> Expression:
    first, *others = parse_list(text)
    if others:
        raise NotationError(
            others[0].position, "one expression is needed here. Write decimals as 0.5."
        ).within(text)
    return first


@cache
def _parser() -> Any:
    from symcg.text.grammar import lalr_parser

    grammar = Path(__file__).with_name("notation.lark").read_text(encoding="utf-8")
    return lalr_parser(grammar, start=["definitions", "conditions"])


def _parse(text: str, start: str) -> Any:
    import lark

    if len(text) > MAX_LENGTH:
        raise InputError(f"The formula has {len(text)} characters. Keep it within {MAX_LENGTH}.")
    plain, origins = tidy_with_origins(text)
    # Both edits keep the length, so that positions stay true.
    plain = re.sub("#.*", lambda comment: " " * len(comment[0]), plain)
    if start == "definitions":
        plain = _NEXT_DEFINITION.sub(r"\1;", plain)
    try:
        built: dict[int, Any] = {}
        tree = _parser().parse(plain, start=start)
        for branch in tree.iter_subtrees():
            parts = [built.get(id(child), child) for child in branch.children]
            built[id(branch)] = _build(str(branch.data), parts, origins)
        return built[id(tree)]
    except lark.UnexpectedInput as error:
        position, message = _explain(error, plain)
        raise NotationError(origins[position], message).within(text) from None
    except NotationError as error:
        raise error.within(text) from None


def _build(rule: str, parts: list[Any], origins: list[int]) -> Any:
    def at(token: Any) -> int:
        return origins[token.start_pos]

    first = parts[0]
    match rule:
        case "number":
            return Expression("number", number=_number(str(first), at(first)), position=at(first))
        case "name":
            return Expression("name", name=spell_out(str(first)), position=at(first))
        case "definition":
            return _build("name", [first], origins), parts[1]
        case "comparison":
            return first
        case "binary":
            return apply(_SPELLINGS.get(parts[1], str(parts[1])), first, parts[2], position=at(parts[1]))
        case "unary" if first == "+":
            return parts[1]
        case "unary":
            return apply("neg" if first == "-" else "not", parts[1], position=at(first))
        case "chain":
            links = [_build("binary", parts[k : k + 3], origins) for k in range(0, len(parts) - 1, 2)]
            return links[0] if len(links) == 1 else apply("chain", *links, position=links[0].position)
        case "call":
            # The brackets keep a function called "name" or "neg" apart from the operations so called.
            op = first.lower() if first.lower() in FUNCTIONS else f"{first}()"
            return apply(op, *parts[1:], position=at(first))
        case "norm" | "abs" | "dot":
            return apply(rule, *(part for part in parts if isinstance(part, Expression)), position=at(first))
    return parts


def _number(text: str, position: int) -> Fraction:
    digits, _, exponent = text.lower().partition("e")
    if len(digits) <= 400 and len(exponent) <= 4:
        value = Fraction(text)
        if value == 0 or Fraction(1, 10**300) <= value <= 10**300:
            return value
    raise NotationError(position, f"{shorten(text, 20)} is too long or extreme. Keep within 1e-300 to 1e300.")


def _explain(error: Any, text: str) -> tuple[int, str]:
    token = getattr(error, "token", None)
    expected = set(getattr(error, "expected", ()))
    if token is None:
        character = text[error.pos_in_stream]
        cure = {
            "'": "Write an inner product as dot(a, b).",
            "{": "Write g, g_prev and d_prev without subscripts, and group with ( ).",
            "[": "Write g, g_prev and d_prev without subscripts, and group with ( ).",
            "&": "Write and.",
        }.get(character, "Use numbers, names, + - * / ^, and functions such as dot(a, b).")
        return error.pos_in_stream, f"{character!r} is not part of the notation. {cure}"
    if token.type == "$END":
        unclosed = text.count("(") > text.count(")")
        return len(text.rstrip()), "a bracket is left open. Add )." if unclosed else (
            "the formula ends too early. Complete it, as in beta = dot(g, y)/dot(d_prev, y)."
        )
    if not expected & {"NUMBER", "PLUS", "RPAR"}:
        cure = "Write name = formula, as in beta = dot(g, y)/dot(d_prev, y)."
    elif token.type in ("NAME", "NUMBER", "LPAR"):
        cure = "Put an operator such as * before it, dot(a, b) for an inner product, or ; between formulas."
    elif token.type == "COMMA":
        cure = "Separate formulas with ; and write decimals with a point."
    elif "NAME" in expected:
        cure = "A number, a name or a bracket belongs here."
    else:
        cure = "Check that brackets and bars are in pairs."
    return token.start_pos, f"{shorten(str(token), 20)!r} is not expected. {cure}"
