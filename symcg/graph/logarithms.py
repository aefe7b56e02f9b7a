"""Logarithms in the log domain: the argument is read as a `Scaled` number, and is never computed itself."""

import math
import sys
from collections.abc import Sequence
from functools import partial, reduce

from symcg.graph import arithmetic, conditions, integers, special, sums
from symcg.graph.arithmetic import ONE, ZERO, absolute, add, call, constant, mul, negative, scale, select, sub
from symcg.graph.conditions import compare
from symcg.graph.nodes import Node, Range, body_of, range_of
from symcg.graph.quotients import powers_in
from symcg.graph.rewriting import reindex
from symcg.graph.scaled import MINUS_INFINITY, MOST_RESCALED, NAN, Scaled, is_sign, multiplied, scaled

_LARGEST_EXPONENT = 709  # whose exponential is a double
_LARGEST_SHARED_EXPONENT = 690  # which leaves room for the weights of a sum
_ONE_EXPONENTIAL_FROM = 40  # from here on, cosh, sinh and expm1 are their larger term to rounding
_LONGEST_LOGADDEXP = 3  # more terms are faster with one shift and one logarithm
_LARGEST_PLAIN_POWER = 8  # in a sum, fixed powers up to this are computed as written


def log(u: Node) -> Node:
    number = _Reader().read(u, is_term=False)
    is_as_written = number.is_plain and sum(map(abs, powers_in(u).values())) <= MOST_RESCALED
    return call("log", u) if is_as_written else number.log()


def log1p(u: Node) -> Node:
    number = _Reader().read(u, is_term=True)
    if number.is_plain:
        return call("log1p", u)
    if number.number > 0 and not number.powers:
        return call("logaddexp", ZERO, number.log())
    is_small = compare("<", absolute(u), constant(0.5))
    return select(is_small, call("log1p", u), _added([Scaled(), number]).log())


class _Reader:
    """A term of a sum may be 0 where the logarithm is finite. So its zeros stay out of the exponent."""

    def __init__(self) -> None:
        self._known: dict[tuple[Node, bool], Scaled] = {}

    def read(self, node: Node, *, is_term: bool) -> Scaled:
        if (node, is_term) not in self._known:
            number = self._read(node, is_term)
            self._known[node, is_term] = scaled(node) if number is None else number
        return self._known[node, is_term]

    def _read(self, node: Node, is_term: bool) -> Scaled | None:
        """None for a node that is best computed as it stands."""
        match node.op:
            case "mul" | "scale" | "ordered_mul" | "divide":
                return multiplied((self.read(f, is_term=is_term), n) for f, n in powers_in(node).items())
            case "add":
                terms = [self.read(term, is_term=True) for term in node.args]
                return _normal_probability(node) or (None if _are_plain(terms) else _added(terms))
            case "select":
                sides = [self.read(side, is_term=True) for side in node.args[1:]]
                return None if _are_plain(sides) else _chosen(node.args[0], *sides)
            case "sum" | "product":
                # The new loops may nest more deeply, and would then capture the index under its present name.
                old = range_of(node)
                span = Range(integers.index(f"opened{node.height}"), old.lower, old.upper)
                (body,) = reindex([body_of(node)], {old.index: span.index})
                number = self.read(body, is_term=is_term or node.op == "sum")
                return _summed(span, number) if node.op == "sum" else _multiplied_over(span, number, is_term)
            case "call":
                return self._function(node.data, node.args, is_term)
        return None

    def _function(self, name: str, args: Sequence[Node], is_term: bool) -> Scaled | None:
        u = args[0]
        match name:
            case "exp":
                return scaled(exponent=u)
            case "sigmoid":
                return scaled(exponent=negative(call("logaddexp", ZERO, negative(u))))
            case "erfc":
                return scaled(constant(2), special.log_half_erfc(u))
            case "tgamma":
                divisor, exponent = special.gamma_parts(u)
                return multiplied([(scaled(divisor, negative(exponent)), -1)])
            case "cosh" | "sinh" | "expm1":
                size = u if name == "expm1" else absolute(u)
                share = {"cosh": constant(0.5), "sinh": scale(0.5, call("sign", u)), "expm1": ONE}[name]
                is_moderate = compare("<", size, constant(_ONE_EXPONENTIAL_FROM))
                return _chosen(is_moderate, scaled(call(name, u)), scaled(share, size))
            case "fabs":
                number = self.read(u, is_term=is_term)
                is_simple = number.is_plain and (is_term or list(number.powers.values()) == [1])
                return None if is_simple else _with_domain_of(number, number.magnitude())
            case "sqrt" | "pow":
                return self._power(u, args[1] if name == "pow" else constant(0.5), is_term)
        return None

    def _power(self, base: Node, power: Node, is_term: bool) -> Scaled | None:
        number = self.read(base, is_term=is_term)
        if power.op == "constant" and not power.data.is_integer():
            is_root = power.data == 0.5 and list(number.powers.values()) == [1]
            if number.is_plain and (is_root or is_term and abs(power.data) <= _LARGEST_PLAIN_POWER):
                return None
        size = number.magnitude().log()
        of_negative = select(special.is_whole(power), special.alternating(power), NAN)
        sign = select(compare("<", number.sign, ZERO), of_negative, ONE)
        is_zero = (
            compare("==", size, MINUS_INFINITY) if number.powers or not number.number else conditions.FALSE
        )
        if is_term:
            result = _chosen(is_zero, scaled(_power_of_zero(base, power)), scaled(sign, mul(power, size)))
        else:
            is_one = conditions.all_of([is_zero, compare("==", power, ZERO)])
            result = scaled(sign, select(is_one, ZERO, mul(power, size)))
        return _with_domain_of(number, result)


def _with_domain_of(source: Scaled, result: Scaled) -> Scaled:
    """`result`, but NaN where a factor that `source.magnitude()` leaves out is."""
    signs = {factor: 2 for factor in source.powers if is_sign(factor)}
    return multiplied([(result, 1), (Scaled(1.0, signs), 1)])


def _power_of_zero(base: Node, power: Node) -> Node:
    """`base**power` where `base` is 0, with its first two derivatives."""
    result = select(compare("<", ZERO, power), ZERO, constant(math.inf))
    for whole in (2, 1, 0):
        result = select(
            compare("==", power, constant(whole)), arithmetic.power(base, constant(whole)), result
        )
    return result


def _are_plain(numbers: Sequence[Scaled]) -> bool:
    return all(number.is_plain for number in numbers)


def _chosen(condition: Node, first: Scaled, second: Scaled) -> Scaled:
    return scaled(
        select(condition, first.mantissa, second.mantissa), select(condition, first.exponent, second.exponent)
    )


def _added(terms: Sequence[Scaled]) -> Scaled:
    if not any(term.powers for term in terms):
        logs = [term.magnitude().log() for term in terms]
        are_positive = [term.number > 0 for term in terms]
        if all(are_positive) and (len(logs) <= _LONGEST_LOGADDEXP or any(term.is_plain for term in terms)):
            return scaled(exponent=reduce(partial(call, "logaddexp"), logs))
        if sorted(are_positive) == [False, True]:
            return _subtracted(*(logs if are_positive[0] else logs[::-1]))
    largest = constant(-sys.float_info.max)
    for term in terms:
        size = _exponent_unless_zero(term)
        largest = select(compare("<", largest, size), size, largest)
    shift = call("floor", _at_most(largest, sys.float_info.max))  # derivatives do not look into a floor
    return scaled(add(_shifted(term, shift) for term in terms), shift)


def _subtracted(first: Node, second: Node) -> Scaled:
    """`exp(first) - exp(second)`."""
    gap = arithmetic.gap(first, second)
    is_negative = compare("<", gap, ZERO)
    below = select(is_negative, gap, negative(gap))
    share = call("expm1", below)
    # What rounding took from a share near -1 goes into the exponent, which makes its logarithm a log1p.
    lost = select(compare("<", below, constant(-1)), sub(add([ONE, share]), call("exp", below)), ZERO)
    return scaled(
        select(is_negative, share, negative(share)), add([select(is_negative, second, first), lost])
    )


def _at_most(u: Node, limit: float) -> Node:
    return select(compare("<", constant(limit), u), constant(limit), u)


def _exponent_unless_zero(term: Scaled) -> Node:
    """A term with weight 0 must not set the shift, or the others might underflow."""
    return select(compare("==", term.mantissa, ZERO), MINUS_INFINITY, term.exponent)


def _shifted(term: Scaled, shift: Node) -> Node:
    exponent = sub(term.exponent, shift)
    return mul(term.mantissa, call("exp", _at_most(exponent, _LARGEST_EXPONENT) if term.powers else exponent))


def _summed(span: Range, term: Scaled) -> Scaled | None:
    if term.is_plain:
        return None
    if not term.powers:
        return scaled(constant(term.number), sums.log_sum_exp(span, term.exponent))
    if sums.is_running(span, mul(term.mantissa, term.exponent)):
        return None  # a shift for each partial sum would turn one pass into one for each
    if span.index not in term.exponent.free:
        return scaled(sums.sum_over(span, term.mantissa), term.exponent)
    if term.mantissa.free <= term.exponent.free or span.lower.free or span.upper.free:
        shift = call("floor", sums.reduction("maximum", span, _exponent_unless_zero(term)))
        return scaled(sums.sum_over(span, _shifted(term, shift)), shift)
    # One shift for all rows keeps A*exp(x) a matrix product. It is as small as may be, for the smaller rows.
    largest = call("floor", sums.reduction("maximum", span, term.exponent))
    excess = sub(largest, _at_most(largest, _LARGEST_SHARED_EXPONENT))
    shift = select(compare("<", largest, ZERO), largest, excess)
    return scaled(sums.sum_over(span, mul(term.mantissa, call("exp", sub(term.exponent, shift)))), shift)


def _multiplied_over(span: Range, factor: Scaled, is_term: bool) -> Scaled:
    size = factor.magnitude().log()
    if is_term and factor.powers:
        mantissa = factor.mantissa
        factor = _chosen(compare("==", mantissa, ZERO), factor, scaled(factor.sign, size))
        return scaled(sums.product_over(span, factor.mantissa), sums.sum_over(span, factor.exponent))
    # Counting the negative factors needs no serial loop. A NaN among the signs spoils the count.
    is_positive = compare("<=", ZERO, factor.sign)
    negatives = sums.sum_over(
        span, select(is_positive, ZERO, select(compare("<", factor.sign, ZERO), ONE, NAN))
    )
    sign = select(special.is_whole(negatives), special.alternating(negatives), NAN)
    return scaled(sign, sums.sum_over(span, size))


def _normal_probability(total: Node) -> Scaled | None:
    """The likes of `1 + erf(u)` and `erf(b) - erf(a)`, which cancel in the tails; likewise `1 + tanh(u)`."""
    offset, functions = 0.0, []
    for term in total.args:
        weight, function = (term.data, term.args[0]) if term.op == "scale" else (1.0, term)
        if term.op == "constant":
            offset += term.data
        elif function.op != "call" or function.data not in ("erf", "erfc", "tanh"):
            return None
        else:
            if function.data == "erfc":
                offset, weight = offset + weight, -weight
            functions.append((weight, function.args[0], function.data == "tanh"))
    (weight, u, is_tanh), *others = functions
    if not others and abs(weight) == abs(offset):
        u = scale(weight / offset, u)
        if is_tanh:
            return scaled(constant(2 * offset), negative(call("logaddexp", ZERO, scale(-2, u))))
        return scaled(constant(2 * offset), special.log_half_erfc(negative(u)))
    if len(others) != 1 or offset or is_tanh or others[0][2] or abs(others[0][0]) != abs(weight):
        return None
    upper, lower = u, scale(-others[0][0] / weight, others[0][1])
    is_left = compare("<", upper, ZERO)
    near, far = select(is_left, negative(upper), lower), select(is_left, negative(lower), upper)
    tails = _subtracted(special.log_half_erfc(near), special.log_half_erfc(far))
    is_in_a_tail = conditions.all_of(compare("<", ONE, end) for end in (near, far))
    return _chosen(is_in_a_tail, multiplied([(tails, 1), (Scaled(2 * weight), 1)]), scaled(total))
