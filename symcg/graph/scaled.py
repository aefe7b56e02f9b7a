"""A real number kept as a product of plain factors and an exponential, so that its logarithm cannot overflow.

The factors carry the sign and any zero. So the logarithm has the domain that it had as written.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from symcg.graph import arithmetic
from symcg.graph.arithmetic import ONE, ZERO, absolute, add, call, constant, scale, select, sign_of
from symcg.graph.conditions import compare
from symcg.graph.nodes import Node
from symcg.graph.quotients import quotient

MINUS_INFINITY, NAN = constant(-math.inf), constant(math.nan)
# A number beyond this, or below its reciprocal, moves into the exponent.
_MODERATE = 1e30
# The C of a logarithm rescales up to this many factors. Each then lies within 2**110 of 1.
MOST_RESCALED = 8


@dataclass(frozen=True)
class Scaled:
    """`number * product(factor**power) * exp(exponent)`."""

    number: float = 1.0
    powers: Mapping[Node, int] = field(default_factory=dict)
    exponent: Node = ZERO

    @property
    def is_plain(self) -> bool:
        return self.exponent is ZERO

    @property
    def mantissa(self) -> Node:
        """All but the exponential."""
        return quotient([(constant(self.number), 1), *self.powers.items()])

    @property
    def sign(self) -> Node:
        """-1 where the number is negative, and NaN where a power in it is not real."""
        signs = [
            arithmetic.power(factor, constant(abs(power))) if is_sign(factor) else call("sign", factor)
            for factor, power in self.powers.items()
            if is_sign(factor) or (power % 2 and not sign_of(factor))
        ]
        return scale(math.copysign(1, self.number), arithmetic.product(signs))

    def magnitude(self) -> Scaled:
        sizes = [
            (scaled(factor if sign_of(factor) else absolute(factor)), power)
            for factor, power in self.powers.items()
            if not is_sign(factor)
        ]
        return multiplied([(Scaled(abs(self.number), {}, self.exponent), 1), *sizes])

    def log(self) -> Node:
        sizes = {factor: power for factor, power in self.powers.items() if not is_sign(factor)}
        if not sizes or sum(map(abs, sizes.values())) > MOST_RESCALED:
            logs = [scale(power, _log_of_size(factor)) for factor, power in sizes.items()]
            size = constant(math.log(abs(self.number))) if self.number else MINUS_INFINITY
            domain = select(compare("<=", ZERO, self.sign), ZERO, NAN)
            return add([self.exponent, *logs, size, domain])
        return add([self.exponent, call("log", self.mantissa)])


def scaled(factor: Node = ONE, exponent: Node = ZERO) -> Scaled:
    """`factor * exp(exponent)`."""
    if factor.op == "constant":
        return Scaled(factor.data, {}, exponent)
    return Scaled(1.0, {factor: 1}, exponent)


def multiplied(parts: Iterable[tuple[Scaled, int]]) -> Scaled:
    """The product of whole powers."""
    number, powers, exponents = 1.0, Counter[Node](), []
    for part, count in parts:
        exponents.append(scale(count, part.exponent))
        powers.update({factor: count * power for factor, power in part.powers.items()})
        if part.number == 0 or math.isinf(part.number):
            powers[constant(part.number)] += count
        elif abs(math.log(abs(number)) + (size := count * math.log(abs(part.number)))) < math.log(_MODERATE):
            number *= part.number**count
        else:
            number *= math.copysign(1, part.number) ** count
            exponents.append(constant(size))
    return Scaled(number, {factor: power for factor, power in powers.items() if power}, add(exponents))


def is_sign(factor: Node) -> bool:
    """Whether a factor is 1, -1 or NaN by construction."""
    if factor.op == "select":
        return all(map(is_sign, factor.args[1:]))
    return factor is NAN or factor.op == "constant" and abs(factor.data) == 1


def _log_of_size(factor: Node) -> Node:
    return call("log", factor if sign_of(factor) else absolute(factor))
