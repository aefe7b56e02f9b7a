"""Truth values. Every comparison of indices is `form >= 0`, so that its threshold can be read off."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from math import gcd

from symcg.graph import integers
from symcg.graph.nodes import Node, Range, make

TRUE = make("true")
FALSE = make("false")
CONDITION_OPS = frozenset({"true", "false", "nonnegative", "compare", "and", "or", "not"})


@lru_cache(maxsize=8192)
def at_most(smaller: Node, larger: Node) -> Node:
    """`smaller <= larger` for index forms."""
    form = integers.minus(larger, smaller)
    constant, coefficients = integers.parts(integers.times(form, integers.denominator(form)))
    if not coefficients:
        return TRUE if constant >= 0 else FALSE
    if all(atom.op == "extent" for atom in coefficients):
        smallest = constant + sum(coefficients.values())  # the value where every extent is 1
        if smallest >= 0 and min(coefficients.values()) > 0:
            return TRUE
        if smallest < 0 and max(coefficients.values()) < 0:
            return FALSE
    common = gcd(*map(int, coefficients.values()))
    form = integers.combine(
        ((rate / common, atom) for atom, rate in coefficients.items()), constant // common
    )
    return make("nonnegative", (form,))


def below(smaller: Node, larger: Node) -> Node:
    return negate(at_most(larger, smaller))


def same(first: Node, second: Node) -> Node:
    return all_of([at_most(first, second), at_most(second, first)])


def runs(span: Range) -> Node:
    return at_most(span.lower, span.upper)


def inside(indices: Sequence[Node], shape: Sequence[Node]) -> Node:
    return all_of(
        test
        for entry, extent in zip(indices, shape, strict=True)
        for test in (at_most(integers.whole(0), entry), below(entry, extent))
    )


def compare(relation: str, left: Node, right: Node) -> Node:
    """`<`, `<=` or `==` between real values."""
    if left.op == right.op == "constant":
        a, b = left.data, right.data
        return TRUE if {"<": a < b, "<=": a <= b, "==": a == b}[relation] else FALSE
    return make("compare", (left, right), relation)


def negate(condition: Node) -> Node:
    match condition.op:
        case "true" | "false":
            return FALSE if condition is TRUE else TRUE
        case "not":
            return condition.args[0]
        case "nonnegative":
            return at_most(condition.args[0], integers.whole(-1))
        case "and" | "or":
            return (any_of if condition.op == "and" else all_of)(map(negate, condition.args))
    return make("not", (condition,))


def conjuncts(condition: Node) -> tuple[Node, ...]:
    return condition.args if condition.op == "and" else (condition,)


def _join(op: str, neutral: Node, decisive: Node, conditions: Iterable[Node]) -> Node:
    kept: dict[Node, None] = {}
    for condition in conditions:
        kept.update(dict.fromkeys(condition.args if condition.op == op else (condition,)))
    kept.pop(neutral, None)
    if decisive in kept or any(c.op in ("not", "nonnegative") and negate(c) in kept for c in kept):
        return decisive
    thresholds = [c for c in kept if c.op == "nonnegative"]
    for condition in thresholds:
        for rival in thresholds:
            slack = integers.gap(condition.args[0], rival.args[0])
            if slack and (slack > 0) == (op == "and"):
                kept.pop(condition, None)
    if len(kept) <= 1:
        return next(iter(kept), neutral)
    return make(op, tuple(kept))


def all_of(conditions: Iterable[Node]) -> Node:
    return _join("and", TRUE, FALSE, conditions)


def any_of(conditions: Iterable[Node]) -> Node:
    return _join("or", FALSE, TRUE, conditions)
