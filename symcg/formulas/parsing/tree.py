"""Tokens as a syntax tree, by the grammar in formula.lark."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import lark

from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.tokens import Token
from symcg.text import limits
from symcg.text.characters import shorten
from symcg.text.grammar import lalr_parser

_PUNCTUATION = {"CLOSE", "BAR_CLOSE", "COMMA", "END", "EQUALS", "DEFINE", "DOTS", "AND", "OR", "FOR", "IN"}
# One pair of brackets can hold a sum of signed products of powers.
_LEVELS_IN_A_BRACKET = 4


@dataclass(frozen=True, slots=True, eq=False)
class SyntaxNode:
    """`kind` names a rule of the grammar, or in capitals a terminal. Only terminals and atoms have `text`."""

    kind: str
    start: int
    text: str = ""
    parts: tuple["SyntaxNode", ...] = ()
    depth: int = 0

    def walk(self) -> Iterator["SyntaxNode"]:
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending.extend(reversed(node.parts))

    @property
    def arguments(self) -> tuple["SyntaxNode", ...]:
        """What stands in the brackets of a call, a subscript or a group."""
        return self.parts[-1].parts


class LocatedError(Exception):
    """A position and a message, on their way out past the nodes around the one at fault."""


class _Builder(lark.Transformer):
    def __default__(self, data: Any, children: list[Any], meta: Any) -> Any:
        kind = str(data)
        if kind.startswith("_"):  # a repetition, which lark splices into its rule
            return lark.Tree(kind, children)
        parts = tuple(
            child if isinstance(child, SyntaxNode) else SyntaxNode(child.type, child.start_pos, str(child))
            for child in children
        )
        if kind == "method":
            return _method_as_call(*parts)
        if kind == "subscript" and parts[0].kind == "bars":
            return _norm_as_call(*parts)
        if kind in ("name", "number", "string"):
            return SyntaxNode(kind, parts[0].start, parts[0].text)
        depth = max(part.depth for part in parts) + (kind != "arguments")
        return SyntaxNode(kind, parts[0].start, parts[0].text if kind == "call" else "", parts, depth)


def _call(name: str, start: int, bracket: SyntaxNode, arguments: Sequence[SyntaxNode]) -> SyntaxNode:
    depth = max(argument.depth for argument in arguments)
    listed = SyntaxNode("arguments", start, "", tuple(arguments), depth)
    return SyntaxNode("call", start, name, (SyntaxNode("NAME", start, name), bracket, listed), depth + 1)


def _method_as_call(
    owner: SyntaxNode, method: SyntaxNode, bracket: SyntaxNode, rest: SyntaxNode | None = None
) -> SyntaxNode:
    """A.sum(axis=0) is sum(A, axis=0), and A.shape[0] is shape(A, 0)."""
    marked = SyntaxNode("METHOD", bracket.start)
    return _call(method.text[1:], owner.start, marked, [owner, *(rest.parts if rest else ())])


def _norm_as_call(bars: SyntaxNode, bracket: SyntaxNode, subscript: SyntaxNode) -> SyntaxNode:
    """‖A‖_F is norm(A, 'fro'), and ||x||_1 is norm(x, 1)."""
    orders = [
        SyntaxNode("string", order.start, "'fro'") if order.text == "F" else order
        for order in subscript.parts
    ]
    return _call("norm", bars.start, bracket, [inside_bars(bars), *orders])


def is_norm(node: SyntaxNode) -> bool:
    """‖v‖, or ||v|| as a keyboard has it."""
    return node.kind == "bars" and (node.parts[0].text != "|" or node.parts[1].kind == "bars")


def inside_bars(node: SyntaxNode) -> SyntaxNode:
    bar, inner = node.parts
    return inner.parts[1] if bar.text == "|" and inner.kind == "bars" else inner


@cache
def _parser() -> lark.Lark:
    grammar = Path(__file__).with_name("formula.lark").read_text(encoding="utf-8")
    return lalr_parser(grammar, transformer=_Builder())


def parse(source: Source, tokens: Sequence[Token]) -> tuple[SyntaxNode, ...]:
    """The statements."""
    parser = _parser().parse_interactive()
    for place, token in enumerate([*tokens, Token("$END", "", tokens[-1].end)]):
        try:
            # lark leaves out of the tree each terminal whose name begins with an underscore.
            kind = f"_{token.kind}" if token.kind in _PUNCTUATION else token.kind
            tree: Any = parser.feed_token(lark.Token(kind, token.text, token.start))
        except lark.UnexpectedToken:
            raise source.error(token.start, _syntax_error(tokens, place)) from None
    if tree.depth > _LEVELS_IN_A_BRACKET * limits.NESTING + 4:
        raise source.too_deep(next(node for node in tree.walk() if node.depth == tree.depth - 1).start)
    return tree.parts


def _syntax_error(tokens: Sequence[Token], place: int) -> str:
    if place == len(tokens) or not tokens[place].text:
        return f"the formula stops short after {shorten(tokens[place - 1].text)}. Complete it."
    token = tokens[place]
    if token.kind == "COMMA":
        return "a comma is not expected here. Write decimals with a point, and one formula only."
    if token.kind in ("EQUALS", "DEFINE"):
        return f"{token.text} is not expected here. Write name = formula, or == to compare."
    if token.kind == "FOR":
        return "loops are not read. Write Sum(term, (i, 1, n))."
    after = f" after {shorten(tokens[place - 1].text)}" if place else ""
    return f"{shorten(token.text)} is not expected{after}. Look for a missing operand or a stray sign."
