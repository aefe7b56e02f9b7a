"""The derivative of each operation, and the guards that keep a branch not taken out of derivatives."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from symcg.derive.singularities import finite_partial, safe_where
from symcg.graph import conditions, special
from symcg.graph.arithmetic import (
    ONE,
    ZERO,
    absolute,
    add,
    call,
    coefficient_and_core,
    constant,
    divide,
    gap,
    is_nonzero,
    mul,
    negative,
    power,
    reciprocal,
    scale,
    select,
    sub,
)
from symcg.graph.conditions import TRUE
from symcg.graph.nodes import Node
from symcg.graph.quotients import powers_in

_MOST_PAIRED_GUARDS = 16
_EXPONENTIALS = frozenset(["exp", "expm1", "sinh", "cosh"])


class Guarded(NamedTuple):
    """`value` where `guard` holds and exactly 0 elsewhere, even after a product with an infinity."""

    guard: Node
    value: Node
    is_masked: bool = False  # whether `value` itself is 0 where the guard fails

    @property
    def plain(self) -> Node:
        return self.value if self.is_masked else select(self.guard, self.value, ZERO)

    def times(self, factor: Node, *, is_finite: bool = False) -> "Guarded":
        stays_zero = self.is_masked and (is_finite or factor.op == "constant")
        return Guarded(self.guard, mul(factor, self.value), stays_zero)

    def where(self, condition: Node) -> "Guarded":
        return self if condition is TRUE else Guarded(conditions.all_of([self.guard, condition]), self.value)


def either(condition: Node, chosen: Guarded | None, otherwise: Guarded | None) -> Guarded:
    """The derivative of a choice, from those of its branches. At least one is given."""
    sides = [
        side.where(test)
        for side, test in ((chosen, condition), (otherwise, conditions.negate(condition)))
        if side
    ]
    if not (chosen and otherwise):
        return sides[0]
    return Guarded(_anywhere(sides), select(condition, chosen.plain, otherwise.plain), is_masked=True)


def total(terms: Sequence[Guarded]) -> Guarded:
    grouped: dict[Node, list[Guarded]] = {}
    for term in terms:
        grouped.setdefault(term.guard, []).append(term)
    merged = _joined(
        [
            Guarded(guard, add(term.value for term in alike), all(term.is_masked for term in alike))
            for guard, alike in grouped.items()
        ]
    )
    if len(merged) == 1:
        return merged[0]
    return Guarded(_anywhere(merged), add(term.plain for term in merged), is_masked=True)


def _anywhere(terms: Sequence[Guarded]) -> Node:
    cases = dict.fromkeys(
        case for t in terms for case in (t.guard.args if t.guard.op == "or" else (t.guard,))
    )
    return conditions.any_of(term.guard for term in _joined([Guarded(case, ONE) for case in cases]))


def _joined(terms: list[Guarded]) -> list[Guarded]:
    while 1 < len(terms) <= _MOST_PAIRED_GUARDS and _join_opposites(terms):
        pass
    return terms


def _join_opposites(terms: list[Guarded]) -> bool:
    """Replace two terms from the two sides of one condition by a choice between them."""
    tests = [conditions.conjuncts(term.guard) for term in terms]
    for a, first in enumerate(tests):
        for b, second in enumerate(tests[:a]):
            choice = conditions.all_of(test for test in first if test not in second)
            if conditions.negate(choice) is conditions.all_of(test for test in second if test not in first):
                shared = conditions.all_of(test for test in first if test in second)
                terms[b] = Guarded(shared, select(choice, terms[a].value, terms[b].value))
                del terms[a]
                return True
    return False


def _square(u: Node) -> Node:
    return mul(u, u)


def _inverse_root(first: Node, second: Node) -> Node:
    return reciprocal(call("sqrt", mul(first, second)))


def _bell(u: Node) -> Node:
    return mul(call("sigmoid", u), call("sigmoid", negative(u)))


def _gaussian(u: Node) -> Node:
    return scale(2 / math.sqrt(math.pi), call("exp", negative(_square(u))))


def _power_rule(result: Node, base: Node, exponent: Node) -> list[Node]:
    by_base = mul(exponent, power(base, sub(exponent, ONE)))
    by_exponent = mul(result, call("log", base))
    # Neither x**0 nor 0**p changes, though the formulas give 0*inf there.
    return [select(is_nonzero(exponent), by_base, ZERO), select(is_nonzero(base), by_exponent, ZERO)]


def _logaddexp_rule(_: Node, a: Node, b: Node) -> list[Node]:
    return [call("sigmoid", gap(a, b)), call("sigmoid", negative(gap(a, b)))]


def _atan2_rule(_: Node, y: Node, x: Node) -> list[Node]:
    factor = call("rescaling", add([absolute(x), absolute(y)]))  # so that the squares stay in range
    x, y = mul(x, factor), mul(y, factor)
    inverse = divide(factor, add([_square(x), _square(y)]))
    return [mul(x, inverse), negative(mul(y, inverse))]


# Each takes the function's value and then its arguments.
_FUNCTIONS: dict[str, Callable[..., list[Node]]] = {
    "exp": lambda value, u: [value],
    "expm1": lambda _, u: [call("exp", u)],
    "log": lambda _, u: [reciprocal(u)],
    "log1p": lambda _, u: [reciprocal(add([ONE, u]))],
    "sqrt": lambda value, u: [scale(0.5, reciprocal(value))],
    "sin": lambda _, u: [call("cos", u)],
    "cos": lambda _, u: [negative(call("sin", u))],
    "tan": lambda value, u: [add([ONE, _square(value)])],
    "asin": lambda _, u: [_inverse_root(sub(ONE, u), add([ONE, u]))],
    "acos": lambda _, u: [negative(_inverse_root(sub(ONE, u), add([ONE, u])))],
    "atan": lambda _, u: [reciprocal(add([ONE, _square(u)]))],
    "sinh": lambda _, u: [call("cosh", u)],
    "cosh": lambda _, u: [call("sinh", u)],
    "tanh": lambda _, u: [scale(4, _bell(scale(2, u)))],  # 1 - tanh(u)**2 would cancel
    "asinh": lambda _, u: [reciprocal(call("sqrt", add([ONE, _square(u)])))],
    "acosh": lambda _, u: [_inverse_root(sub(u, ONE), add([u, ONE]))],
    "atanh": lambda _, u: [reciprocal(mul(sub(ONE, u), add([ONE, u])))],
    "erf": lambda _, u: [_gaussian(u)],
    "erfc": lambda _, u: [negative(_gaussian(u))],
    "sigmoid": lambda _, u: [_bell(u)],
    "fabs": lambda _, u: [call("sign", u)],
    "sign": lambda _, u: [ZERO],
    "floor": lambda _, u: [ZERO],
    "ceil": lambda _, u: [ZERO],
    "mod": lambda _, a, b: [ONE, negative(call("floor", divide(a, b)))],
    "hypot": lambda value, a, b: [divide(a, value), divide(b, value)],
    "pow": _power_rule,
    "logaddexp": _logaddexp_rule,
    "atan2": _atan2_rule,
    "tgamma": lambda value, u: [mul(value, special.polygamma(0, u))],
    "log_gamma": lambda _, u: [special.positive_polygamma(0, u)],
    "digamma": lambda _, u: [special.positive_polygamma(1, u)],
    "trigamma": lambda _, u: [special.positive_polygamma(2, u)],
    "polygamma": lambda _, order, u: [ZERO, special.positive_polygamma(int(order.data) + 1, u)],
    "lambert_w": lambda value, u, _: [divide(call("exp", negative(value)), add([ONE, value])), ZERO],
    "rescaling": lambda _, u: [ZERO],
}


def _through_exponentials(quotient: Node) -> list[tuple[Node, Guarded]]:
    """The derivatives by a divisor such as `exp(u) - 1`, whose square overflows long before it does."""
    divisor = quotient.args[1]
    terms = [term for term in (divisor.args if divisor.op == "add" else [divisor]) if term.active]
    inverse, found = reciprocal(divisor), []
    for term in terms:
        coefficient, core = coefficient_and_core(term)
        if core.op == "call" and core.data in _EXPONENTIALS:
            (slope,) = _FUNCTIONS[core.data](core, *core.args)
            found.append((core.args[0], mul(mul(coefficient, slope), inverse)))
        else:
            found.append((term, inverse))
    if [arg for arg, _ in found] == terms:
        return []
    return [(arg, Guarded(is_nonzero(inverse), negative(mul(quotient, share)))) for arg, share in found]


def partials(node: Node) -> list[tuple[Node, Guarded]]:
    """Each argument that depends on the variables, with the derivative of `node` by it.

    Where that derivative might leave the range of doubles, the argument's own arguments stand in for it.
    """
    args = node.args
    if node.op == "call" and node.data == "log":
        powers = [(factor, count) for factor, count in powers_in(args[0]).items() if factor.active]
        return [(factor, Guarded(TRUE, scale(count, reciprocal(factor)))) for factor, count in powers]
    if node.op == "divide" and (by_divisor := _through_exponentials(node)):
        return [*[(args[0], Guarded(TRUE, reciprocal(args[1])))] * args[0].active, *by_divisor]
    if node.op == "select":
        sides = [(args[1], Guarded(args[0], ONE)), (args[2], Guarded(conditions.negate(args[0]), ONE))]
        return [(arg, partial) for arg, partial in sides if arg.active]
    match node.op:
        case "add":
            factors = [ONE] * len(args)
        case "scale":
            factors = [constant(node.data)]
        case "mul" | "ordered_mul":
            factors = [args[1], args[0]]
        case "divide":
            factors = [reciprocal(args[1]), negative(mul(node, reciprocal(args[1])))]
        case "call":
            factors = _FUNCTIONS[node.data](node, *args)
        case _:
            return []
    pairs = zip(args, factors, strict=True)
    return [
        (arg, Guarded(safe_where(node, arg, factor), finite_partial(node, arg, factor)))
        for arg, factor in pairs
        if arg.active and factor is not ZERO
    ]
