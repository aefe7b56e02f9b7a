"""Definitions, headings and the ranges of sums: one form for what each language writes in its own way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from symcg.formulas.parsing.source import Source
from symcg.formulas.parsing.tree import SyntaxNode
from symcg.formulas.vocabulary import KEYWORDS, LENGTHS, SUMS


class Range(NamedTuple):
    """An index between its `bounds`, or names that run through the rows of an `array`."""

    names: Sequence[str]
    bounds: Sequence[SyntaxNode] = ()
    array: SyntaxNode | None = None


@dataclass(frozen=True)
class Statement:
    """`name(arguments) = body`. A bare formula has no name, and a plain definition no arguments."""

    name: str | None
    arguments: tuple[str, ...] | None
    body: SyntaxNode
    start: int


def read_statements(source: Source, nodes: Sequence[SyntaxNode]) -> list[Statement]:
    """The definitions in order, and last the objective."""
    if nodes[0].kind != "heading":
        return _without_length([_statement(source, node) for node in nodes], "x")
    # MATLAB's `function y = f(x)`: the objective is what y holds at the end.
    _, result, call = nodes[0].parts
    body = [_statement(source, node) for node in nodes[1:]]
    if call.kind != "call" or not body or body[-1].name != result.text:
        raise source.error(result.start, f"the function must end with {result.text} = formula.")
    arguments = _names(source, call.arguments)
    objective = Statement(result.text, arguments, body[-1].body, body[-1].start)
    return _without_length([*body[:-1], objective], arguments[0])


def _without_length(statements: list[Statement], vector: str) -> list[Statement]:
    """n = length(x) says only what n means anyway."""

    def is_length(statement: Statement) -> bool:
        body = statement.body
        defines_n = statement.name == "n" and statement.arguments is None
        if not defines_n or body.kind != "call" or body.text not in LENGTHS:
            return False
        return [(each.kind, each.text) for each in body.arguments] == [("name", vector)]

    return [statement for statement in statements[:-1] if not is_length(statement)] + statements[-1:]


def _statement(source: Source, node: SyntaxNode) -> Statement:
    name, arguments, body = None, None, node
    if node.kind == "definition":
        head, body = node.parts
        if head.kind not in ("name", "call"):
            raise source.error(head.start, "only a name or name(arguments) can be defined. Give one formula.")
        name = head.text
        arguments = _names(source, head.arguments) if head.kind == "call" else None
    body = _without_minimize(source, body)
    is_anonymous_function = body.kind in ("function", "arrow")
    if body.kind == "heading" or (is_anonymous_function and arguments is not None):
        raise source.error(body.start, "a function cannot be defined inside another. Define it beforehand.")
    if is_anonymous_function:
        return Statement(name, _names(source, _formal_arguments(body)), body.parts[-1], node.start)
    if body.kind == "call" and body.text == "unapply" and body.arguments[1:]:
        return Statement(name, _names(source, body.arguments[1:]), body.arguments[0], node.start)
    return Statement(name, arguments, body, node.start)


def _without_minimize(source: Source, body: SyntaxNode) -> SyntaxNode:
    if body.kind != "call" or body.text.lower() not in ("minimize", "minimise"):
        return body
    if body.arguments[1:]:
        raise source.error(body.arguments[1].start, "constraints and options are not read. Remove them.")
    return body.arguments[0]


def _formal_arguments(function: SyntaxNode) -> Sequence[SyntaxNode]:
    """The x and y of @(x, y), lambda x, y:, (x, y) -> or x ->."""
    if function.kind == "function":
        return next(part for part in function.parts if part.kind == "names").parts
    left = function.parts[0]
    return left.arguments if left.kind == "group" else [left]


def _names(source: Source, nodes: Sequence[SyntaxNode]) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for node in nodes:
        if node.kind.lower() != "name" or node.text in names:
            raise source.error(node.start, "a function's arguments must be distinct names, as in f(x, y).")
        names[node.text] = None
    return tuple(names)


def ranges_of(node: SyntaxNode) -> list[Range]:
    """The index and the bounds of each range of a sum or product, in any spelling. Innermost first."""
    if node.kind == "big_operator":
        return [Range([node.parts[1].text], (node.parts[2], node.parts[4]))]
    if node.kind != "call" or node.text not in SUMS:
        return []
    first, *rest = node.arguments
    if first.kind == "generator" and not rest:
        return [_range_of_loop(loop) for loop in reversed(first.parts[1:])]
    if len(rest) == 3 and rest[0].kind == "name":
        return [Range([rest[0].text], rest[1:])]
    spans = [_index_and_bounds(part) for part in rest]
    if all(len(span) == 3 and span[0].kind == "name" for span in spans):
        return [Range([span[0].text], span[1:]) for span in spans]
    return []


def _index_and_bounds(argument: SyntaxNode) -> Sequence[SyntaxNode]:
    """The parts of Maple's i = 1..n or of SymPy's (i, 1, n)."""
    if argument.kind == "limit":
        return argument.parts
    return argument.arguments if argument.kind == "group" else ()


def _range_of_loop(loop: SyntaxNode) -> Range:
    *_, targets, values = loop.parts
    names = [name.text for name in targets.parts]
    if values.kind == "call" and values.text == "range":
        return Range(names, values.arguments)
    return Range(names, array=values)


def keyword_of(argument: SyntaxNode) -> str | None:
    """The axis of axis=0."""
    is_keyword = argument.kind == "equation" and argument.parts[0].kind == "name"
    return argument.parts[0].text if is_keyword and argument.parts[0].text in KEYWORDS else None


def subscripted(node: SyntaxNode) -> tuple[SyntaxNode, list[SyntaxNode]]:
    """What has the indices, and all of them: A[i][j] gives A, and i and j."""
    indices: list[SyntaxNode] = []
    while node.kind == "subscript":
        indices[:0] = node.arguments
        node = node.parts[0]
    return node, indices


def listed(node: SyntaxNode) -> Sequence[SyntaxNode]:
    """The entries of [a, b] or (a, b). Any other node is its own only entry."""
    return node.arguments if node.kind == "group" and len(node.arguments) > 1 else [node]
