"""The residuals of an objective that is a sum of squares, plus perhaps a constant."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from symcg.graph import arithmetic, conditions, sums
from symcg.graph.arithmetic import ONE, ZERO
from symcg.graph.nodes import Node, Range, body_of, range_of


@dataclass(frozen=True)
class Squares:
    """`residuals` has, for each nest of ranges, the bodies whose squares are added over it."""

    residuals: dict[tuple[Range, ...], list[Node]]
    has_offset: bool


class _NoSquare(Exception):
    pass


@dataclass(frozen=True)
class _Place:
    """A term counts as `weight * factor**2 * term`, added over `ranges` wherever `condition` holds."""

    ranges: tuple[Range, ...] = ()
    weight: Node = ONE  # does not depend on the unknowns
    factor: Node = ONE
    condition: Node = conditions.TRUE


def find_squares(root: Node) -> Squares | None:
    """A weight is taken on trust unless it is plainly negative. If it is negative, its residual is NaN."""
    residuals: dict[tuple[Range, ...], list[Node]] = {}
    has_offset = False
    try:
        for place, term in _terms(root, _Place()):
            if term.active or place.factor.active or place.condition.active:
                ranges, body = _residual(place, term)
                residuals.setdefault(ranges, []).append(body)
            else:
                has_offset = True
    except (_NoSquare, RecursionError):
        return None
    return Squares(residuals, has_offset) if residuals else None


def _terms(node: Node, place: _Place) -> Iterator[tuple[_Place, Node]]:
    """What `node` adds up. Each term is 1 or a constant: squares have gone into the place's factor."""
    if node is ZERO:
        return
    if not node.active:
        yield place, node
    elif node.op == "add":
        for term in node.args:
            yield from _terms(term, place)
    elif node.op == "sum":
        yield from _terms(body_of(node), replace(place, ranges=(*place.ranges, range_of(node))))
    elif node.op == "select":
        for test, side in ((node.args[0], node.args[1]), (conditions.negate(node.args[0]), node.args[2])):
            yield from _terms(side, replace(place, condition=conditions.all_of([place.condition, test])))
    else:
        weight, factor, rest = _split_product(node)
        if rest is node:
            raise _NoSquare
        weight, factor = arithmetic.mul(place.weight, weight), arithmetic.mul(place.factor, factor)
        yield from _terms(rest, replace(place, weight=weight, factor=factor))


def _split_product(node: Node) -> tuple[Node, Node, Node]:
    """`node` as `weight * factor**2 * rest`, where the rest is 1 or a single factor that is no square."""
    weight, factor, rests = ONE, ONE, []
    for base, power in _powers(node).items():
        if not base.active:
            weight = arithmetic.mul(weight, _raised(base, power))
        elif power == 2 and (inside := _square_of_length(base)) is not None:
            rests.append(inside)
        elif power % 2 == 0:
            factor = arithmetic.mul(factor, _raised(base, power // 2))
        elif power == 1 and _is_even_power(base):
            factor = arithmetic.mul(factor, _raised(base.args[0], int(base.args[1].data) // 2))
        elif power == 1:
            rests.append(base)
        else:
            raise _NoSquare
    if len(rests) > 1:
        raise _NoSquare
    return weight, factor, rests[0] if rests else ONE


def _powers(node: Node) -> Counter[Node]:
    """The factors of a product or quotient, each with its whole exponent."""
    powers: Counter[Node] = Counter()
    stack = [(node, 1)]
    while stack:
        part, power = stack.pop()
        if part.op == "mul" and part.args[0] is part.args[1]:
            stack.append((part.args[0], 2 * power))
        elif part.op in ("mul", "ordered_mul"):
            stack += [(arg, power) for arg in part.args]
        elif part.op == "scale":
            stack += [(arithmetic.constant(part.data), power), (part.args[0], power)]
        elif part.op == "divide":
            stack += [(part.args[0], power), (part.args[1], -power)]
        elif part is not ONE:
            powers[part] += power
    return powers


def _raised(base: Node, power: int) -> Node:
    return arithmetic.power(base, arithmetic.constant(power))


def _is_even_power(node: Node) -> bool:
    is_power = node.op == "call" and node.data == "pow" and node.args[1].op == "constant"
    return is_power and node.args[1].data % 2 == 0


def _square_of_length(node: Node) -> Node | None:
    """A length has a kink at 0, which the squares under its root have not."""
    if node.op == "call" and node.data == "hypot":
        return arithmetic.add(arithmetic.mul(arg, arg) for arg in node.args)
    if node.op == "call" and node.data == "sqrt" and find_squares(node.args[0]):
        return node.args[0]
    return None


def _residual(place: _Place, constant: Node) -> tuple[tuple[Range, ...], Node]:
    if not place.factor.active:
        raise _NoSquare  # a constant that comes and goes is a jump
    root = _square_root(arithmetic.mul(place.weight, constant))
    body = arithmetic.select(place.condition, arithmetic.mul(root, place.factor), ZERO)
    # Weights have moved inside the sums, whose indices are named after the depth of their bodies.
    for span in reversed(place.ranges):
        body = sums.reduction("sum", span, body)
    ranges = []
    for _ in place.ranges:
        ranges.append(range_of(body))
        body = body_of(body)
    return tuple(ranges), body


def _square_root(weight: Node) -> Node:
    """Up to its sign."""
    root, rest = ONE, ONE
    for base, power in _powers(weight).items():
        if power % 2:
            rest = arithmetic.mul(rest, _raised(base, power))
        else:
            root = arithmetic.mul(root, _raised(base, power // 2))
    if arithmetic.is_negated(rest):
        raise _NoSquare
    if rest.op == "constant":
        return arithmetic.scale(rest.data**0.5, root)
    return arithmetic.mul(root, arithmetic.call("sqrt", rest))
