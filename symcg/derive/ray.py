"""The form of an objective along a ray `x + t*d`, found by polynomial arithmetic on its graph."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import zip_longest
from typing import Literal

from symcg.graph import arithmetic
from symcg.graph.arithmetic import ONE, ZERO, add, call, mul, sign_of
from symcg.graph.nodes import Node, is_leaf, walk

MAX_DEGREE = 32
_LARGEST_RATIONAL = 2000  # nodes
_INCREASING = frozenset("exp expm1 log log1p sqrt atan asin tanh sinh asinh acosh atanh erf sigmoid".split())  # noqa: SIM905
_DECREASING = frozenset(["erfc", "acos"])

Polynomial = list[Node]  # ascending powers of t


@dataclass(frozen=True)
class Ray:
    kind: Literal["general", "polynomial", "monotone", "rational"]
    root: Node  # the objective, or the polynomial of which it is an increasing function
    degree: int


def degrees(root: Node) -> dict[Node, int]:
    """The degree in the variables of each polynomial node under `root`."""
    found: dict[Node, int] = {}
    for node in walk([root]):
        args = [found.get(arg) for arg in node.args]
        known = [degree for degree in args if degree is not None]
        if not node.active:
            found[node] = 0
        elif node.op == "load":
            if node.data.degree is not None:
                found[node] = node.data.degree
        elif len(known) < len(args):
            continue
        elif node.op in ("mul", "ordered_mul") and sum(known) <= MAX_DEGREE:
            found[node] = sum(known)
        elif node.op in ("add", "scale", "select", "sum", "prefix", "carry") or node.data == "sum":
            found[node] = max(known)
        elif node.op == "divide" and not node.args[1].active:
            found[node] = known[0]
    return found


def classify(root: Node) -> Ray:
    known = degrees(root)
    if root in known:
        return Ray("polynomial", root, max(1, known[root]))
    inner, orientation = root, ONE
    while inner not in known and (peeled := _peel(inner)):
        inner, orientation = peeled[0], mul(orientation, peeled[1])
    if inner in known:
        return Ray("monotone", mul(orientation, inner), known[inner])
    nodes = _moving([root])
    if len(nodes) <= _LARGEST_RATIONAL and all(node in known or node.op in _RATIONAL_OPS for node in nodes):
        placeholder = arithmetic.parameter("coefficient")
        if pair := ratio(root, lambda leaf: [placeholder] * (known[leaf] + 1), sizes_only=True):
            return Ray("rational", root, max(1, max(map(len, pair)) - 1))
    return Ray("general", root, 1)


def adds_even_powers(root: Node) -> bool:
    """Whether `root` adds up even powers, with weights that are not plainly negative.

    Then the lowest point of a ray is a safe step. Elsewhere it may lie where f falls without bound, far from
    the local minimum that was wanted. A wrong answer changes the path of a solve, not what success means.
    """
    bounded: dict[Node, bool] = {}
    for node in walk([root], lambda node: not node.active):
        if not node.active:
            bounded[node] = not arithmetic.is_negated(node)
        elif node.op == "add":
            bounded[node] = all(bounded[term] for term in node.args if term.active)
        elif node.op == "mul" and node.args[0] is node.args[1]:
            bounded[node] = True
        elif node.op in ("mul", "ordered_mul", "divide", "scale"):
            bounded[node] = not arithmetic.is_negated(node) and all(bounded[factor] for factor in node.args)
        else:
            bounded[node] = node.op in ("sum", "product") and bounded[node.args[3]]
    return bounded[root]


def _peel(node: Node) -> tuple[Node, Node] | None:
    """The one argument of a monotone operation, with 1 if it increases and -1 if it decreases."""
    moving = [arg for arg in node.args if arg.active]
    if len(moving) != 1:
        return None
    (inner,) = moving
    down = arithmetic.constant(-1)
    if node.op == "add" or node.op == "call" and (node.data in _INCREASING or node.data == "logaddexp"):
        return inner, ONE
    if node.op == "scale":
        return inner, ONE if node.data > 0 else down
    if node.op == "mul":
        coefficient = node.args[node.args[0] is inner]
        return (inner, call("sign", coefficient)) if coefficient.height == 0 else None
    if node.op == "call" and node.data in _DECREASING:
        return inner, down
    if node.op == "divide" and node.args[0].op == "constant" and sign_of(inner):
        return inner, down if node.args[0].data > 0 else ONE
    if node.op == "call" and node.data == "pow":
        base, exponent = node.args
        if base.op == "constant" and base.data > 0 and base is not ONE:
            return inner, ONE if base.data > 1 else down
        if exponent.op == "constant" and not exponent.data.is_integer():  # so the base is not negative
            return inner, ONE if exponent.data > 0 else down
    return None


def _moving(roots: Sequence[Node]) -> list[Node]:
    return [node for node in walk(roots, lambda node: is_leaf(node) or not node.active) if node.active]


def _sum(polynomials: Sequence[Polynomial]) -> Polynomial:
    return [add(column) for column in zip_longest(*polynomials, fillvalue=ZERO)]


def _product(first: Polynomial, second: Polynomial) -> Polynomial:
    columns: list[list[Node]] = [[] for _ in range(len(first) + len(second) - 1)]
    for j, a in enumerate(first):
        for k, b in enumerate(second):
            columns[j + k].append(mul(a, b))
    return [add(column) for column in columns]


def polynomial(root: Node, of_leaf: Callable[[Node], Polynomial]) -> Polynomial:
    """The coefficients of a polynomial node along the ray, from those of its leaves."""
    found: dict[Node, Polynomial] = {}
    for node in _moving([root]):
        args = [found.get(arg) or [arg] for arg in node.args]
        match node.op:
            case "add":
                found[node] = _sum(args)
            case "mul" | "ordered_mul":
                found[node] = _product(*args)
            case "scale":
                found[node] = [arithmetic.scale(node.data, c) for c in args[0]]
            case "divide":
                found[node] = [arithmetic.divide(c, node.args[1]) for c in args[0]]
            case "select":
                sides = zip_longest(args[1], args[2], fillvalue=ZERO)
                found[node] = [arithmetic.select(node.args[0], a, b) for a, b in sides]
            case _:
                found[node] = of_leaf(node)
    return found.get(root) or [root]


_RATIONAL_OPS = frozenset(["add", "mul", "ordered_mul", "scale", "divide"])


def ratio(
    root: Node, of_leaf: Callable[[Node], Polynomial], *, sizes_only: bool = False
) -> tuple[Polynomial, Polynomial] | None:
    """Numerator and denominator along the ray, or None if their degrees are too high.

    A denominator is a multiset of divisors, so that one shared by several terms counts once.
    With `sizes_only`, only the lengths of the two lists mean anything.
    """
    known = degrees(root)
    tops: dict[Node, Polynomial] = {}
    bottoms: dict[Node, Counter[Node]] = {}

    def times(first: Polynomial, second: Polynomial) -> Polynomial:
        return [ONE] * (len(first) + len(second) - 1) if sizes_only else _product(first, second)

    def spelt_out(divisors: Counter[Node]) -> Polynomial:
        return reduce(times, (tops[divisor] for divisor in divisors.elements()), [ONE])

    for node in walk([root], known.__contains__):
        args, bottom = node.args, Counter[Node]()
        if node in known:
            top = [ONE] * (known[node] + 1) if sizes_only else polynomial(node, of_leaf)
        elif node.op == "add":
            for arg in args:
                bottom |= bottoms[arg]
            top = _sum([times(tops[arg], spelt_out(bottom - bottoms[arg])) for arg in args])
        elif node.op == "scale":
            top, bottom = times([arithmetic.constant(node.data)], tops[args[0]]), bottoms[args[0]]
        elif node.op == "divide":
            top, bottom = (
                times(tops[args[0]], spelt_out(bottoms[args[1]])),
                bottoms[args[0]] + Counter([args[1]]),
            )
        else:
            top, bottom = times(tops[args[0]], tops[args[1]]), bottoms[args[0]] + bottoms[args[1]]
        if max(len(top) - 1, sum(len(tops[divisor]) - 1 for divisor in bottom.elements())) > MAX_DEGREE:
            return None
        tops[node], bottoms[node] = top, bottom
    return tops[root], spelt_out(bottoms[root])
