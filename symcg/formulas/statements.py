"""Definitions, headings and the ranges of sums: one form for what each language writes in its own way."""

from collections.abc import Sequence
from dataclasses import dataclass

from symcg.formulas.functions import LENGTHS, SUMS
from symcg.formulas.syntax import Node
from symcg.formulas.tokens import Source

Range = tuple[Node, Sequence[Node]]  # an index and its bounds


@dataclass(frozen=True)
class Statement:
    """`name(arguments) = body`. A bare formula has no name, and a plain definition no arguments."""

    name: str | None
    arguments: tuple[str, ...] | None
    body: Node
    start: int


def read_statements(source: Source, nodes: Sequence[Node]) -> list[Statement]:
    """The definitions in order, and last the objective."""
    if nodes[0].kind != "heading":
        return _without_length([_statement(source, node) for node in nodes], ("x",))
    # MATLAB's `function y = f(x)`: the objective is what y holds at the end.
    _, result, call = nodes[0].parts
    body = [_statement(source, node) for node in nodes[1:]]
    if call.kind != "call" or not body or body[-1].name != result.text:
        raise source.error(result.start, f"the function must end with {result.text} = formula.")
    arguments = _names(source, call.arguments)
    objective = Statement(result.text, arguments, body[-1].body, body[-1].start)
    return _without_length([*body[:-1], objective], arguments[:1])


def _without_length(statements: list[Statement], vector: tuple[str, ...]) -> list[Statement]:
    """n = length(x) says only what n means anyway."""

    def is_length(statement: Statement) -> bool:
        body = statement.body
        if (statement.name, statement.arguments, body.kind) != (
            "n",
            None,
            "call",
        ) or body.text not in LENGTHS:
            return False
        return [(each.kind, each.text) for each in body.arguments] == [("name", name) for name in vector]

    return [statement for statement in statements[:-1] if not is_length(statement)] + statements[-1:]


def _statement(source: Source, node: Node) -> Statement:
    name, arguments, body = None, None, node
    if node.kind == "definition":
        head, body = node.parts
        if head.kind not in ("name", "call"):
            raise source.error(head.start, "only a name or name(arguments) can be defined. Give one formula.")
        name, arguments = head.text, _names(source, head.arguments) if head.kind == "call" else None
    if body.kind == "call" and body.text.lower() in ("minimize", "minimise"):
        if body.arguments[1:]:
            raise source.error(body.arguments[1].start, "constraints and options are not read. Remove them.")
        body = body.arguments[0]
    if body.kind == "call" and body.text == "unapply" and body.arguments[1:]:
        return Statement(name, _names(source, body.arguments[1:]), body.arguments[0], node.start)
    if body.kind == "heading" or (body.kind in ("function", "arrow") and arguments is not None):
        raise source.error(body.start, "a function cannot be defined inside another. Define it beforehand.")
    if body.kind == "function":
        arguments = _names(source, next(part for part in body.parts if part.kind == "names").parts)
    elif body.kind == "arrow":
        arguments = _names(
            source, body.parts[0].arguments if body.parts[0].kind == "group" else body.parts[:1]
        )
    return Statement(
        name, arguments, body.parts[-1] if body.kind in ("function", "arrow") else body, node.start
    )


def _names(source: Source, nodes: Sequence[Node]) -> tuple[str, ...]:
    names: dict[str, None] = {}
    for node in nodes:
        if node.kind.lower() != "name" or node.text in names:
            raise source.error(node.start, "a function's arguments must be distinct names, as in f(x, y).")
        names[node.text] = None
    return tuple(names)


def ranges_of(node: Node) -> list[Range]:
    """The index and the bounds of each range of a sum or product, in any spelling. Innermost first."""
    if node.kind == "big":
        return [(node.parts[1], (node.parts[2], node.parts[4]))]
    if node.kind != "call" or node.text not in SUMS:
        return []
    first, *rest = node.arguments
    if first.kind == "generator" and not rest:
        loop = first.parts[2]
        return [(first.parts[1], loop.arguments if loop.kind == "call" and loop.text == "range" else ())]
    if len(rest) == 3 and rest[0].kind == "name":
        return [(rest[0], rest[1:])]
    spans = [
        part.parts if part.kind == "limit" else part.arguments if part.kind == "group" else ()
        for part in rest
    ]
    if all(len(span) == 3 and span[0].kind == "name" for span in spans):
        return [(span[0], span[1:]) for span in spans]
    return []
