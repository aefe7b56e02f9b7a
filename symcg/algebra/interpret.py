"""One reading of a formula, in any arithmetic: SymPy for C, polynomials for proofs, numbers for runs."""

from collections.abc import Callable, Hashable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

from symcg.algebra.expression import RELATIONS, Definitions, Expression

# A vector is its coefficients, by basis vector or by coordinate.
Parts = dict[Hashable, Any]


class Undefined(Exception):
    """`requirement`, such as a denominator's being non-zero, fails."""

    def __init__(self, requirement: Expression) -> None:
        self.requirement = requirement


class Arithmetic:
    """Scalars bring their own + - *. The rest is written here for numbers that can be compared."""

    def number(self, value: Fraction) -> Any:
        return value

    def dot(self, a: Parts, b: Parts) -> Any:
        return sum((a[key] * b[key] for key in a if key in b), self.number(Fraction(0)))

    def add(self, a: Any, b: Any) -> Any:
        return a + b

    def compare(self, relation: str, a: Any, b: Any) -> Any:
        return {"<": a < b, "<=": a <= b, "==": a == b, "!=": a != b, ">=": a >= b, ">": a > b}[relation]

    def decide(self, condition: Any) -> bool:
        return bool(condition)

    def require(self, relation: str, value: Any, written: Expression) -> None:
        """Go on only where `value`, which was `written` so, stands in this relation to zero."""
        if not self.decide(self.compare(relation, value, self.number(Fraction(0)))):
            raise Undefined(Expression(relation, (written, Expression("number"))))

    def divide(self, a: Any, b: Any) -> Any:
        return a / b

    def root(self, value: Any, degree: int) -> Any:
        raise NotImplementedError

    def power(self, base: Any, exponent: Any, written: Expression) -> Any:
        if exponent.denominator > 1:
            self.require(">=", base, written)
            base = self.root(base, exponent.denominator)
        one = self.number(Fraction(1))
        product = reduce(lambda a, b: a * b, [base] * abs(exponent.numerator), one)
        if exponent >= 0:
            return product
        self.require("!=", base, written)
        return self.divide(one, product)

    def where(self, condition: Any, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        return then() if self.decide(condition) else otherwise()

    def maximum(self, a: Any, b: Any) -> Any:
        return self.where(self.compare(">=", a, b), lambda: a, lambda: b)

    def minimum(self, a: Any, b: Any) -> Any:
        return self.where(self.compare(">=", a, b), lambda: b, lambda: a)

    def absolute(self, a: Any) -> Any:
        return self.maximum(a, -a)

    def negate(self, condition: Any) -> Any:
        return not condition

    def every(self, conditions: list[Any]) -> Any:
        return all(conditions)

    def both(self, first: Any, second: Callable[[], Any]) -> Any:
        return self.where(first, second, lambda: first)

    def either(self, first: Any, second: Callable[[], Any]) -> Any:
        return self.where(first, lambda: first, second)


class Scope:
    """The values of names. A definition is evaluated when first needed, so `where` can guard a division."""

    def __init__(
        self,
        arithmetic: Arithmetic,
        given: Mapping[str, Any],
        definitions: Definitions,
        exponents: Mapping[str, Fraction] | None = None,
    ) -> None:
        """`exponents` holds the parameters' exact values. Without it, exponents stay symbolic."""
        self.arithmetic = arithmetic
        self._values = dict(given)
        self._definitions = definitions
        self._exponents = exponents

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            if name == "s":
                self._values[name] = self._times(self["alpha"], self["d_prev"])
            else:
                self._values[name] = self.value(self._definitions[name])
        return self._values[name]

    def value(self, node: Expression) -> Any:
        arithmetic, args = self.arithmetic, node.args
        match node.op:
            case "number":
                return arithmetic.number(node.number)
            case "name":
                return self[node.name]
            case "where":
                return arithmetic.where(
                    self.value(args[0]), lambda: self.value(args[1]), lambda: self.value(args[2])
                )
            case "and":
                return arithmetic.both(self.value(args[0]), lambda: self.value(args[1]))
            case "or":
                return arithmetic.either(self.value(args[0]), lambda: self.value(args[1]))
            case "^":
                return self._power(*args)
        return self._strict(node, [self.value(arg) for arg in args])

    def _strict(self, node: Expression, values: list[Any]) -> Any:
        arithmetic = self.arithmetic
        a, b = values[0], values[-1]
        zero = arithmetic.number(Fraction(0))
        match node.op:
            case "+":
                return self._plus(a, b)
            case "-":
                return self._plus(a, _opposite(b))
            case "neg":
                return _opposite(a)
            case "*":
                return self._times(b, a) if isinstance(a, dict) else self._times(a, b)
            case "/":
                arithmetic.require("!=", b, node.args[1])
                if isinstance(a, dict):
                    return {key: arithmetic.divide(part, b) for key, part in a.items()}
                return arithmetic.divide(a, b)
            case "dot":
                return arithmetic.dot(a, b)
            case "norm":
                return arithmetic.root(arithmetic.dot(a, a), 2)
            case "sqrt":
                arithmetic.require(">=", a, node.args[0])
                return arithmetic.root(a, 2)
            case "abs":
                return arithmetic.absolute(a)
            case "sign":
                one = arithmetic.number(Fraction(1))
                return arithmetic.where(
                    arithmetic.compare(">", a, zero),
                    lambda: one,
                    lambda: arithmetic.where(arithmetic.compare("<", a, zero), lambda: -one, lambda: zero),
                )
            case "max":
                return reduce(arithmetic.maximum, values)
            case "min":
                return reduce(arithmetic.minimum, values)
            case "not":
                return arithmetic.negate(a)
            case "chain":
                return arithmetic.every(values)
            case relation if relation in RELATIONS and isinstance(a, dict):
                gap = self._plus(a, _opposite(b))
                return arithmetic.compare(relation, arithmetic.dot(gap, gap), zero)
        return arithmetic.compare(node.op, a, b)

    def _power(self, base: Expression, exponent: Expression) -> Any:
        arithmetic = self.arithmetic
        if self._exponents is None:
            return arithmetic.power(self.value(base), self.value(exponent), base)
        count = Scope(Arithmetic(), self._exponents, {}, self._exponents).value(exponent)
        if base.op == "norm" and count % 2 == 0:
            vector = self.value(base.args[0])
            return arithmetic.power(arithmetic.dot(vector, vector), count / 2, base)
        return arithmetic.power(self.value(base), count, base)

    def _plus(self, a: Any, b: Any) -> Any:
        add = self.arithmetic.add
        if not isinstance(a, dict):
            return add(a, b)
        return a | b | {key: add(a[key], b[key]) for key in a if key in b}

    def _times(self, scalar: Any, other: Any) -> Any:
        return (
            {key: scalar * part for key, part in other.items()} if isinstance(other, dict) else scalar * other
        )


def _opposite(value: Any) -> Any:
    return {key: -part for key, part in value.items()} if isinstance(value, dict) else -value
